using Gateway.Engine.Commands;
using Gateway.Rig;
using Gateway.Simulator;
using Gateway.Simulator.Iec;

namespace Gateway.Engine.Tests.Commands;

public sealed class ConfirmationTests : GuardTestBase
{
    [Theory]
    [InlineData(Fault.LostReply, "trim", CommandStatus.Done)]
    [InlineData(Fault.LostRequest, "trim", CommandStatus.Unknown)]
    [InlineData(Fault.LostReply, "valve", CommandStatus.Done)]
    [InlineData(Fault.LostRequest, "valve", CommandStatus.Unknown)]
    [Trait("FieldFault", "a write's reply is lost")]
    public void A_write_without_a_reply_is_unknown_unless_the_device_shows_it_and_is_never_resent(
        Fault fault,
        string tag,
        CommandStatus status
    )
    {
        Pump.AfterWrite = write => Pump.Holding[PumpModel.Position] = write.Values[0];
        Plant.Bus.Faults.Once(fault, Transcripts.IsRegisterWrite);
        var command = Rig.Make(tag, "50");

        var result = Rig.Send(command);

        Assert.Equal(status, result.Status);
        Assert.Equal(result, Rig.RunFor(60).Send(command));
        Assert.Equal(1, WriteFrames);
    }

    [Fact]
    public void A_refusal_by_the_device_and_a_differing_read_back_are_failures()
    {
        Pump.AfterWrite = _ => Pump.Holding[PumpModel.Trim] = 3;
        Assert.Equal(
            new CommandResult("c-1", CommandStatus.Failed, "read_back", "trim reads back as 0.3, not 5."),
            Rig.Send("trim", "5")
        );

        Pump.BeforeWrite = _ => ModbusError.IllegalValue;
        Assert.True(Rig.Send("valve", "5") is { Status: CommandStatus.Failed, Reason: "device_refused" });
    }

    [Fact]
    public void Other_commands_carry_on_while_feedback_is_awaited()
    {
        var valve = Begin("valve", "80");
        AssertDone(Rig.Send("trim", "1"));
        Rig.RunFor(20);
        Assert.False(valve.IsCompleted);

        Pump.Holding[PumpModel.Position] = 79;
        Rig.RunFor(1.5);

        Assert.True(valve.IsCompleted);
        AssertDone(Rig.Run(valve));
    }

    [Fact]
    public void A_reading_from_before_the_write_is_no_feedback()
    {
        Plant.Refresh("position");
        Pump.AfterWrite = _ => Pump.Holding[PumpModel.Position] = 30;
        var started = Plant.Time.GetTimestamp();

        var result = Rig.Send("valve", "0");

        Assert.Equal(
            new CommandResult(
                "c-1",
                CommandStatus.Failed,
                "no_feedback",
                "\"abs(position - value) <= 1\" was not seen within 60 s: position is 30."
            ),
            result
        );
        Assert.InRange(Plant.Time.GetElapsedTime(started).TotalSeconds, 60, 61);
    }

    [Fact]
    public void Feedback_that_comes_at_the_last_moment_counts()
    {
        var valve = Begin("valve", "80");
        Rig.RunFor(59.9);

        Pump.Holding[PumpModel.Position] = 80;

        AssertDone(Rig.Run(valve));
    }

    [Fact]
    public void Feedback_that_cannot_be_read_leaves_the_outcome_unknown()
    {
        var valve = Begin("valve", "80");
        Rig.RunFor(2);

        Plant.Bus.Remove(Pump);

        Assert.True(Rig.Run(valve) is { Status: CommandStatus.Unknown, Reason: "no_feedback" });
    }

    [Theory]
    [InlineData("valve", "0")]
    [InlineData("mode", "\"stop\"")]
    public void Another_value_or_a_stop_ends_the_wait(string tag, string value)
    {
        var valve = Begin("valve", "80");

        AssertDone(Rig.RunFor(2).Send(tag, value));

        Assert.True(Rig.Run(valve) is { Status: CommandStatus.Unknown, Reason: "cancelled" });
    }

    [Fact]
    public void Interlocks_and_feedback_work_on_an_IEC_101_station_that_only_reports_changes()
    {
        var plant = PlantRig.For(
            """
            { "protocol": "iec101", "tags": {
              "earthed": { "ioa": 1, "type": "single" },
              "breaker": { "ioa": 2, "type": "double",
                           "write": { "ioa": 50, "selectExecute": true, "when": "not earthed",
                             "feedback": { "when": "breaker == value", "withinMs": 3000 } } } } }
            """,
            "iec101",
            """ "Writable": ["breaker"] """
        );
        var station = plant.Bus.Add(new Iec101Station(1, plant.Time, new Iec101Sizes(1, 1, 1, 2), 1));
        station.Set(1, PointKind.Single, 0);
        station.Set(2, PointKind.Double, 1);
        const int DoubleCommand = 46;
        station.Commands.Add(50, DoubleCommand, demandsSelect: true, feedback: 2);
        using var rig = new GuardRig(plant.Start().RunFor(30));

        AssertDone(rig.Send("breaker", "\"on\""));
        station.Report(1, PointKind.Single, 1);

        Assert.Equal("interlock", rig.RunFor(2).Send("breaker", "\"off\"").Reason);
        Assert.Single(station.Commands.Executed);
    }

    [Fact]
    public void Shutting_down_gives_every_command_its_result_and_lets_a_stop_out()
    {
        var valve = Begin("valve", "80");
        Rig.RunFor(1);
        var queued = Queue(Rig.Make("trim", "1"));
        var stop = Queue(Rig.Make("other/mode", "\"stop\""));

        Rig.Stop();

        Assert.Equal(
            [
                (CommandStatus.Unknown, "interrupted"),
                (CommandStatus.Rejected, "interrupted"),
                (CommandStatus.Done, null),
                (CommandStatus.Rejected, "interrupted"),
            ],
            new[] { valve, queued, stop, Begin("trim", "2") }
                .Select(Rig.Run)
                .Select(result => (result.Status, result.Reason))
        );
        Assert.Equal(Rig.Published.Take(3).OrderBy(result => result.Id), Rig.Audit.Select(record => record.Result));
        Rig.Restart().RunFor(5);
        Assert.Equal((2, 3), (WriteFrames, Rig.Published.Count));
    }
}
