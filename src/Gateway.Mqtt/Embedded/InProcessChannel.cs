using System.Threading.Channels;
using Gateway.Mqtt.Connection;
using MQTTnet.Formatter;
using MQTTnet.Packets;

namespace Gateway.Mqtt.Embedded;

/// <summary>
/// The gateway's own way into its broker. It needs no socket, and there is no password that a client could use to pass
/// for it.
/// </summary>
internal sealed class InProcessChannel(Channel<MqttPacket> inward, Channel<MqttPacket> outward)
    : PacketChannel(FormatterFor(MqttProtocolVersion.V500))
{
    // More than the publisher's window, so a sender never waits.
    private const int Capacity = 256;

    public static (InProcessChannel Near, InProcessChannel Far) Pair()
    {
        var toNear = Channel.CreateBounded<MqttPacket>(Capacity);
        var toFar = Channel.CreateBounded<MqttPacket>(Capacity);
        return (new(toNear, toFar), new(toFar, toNear));
    }

    public override async Task<MqttPacket?> ReceivePacketAsync(CancellationToken cancellationToken)
    {
        await inward.Reader.WaitToReadAsync(cancellationToken);
        return inward.Reader.TryRead(out var packet) ? packet : null;
    }

    public override Task SendPacketAsync(MqttPacket packet, CancellationToken cancellationToken) =>
        outward.Writer.WriteAsync(packet, cancellationToken).AsTask();

    public override void Dispose()
    {
        inward.Writer.TryComplete();
        outward.Writer.TryComplete();
    }
}
