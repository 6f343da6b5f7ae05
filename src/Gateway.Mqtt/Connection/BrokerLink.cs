using MQTTnet.Packets;

namespace Gateway.Mqtt.Connection;

/// <summary>A broker that has accepted us, and on what terms.</summary>
/// <param name="Window">How many messages may wait for an answer at once.</param>
internal sealed record BrokerLink(
    string Broker,
    PacketChannel Channel,
    bool IsVersion5,
    bool Retains,
    TimeSpan KeepAlive,
    int Window,
    long MaxPacketBytes
)
{
    private const int LargestWindow = 64;

    public BrokerLimits Limits { get; init; } = new();

    /// <summary>Whether subscribing again can show that a message was retained.</summary>
    public bool ShowsRetained { get; init; } = true;

    /// <summary>What earlier connections have shown.</summary>
    public BrokerMemory? Memory { get; init; }

    public LinkSpeed Speed { get; } = new();

    /// <summary>
    /// The largest packet by all that is known: what the broker announced, the settings, and what was learned.
    /// </summary>
    public int MaxBytes
    {
        get
        {
            var known = Math.Min(Limits.MaxMessageBytes ?? int.MaxValue, Memory?.LearnedLimit ?? int.MaxValue);
            return (int)Math.Min(MaxPacketBytes, known);
        }
    }

    public int MaxRetainedBytes
    {
        get
        {
            if (!Retains || Limits.MaxRetainedBytes is null)
            {
                return MaxBytes;
            }

            return Math.Min(MaxBytes, Limits.MaxRetainedBytes.Value);
        }
    }

    public static BrokerLink From(
        string broker,
        PacketChannel channel,
        MqttConnAckPacket reply,
        Dialect dialect,
        TimeSpan keepAlive
    )
    {
        // Only MQTT 5 announces these terms. Zero means that the broker names none.
        var retains = dialect.Retains && (reply.RetainAvailable || !dialect.IsVersion5);
        if (reply.ServerKeepAlive > 0)
        {
            keepAlive = TimeSpan.FromSeconds(reply.ServerKeepAlive);
        }

        var window = reply.ReceiveMaximum > 0 ? Math.Min((int)reply.ReceiveMaximum, LargestWindow) : LargestWindow;
        var maxPacketBytes = reply.MaximumPacketSize > 0 ? reply.MaximumPacketSize : long.MaxValue;
        return new BrokerLink(broker, channel, dialect.IsVersion5, retains, keepAlive, window, maxPacketBytes);
    }
}
