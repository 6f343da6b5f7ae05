using System.Buffers;
using System.Net.Security;
using System.Net.Sockets;
using Gateway.Serial;
using MQTTnet.Adapter;
using MQTTnet.Formatter;
using MQTTnet.Packets;
using MQTTnet.Protocol;

namespace Gateway.Mqtt.Connection;

/// <summary>Packets over TCP or TLS, none of which takes more memory than <see cref="MaxPacketBytes"/>.</summary>
internal class SocketChannel : PacketChannel
{
    public const int MaxPacketBytes = 256 * 1024;
    private const int UsualHeaderBytes = 128;
    private const int ShortestHeaderBytes = 2;
    private const int PacketTypeShift = 4;

    // A packet's length takes up to four bytes. Each holds seven bits, and its top bit says that another follows.
    private const int MaxLengthBytes = 4;
    private const int LengthBitsPerByte = 7;
    private const int LengthBitsMask = 0x7F;
    private const int LengthContinues = 0x80;

    // Linux's TCP_QUICKACK.
    private const int QuickAck = 12;
    private static readonly byte[] On = BitConverter.GetBytes(1);
    private readonly SemaphoreSlim _sending = new(1);
    private readonly byte[] _buffer = new byte[4096];
    private readonly ArrivalStream? _transport;
    private readonly Stream _stream;
    private Memory<byte> _unread;

    /// <param name="transport">The socket's own stream, below any TLS.</param>
    /// <param name="version">Unknown at a broker's end, which learns it from the first packet.</param>
    public SocketChannel(ArrivalStream? transport, Stream stream, MqttProtocolVersion version)
        : base(FormatterFor(version))
    {
        _transport = transport;
        _stream = stream;
        IsSecureConnection = stream is SslStream;

        // Only a broker needs them, and an outgoing socket that its peer has already reset throws when asked.
        if (version == MqttProtocolVersion.Unknown)
        {
            RemoteEndPoint = transport?.Socket.RemoteEndPoint;
            LocalEndPoint = transport?.Socket.LocalEndPoint;
        }
    }

    /// <summary>
    /// Whether a message over the limit is cut short, instead of ending the connection. An MQTT 3.1.1 broker cannot be
    /// told our limit, and would send a retained message again on the next connection.
    /// </summary>
    protected virtual bool CutsLongMessages => PacketFormatterAdapter.ProtocolVersion == MqttProtocolVersion.V311;

    public override async Task<MqttPacket?> ReceivePacketAsync(CancellationToken cancellationToken)
    {
        if (_unread.IsEmpty && !await Fill(cancellationToken))
        {
            return null;
        }

        ArrivedAt = _transport?.ArrivedAt;
        var typeAndFlags = (await Next(1, cancellationToken)).Span[0];
        var length = await ReadLength(cancellationToken);
        var isPublish = typeAndFlags >> PacketTypeShift == (int)MqttControlPacketType.Publish;
        if (length > MaxPacketBytes && !(CutsLongMessages && isPublish))
        {
            throw new IOException($"a packet of {length} bytes is over the limit of {MaxPacketBytes}");
        }

        var body = await ReadBody(length, cancellationToken);
        return Decode(new ReceivedMqttPacket(typeAndFlags, body, length + ShortestHeaderBytes));
    }

    public override Task SendPacketAsync(MqttPacket packet, CancellationToken cancellationToken) =>
        SendPacketsAsync([packet], cancellationToken).AsTask();

    public override async ValueTask SendPacketsAsync(List<MqttPacket> packets, CancellationToken cancellationToken)
    {
        await _sending.WaitAsync(cancellationToken);
        try
        {
            // One write, so one system call, and as few TCP segments and TLS records as can be.
            var bytes = Encode(packets, out var length);
            await _stream.WriteAsync(bytes.AsMemory(0, length), cancellationToken);
            ArrayPool<byte>.Shared.Return(bytes);
            BytesSent += length;
        }
        finally
        {
            _sending.Release();
        }
    }

    public override long? UploadProgress() => _transport is null ? null : TcpProgress.Read(_transport.Socket);

    public override void Dispose() => _stream.Dispose();

    private static IOException NotMqtt(Exception? error = null) =>
        new("what arrived is not MQTT: check the port, and whether it expects TLS", error);

    /// <returns>An array from the shared pool.</returns>
    private byte[] Encode(List<MqttPacket> packets, out int length)
    {
        var payloadBytes = packets.Sum(packet => (packet as MqttPublishPacket)?.Payload.Length ?? 0);
        var bytes = ArrayPool<byte>.Shared.Rent((int)payloadBytes + (packets.Count * UsualHeaderBytes));
        length = 0;
        foreach (var packet in packets)
        {
            var encoded = PacketFormatterAdapter.Encode(packet);
            if (length + encoded.Length > bytes.Length)
            {
                var larger = ArrayPool<byte>.Shared.Rent(length + encoded.Length);
                bytes.AsSpan(0, length).CopyTo(larger);
                ArrayPool<byte>.Shared.Return(bytes);
                bytes = larger;
            }

            encoded.Packet.CopyTo(bytes, length);
            encoded.Payload.CopyTo(bytes.AsSpan(length + encoded.Packet.Count));
            length += encoded.Length;
        }

        return bytes;
    }

    private MqttPacket Decode(ReceivedMqttPacket received)
    {
        try
        {
            if (PacketFormatterAdapter.ProtocolVersion == MqttProtocolVersion.Unknown)
            {
                PacketFormatterAdapter.DetectProtocolVersion(received);
            }

            return PacketFormatterAdapter.Decode(received) ?? throw NotMqtt();
        }
        catch (Exception error) when (error is not IOException)
        {
            // MQTTnet has no one exception for a malformed packet.
            throw NotMqtt(error);
        }
    }

    private async ValueTask<int> ReadLength(CancellationToken cancel)
    {
        var length = 0;
        for (var index = 0; index < MaxLengthBytes; index++)
        {
            var digit = (await Next(1, cancel)).Span[0];
            length |= (digit & LengthBitsMask) << (index * LengthBitsPerByte);
            if ((digit & LengthContinues) == 0)
            {
                return length;
            }
        }

        throw NotMqtt();
    }

    /// <summary>Keeps at most <see cref="MaxPacketBytes"/>, and skips the rest.</summary>
    private async ValueTask<byte[]> ReadBody(int length, CancellationToken cancel)
    {
        var body = new byte[Math.Min(length, MaxPacketBytes)];
        var read = 0;
        while (read < body.Length)
        {
            var piece = await Next(body.Length - read, cancel);
            piece.CopyTo(body.AsMemory(read));
            read += piece.Length;
        }

        while (read < length)
        {
            var skipped = await Next(length - read, cancel);
            read += skipped.Length;
        }

        return body;
    }

    private async ValueTask<Memory<byte>> Next(int most, CancellationToken cancel)
    {
        if (_unread.IsEmpty && !await Fill(cancel))
        {
            throw new IOException("the connection closed inside a packet");
        }

        var piece = _unread[..Math.Min(most, _unread.Length)];
        _unread = _unread[piece.Length..];
        return piece;
    }

    private async ValueTask<bool> Fill(CancellationToken cancel)
    {
        // A peer with Nagle's algorithm on, as Mosquitto is shipped, would hold a command back for our delayed TCP
        // acknowledgement.
        _transport?.Socket.SetRawSocketOption((int)SocketOptionLevel.Tcp, QuickAck, On);
        _unread = _buffer.AsMemory(0, await _stream.ReadAsync(_buffer, cancel));
        BytesReceived += _unread.Length;
        return !_unread.IsEmpty;
    }
}
