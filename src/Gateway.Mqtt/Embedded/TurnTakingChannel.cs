using Gateway.Mqtt.Connection;
using MQTTnet.Packets;

namespace Gateway.Mqtt.Embedded;

/// <summary>
/// Lets the broker handle only one subscription or retained message at a time. MQTTnet copies its retained messages,
/// then subscribes, then sends the copies, so a change in between would be missed, or be followed by the older value. A
/// turn lasts until MQTTnet asks for the next packet, and it only queues in that time, so no slow client can keep one.
/// </summary>
internal sealed class TurnTakingChannel : PacketChannel
{
    private readonly SemaphoreSlim _turn;
    private bool _hasTurn;

    private TurnTakingChannel(PacketChannel inner, SemaphoreSlim turn)
        : base(inner.PacketFormatterAdapter)
    {
        Inner = inner;
        _turn = turn;
        RemoteEndPoint = inner.RemoteEndPoint;
        LocalEndPoint = inner.LocalEndPoint;
        IsSecureConnection = inner.IsSecureConnection;
    }

    public PacketChannel Inner { get; }

    /// <param name="turn">One for the whole broker.</param>
    /// <param name="handle">Returns when the connection has ended.</param>
    public static async Task Serve(PacketChannel inner, SemaphoreSlim turn, Func<PacketChannel, Task> handle)
    {
        using var channel = new TurnTakingChannel(inner, turn);
        try
        {
            await handle(channel);
        }
        finally
        {
            channel.EndTurn();
        }
    }

    public override async Task<MqttPacket?> ReceivePacketAsync(CancellationToken cancellationToken)
    {
        EndTurn();
        MqttPacket? packet = null;
        try
        {
            packet = await Inner.ReceivePacketAsync(cancellationToken);
            return packet;
        }
        finally
        {
            // After the end of a connection comes its will, which may be retained.
            if (packet is null or MqttSubscribePacket or MqttPublishPacket { Retain: true })
            {
                await _turn.WaitAsync(CancellationToken.None);
                _hasTurn = true;
            }
        }
    }

    public override Task SendPacketAsync(MqttPacket packet, CancellationToken cancellationToken) =>
        Inner.SendPacketAsync(packet, cancellationToken);

    public override void Dispose() => Inner.Dispose();

    private void EndTurn()
    {
        if (_hasTurn)
        {
            _hasTurn = false;
            _turn.Release();
        }
    }
}
