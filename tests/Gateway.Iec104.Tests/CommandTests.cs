using Gateway.Simulator;
using Gateway.Testing;
using static Gateway.Testing.ScadaRequests;

namespace Gateway.Iec104.Tests;

public sealed class CommandTests : IDisposable
{
    private const string Done = "Confirmation, Termination";
    private const string Refused = "negative Confirmation";
    private static readonly byte[] FanOn = SingleCommand(Ioa.SetFan, on: true);
    private static readonly byte[] CloseBreaker = DoubleCommand(Ioa.SetBreaker, DoubleOn);
    private static readonly byte[] Speed900 = Setpoint(Ioa.SetSpeed, 900);
    private static readonly byte[] StopPump = Setpoint(Ioa.SetSpeed, 0);

    private readonly ServerRig _rig = new();
    private readonly RigClient _scada;

    public CommandTests() => _scada = _rig.Start();

    public static TheoryData<byte[], string, string> WrongCommands =>
        new()
        {
            { FanOn.To(Broadcast), "negative UnknownStation", "unknown_tag" },
            { FanOn.To(9), "negative UnknownStation", "unknown_tag" },
            { SingleCommand(Ioa.Fan, on: true), "negative UnknownAddress", "unknown_tag" },
            { DoubleCommand(Ioa.SetFan, DoubleOn), "negative UnknownAddress", "unknown_tag" },
            { FanOn.With(ScadaCause.Confirmation), "negative UnknownCause", "malformed" },
            { FanOn.With(ScadaCause.Activation + 0x40), "negative UnknownCause", "malformed" },
            { [.. FanOn, 0], Refused, "malformed" },
            { [FanOn[0], 2, .. FanOn[2..], .. FanOn[^4..]], Refused, "malformed" },
            { SingleCommand(Ioa.SetFan, on: true, ShortPulse), Refused, "invalid_value" },
            { Build(ScadaType.SingleCommand, Ioa.SetFan, DoubleOn), Refused, "invalid_value" },
            { DoubleCommand(Ioa.SetBreaker, 0).AsSelect(), Refused, "invalid_value" },
            { DoubleCommand(Ioa.SetBreaker, 3).AsSelect(), Refused, "invalid_value" },
            { Setpoint(Ioa.SetSpeed, float.NaN), Refused, "invalid_value" },
            { Setpoint(Ioa.SetSpeed, 900.5f), Refused, "invalid_value" },
            { Setpoint(Ioa.SetSpeed, 1501), Refused, "out_of_range" },
            { Setpoint(Ioa.SetLocked, 1), Refused, "not_permitted" },
            { CloseBreaker, Refused, "select_required" },
        };

    public void Dispose() => _rig.Dispose();

    [Fact]
    public void A_direct_command_is_written_once_confirmed_terminated_and_audited()
    {
        Assert.Equal(Done, _scada.Command(ScaledSetpoint(Ioa.SetScaledSpeed, 90)));

        Assert.Equal(900, _rig.Pump.Holding[ServerRig.SpeedRegister]);
        Assert.Single(_rig.Pump.Writes);
        var record = Assert.Single(_rig.Guard.Audit);
        Assert.Equal("iec104 127.0.0.1 pump", $"{record.Source} {record.Peer} {record.Device}");
    }

    [Theory]
    [MemberData(nameof(WrongCommands))]
    public void A_wrong_command_is_refused_and_audited(byte[] command, string verdict, string reason)
    {
        Assert.Equal(verdict, _scada.Command(command));

        Assert.Empty(_rig.Pump.Writes);
        Assert.Equal([$"rejected {reason}"], _rig.Audit);
    }

    [Fact]
    public void A_qualifier_passes_if_it_describes_the_write_or_the_map_allows_it()
    {
        Assert.Equal(Done, _scada.Command(SingleCommand(Ioa.SetFan, on: true, Persistent)));
        Assert.Equal(Done, _scada.Command(SingleCommand(Ioa.PulseFan, on: false, ShortPulse)));
    }

    [Fact]
    public void A_reader_can_neither_write_nor_lock_a_point()
    {
        var reader = _rig.Start("127.0.0.2");

        Assert.Equal(Refused, reader.Command(FanOn));
        Assert.Equal(Refused, reader.Command(FanOn.AsSelect()));

        Assert.Empty(_rig.Pump.Writes);
        Assert.Equal(Done, _scada.Command(FanOn));
    }

    [Fact]
    public void A_selection_writes_nothing_and_allows_one_execution()
    {
        Assert.Equal("Confirmation", _scada.Command(CloseBreaker.AsSelect()));
        Assert.Empty(_rig.Pump.Writes);

        Assert.Equal(Done, _scada.Command(CloseBreaker));
        Assert.Equal(Refused, _scada.Command(CloseBreaker));

        Assert.Equal(1, _rig.Pump.Holding[ServerRig.BreakerRegister]);
        Assert.Single(_rig.Pump.Writes);
    }

    [Fact]
    public void An_execution_with_another_value_or_qualifier_is_refused_and_spends_the_selection()
    {
        _scada.Command(Speed900.AsSelect());
        Assert.Equal(Refused, _scada.Command(Setpoint(Ioa.SetSpeed, 901)));

        _scada.Command(CloseBreaker.AsSelect());
        Assert.Equal(Refused, _scada.Command(DoubleCommand(Ioa.SetBreaker, DoubleOn, Persistent)));
        Assert.Equal(Refused, _scada.Command(CloseBreaker));

        Assert.Empty(_rig.Pump.Writes);
    }

    [Fact]
    public void Another_connection_of_the_same_host_can_neither_use_nor_take_a_selection()
    {
        var other = _rig.Start();
        _scada.Command(CloseBreaker.AsSelect());

        Assert.Equal(Refused, other.Command(CloseBreaker));
        Assert.Equal(Refused, other.Command(CloseBreaker.AsSelect()));

        Assert.Empty(_rig.Pump.Writes);
        Assert.Equal(Done, _scada.Command(CloseBreaker));
    }

    [Fact]
    public void A_selection_does_not_outlive_its_connection_or_hold_up_the_next()
    {
        _scada.Command(Speed900.AsSelect());
        _scada.Leave();
        var next = _rig.Start();

        Assert.Equal(Refused, next.Command(Speed900));
        Assert.Equal("Confirmation", next.Command(Speed900.AsSelect()));
        Assert.Equal(Done, next.Command(Speed900));
    }

    [Fact]
    public void A_stop_is_not_locked_out_by_another_connections_selection()
    {
        _scada.Command(Speed900.AsSelect());

        Assert.Equal(Done, _rig.Start().Command(StopPump));
    }

    [Fact]
    public void A_deactivated_selection_allows_no_execution_however_often_it_is_tried()
    {
        var deactivation = CloseBreaker.AsSelect().With(ScadaCause.Deactivation);
        _scada.Command(CloseBreaker.AsSelect());

        Assert.Equal("Deactivated", _scada.Command(deactivation));
        Assert.Equal("negative Deactivated", _scada.Command(deactivation));

        Assert.Equal(Refused, _scada.Command(CloseBreaker));
        Assert.Equal(Refused, _scada.Command(CloseBreaker));
        Assert.Empty(_rig.Pump.Writes);
    }

    [Fact]
    public void A_deactivation_never_executes() =>
        Assert.Equal("negative Deactivated", _scada.Command(FanOn.With(ScadaCause.Deactivation)));

    [Fact]
    public void An_expired_selection_is_not_taken_for_a_direct_command()
    {
        _scada.Command(Speed900.AsSelect());
        _rig.RunFor(15);

        Assert.Equal(Refused, _scada.Command(Speed900));
        Assert.Empty(_rig.Pump.Writes);
    }

    [Fact]
    public void A_test_command_is_checked_and_neither_writes_nor_selects()
    {
        var answers = _scada.Ask(FanOn.AsTest(), seconds: 3);
        Assert.Equal(["Confirmation", "Termination"], answers.Where(asdu => asdu.IsTest).Select(asdu => asdu.Verdict));
        Assert.Equal(Refused, _scada.Command(Setpoint(Ioa.SetSpeed, 1501).AsTest()));

        Assert.Equal("Confirmation", _scada.Command(CloseBreaker.AsSelect().AsTest()));
        Assert.Equal(Refused, _scada.Command(CloseBreaker));
        Assert.Empty(_rig.Pump.Writes);
    }

    [Theory]
    [InlineData(-9, Done, 1)]
    [InlineData(9, Done, 1)]
    [InlineData(-11, Refused, 0)]
    [InlineData(11, Refused, 0)]
    public void A_time_tag_must_lie_near_the_gateways_clock(int lead, string verdict, int writes)
    {
        Assert.Equal(verdict, _scada.Command(FanOn.At(_rig.Now.AddSeconds(lead))));
        Assert.Equal(writes, _rig.Pump.Writes.Count);
    }

    [Fact]
    public void A_time_tag_that_is_marked_invalid_or_is_missing_where_required_is_refused()
    {
        var marked = FanOn.At(_rig.Now);
        marked[^5] |= 0x80;
        Assert.Equal(Refused, _scada.Command(marked));

        _rig.Outstation.Apply(_rig.Read(""" "RequireTimeTags": true, """));
        Assert.Equal(Refused, _scada.Command(FanOn));
        Assert.Equal(Done, _scada.Command(FanOn.At(_rig.Now)));
    }

    [Fact]
    public void A_time_tagged_command_that_comes_again_on_a_new_connection_is_not_written_again()
    {
        var command = FanOn.At(_rig.Now);
        _scada.Command(command);
        _scada.Leave();

        Assert.Equal(Refused, _rig.Start().Command(command));
        Assert.Single(_rig.Pump.Writes);
    }

    [Fact]
    public void A_copy_of_a_running_command_is_refused_after_the_first_is_answered()
    {
        _scada.Client.Send(FanOn);

        Assert.Equal($"{Done}, {Refused}", _scada.Command(FanOn));
        Assert.Single(_rig.Pump.Writes);
    }

    [Fact]
    public void A_command_is_as_old_as_its_first_byte_in_the_socket()
    {
        var frame = ScadaClient.Frame(sendNumber: 0, receiveNumber: 0, FanOn);
        _scada.Delay = TimeSpan.FromSeconds(6);
        _scada.Transmit(frame.AsSpan(..1));
        _scada.Delay = TimeSpan.Zero;
        _scada.Transmit(frame.AsSpan(1));
        _rig.RunFor(3);

        Assert.Equal([Refused], _scada.VerdictsOn(FanOn));
        Assert.Equal(["rejected expired"], _rig.Audit);
    }

    [Fact]
    public void Of_the_commands_of_a_client_that_has_left_only_a_stop_goes_out()
    {
        _scada.HasLeft = true;
        _scada.Command(FanOn);
        _scada.Command(StopPump);

        Assert.Equal(["rejected cancelled", "done"], _rig.Audit);
    }

    [Fact]
    public void A_reload_that_unlists_the_writer_stops_its_waiting_command()
    {
        _scada.Client.Send(FanOn);
        _rig.Outstation.Apply(_rig.Read("", writer: "127.0.0.2"));
        _rig.RunFor(3);

        Assert.Empty(_rig.Pump.Writes);
    }

    [Fact]
    public void A_write_that_the_device_refuses_gets_a_negative_confirmation()
    {
        _rig.Pump.BeforeWrite = _ => ModbusError.IllegalValue;

        Assert.Equal(Refused, _scada.Command(Speed900));
    }

    [Fact]
    public void An_unknown_outcome_is_neither_confirmed_nor_refused()
    {
        _rig.Pump.AfterWrite = _ => _rig.Plant.Bus.Unplug();

        _scada.Ask(Speed900, seconds: 10);

        Assert.StartsWith("unknown", Assert.Single(_rig.Audit));
        Assert.Equal(["negative Termination"], _scada.VerdictsOn(Speed900));
    }

    [Theory]
    [InlineData(true, "Termination")]
    [InlineData(false, "negative Termination")]
    public void A_slow_command_is_confirmed_when_the_device_takes_it_and_terminated_by_its_feedback(
        bool opens,
        string end
    )
    {
        var open = Setpoint(Ioa.SetValve, 50);
        Assert.Equal("Confirmation", _scada.Command(open));

        _rig.Pump.Input[ServerRig.OpenRegister] = Convert.ToUInt16(opens);
        _rig.RunFor(30);

        Assert.Equal(["Confirmation", end], _scada.VerdictsOn(open));
    }

    [Fact]
    public void An_IEC_station_takes_commands_at_its_own_addresses()
    {
        const int Higher = 2;

        Assert.Equal(Done, _scada.Command(DoubleCommand(101, DoubleOn).To(2)));
        Assert.Equal(Done, _scada.Command(Build(ScadaType.StepCommand, 104, Higher).To(2)));

        Assert.Equal(["101=2", "104=2"], _rig.Rtu.Commands.Executed.Select(done => $"{done.Address}={done.Value}"));
    }
}
