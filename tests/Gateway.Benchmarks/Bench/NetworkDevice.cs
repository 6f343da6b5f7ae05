using System.Buffers.Binary;
using System.Collections.Concurrent;
using System.Net;
using System.Net.Sockets;

namespace Gateway.Benchmarks;

internal enum NetworkBehaviour
{
    Answers,
    RefusesConnections,
    AcceptsAndStaysSilent,
}

/// <summary>
/// A Modbus TCP device on a port of its own. Like <see cref="CountingDevice"/>, its n-th read gives n + each address.
/// </summary>
internal sealed class NetworkDevice : IDisposable
{
    private const int RequestLength = 12;
    private const int LengthOffset = 4;
    private const int UnitOffset = 6;
    private const int AddressOffset = 8;
    private const int CountOffset = 10;
    private const int ByteCountOffset = 8;
    private const int DataOffset = 9;
    private readonly Socket _listener = new(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
    private readonly NetworkBehaviour _behaviour;

    public NetworkDevice(NetworkBehaviour behaviour)
    {
        _behaviour = behaviour;

        // A port that is bound but does not listen refuses connections, and nobody else can take it.
        _listener.Bind(new IPEndPoint(IPAddress.Loopback, 0));
        if (behaviour != NetworkBehaviour.RefusesConnections)
        {
            _listener.Listen();
            _ = AcceptAsync();
        }
    }

    public string Port => $"tcp://{_listener.LocalEndPoint}";

    /// <summary>When each request came, on the <see cref="Clock"/>, and its number.</summary>
    public ConcurrentQueue<(double At, int Number)> Requests { get; } = [];

    public void Dispose() => _listener.Dispose();

    private static byte[] ReplyTo(byte[] request, int number)
    {
        var address = BinaryPrimitives.ReadUInt16BigEndian(request.AsSpan(AddressOffset));
        var count = BinaryPrimitives.ReadUInt16BigEndian(request.AsSpan(CountOffset));
        var reply = new byte[DataOffset + (2 * count)];
        request.AsSpan(..ByteCountOffset).CopyTo(reply);
        BinaryPrimitives.WriteUInt16BigEndian(reply.AsSpan(LengthOffset), (ushort)(reply.Length - UnitOffset));
        reply[ByteCountOffset] = (byte)(2 * count);
        for (var i = 0; i < count; i++)
        {
            BinaryPrimitives.WriteUInt16BigEndian(reply.AsSpan(DataOffset + (2 * i)), (ushort)(number + address + i));
        }

        return reply;
    }

    private async Task AcceptAsync()
    {
        try
        {
            while (true)
            {
                await ServeAsync(await _listener.AcceptAsync());
            }
        }
        catch (Exception error) when (error is SocketException or ObjectDisposedException)
        {
            // The run is over.
        }
    }

    private async Task ServeAsync(Socket connection)
    {
        await using var stream = new NetworkStream(connection, ownsSocket: true);
        var request = new byte[RequestLength];
        try
        {
            while (true)
            {
                await stream.ReadExactlyAsync(request);
                var number = Requests.Count + 1;
                Requests.Enqueue((Clock.Now, number));
                if (_behaviour == NetworkBehaviour.Answers)
                {
                    await stream.WriteAsync(ReplyTo(request, number));
                }
            }
        }
        catch (IOException)
        {
            // The gateway has closed the connection.
        }
    }
}
