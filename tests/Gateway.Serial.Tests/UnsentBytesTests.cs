using System.Net;
using System.Net.Sockets;
using Gateway.Testing;

namespace Gateway.Serial.Tests;

/// <summary>A request that timed out must not be delivered afterwards.</summary>
public sealed class UnsentBytesTests : IDisposable
{
    private static readonly ExchangeOptions Brief = new(TimeSpan.FromMilliseconds(20));
    private readonly TcpListener _listener = new(IPAddress.Loopback, 0);
    private readonly Wire _wire;
    private readonly Socket _server;

    public UnsentBytesTests()
    {
        _listener.Start();
        var settings = new PortSettings($"tcp://{_listener.LocalEndpoint}", 115200, SerialFormat.EightNoneOne);
        _wire = new Wire(settings, TimeProvider.System);
        _wire.Attach(Ports.Open(settings));
        _server = _listener.AcceptSocket();
    }

    public void Dispose()
    {
        _wire.Detach();
        _server.Dispose();
        _listener.Dispose();
    }

    [Fact]
    public void Unacknowledged_bytes_are_discarded_and_the_next_request_has_a_new_connection()
    {
        PacketLoss.During(_server, () => Ask("01", Brief));
        Ask("02", Brief);

        Assert.True(_listener.Pending());
        using var second = _listener.AcceptSocket();
        Assert.Equal("02", Take(second, 1));
        Assert.Equal(0, _server.Available);
    }

    [Fact]
    public void A_silent_device_costs_no_connection()
    {
        Ask("01", Brief);
        Ask("02", Brief);

        Assert.False(_listener.Pending());
        Assert.Equal("01 02", Take(_server, 2));
    }

    [Fact]
    public void A_stop_is_left_to_arrive()
    {
        PacketLoss.During(_server, () => Ask("00", Brief with { IsUrgent = true }));

        Assert.Equal("00", Take(_server, 1));
    }

    private static string Take(Socket socket, int count)
    {
        using var stream = new NetworkStream(socket) { ReadTimeout = (int)Wait.Limit.TotalMilliseconds };
        var bytes = new byte[count];
        stream.ReadExactly(bytes);
        return Hex.Format(bytes);
    }

    private void Ask(string request, ExchangeOptions options) =>
        Assert.Equal(ExchangeStatus.Silence, _wire.Exchange(Hex.Parse(request), new OneReply("AA"), options).Status);
}
