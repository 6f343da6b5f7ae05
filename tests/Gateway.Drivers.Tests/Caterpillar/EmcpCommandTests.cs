using Gateway.Engine.Commands;
using Gateway.Model;
using Gateway.Rig;
using Gateway.Simulator;
using Gateway.Testing.Frames;

namespace Gateway.Drivers.Tests.Caterpillar;

public sealed class EmcpCommandTests
{
    private const string Arm = "6 @0404: AA55";
    private const string Fire = "6 @0404: 55AA";
    private const int ArmWord = 0xAA55;
    private const int FireWord = 0x55AA;

    // The simulator's handles take the manual's register numbers.
    private const int EngineStateRegister = 206;
    private const int SecurityLevelRegister = 732;

    [Fact]
    public void The_mode_goes_to_register_302_and_starts_the_engine()
    {
        using var bench = Start();

        Assert.Equal(WriteOutcome.Done, bench.Write("engine_mode", "run"));
        bench.Rig.RunFor(6);
        Assert.Equal(["6 @012D: 0002"], bench.Writes);
        Assert.Equal(("run", "true", "50"), (bench["engine_mode"], bench["running"], bench["frequency"]));
    }

    [Theory]
    [Trait("FieldFault", "a write's reply is lost")]
    [InlineData(Fault.LostReply, WriteStatus.Done, 1)]
    [InlineData(Fault.LostRequest, WriteStatus.Unknown, 0)]
    public void A_lost_mode_command_is_settled_by_reading_and_never_repeated(
        Fault fault,
        WriteStatus expected,
        int heard
    )
    {
        using var bench = Start();
        bench.Spoil(fault, Function.WriteRegister, EmcpAt.ModeCommand);

        Assert.Equal(expected, bench.Write("engine_mode", "auto").Status);
        Assert.Equal(heard, bench.Writes.Count());
    }

    [Theory]
    [InlineData("avr_bias_increment", -1, "6 @0422: 7D00")]
    [InlineData("emergency_stop", true, "6 @041F: 0001")]
    [InlineData("remote_start", false, "6 @041E: 0000")]
    [InlineData("cooldown_override", true, "6 @012B: 0001")]
    [InlineData("generator_breaker_trip", true, "6 @04F8: 0001")]
    [InlineData("acknowledge_events", "acknowledge", "6 @012F: 0001")]
    [InlineData("digital_selector_10", true, "6 @027C: 0001")]
    public void A_command_is_one_frame(string tag, object value, string frame)
    {
        using var bench = Start();

        Assert.Equal(WriteOutcome.Done, bench.Write(tag, value));
        Assert.Equal([frame], bench.Writes);
    }

    [Fact]
    public void A_reset_takes_two_steps_and_shows_in_the_counter()
    {
        using var bench = Start();
        Assert.NotEqual("0", bench["successful_starts"]);

        Assert.Equal(WriteOutcome.Done, bench.Write("reset_successful_starts", "reset"));
        Assert.Equal([Arm, Fire], bench.Writes);
        Assert.Equal("0", bench["successful_starts"]);
    }

    [Theory]
    [InlineData(Fault.LostReply, ArmWord, WriteStatus.NotSent, 1)]
    [InlineData(Fault.LostReply, FireWord, WriteStatus.Done, 2)]
    [InlineData(Fault.LostRequest, FireWord, WriteStatus.Unknown, 1)]
    public void No_step_of_a_reset_is_repeated(Fault fault, int word, WriteStatus expected, int heard)
    {
        using var bench = Start();
        bench.Spoil(fault, Function.WriteRegister, EmcpAt.ResetSuccessfulStarts, word);

        Assert.Equal(expected, bench.Write("reset_successful_starts", "reset").Status);
        Assert.Equal(new[] { Arm, Fire }.Take(heard), bench.Writes);
        Assert.Equal(expected == WriteStatus.Done, bench.Fetch("successful_starts") == "0");
    }

    [Fact]
    public void A_reset_whose_permit_lapses_after_the_first_step_resets_nothing()
    {
        using var bench = Start();

        Assert.Equal(
            WriteStatus.NotSent,
            bench.Write("reset_successful_starts", "reset", () => !bench.Writes.Any()).Status
        );
        Assert.Equal([Arm], bench.Writes);
    }

    [Fact]
    public void Commands_that_come_together_keep_function_six_whose_echo_confirms_them()
    {
        using var bench = Start();

        Assert.Equal(WriteOutcome.Done, bench.Rig.WriteTogether(("remote_start", 0), ("emergency_stop", 1)));
        Assert.Equal(["6 @041E: 0000", "6 @041F: 0001"], bench.Writes);
    }

    [Theory]
    [InlineData(true, WriteStatus.Done)]
    [InlineData(false, WriteStatus.Failed)]
    public void An_event_is_reset_only_if_the_count_of_events_falls(bool causeIsGone, WriteStatus expected)
    {
        using var bench = Start();
        bench.Device.RaiseEvent(100, 1, shutdown: true);
        if (causeIsGone)
        {
            bench.Device.EndEvent(100, 1);
        }

        Assert.Equal(expected, bench.Write("reset_event", 3201).Status);
        Assert.Equal(["16 @0417: 0000 0C81"], bench.Writes);
    }

    [Theory]
    [InlineData("emergency_stop", "true", Emcp3Mode.Run, false, CommandStatus.Done)]
    [InlineData("emergency_stop", "true", Emcp3Mode.Run, true, CommandStatus.Unknown)]
    [InlineData("emergency_stop", "false", Emcp3Mode.Stop, false, CommandStatus.Done)]
    [InlineData("remote_start", "true", Emcp3Mode.Auto, false, CommandStatus.Done)]
    [InlineData("remote_start", "true", Emcp3Mode.Auto, true, CommandStatus.Unknown)]
    [InlineData("remote_start", "false", Emcp3Mode.Auto, false, CommandStatus.Done)]
    public void A_start_or_stop_is_done_only_if_the_engine_follows(
        string tag,
        string value,
        Emcp3Mode mode,
        bool ignored,
        CommandStatus expected
    )
    {
        var bench = EmcpBench.Create($$""" "Writable": ["{{tag}}"] """);
        bench.Device.Mode = mode;
        using var guard = new GuardRig(bench.Start().Rig);
        if (ignored)
        {
            bench.Device.Set(EngineStateRegister, bench.Device.Get(EngineStateRegister));
        }

        Assert.Equal(expected, guard.Send(tag, value).Status);
    }

    [Fact]
    public void An_acknowledgement_from_a_locked_controller_confirms_nothing()
    {
        using var bench = Start();
        bench.Device.Set(SecurityLevelRegister, 0xFFFF);

        Assert.Equal(WriteStatus.Unknown, bench.Write("generator_breaker_trip", true).Status);
    }

    [Fact]
    public void A_reset_above_our_level_fails()
    {
        using var bench = Start();
        bench.Device.SetSetpoint(new Emcp3SetpointId(9, 1), 3);

        Assert.NotEqual(WriteStatus.Done, bench.Write("reset_successful_starts", "reset").Status);
        Assert.NotEqual("0", bench.Fetch("successful_starts"));
    }

    private static DeviceBench<Emcp3Device> Start() =>
        EmcpBench.Create(""" "Parameters": { "event_logs": "none" } """).Start();
}
