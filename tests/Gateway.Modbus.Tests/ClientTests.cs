using Gateway.Serial;
using Gateway.Testing;
using Microsoft.Extensions.Time.Testing;
using static Gateway.Modbus.Tests.Pdus;

namespace Gateway.Modbus.Tests;

public sealed class ClientTests : IDisposable
{
    private const string Late = "a reply comes after its timeout";
    private static readonly string ReadA = ReadHolding(0);
    private static readonly string ReadB = ReadHolding(5);
    private static readonly string Marker = ReadHolding(0, count: 2);
    private static readonly string MarkerReply = Holding(0, 0);
    private static readonly ExchangeOptions Options = new(TimeSpan.FromMilliseconds(500));
    private readonly FakeTimeProvider _time = new();
    private readonly Conversation _line;
    private readonly ModbusClient _client;

    public ClientTests()
    {
        _line = new Conversation(_time);
        _client = new ModbusClient(
            new Wire(new PortSettings("test", 9600, SerialFormat.EightNoneOne), _time),
            ModbusFraming.Rtu
        );
        _client.Wire.Attach(_line);
    }

    public void Dispose()
    {
        Assert.Equal(0, _line.Remaining);
        _line.Dispose();
    }

    [Theory]
    [Trait("FieldFault", "a short exception reply arrives")]
    [InlineData("")]
    [InlineData("04 6D")]
    public void An_exception_ends_the_wait_at_once_and_keeps_its_extra_bytes(string extra)
    {
        Expect(ReadA, Refusal(ExceptionCode.IllegalAddress, extraBytes: extra));
        var started = _time.GetTimestamp();
        var result = Read(0);

        Assert.Equal(
            (ModbusStatus.Exception, ExceptionCode.IllegalAddress, extra),
            (result.Status, result.Exception, Hex.Format(result.Data.Span))
        );
        Assert.InRange(_time.GetElapsedTime(started).TotalMilliseconds, 20, 25);
    }

    [Fact]
    public void Other_functions_follow_the_callers_rule()
    {
        Expect("07", "07 6D");
        Expect("11", "11 03 01 02 03");
        Expect("68 0000 0005", "68 0002 010203 040506");

        Assert.Equal("6D", Hex.Format(_client.Call(1, 7, [], ReplyRule.Fixed(1), Options).Data.Span));
        Assert.Equal("03 01 02 03", Hex.Format(_client.Call(1, 17, [], ReplyRule.ByteCount, Options).Data.Span));
        Assert.Equal(
            "00 02 01 02 03 04 05 06",
            Hex.Format(_client.Call(1, 104, [0, 0, 0, 5], ReplyRule.Records(3, 5), Options).Data.Span)
        );
    }

    [Fact]
    public void A_single_write_returns_the_value_in_its_reply_but_only_for_its_own_address()
    {
        LearnThatNothingEchoes();
        Expect(WriteRegister(0x12D, 2), WriteRegister(0x12D, 1));
        Expect(WriteRegister(0x12D, 2), WriteRegister(0x12E, 2));

        Assert.Equal(1, _client.WriteRegister(1, 0x12D, 2, Options).Register(0));
        Assert.Equal(ModbusStatus.BadFrame, _client.WriteRegister(1, 0x12D, 2, Options).Status);
    }

    [Theory]
    [Trait("FieldFault", "the adapter echoes the request")]
    [InlineData(true, ModbusStatus.Timeout)]
    [InlineData(false, ModbusStatus.Ok)]
    public void A_read_goes_first_to_tell_an_echoed_write_from_a_confirmed_one(bool echoes, ModbusStatus status)
    {
        Expect(ReadA, echoes ? ReadA : Holding(0));
        Expect(CoilOn(0x201), CoilOn(0x201));

        Assert.Equal(status, _client.WriteCoil(1, 0x201, true, Options).Status);
    }

    [Fact]
    [Trait("FieldFault", "a write's reply is lost")]
    public void A_write_is_sent_once_and_a_cancelled_one_never()
    {
        Expect(WriteRegisters(7, 0x1234), NoReply);
        var lost = _client.WriteRegisters(1, 7, [0x1234], Options);
        var cancelled = _client.WriteRegisters(1, 8, [1], Options with { LastCheck = () => false });

        Assert.Equal((ModbusStatus.Timeout, true), (lost.Status, lost.WasSent));
        Assert.Equal((ModbusStatus.Cancelled, false), (cancelled.Status, cancelled.WasSent));
    }

    [Theory]
    [Trait("FieldFault", Late)]
    [InlineData(700, 20)]
    [InlineData(1200, 250)]
    public void A_late_reply_is_not_credited_to_a_read_that_looks_the_same(int lateness, int markerDelay)
    {
        Expect(ReadA, Holding(0xAAAA), lateness);
        Expect(Marker, MarkerReply, markerDelay);
        Expect(ReadB, Holding(0xBBBB), 300);

        Assert.Equal(ModbusStatus.Timeout, Read(0).Status);
        Assert.Equal(0xBBBB, Read(5).Register(0));
    }

    [Fact]
    [Trait("FieldFault", Late)]
    public void The_second_reply_to_a_repeated_read_is_not_credited_to_the_next()
    {
        Expect(ReadA, Holding(0xAAAA), 800);
        Expect(ReadA, Holding(0xAAAA), 800);
        Expect(Marker, MarkerReply, 400);
        Expect(ReadB, Holding(0xBBBB), 400);
        Read(0);

        Assert.Equal(0xAAAA, Read(0).Register(0));
        Assert.Equal(0xBBBB, Read(5).Register(0));
    }

    [Fact]
    [Trait("FieldFault", Late)]
    public void A_late_exception_is_not_credited_to_a_read_of_another_length()
    {
        Expect(ReadA, Refusal(ExceptionCode.IllegalAddress), 600);
        Expect(ReadHolding(5, count: 2), NoReply);
        Expect(ReadHolding(5, count: 2), Refusal(ExceptionCode.DeviceFailure));
        Read(0);

        Assert.Equal(ModbusStatus.BadFrame, Read(5, count: 2).Status);
        Assert.Equal(ExceptionCode.DeviceFailure, Read(5, count: 2).Exception);
    }

    [Fact]
    [Trait("FieldFault", Late)]
    public void A_write_goes_out_even_when_its_reply_cannot_be_trusted()
    {
        Expect(WriteRegisters(7, 1), RegistersWritten(7, count: 1), 1200);
        Expect(ReadA, NoReply);
        Expect(WriteRegisters(7, 0), NoReply);
        _client.WriteRegisters(1, 7, [1], Options);
        var stop = _client.WriteRegisters(1, 7, [0], Options);

        Assert.Equal((ModbusStatus.BadFrame, true), (stop.Status, stop.WasSent));
    }

    [Fact]
    public void Without_an_answer_to_the_marker_a_repeat_rules_out_the_late_reply()
    {
        Expect(ReadA, NoReply);
        Expect(Marker, NoReply);
        Expect(ReadB, Holding(0xAAAA));
        Expect(ReadB, Holding(0xBBBB));
        Read(0);

        Assert.True(Read(5).IsDoubted);
        Assert.Equal(0xBBBB, Read(5).Register(0));
    }

    [Theory]
    [InlineData(1, "03 0002 232C", "byte count is 0, but 3 bytes follow it, where 2 were asked for")]
    [InlineData(1, "03 04 0000 0102", "4 bytes of data, not 2: the device may have 32-bit")]
    [InlineData(1, "03 02 01", "byte count is 2, but 1 bytes follow it")]
    [InlineData(1, "04 02 0102", "to function 4, not 3")]
    [InlineData(0, "03 02 0102", "from unit 0, not 1")]
    public void A_sound_reply_of_the_wrong_shape_is_named_for_what_it_is(byte unit, string reply, string cause)
    {
        var request = Hex.Format(ModbusFraming.Rtu.Encode(1, Hex.Parse(ReadA)));
        _line.Expect(request, Hex.Format(ModbusFraming.Rtu.Encode(unit, Hex.Parse(reply))), TimeSpan.Zero);

        Assert.Contains(cause, Read(0).Cause);
    }

    [Fact]
    [Trait("FieldFault", "one dead device stalls the others")]
    public void A_dead_device_costs_one_timeout_and_delays_no_other()
    {
        Expect(ReadA, NoReply, unit: 2);
        Expect(ReadB, Holding(0xBBBB));
        var started = _time.GetTimestamp();
        _client.Read(2, FunctionCode.ReadHoldingRegisters, 0, 1, Options);

        Assert.True(Read(5).IsOk);
        Assert.InRange(_time.GetElapsedTime(started).TotalMilliseconds, 520, 540);
    }

    private void LearnThatNothingEchoes()
    {
        Expect(ReadA, Holding(0));
        Read(0);
    }

    private ModbusResult Read(int address, int count = 1) =>
        _client.Read(1, FunctionCode.ReadHoldingRegisters, address, count, Options);

    private void Expect(string request, string reply, int delay = 20, byte unit = 1)
    {
        string Frame(string pdu) => pdu == NoReply ? "" : Hex.Format(ModbusFraming.Rtu.Encode(unit, Hex.Parse(pdu)));
        _line.Expect(Frame(request), Frame(reply), TimeSpan.FromMilliseconds(delay));
    }
}
