using Gateway.Engine.Commands;
using Gateway.Rig;

namespace Gateway.Engine.Tests.Commands;

public sealed class StopTests : GuardTestBase
{
    [Fact]
    public void A_stop_skips_the_profiles_interlock_and_the_least_interval()
    {
        Pump.Holding[PumpModel.Oil] = 0xFFFF;
        AssertDone(Rig.RunFor(2).Send("starter", "true"));

        AssertDone(Rig.Send("mode", "\"stop\""));
        AssertDone(Rig.Send("starter", "false"));
    }

    [Fact]
    public void A_stop_still_needs_permission_its_selection_and_the_sites_own_interlock()
    {
        Configure(pump: """ "Tags": { "mode": { "When": "speed > 0" } } """);

        AssertRefused(
            Rig.Send(Rig.Make("starter", "false") with { Source = new(SourceKind.Mqtt, "", () => false) }),
            "not_permitted"
        );
        AssertRefused(Rig.Send("breaker", "\"off\""), "select_required");
        AssertRefused(Rig.Send("mode", "\"stop\""), "interlock");
    }

    [Fact]
    public void A_stop_cancels_what_came_before_it_on_its_device_and_nothing_else()
    {
        var queued = Queue(Rig.Make("mode", "\"run\""));
        var waiting = Begin("starter", "true");
        var elsewhere = Begin("other/mode", "\"run\"");

        var stop = Begin("mode", "\"stop\"");
        var later = Begin("mode", "\"auto\"");

        Assert.All([stop, later, elsewhere], result => AssertDone(Rig.Run(result)));
        Assert.All([queued, waiting], result =>
            AssertRefused(Rig.Run(result), "cancelled", "mode = stop", writesBefore: 3)
        );
        Assert.Equal([Written(PumpModel.Mode, 0), Written(PumpModel.Mode, 1)], Writes);
    }

    [Fact]
    public void Neither_a_repeated_nor_a_dry_nor_a_forbidden_stop_cancels_anything()
    {
        var stop = Rig.Make("mode", "\"stop\"");
        Rig.Send(stop);
        var trim = Queue(Rig.Make("trim", "1"));

        Command[] harmless =
        [
            stop,
            stop with
            {
                Id = "dry",
                DryRun = true,
            },
            stop with
            {
                Id = "no",
                Source = new(SourceKind.Mqtt, "", () => false),
            },
            Rig.Make("breaker", "\"off\""),
        ];
        _ = Array.ConvertAll(harmless, Rig.SubmitAsync);

        AssertDone(Rig.Run(trim));
        Assert.Equal([Written(PumpModel.Mode, 0), Written(PumpModel.Trim, 10)], Writes);
    }

    [Fact]
    public void A_stop_passes_a_full_queue_and_a_full_guard()
    {
        var flood = Enumerable.Range(0, Guard.MaxOpen + 10).Select(_ => Begin("trim", "1")).ToList();

        AssertDone(Rig.Send("mode", "\"stop\""));

        Assert.All(flood, result => Assert.Equal(CommandStatus.Rejected, Rig.Run(result).Status));
        Assert.Equal([Written(PumpModel.Mode, 0)], Writes);
    }

    [Theory]
    [InlineData("stop", null)]
    [InlineData("run", "interrupted")]
    public void Of_the_commands_admitted_just_before_a_shutdown_only_a_stop_goes_on(string mode, string? reason)
    {
        var command = Rig.Make("mode", $"\"{mode}\"");
        Assert.True(ValidatedCommand.TryCreate(command, Plant.Plant, out var validated, out _));
        using var pending = new PendingCommand(command, validated, TimeSpan.FromSeconds(5), Plant.Time);
        var queues = new DeviceCommandQueues();

        queues.Close();
        queues.Enter(pending);

        Assert.Equal(reason, pending.CheckWithdrawn()?.Reason);
    }

    [Fact]
    public void A_stop_is_sent_to_a_device_that_is_thought_offline()
    {
        Plant.Bus.Remove(Pump);
        Assert.Equal(CommandStatus.Unknown, Rig.RunFor(120).Send("mode", "\"stop\"").Status);

        Plant.Bus.Add(Pump);
        Assert.False(Plant.Device.Status.IsOnline);

        AssertDone(Rig.Send("mode", "\"stop\""));
    }
}
