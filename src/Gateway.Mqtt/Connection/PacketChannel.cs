using System.Net;
using System.Security.Cryptography.X509Certificates;
using MQTTnet.Adapter;
using MQTTnet.Formatter;
using MQTTnet.Packets;

namespace Gateway.Mqtt.Connection;

/// <summary>
/// Carries packets for either end of a connection. It stands in for MQTTnet's own channel,
/// which allocates whatever size a peer announces, up to 256 MB, before anybody can refuse it.
/// </summary>
internal abstract class PacketChannel(MqttPacketFormatterAdapter formatter) : IMqttChannelAdapter
{
    public MqttPacketFormatterAdapter PacketFormatterAdapter => formatter;

    public long BytesReceived { get; protected set; }

    public long BytesSent { get; protected set; }

    public EndPoint? RemoteEndPoint { get; protected init; }

    public EndPoint? LocalEndPoint { get; protected init; }

    public bool IsSecureConnection { get; protected init; }

    public X509Certificate2? ClientCertificate => null;

    /// <summary>The earliest timestamp at which the last packet can have arrived. Null without a socket.</summary>
    public long? ArrivedAt { get; protected set; }

    /// <returns>Null once the other end has closed.</returns>
    public abstract Task<MqttPacket?> ReceivePacketAsync(CancellationToken cancellationToken);

    /// <summary>Any task may call it; packets go out whole.</summary>
    public abstract Task SendPacketAsync(MqttPacket packet, CancellationToken cancellationToken);

    /// <summary>Sends them in order, in one write where the channel can.</summary>
    public virtual async ValueTask SendPacketsAsync(List<MqttPacket> packets, CancellationToken cancellationToken)
    {
        foreach (var packet in packets)
        {
            await SendPacketAsync(packet, cancellationToken);
        }
    }

    /// <summary>How many bytes the other end's TCP has taken. Null unless more are waiting for it.</summary>
    public virtual long? UploadProgress() => null;

    /// <summary>Closes it. It may be called again.</summary>
    public abstract void Dispose();

    // A channel is connected from the moment that it is made.
    public Task ConnectAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task DisconnectAsync(CancellationToken cancellationToken)
    {
        Dispose();
        return Task.CompletedTask;
    }

    public void ResetStatistics()
    {
        BytesReceived = 0;
        BytesSent = 0;
    }

    protected static MqttPacketFormatterAdapter FormatterFor(MqttProtocolVersion version)
    {
        var writer = new MqttBufferWriter(bufferSize: 1024, maxBufferSize: 65535);
        return version == MqttProtocolVersion.Unknown ? new(writer) : new(version, writer);
    }
}
