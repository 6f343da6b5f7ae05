using Gateway.Engine.Commands;
using Gateway.Model;
using Gateway.Rig;
using Gateway.Simulator;

namespace Gateway.Engine.Tests.Commands;

public sealed class InterlockTests : GuardTestBase
{
    [Fact]
    public void A_bad_input_fails_closed_unless_the_value_alone_decides()
    {
        Pump.Holding[PumpModel.Oil] = 0xFFFF;
        Rig.RunFor(2);

        AssertRefused(Rig.Send("mode", "\"run\""), "interlock", "cannot be checked: oil is bad (not_available)");
        AssertDone(Rig.Send("mode", "\"auto\""));
    }

    [Fact]
    public void A_good_input_does_not_make_up_for_a_bad_or_uncertain_one()
    {
        Pump.Holding[PumpModel.Mode] = 9;
        Configure(pump: When("oil > 0 or mode != 'run'"));

        AssertRefused(Rig.Send("trim", "1"), "interlock", "mode is uncertain (unknown_code)");
    }

    [Fact]
    public void Slow_and_on_demand_inputs_are_read_first()
    {
        Configure(pump: When("position == 0"));
        AssertDone(Rig.Send("heater", "true"));
        Rig.RunFor(3);
        Pump.Holding[PumpModel.Level] = 5;
        Pump.Holding[PumpModel.Position] = 40;

        AssertRefused(Rig.Send("heater", "true"), "interlock", "level is 5", writesBefore: 1);
        AssertRefused(Rig.Send("trim", "1"), "interlock", "position is 40", writesBefore: 1);
    }

    [Fact]
    public void Another_devices_tag_counts_and_must_be_online()
    {
        Configure(pump: When("[other/oil] >= value * 10"));
        AssertRefused(Rig.Send("trim", "30.1"), "interlock", "other/oil is 300");
        AssertDone(Rig.Send("trim", "30"));

        Plant.BusOf("b").Remove(Other);
        AssertRefused(Rig.RunFor(5).Send("trim", "1"), "interlock", "other/oil is bad (no_response)", writesBefore: 1);
    }

    [Fact]
    public void It_is_evaluated_again_just_before_the_bytes_go_out()
    {
        Configure(pump: When("[other/oil] > 200"));
        var result = Queue(Rig.Make("trim", "1"));

        Other.Holding[PumpModel.Oil] = 100;
        while (Plant["other/oil"].Value != TagValue.Of(100))
        {
            Plant.Time.Advance(Plant.StepLine("b"));
        }

        AssertRefused(Rig.Run(result), "interlock", "other/oil is 100");
    }

    [Fact]
    public void An_input_that_grows_old_in_the_queue_fails_closed()
    {
        Configure(""" "Commands": { "InputAgeMs": 3000 } """);
        var result = Queue(Rig.Make("mode", "\"run\""));

        Plant.Time.Advance(TimeSpan.FromSeconds(3.1));

        AssertRefused(Rig.Run(result), "interlock", "oil is bad (stale)");
    }

    [Fact]
    public void A_reading_from_before_the_last_write_is_not_trusted()
    {
        Pump.AfterWrite = _ => Pump.Holding[PumpModel.Oil] = 0;

        var drain = Begin("trim", "1");
        var run = Begin("mode", "\"run\"");

        AssertDone(Rig.Run(drain));
        AssertRefused(Rig.Run(run), "interlock", "oil is 0", writesBefore: 1);
    }

    [Fact]
    public void Of_two_writes_on_two_lines_that_exclude_each_other_only_one_passes()
    {
        Configure(pump: When("[other/trim] == 0"), other: When("[pump/trim] == 0"));
        Plant.Bus.Faults.Once(Fault.LostReply, Transcripts.IsRegisterWrite);
        var first = Queue(Rig.Make("pump/trim", "1"));
        var second = Queue(Rig.Make("other/trim", "1"));

        // The second line runs while the first write is on the wire, and no reading can show it yet.
        Pump.AfterWrite = _ => Plant.StepLine("b");

        AssertDone(Rig.Run(first));
        AssertRefused(Rig.Run(second), "interlock", "being written", writesBefore: 1);
    }

    [Fact]
    public void Writes_in_one_command_cannot_get_round_each_others_interlocks()
    {
        AssertRefused(
            Rig.Send(FromScada(("forward", TagValue.Of(true)), ("reverse", TagValue.Of(true)))),
            "interlock",
            "reverse is true"
        );
    }

    [Theory]
    [InlineData("oil / (value - 1) > 0", "divides by zero")]
    [InlineData("1 / (value - 1) > 0", "divides by zero")]
    [InlineData("oil * 9000000000000000000 * 9000000000000000000 > 0", "too large")]
    public void Arithmetic_without_a_result_fails_closed(string condition, string message)
    {
        Configure(pump: When(condition));

        AssertRefused(Rig.Send("trim", "1"), "interlock", message);
    }

    [Theory]
    [InlineData("value + 0.2 == 0.3", true)]
    [InlineData("oil / 8 == 37.5", true)]
    [InlineData("-oil + 2 * 100 == -100", true)]
    [InlineData("abs(value - oil) <= 299.9", true)]
    [InlineData("abs(value - oil) < 299.9", false)]
    [InlineData("oil >= 300 and oil <= 300 and oil != 301", true)]
    [InlineData("oil > 300 or oil < 300", false)]
    [InlineData("mode in ('auto', 'run')", false)]
    [InlineData("mode not in ('auto', 'run') && oil in (0x12C)", true)]
    [InlineData("not starter and starter == false", true)]
    [InlineData("oil > 0 or starter and starter", true)]
    [InlineData("speed != 0 and oil / speed > 1", false)]
    [InlineData("mode == [other/mode] and note == ''", true)]
    public void Conditions_mean_what_they_say(string condition, bool holds)
    {
        Configure(pump: When(condition));

        var result = Rig.Send(Rig.Make("trim", "0.1") with { DryRun = true });

        Assert.Equal(holds ? CommandStatus.Checked : CommandStatus.Rejected, result.Status);
        Assert.Equal(!holds, result.Message?.Contains("does not hold") == true);
    }

    private static string When(string condition) => $$""" "Tags": { "trim": { "When": "{{condition}}" } } """;
}
