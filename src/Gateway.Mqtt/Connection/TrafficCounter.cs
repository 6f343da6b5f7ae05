using Gateway.Engine;

namespace Gateway.Mqtt.Connection;

/// <summary>Adds up the MQTT bytes of all connections to outside brokers. Any thread may use it.</summary>
internal sealed class TrafficCounter
{
    private readonly Lock _gate = new();
    private readonly HashSet<PacketChannel> _open = [];
    private long _sent;
    private long _received;

    public UplinkBytes Total()
    {
        lock (_gate)
        {
            return new UplinkBytes(
                _sent + _open.Sum(channel => channel.BytesSent),
                _received + _open.Sum(channel => channel.BytesReceived)
            );
        }
    }

    public void Opened(PacketChannel channel)
    {
        lock (_gate)
        {
            _open.Add(channel);
        }
    }

    public void Closed(PacketChannel channel)
    {
        lock (_gate)
        {
            _open.Remove(channel);
            _sent += channel.BytesSent;
            _received += channel.BytesReceived;
        }
    }
}
