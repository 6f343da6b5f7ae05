using Gateway.Engine.Audit;
using Gateway.Engine.Commands;
using Gateway.Model;
using Gateway.Rig;

namespace Gateway.Engine.Tests.Commands;

public sealed class AtMostOnceTests : GuardTestBase
{
    [Fact]
    public async Task A_repeat_that_meets_a_stopping_gateway_is_not_published_as_rejected()
    {
        var command = Rig.Make("trim", "1");
        AssertDone(Rig.Send(command));
        await Rig.Guard.DisposeAsync();

        await Rig.Guard.SubmitAsync(command);

        Assert.Single(Rig.Published);
    }

    [Fact]
    public void A_repeat_gets_the_first_result_at_the_same_moment_later_and_after_a_restart()
    {
        var command = Rig.Make("trim", "1");
        var first = Rig.SubmitAsync(command);
        var twin = Rig.SubmitAsync(command);

        AssertDone(Rig.Run(first));
        AssertDone(Rig.Run(twin));
        AssertDone(
            Rig.Send(
                command with
                {
                    Source = GuardRig.Source(SourceKind.CommandLine),
                    Expires = Plant.Time.GetUtcNow().AddHours(-1),
                }
            )
        );
        AssertDone(Rig.Restart().RunFor(2).Send(command));

        Assert.Equal(1, WriteFrames);
        Assert.Equal(
            [Verdict.Accepted, Verdict.Repeated, Verdict.Repeated, Verdict.Repeated],
            Rig.Audit.Select(record => record.Verdict)
        );
    }

    [Fact]
    public void A_repeat_in_a_flood_is_not_published_as_rejected()
    {
        var ended = Rig.Make("trim", "1");
        AssertDone(Rig.Send(ended));
        var open = Rig.Make("trim", "2");
        var copies = Enumerable.Range(0, Guard.MaxOpen + 1).Select(_ => Rig.SubmitAsync(open)).ToList();

        var repeat = Rig.SubmitAsync(ended);
        var fresh = Rig.Make("trim", "3");
        _ = Rig.SubmitAsync(fresh);
        Rig.RunUntil(() => copies.TrueForAll(copy => copy.IsCompleted));

        AssertDone(Rig.Run(repeat));
        var rejected = Assert.Single(Rig.Published, result => result.Status != CommandStatus.Done);
        Assert.Equal((fresh.Id, "busy"), (rejected.Id, rejected.Reason));
        Assert.Equal(2, WriteFrames);
    }

    [Fact]
    public void A_refused_id_stays_refused_when_the_cause_is_gone()
    {
        var command = Rig.Make("speed", "10");
        var first = Rig.Send(command);
        Pump.Holding[PumpModel.Mode] = 1;

        Assert.Equal(first, Rig.Restart().RunFor(2).Send(command));

        AssertRefused(first, "interlock");
    }

    [Fact]
    public void The_same_id_with_other_content_is_refused_and_does_not_take_it_over()
    {
        var command = Rig.Make("trim", "1");
        Rig.Send(command);
        Command[] others =
        [
            command with
            {
                Writes = [new("trim", TagValue.Of(2))],
            },
            command with
            {
                Writes = [new("valve", TagValue.Of(1))],
            },
            command with
            {
                Device = "other",
            },
            command with
            {
                DryRun = true,
            },
            command with
            {
                Select = true,
            },
        ];
        Assert.All(others, other => AssertRefused(Rig.Send(other), "id_reused", writesBefore: 1));

        Rig.Restart().RunFor(2);
        var impostor = Rig.SubmitAsync(others[0]);
        var repeat = Rig.SubmitAsync(command);

        AssertDone(Rig.Run(repeat));
        AssertRefused(Rig.Run(impostor), "id_reused", writesBefore: 1);
    }

    [Fact]
    public void A_source_that_may_not_write_cannot_use_up_an_id()
    {
        var stop = Rig.Make("mode", "\"stop\"");
        AssertRefused(Rig.Send(stop with { Source = new(SourceKind.Mqtt, "reader", () => false) }), "not_permitted");

        AssertDone(Rig.Send(stop));
    }

    [Fact]
    public void After_a_crash_an_accepted_command_is_unknown_and_a_waiting_one_is_rejected()
    {
        var accepted = Rig.Make("starter", "true");
        var waiting = Rig.Make("trim", "2");
        _ = Queue(accepted);
        _ = Rig.SubmitAsync(waiting);
        Rig.Settle();

        Rig.Restart().RunFor(2);

        Assert.Equal(
            [("c-1", CommandStatus.Unknown), ("c-2", CommandStatus.Rejected)],
            Rig.Published.Select(result => (result.Id!, result.Status))
        );
        Assert.Equal([.. Rig.Published], new[] { accepted, waiting }.Select(Rig.Send).ToList());
        AssertRefused(Rig.Send("starter", "true"), "rate_limited");
    }

    [Fact]
    public void A_result_that_a_crash_kept_from_MQTT_is_published_at_the_next_start_and_no_later_one()
    {
        Rig.Send(Rig.Make("trim", "3") with { Source = GuardRig.Source(SourceKind.CommandLine) });
        Rig.OutboxHangs = true;
        _ = Begin("trim", "1");
        _ = Begin("locked", "1");
        Rig.RunFor(2).OutboxHangs = false;
        Assert.Empty(Rig.Published);

        Rig.Restart().RunFor(1).Restart().RunFor(1);

        Assert.Equal(
            [("c-2", CommandStatus.Done), ("c-3", CommandStatus.Rejected)],
            Rig.Published.Select(result => (result.Id!, result.Status)).Order()
        );
    }

    [Fact]
    public async Task On_real_threads_many_callers_with_the_same_ids_write_each_once()
    {
        using var plant = PlantRig.For(PumpModel.Profile, device: PumpModel.Writable);
        var pump = plant.Bus.Add(PumpModel.Create(plant.Time));
        Directory.CreateDirectory(plant.Site.DataDirectory);
        await using var guard = new Guard(plant.Start(threads: true).Plant, Rig, plant.Log);
        await Testing.Wait.Until(() => plant.Device.Status.IsOnline, "the pump");

        for (var n = 1; n <= 50; n++)
        {
            var command = new Command(GuardRig.Source(), "dev", [new("trim", TagValue.Of(n))]) { Id = $"{n}" };
            Assert.All(
                await Task.WhenAll(Enumerable.Range(0, 8).Select(_ => Task.Run(() => guard.SubmitAsync(command)))),
                AssertDone
            );
        }

        Assert.Equal(Enumerable.Range(1, 50).Select(n => n * 10), pump.Writes.Select(write => (int)write.Values[0]));
    }
}
