using Gateway.Simulator;
using Gateway.Testing;
using static Gateway.Scada.Tests.Pdus;

namespace Gateway.Scada.Tests;

public sealed class MapUnitWriteTests() : WriteTests(ScadaRig.Map)
{
    public static TheoryData<string, string> MapWrites =>
        new()
        {
            { WriteRegisters(34, Float(500)), ToPump(WriteRegister(10, 500)) },
            { WriteCoils(0, false), ToPump(WriteCoil(0, false)) },
            { WriteRegister(36, 50), ToPump(WriteRegister(10, 500)) }, // 50 tens
            { WriteCoil(1, true), ToPump(WriteRegister(30, 0x8003)) }, // One bit, with its neighbours kept
        };

    [Theory]
    [MemberData(nameof(MapWrites))]
    public void A_write_is_in_engineering_units(string request, string onLine) => AssertDone(request, onLine);

    public static TheoryData<string, Error, string> MapRefusals =>
        new()
        {
            { WriteRegisters(34, Float(float.NaN)), Error.IllegalValue, "invalid_value" },
            { WriteRegisters(34, Float(500.5f)), Error.IllegalValue, "invalid_value" }, // 500.5 is not rounded
            { WriteRegister(37, 2), Error.IllegalValue, "invalid_value" }, // 2 is not a boolean
            { WriteRegister(5, 2), Error.IllegalAddress, "unknown_tag" }, // A quality
            { WriteRegisters(37, [1, 0, 1]), Error.IllegalAddress, "unknown_tag" }, // Across a hole
            { WriteRegisters(39, [0, 0]), Error.IllegalAddress, "unknown_tag" }, // Two devices
            { WriteRegisters(34, [.. Float(500), 1]), Error.IllegalAddress, "unknown_tag" }, // One tag twice
            { WriteCoils(0, true, true, true, true), Error.IllegalAddress, "unknown_tag" },
        };

    [Theory]
    [MemberData(nameof(MapRefusals))]
    public void What_only_a_map_can_get_wrong_is_refused(string request, Error code, string reason) =>
        AssertRefused(request, code, reason);
}

public sealed class DeviceUnitWriteTests() : WriteTests(ScadaRig.Device)
{
    [Fact]
    public void Function_15_for_one_coil_is_kept() => AssertDone(WriteCoils(0, false), ToPump(WriteCoils(0, false)));

    [Fact]
    public void A_register_that_repeats_its_other_bits_changes_one() =>
        AssertDone(WriteRegister(30, 0x8003), ToPump(WriteRegister(30, 0x8003)));

    public static TheoryData<string, Error, string> RawRefusals =>
        new()
        {
            // Also clears a bit that the site does not list
            { WriteRegister(30, 0x8001), Error.IllegalAddress, "not_permitted" },
            { WriteRegister(30, 3), Error.IllegalAddress, "unknown_tag" }, // Also clears a bit that no tag covers
            { WriteRegister(100, 4660), Error.IllegalAddress, "unknown_tag" }, // The password
        };

    [Theory]
    [MemberData(nameof(RawRefusals))]
    public void What_only_a_raw_write_can_get_wrong_is_refused(string request, Error code, string reason) =>
        AssertRefused(request, code, reason);
}

/// <summary>What holds for both kinds of unit.</summary>
public abstract class WriteTests(int unit) : IDisposable
{
    private static readonly string Speed = WriteRegister(10, 500);
    private static readonly string Close = WriteRegister(16, 1);
    private readonly ScadaRig _rig = new();

    public void Dispose()
    {
        _rig.Dispose();
        GC.SuppressFinalize(this);
    }

    public static TheoryData<string, string> PermittedWrites =>
        new()
        {
            { Speed, ToPump(WriteRegister(10, 500)) },
            { WriteRegister(11, 0), ToPump(WriteRegister(11, 0)) },
            { WriteRegisters(12, [3, 4]), ToPump(WriteRegisters(12, [3, 4])) },
            { WriteCoil(0, false), ToPump(WriteCoil(0, false)) },
        };

    [Theory]
    [MemberData(nameof(PermittedWrites))]
    public void A_permitted_write_goes_out_once(string request, string onLine) => AssertDone(request, onLine);

    [Fact]
    public void Mbpoll_writes_several_tags_as_one_command()
    {
        var run = _rig.Running(() =>
            ChildProcess
                .Run("mbpoll", $"-1 -0 -o 10 -p {_rig.Port} -a {unit} -r 10 127.0.0.1 700 1 5 6".Split(' '))
                .Result
        );

        Assert.Equal(0, run.ExitCode);
        Assert.Equal([700, 1, 5, 6], Enumerable.Range(10, 4).Select(address => (int)_rig.Pump.Holding[address]));
        Assert.Equal(
            ["speed=700", "mode=auto", "limit=327686"],
            Assert.Single(_rig.Guard.Audit).Writes.Select(write => $"{write.Tag}={write.Value}")
        );
    }

    public static TheoryData<string, Error, string> BrokenRules =>
        new()
        {
            { WriteRegister(15, 1), Error.IllegalAddress, "unknown_tag" }, // The profile cannot write it
            { WriteRegister(14, 1), Error.IllegalAddress, "not_permitted" }, // The site does not list it
            { WriteRegister(9, 1), Error.IllegalAddress, "unknown_tag" }, // No tag is there
            { WriteRegister(12, 1), Error.IllegalAddress, "unknown_tag" }, // The first half of 32 bits
            { WriteRegister(13, 1), Error.IllegalAddress, "unknown_tag" }, // The second half
            { WriteRegisters(10, [500, 1, 1]), Error.IllegalAddress, "unknown_tag" }, // Two good values and a half
            // A good value and a forbidden one
            { WriteRegisters(12, [1, 1, 1]), Error.IllegalAddress, "not_permitted" },
            { WriteRegisters(10, [500, 7]), Error.IllegalValue, "invalid_value" }, // A good value and an unknown code
            { WriteRegister(10, 1510), Error.IllegalValue, "out_of_range" },
            { WriteRegister(10, 501), Error.IllegalValue, "invalid_value" }, // Between steps
            { Pdu(Function.WriteCoil, Words(0, 0x1234)), Error.IllegalValue, "malformed" },
            { Pdu(Function.WriteRegisters, Words(10, 2), Counted(Words(500))), Error.IllegalValue, "malformed" },
            { Close, Error.DeviceFailure, "select_required" },
        };

    [Theory]
    [MemberData(nameof(BrokenRules))]
    public void A_write_that_breaks_a_rule_is_refused_whole(string request, Error code, string reason) =>
        AssertRefused(request, code, reason);

    [Theory]
    [InlineData("\"Writers\": [\"127.0.0.1\"]", "\"Writers\": []", Error.IllegalFunction, "not_permitted")]
    [InlineData("\"Writers\": [\"127.0.0.1\"]", "\"Writers\": [\"127.0.0.2\"]", Error.IllegalFunction, "not_permitted")]
    [InlineData("\"Id\": \"rig\"", "\"Id\": \"rig\", \"ReadOnly\": true", Error.IllegalAddress, "not_permitted")]
    [InlineData("\"PollMs\": 1000", "\"Tags\": { \"speed\": { \"Max\": 400 } }", Error.IllegalValue, "out_of_range")]
    [InlineData(
        "\"PollMs\": 1000",
        "\"Tags\": { \"speed\": { \"When\": \"battery > 30\" } }",
        Error.DeviceFailure,
        "interlock"
    )]
    [InlineData(
        "\"PollMs\": 1000",
        "\"Tags\": { \"speed\": { \"Select\": true } }",
        Error.DeviceFailure,
        "select_required"
    )]
    public async Task The_site_can_forbid_it(string setting, string changed, Error code, string reason)
    {
        await _rig.Reload(site => site.Replace(setting, changed));
        _rig.Plant.RunFor(1);

        AssertRefused(Speed, code, reason);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(77)]
    public void Broadcast_and_an_unknown_unit_are_refused(int other) =>
        AssertRefused(Speed, Error.NoPath, "unknown_tag", () => _rig.AskRunning(other, Speed));

    public static TheoryData<string> OtherFunctions =>
        new() { WriteFileRecord(file: 1, record: 0, 500), ForceListenOnly() };

    [Theory]
    [MemberData(nameof(OtherFunctions))]
    public void No_other_function_reaches_the_device(string request)
    {
        Assert.Equal(Refused(FunctionOf(request), Error.IllegalFunction), _rig.AskRunning(unit, request));
        Assert.Empty(_rig.Writes);
    }

    [Fact]
    public void An_interlock_refuses_all_but_a_stop()
    {
        _rig.Pump.Holding[11] = 0;
        _rig.Plant.RunFor(1.5);

        AssertRefused(Speed, Error.DeviceFailure, "interlock");
        AssertDone(WriteRegister(10, 0), ToPump(WriteRegister(10, 0)));
    }

    [Fact]
    public void An_interlock_whose_input_is_not_good_refuses()
    {
        _rig.Pump.Holding[11] = 9;
        _rig.Plant.RunFor(1.5);

        AssertRefused(Speed, Error.DeviceFailure, "interlock");
    }

    [Fact]
    public void An_interlock_does_not_rest_on_an_old_reading()
    {
        _rig.Pump.Holding[11] = 0;
        _rig.Plant.Time.Advance(TimeSpan.FromSeconds(10));

        AssertRefused(Speed, Error.DeviceFailure, "interlock");
    }

    [Fact]
    public void A_write_too_soon_after_the_last_is_refused()
    {
        AssertDone(WriteRegister(17, 1), ToPump(WriteRegister(17, 1)));
        AssertRefused(WriteRegister(17, 2), Error.Busy, "rate_limited");
    }

    [Fact]
    public void A_write_does_not_wait_for_an_offline_device()
    {
        _rig.LosePump();
        AssertRefused(Speed, Error.NoAnswer, "device_offline");
        _rig.Plant.Bus.Add(_rig.Pump);
        _rig.Guard.RunUntil(() => _rig.Plant.Device.Status.IsOnline).RunFor(2);

        Assert.Empty(_rig.Writes);
    }

    [Fact]
    public async Task A_write_expires_in_the_queue()
    {
        await _rig.Begin(unit, Speed);
        _rig.Plant.Time.Advance(TimeSpan.FromSeconds(6));

        AssertRefused(Speed, Error.Busy, "expired", _rig.Finish);
    }

    [Fact]
    public async Task A_queued_write_does_not_outlive_its_clients_permission()
    {
        await _rig.Begin(unit, Speed);
        await _rig.Reload(site => site.Replace("\"Writers\": [\"127.0.0.1\"]", "\"Writers\": []"));

        AssertRefused(Speed, Error.IllegalFunction, "not_permitted", _rig.Finish);
    }

    [Fact]
    public async Task A_stop_on_the_same_connection_cancels_a_queued_write()
    {
        await _rig.Begin(unit, Speed);
        await _rig.Begin(unit, WriteRegister(10, 0));

        Assert.Equal(
            [WriteRegister(10, 0), Refused(Function.WriteRegister, Error.DeviceFailure)],
            new[] { _rig.Finish(), _rig.Finish() }.Order()
        );
        Assert.Equal([ToPump(WriteRegister(10, 0))], _rig.Writes);
    }

    [Fact]
    public void Without_an_audit_only_a_stop_passes()
    {
        Assert.True(_rig.Guard.Sql("PRAGMA query_only = ON"));

        Assert.Equal(Refused(Function.WriteRegister, Error.DeviceFailure), _rig.AskRunning(unit, Speed));
        Assert.Equal(WriteRegister(10, 0), _rig.AskRunning(unit, WriteRegister(10, 0)));
        Assert.Equal([ToPump(WriteRegister(10, 0))], _rig.Writes);
    }

    [Fact]
    public void A_selection_sends_nothing_and_serves_one_operation_however_often_either_is_repeated()
    {
        Select();
        Select();
        AssertDone(Close, ToPump(WriteRegister(16, 1)));
        AssertRefused(Close, Error.DeviceFailure, "select_required");
    }

    [Fact]
    public async Task A_selection_is_bound_to_its_value_host_and_time()
    {
        await _rig.Reload(site => site.Replace("[\"127.0.0.1\"]", "[\"127.0.0.0/24\"]"));
        using var other = new ModbusTcpProbe(_rig.Port, "127.0.0.2");
        Select();
        Assert.Equal(Refused(Function.WriteRegister, Error.DeviceFailure), _rig.Running(() => other.Ask(unit, Close)));
        AssertRefused(WriteRegister(16, 2), Error.DeviceFailure, "select_required");
        Select();
        _rig.Guard.RunFor(16);

        AssertRefused(Close, Error.DeviceFailure, "select_required");
    }

    [Fact]
    [Trait("FieldFault", "a write's reply is lost")]
    public void A_write_that_gets_no_answer_is_0B_and_is_not_sent_again()
    {
        _rig.Plant.Bus.Faults.Outage = TimeSpan.FromSeconds(30);
        _rig.Plant.Bus.Faults.Once(Fault.DeadDevice, frame => frame[1] == (byte)Function.WriteRegister);

        Assert.Equal(Refused(Function.WriteRegister, Error.NoAnswer), _rig.AskRunning(unit, Speed));
        _rig.Guard.RunFor(120);
        Assert.Single(_rig.Writes);
    }

    [Fact]
    public void The_devices_own_refusal_is_04()
    {
        _rig.Pump.BeforeWrite = _ => ModbusError.IllegalValue;

        Assert.Equal(Refused(Function.WriteRegister, Error.DeviceFailure), _rig.AskRunning(unit, Speed));
    }

    [Fact]
    public async Task The_reply_waits_for_feedback_while_reads_go_on()
    {
        await _rig.Begin(unit, WriteRegister(18, 1));
        _rig.Guard.RunFor(3);
        Assert.Equal(Registers(Function.ReadHolding, 1), _rig.AskRunning(unit, ReadHolding(18, count: 1)));
        _rig.Pump.Input[4] = 1;
        _rig.Guard.RunFor(3);

        Assert.Equal(WriteRegister(18, 1), _rig.Finish());
    }

    protected void AssertDone(string request, string onLine)
    {
        var before = _rig.Writes.Count();

        Assert.Equal(Hex.Format(Hex.Parse(request).AsSpan(..5)), _rig.AskRunning(unit, request));
        Assert.Equal([onLine], _rig.Writes.Skip(before));
        Assert.True(_rig.Guard.Audit[^1].IsWrite);
    }

    protected void AssertRefused(string request, Error code, string reason, Func<string>? ask = null)
    {
        var before = _rig.Writes.Count();
        var reply = ask is null ? _rig.AskRunning(unit, request) : ask();
        _rig.Guard.RunFor(1);

        Assert.Empty(_rig.Writes.Skip(before));
        var record = _rig.Guard.Audit[^1];
        Assert.Equal(
            (Refused(FunctionOf(request), code), "modbus-tcp", "127.0.0.1", reason),
            (reply, record.Source, record.Peer, record.Result?.Reason)
        );
    }

    private void Select()
    {
        Assert.Equal(WriteRegister(16, 1), _rig.AskRunning(unit + ScadaRig.SelectOffset, Close));
        Assert.Empty(_rig.Writes);
    }
}
