using Gateway.Model;
using Gateway.Rig;
using Gateway.Simulator;

namespace Gateway.Engine.Tests.Lines;

/// <summary>On a line with spare time, every device is polled on time.</summary>
public sealed class StarvationTests
{
    [Fact]
    public void Drives_that_are_slow_to_show_a_setpoint_are_all_polled_and_all_commanded()
    {
        using var site = new TableSite(8, _ => """ "SlowPollMs": 86400000 """, """ "Baud": 115200 """);
        var rig = site.Rig.Start().RunFor(20);
        Array.ForEach(site.Devices, drive => ShowSetpointLate(rig, drive));
        List<Task<WriteOutcome>> writes = [];
        void Command(object? _) =>
            writes.Add(rig.BeginWrite($"d{(writes.Count % 8) + 1}/mode", TagValue.Of(writes.Count + 1)));

        using (rig.Time.CreateTimer(Command, null, TimeSpan.Zero, TimeSpan.FromMilliseconds(62)))
        {
            rig.RunFor(30);
        }

        rig.RunFor(1);
        Assert.All(Enumerable.Range(1, 8), unit =>
            Assert.InRange(rig.LongestGap(frame => frame.IsRead(unit, TableSite.Far)), 0, 1.5)
        );
        Assert.All(writes, write => Assert.Equal(WriteOutcome.Done, rig.Run(write)));
    }

    [Fact]
    public void A_device_whose_commands_never_let_go_of_it_is_still_polled()
    {
        using var site = new TableSite(1);
        var rig = site.Rig.Start().RunFor(10);
        ShowSetpointLate(rig, site.Devices[0]);

        var writes = Enumerable.Range(1, 100).Select(value => rig.BeginWrite("mode", TagValue.Of(value))).ToList();
        rig.Run(writes[^1]);

        Assert.InRange(rig.LongestGap(frame => frame.IsRead(1, TableSite.Far)), 0, 2.3);
    }

    [Fact]
    public void A_station_that_withholds_its_confirmation_holds_up_no_other()
    {
        using var site = new StationSite();
        var rig = site.Rig.Start().RunFor(5);
        site.One.Commands.WithholdsConfirmation = true;
        var waiting = rig.BeginWrite("one/a", TagValue.Of(true));
        rig.RunUntil(() => site.One.Commands.Executed.Count > 0);

        Assert.Equal(WriteOutcome.Done, rig.Write("two/a", TagValue.Of(true)));

        Assert.False(waiting.IsCompleted);
    }

    [Fact]
    public void A_long_slow_poll_holds_up_no_other_devices_slow_poll()
    {
        using var site = new TableSite(2, _ => """ "PollMs": 10000 """, """ "Baud": 1200 """);
        var rig = site.Rig.Start();

        rig.RunUntil(() => rig["d2/s1"].IsGood);

        Assert.False(rig["d1/s400"].IsGood);
    }

    [Fact]
    public void A_stop_follows_the_transaction_in_flight_among_240_busy_devices()
    {
        using var site = new TableSite(240, _ => """ "PollMs": 0 """, """ "Baud": 115200 """);
        var rig = site.Rig.Start().RunFor(20);
        Array.ForEach(site.Devices, drive => ShowSetpointLate(rig, drive));
        var writes = Enumerable.Range(1, 240).Select(unit => rig.BeginWrite($"d{unit}/mode", TagValue.Of(1))).ToList();
        rig.RunUntil(() => site.Devices[99].Writes.Count > 0);
        var sentBefore = rig.Requests().Count;

        var stop = rig.BeginWrite("d99/mode", TagValue.Of(0));
        rig.RunUntil(() => stop.IsCompleted && writes.TrueForAll(write => write.IsCompleted));

        var next = rig.Requests()[sentBefore];
        Assert.Equal((99, true), (next.Unit(), next.IsWrite()));
    }

    private static void ShowSetpointLate(PlantRig rig, TableDevice drive)
    {
        ushort shown = 0;
        List<ITimer> keptFromCollection = [];
        drive.AfterWrite = write =>
        {
            drive.Holding[TableSite.Mode] = shown;
            var delay = TimeSpan.FromMilliseconds(150);
            keptFromCollection.Add(
                rig.Time.CreateTimer(
                    _ =>
                    {
                        shown = write.Values[0];
                        drive.Holding[TableSite.Mode] = shown;
                    },
                    null,
                    delay,
                    Timeout.InfiniteTimeSpan
                )
            );
        };
    }
}
