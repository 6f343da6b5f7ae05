using System.Buffers.Binary;
using System.Collections.Concurrent;
using System.Net;
using Gateway.Testing;
using Microsoft.Extensions.Time.Testing;
using static Gateway.Modbus.Tests.Pdus;

namespace Gateway.Modbus.Tests;

public sealed class ServerTests : IModbusHandler, IDisposable
{
    private const string Dead = "a SCADA leaves dead connections";
    private const int SlowUnit = 9;
    private const int DeferringUnit = 8;
    private static readonly string Read = ReadHolding(7);
    private static readonly string Reply = Holding(7);
    private readonly TaskCompletionSource<byte[]> _later = new();
    private readonly FakeTimeProvider _time = new();
    private readonly ConcurrentQueue<string> _dropped = new();
    private readonly ConcurrentQueue<TimeSpan> _ages = new();
    private readonly SemaphoreSlim _release = new(0);
    private readonly ModbusTcpServer _server;

    public ServerTests() =>
        _server = new ModbusTcpServer(new IPEndPoint(IPAddress.Loopback, 0), this, new ServerLimits(), _time);

    public void Dispose()
    {
        _server.Dispose();
        _release.Dispose();
    }

    // Each register holds its own address.
    HandlerReply IModbusHandler.Handle(in RequestOrigin origin, ReadOnlySpan<byte> request, Span<byte> reply)
    {
        _ages.Enqueue(_time.GetElapsedTime(origin.Arrived));
        Assert.True(origin.Unit != SlowUnit || _release.Wait(Wait.Limit));
        var address = BinaryPrimitives.ReadUInt16BigEndian(request[1..]);
        var count = BinaryPrimitives.ReadUInt16BigEndian(request[3..]);
        var pdu = Hex.Parse(Holding([.. Enumerable.Range(address, count)]));
        pdu.CopyTo(reply);
        return new HandlerReply(pdu.Length, origin.Unit == DeferringUnit ? _later.Task : null);
    }

    void IModbusHandler.Dropped(IPAddress client, string reason) => _dropped.Enqueue($"{client}: {reason}");

    [Fact]
    public async Task Mbpoll_reads_it()
    {
        var arguments = $"-1 -0 -o 10 -r 20 -c 2 -p {_server.Endpoint.Port} 127.0.0.1";

        var run = await ChildProcess.Run("mbpoll", arguments.Split(' '));

        Assert.Matches(@"\[20\]:\s+20\s+\[21\]:\s+21", run.Output);
    }

    [Theory]
    [Trait("FieldFault", "a TCP request arrives in pieces, or several together")]
    [InlineData(1)]
    [InlineData(17)]
    [InlineData(6000)]
    public void Requests_are_answered_in_order_however_they_are_cut(int piece)
    {
        using var client = Connect();
        var requests = Enumerable.Range(0, 500).SelectMany(id => Hex.Parse(OverTcp(id, unit: 5, ReadHolding(id))));
        foreach (var bytes in requests.Chunk(piece))
        {
            client.Send(Hex.Format(bytes));
        }

        Assert.All(Enumerable.Range(0, 500), id =>
            Assert.Equal(Hex.Parse(OverTcp(id, unit: 5, Holding(id))), client.Receive())
        );
    }

    [Theory]
    [InlineData("01 03 00 6B 00 03 74 17")] // An RTU frame.
    [InlineData("0001 0000 0001 01")] // No function.
    [InlineData("0001 0000 00FF 01 03")] // Too long.
    public void What_is_not_Modbus_TCP_closes_the_connection(string bytes)
    {
        using var client = Connect();
        client.Send(bytes);

        Assert.Empty(client.Receive());
        Assert.Contains("not Modbus TCP", Assert.Single(_dropped));
    }

    [Fact]
    public void The_allow_list_turns_away_only_those_not_on_it()
    {
        using var kept = Connect();
        using var lost = Connect("127.0.0.2");
        Assert.Equal(Reply, lost.Ask(1, Read));
        _server.Apply(new ServerLimits { Allowed = [IPNetwork.Parse("127.0.0.1/32")] });
        using var refused = Connect("127.0.0.2");

        Assert.Equal([Reply, "", ""], new[] { kept, lost, refused }.Select(client => client.Ask(1, Read)));
        Assert.Equal(["127.0.0.2: its address is not allowed"], _dropped);
    }

    [Fact]
    [Trait("FieldFault", Dead)]
    public void At_the_cap_a_new_client_replaces_the_longest_idle_of_the_host_with_most()
    {
        _server.Apply(new ServerLimits { MaxConnections = 3 });
        using var otherHost = Active("127.0.0.2");
        using var oldest = Active();
        using var newer = Active();
        using var newest = Active();

        Assert.Equal(
            [Reply, "", Reply, Reply],
            new[] { otherHost, oldest, newer, newest }.Select(client => client.Ask(1, Read))
        );
    }

    [Fact]
    [Trait("FieldFault", Dead)]
    public void An_idle_connection_times_out()
    {
        using var idle = Active();
        _time.Advance(TimeSpan.FromSeconds(100));
        using var active = Active();
        _time.Advance(TimeSpan.FromSeconds(30));

        Assert.Empty(idle.Receive());
        Assert.Equal(Reply, active.Ask(1, Read));
    }

    [Fact]
    public async Task A_request_that_is_never_finished_times_out_sooner()
    {
        _server.Apply(new ServerLimits { IdleTimeout = TimeSpan.MaxValue });
        using var client = Active();
        var headerOnly = Hex.Parse(OverTcp(1, unit: 1, Read))[..Mbap.HeaderLength];
        client.Send(Hex.Format(headerOnly));
        await Wait.Until(
            () =>
            {
                _time.Advance(TimeSpan.FromSeconds(11));
                return _server.ConnectionCount == 0;
            },
            "the connection to close"
        );

        Assert.Empty(client.Receive());
    }

    [Fact]
    public async Task A_slow_request_holds_up_only_its_own_client_whose_next_request_shows_its_age()
    {
        using var slow = Connect();
        slow.Send(OverTcp(1, SlowUnit, Read));
        await Wait.Until(() => !_ages.IsEmpty, "the slow request");
        slow.Send(OverTcp(2, unit: 1, Read));
        using var other = Active();
        _release.Release();

        Assert.Equal((1, 2), (slow.Receive()[1], slow.Receive()[1]));
        Assert.Equal(TimeSpan.FromSeconds(1), _ages.Last());
    }

    [Fact]
    public void A_reply_that_is_slow_to_come_lets_the_next_request_go_ahead()
    {
        using var client = Connect();
        client.Send(OverTcp(1, DeferringUnit, Read) + OverTcp(2, unit: 1, Read));
        Assert.Equal(2, client.Receive()[1]);
        var refusal = Refusal(ExceptionCode.DeviceFailure);
        _later.SetResult(Hex.Parse(refusal));

        Assert.Equal(Hex.Parse(OverTcp(1, DeferringUnit, refusal)), client.Receive());
    }

    private ModbusTcpProbe Connect(string from = "127.0.0.1") => new(_server.Endpoint.Port, from);

    private ModbusTcpProbe Active(string from = "127.0.0.1")
    {
        var client = Connect(from);
        Assert.Equal(Reply, client.Ask(1, Read));
        _time.Advance(TimeSpan.FromSeconds(1));
        return client;
    }
}
