namespace Gateway.Mqtt.Connection;

/// <summary>The MQTT version of a connection, and whether it uses retained messages.</summary>
internal readonly record struct Dialect(bool IsVersion5, bool Retains)
{
    public override string ToString()
    {
        var version = IsVersion5 ? "MQTT 5" : "MQTT 3.1.1";
        return Retains ? version : $"{version}, without retained messages";
    }
}
