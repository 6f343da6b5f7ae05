using Gateway.Serial;
using Gateway.Testing;
using Microsoft.Extensions.Time.Testing;

namespace Gateway.Modbus.Tests;

public sealed class TcpClientTests : IDisposable
{
    private static readonly TimeSpan Timeout = TimeSpan.FromMilliseconds(500);
    private static readonly ExchangeOptions Options = new(Timeout);
    private readonly FakeTimeProvider _time = new();
    private readonly FakeModbusTcpServer _server;
    private readonly ModbusClient _client;

    public TcpClientTests()
    {
        _server = new FakeModbusTcpServer(_time);
        var wire = new Wire(PortSettings.ForNetwork("tcp://plc:502"), _time);
        wire.Attach(_server.Open());
        _client = ModbusClient.ForTcp(wire);
    }

    public void Dispose() => _server.Dispose();

    [Theory]
    [InlineData(0)]
    [InlineData(255)]
    public void A_write_to_any_unit_is_one_frame_and_waits_for_no_silence(byte unit)
    {
        var started = _time.GetTimestamp();

        Assert.True(_client.WriteRegister(unit, 4, 900, Options).IsOk);

        Assert.Equal(unit, Assert.Single(_server.Requests).Unit);
        Assert.Equal(TimeSpan.Zero, _time.GetElapsedTime(started));
    }

    [Fact]
    public void A_reply_may_come_byte_by_byte()
    {
        _server.OnRequest = request =>
        {
            foreach (var (index, next) in request.ReplyWithRegisters(1234).Index())
            {
                _server.Send([next], after: index * TimeSpan.FromMilliseconds(30));
            }
        };

        Assert.Equal(1234, Read().Register(0));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(3)]
    [InlineData(9)]
    public void A_late_reply_is_not_taken_for_the_next(int bytesInTime)
    {
        byte[] late = [];
        _server.OnRequest = request =>
        {
            late = request.ReplyWithRegisters(111);
            if (bytesInTime > 0)
            {
                _server.Send(late[..bytesInTime]);
            }
        };
        Assert.Equal(ModbusStatus.Timeout, Read().Status);

        _server.OnRequest = request => _server.Send([.. late[bytesInTime..], .. request.ReplyWithRegisters(222)]);

        Assert.Equal(222, Read().Register(0));
        Assert.Equal(1, _server.Connections);
    }

    [Fact]
    public void A_slow_device_keeps_its_connection_and_is_called_slow()
    {
        _server.OnRequest = request => _server.Send(_server.Execute(request), after: 1.5 * Timeout);

        var results = Enumerable.Range(0, 30).Select(_ => Read()).ToList();

        Assert.DoesNotContain(results, result => result.IsOk);
        Assert.Contains("raise TimeoutMs", results[^1].Cause);
        Assert.Equal(1, _server.Connections);
    }

    [Fact]
    public void A_late_reply_that_a_quick_one_has_overtaken_is_still_called_late()
    {
        byte[] late = [];
        _server.OnRequest = request => late = _server.Execute(request);
        Read();
        _server.OnRequest = _server.Answer;
        Assert.True(Read().IsOk);
        _server.OnRequest = _ => _server.Send(late);

        Assert.Contains("raise TimeoutMs", Read().Cause);
    }

    [Theory]
    [InlineData("transaction", "transaction id")]
    [InlineData("protocol", "not Modbus TCP")]
    [InlineData("unit", "from unit 9, not 1")]
    [InlineData("function", "to function 4, not 3")]
    [InlineData("count", "4 bytes of data, not 2")]
    [InlineData("length", "unexpected length")]
    public void A_reply_with_a_wrong_field_is_refused_and_the_next_request_works(string field, string cause)
    {
        _server.OnRequest = request => _server.Send(ReplyWithWrong(field, request));

        var result = Read();
        _server.OnRequest = _server.Answer;

        Assert.Equal(ModbusStatus.BadFrame, result.Status);
        Assert.Contains(cause, result.Cause);
        Assert.Equal(7, Read(address: 7).Register(0));
    }

    [Fact]
    public void Transaction_ids_wrap()
    {
        for (var i = 0; i <= ushort.MaxValue + 1; i++)
        {
            Assert.True(Read().IsOk);
        }

        Assert.Equal(ushort.MaxValue + 1, _server.Requests.DistinctBy(request => request.Transaction).Count());
    }

    [Fact]
    public void A_connection_that_was_closed_while_idle_is_replaced_before_a_write()
    {
        Read();
        _server.Close();

        Assert.True(_client.WriteRegister(1, 4, 900, Options).IsOk);

        Assert.Equal(2, Assert.Single(_server.Requests, request => request.IsWrite).Connection);
    }

    [Fact]
    public void A_write_whose_connection_breaks_counts_as_sent_and_is_not_sent_again()
    {
        _server.OnRequest = _ => _server.Close();
        var result = _client.WriteRegister(1, 4, 900, Options);
        _server.OnRequest = _server.Answer;

        Assert.True(Read().IsOk);
        Assert.True(result is { IsOk: false, WasSent: true });
        Assert.Single(_server.Requests, request => request.IsWrite);
    }

    [Fact]
    public void A_write_that_expires_while_connecting_is_not_sent()
    {
        var expiry = _time.GetUtcNow().AddSeconds(1);
        _server.Close();
        _server.ConnectTime = TimeSpan.FromSeconds(3);

        var result = _client.WriteRegister(1, 4, 900, Options with { LastCheck = () => _time.GetUtcNow() < expiry });

        Assert.Equal(ModbusStatus.Cancelled, result.Status);
        Assert.Empty(_server.Requests);
    }

    [Fact]
    public void A_refused_connection_is_a_lost_port()
    {
        _server.Close();
        _server.Refuses = true;

        Assert.Throws<PortException>(() => Read());
    }

    [Theory]
    [InlineData(1)]
    [InlineData(3)]
    public void A_half_dead_connection_is_replaced_after_two_requests(int units)
    {
        for (byte unit = 1; unit <= units; unit++)
        {
            Read(unit);
        }

        AnswerOnly(request => request.Connection > 1);

        Assert.Equal([false, false, true], [Read(1).IsOk, Read((byte)units).IsOk, Read(1).IsOk]);
    }

    [Fact]
    public void A_silent_unit_costs_the_others_no_connection()
    {
        Read(unit: 1);
        Read(unit: 2);
        AnswerOnly(request => request.Unit == 1);

        for (var request = 0; request < 100; request++)
        {
            var unit = (byte)(request % 5 == 4 ? 1 : 2);
            Assert.Equal(unit == 1, Read(unit).IsOk);
        }

        Assert.Equal(1, _server.Connections);
    }

    [Fact]
    public void A_connection_that_never_answers_is_replaced_every_ten_seconds()
    {
        AnswerOnly(_ => false);
        var started = _time.GetTimestamp();

        while (_time.GetElapsedTime(started) < TimeSpan.FromSeconds(35))
        {
            Read();
        }

        Assert.Equal(4, _server.Connections);
    }

    [Fact]
    public void A_gap_passes_after_each_reply_and_after_connecting()
    {
        var gap = TimeSpan.FromMilliseconds(100);
        var options = Options with { ExtraGap = gap };
        var started = _time.GetTimestamp();

        _client.WriteRegister(1, 4, 1, options);
        _client.WriteRegister(1, 4, 2, options);
        _server.Close();
        _client.WriteRegister(1, 4, 3, options);

        Assert.Equal(3 * gap, _time.GetElapsedTime(started));
    }

    [Fact]
    public void A_late_reply_with_a_password_is_masked_in_a_trace()
    {
        List<TracedFrame> frames = [];
        _client.Wire.Traced += frames.Add;
        _server.OnRequest = request => _server.Send(_server.Execute(request), after: 1.5 * Timeout);

        _client.WriteRegister(1, 4, 0x4711, Options with { Secret = true });
        Read();

        Assert.Contains(frames, frame => frame.Direction == FrameDirection.Discarded);
        Assert.DoesNotContain("47 11", Hex.Format([.. frames.SelectMany(frame => frame.Bytes)]));
    }

    [Fact]
    public void Mutations_of_a_reply_are_accepted_only_if_the_true_header_is_there()
    {
        // Each sample's transaction id is an offset from the request's.
        var template = new TcpRequest(
            Connection: 1,
            Transaction: 0,
            Unit: 1,
            [(byte)FunctionCode.ReadHoldingRegisters]
        );
        var late = template with { Transaction = ushort.MaxValue };
        byte[][] samples =
        [
            template.ReplyWithRegisters(1234),
            template.ReplyWithException((int)ExceptionCode.TargetSilent),
            [.. template.ReplyWithRegisters(1234), .. late.ReplyWithRegisters(1, 2, 3)],
        ];
        var pieces = new Random(1);
        var accepted = 0;
        Mutations.Run(samples, mutated =>
        {
            byte[] sent = [];
            _server.Close();
            _server.Requests.Clear();
            _server.OnRequest = request =>
            {
                sent = AddToTransaction(mutated, request.Transaction);
                foreach (var piece in sent.Chunk(pieces.Next(1, 20)))
                {
                    _server.Send(piece);
                }
            };

            var result = Read();

            var request = Assert.Single(_server.Requests);
            ModbusTcpText.Describe(sent, isRequest: false);
            if (result.IsOk)
            {
                accepted++;
                Assert.Contains(Hex.Format(request.ReplyWithRegisters(result.Register(0))), Hex.Format(sent));
            }
        });
        Assert.InRange(accepted, 1, Mutations.Count / 2);
    }

    private static byte[] AddToTransaction(byte[] frame, int offset)
    {
        if (frame.Length < 2)
        {
            return frame;
        }

        var transaction = (frame[0] << 8) + frame[1] + offset;
        return [(byte)(transaction >> 8), (byte)transaction, .. frame[2..]];
    }

    private static byte[] ReplyWithWrong(string field, TcpRequest request) =>
        field switch
        {
            "transaction" => (request with { Transaction = request.Transaction + 1 }).ReplyWithRegisters(5),
            "protocol" => request.Reply([request.Function, 2, 0, 5], protocol: 1),
            "unit" => (request with { Unit = 9 }).ReplyWithRegisters(5),
            "function" => (request with { Pdu = [(byte)FunctionCode.ReadInputRegisters] }).ReplyWithRegisters(5),
            "count" => request.ReplyWithRegisters(5, 6),
            _ => request.Reply([request.Function]),
        };

    private void AnswerOnly(Func<TcpRequest, bool> isAnswered) =>
        _server.OnRequest = request =>
        {
            if (isAnswered(request))
            {
                _server.Answer(request);
            }
        };

    private ModbusResult Read(byte unit = 1, int address = 0) =>
        _client.Read(unit, FunctionCode.ReadHoldingRegisters, address, 1, Options);
}
