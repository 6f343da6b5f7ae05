using Gateway.Model;

namespace Gateway.Mqtt.Connection;

/// <summary>Text from the other end of a connection. It is made safe for the log only if the line is written.</summary>
internal readonly struct PeerText(string? text)
{
    public override string ToString() => Names.Printable(text ?? "");
}
