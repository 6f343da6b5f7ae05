using Gateway.Engine.Devices;
using Gateway.Model;
using Gateway.Simulator;
using Gateway.Testing;

namespace Gateway.Engine.Tests.Lines;

public class LineRecoveryTests
{
    [Fact]
    public void A_pause_of_the_process_before_a_reload_is_not_taken_for_a_hung_line()
    {
        using var site = new TableSite(1);
        var rig = site.Rig.Start().RunFor(5);
        rig.Time.Advance(TimeSpan.FromMinutes(5));

        rig.Reload(TableSite.Json(2));

        Assert.DoesNotContain("left behind", rig.Log.ToString());
    }

    [Fact]
    public void A_pause_of_the_process_during_a_reload_is_not_taken_for_a_hung_line()
    {
        using var site = new TableSite(1);
        var rig = site.Rig.Start().RunFor(5);
        site.Devices[0].AfterWrite = _ => site.Devices[0].Holding[TableSite.Mode] = 9;
        var readBacks = 0;
        rig.Bus.Traffic += frame =>
        {
            if (frame.IsRead(unit: 1, TableSite.Mode) && ++readBacks == 2)
            {
                rig.PauseAtNextWait = TimeSpan.FromMinutes(5);
            }
        };
        _ = rig.BeginWrite("mode", TagValue.Of(0));

        rig.Reload(TableSite.Json(2));

        Assert.DoesNotContain("left behind", rig.Log.ToString());
    }

    [Fact]
    [Trait("FieldFault", "adapter absent, unplugged or back")]
    public void A_port_that_is_absent_or_unplugged_is_port_down_and_recovers_alone()
    {
        using var site = new TableSite(1);
        var rig = site.Rig;
        for (var round = 0; round < 2; round++)
        {
            rig.Bus.Unplug();
            if (round == 0)
            {
                rig.Start();
            }

            rig.RunFor(100);
            Assert.Equal(Reading.Bad("port_down"), rig["level"]);
            Assert.Equal("device_offline", rig.Write("mode", TagValue.Of(0)).Reason);
            Assert.True(rig.Plant.Lines[0].IsMakingProgress);

            rig.Bus.PlugIn();
            rig.RunUntil(() => rig["level"].IsGood, TimeSpan.FromSeconds(11));
        }

        Assert.Equal(["d1 offline port_down", "d1 online", "d1 offline port_down", "d1 online"], rig.Published.Changes);
        Assert.InRange(rig.Log.Lines.Count(line => line.Contains("a is down")), 2, 3);
        Assert.Empty(site.Devices[0].Writes);
    }

    [Fact]
    public void A_port_that_opens_and_drops_at_once_is_tried_with_back_off_and_logged_briefly()
    {
        using var site = new TableSite(1);
        var rig = site.Rig;
        rig.Bus.Faults.Outage = TimeSpan.FromMilliseconds(100);
        rig.Bus.Faults.SetRate(Fault.Unplug, 1);
        rig.Start().RunFor(300);
        int Logged(string text) => rig.Log.Lines.Count(line => line.Contains(text));
        Assert.InRange(rig.Bus.Faults.Count(Fault.Unplug), 25, 35);
        Assert.Equal((2, 2), (Logged("a is open"), Logged("a is down")));

        rig.Bus.Faults.Clear();
        rig.RunFor(20);

        Assert.Equal((true, 3), (rig["level"].IsGood, Logged("a is open")));
    }

    [Fact]
    public void A_lost_device_is_logged_once_with_the_likely_cause()
    {
        using var site = new TableSite(1);
        var rig = site.Rig.Start().RunFor(5);

        rig.Bus.Faults.SetRate(Fault.CorruptReply, 1);
        rig.RunFor(300);

        Assert.All(rig.Device.Snapshot(), tag => Assert.Equal(Reading.Bad("no_response"), tag.Reading));
        Assert.Contains(
            "baud",
            Assert.Single(rig.Log.Lines, line => line.StartsWith("Warning", StringComparison.Ordinal))
        );
    }

    [Fact]
    [Trait("FieldFault", "babbling device, other lines carry on")]
    public void A_babbling_line_turns_bad_and_the_other_line_carries_on()
    {
        using var site = new TableSite(2, n => n == 2 ? """ "Line": "b" """ : "");
        var rig = site.Rig.Start().RunFor(5);

        rig.Bus.Babble(true);
        site.Devices[1].Holding[0] = 5;
        rig.RunFor(30);
        Assert.Equal((false, TagValue.Of(0.5)), (rig["d1/level"].IsGood, rig["d2/level"].Value));

        rig.Bus.Babble(false);
        rig.RunUntil(() => rig["d1/level"].IsGood, TimeSpan.FromSeconds(60));
    }

    [Fact]
    [Trait("FieldFault", "exception ends a polling loop")]
    public void An_error_in_our_own_code_is_counted_and_polling_goes_on()
    {
        using var site = new TableSite(1);
        var rig = site.Rig.Start().RunFor(5);
        rig.Plant.Observe(new FailingObserver());

        site.Devices[0].Holding[0] = 5;
        rig.RunFor(10);

        Assert.Equal(TagValue.Of(0.5), rig["level"].Value);
        Assert.InRange(rig.Plant.Lines[0].Faults, 1, 100);
        Assert.Contains(rig.Log.Lines, line => line.Contains("broken observer"));
    }

    [Fact]
    public async Task A_line_whose_thread_hangs_shows_it_and_its_values_turn_stale()
    {
        using var site = new TableSite(1, _ => """ "PollMs": 0 """);
        using var release = new ManualResetEventSlim();
        var rig = site.Rig.Start(threads: true);
        await Wait.Until(() => rig["level"].IsGood, "a value");
        var hung = new TaskCompletionSource();
        rig.Plant.Lines[0].Traced += _ =>
        {
            hung.TrySetResult();
            release.Wait();
        };
        await hung.Task;
        Assert.True(rig.Plant.Lines[0].IsMakingProgress);

        rig.Time.Advance(TimeSpan.FromSeconds(22));

        var progress = rig.Plant.Lines[0].IsMakingProgress;
        var last = rig.Published.History("level")[^1];
        release.Set();
        Assert.Equal((false, Reading.Bad("stale")), (progress, last));
    }

    [Fact]
    public void A_reload_restarts_only_the_lines_that_changed()
    {
        static string OnB(int n) => n > 1 ? """ "Line": "b" """ : "";
        using var site = new TableSite(3, OnB);
        var rig = site.Rig.Start().RunFor(10);
        var kept = rig.Device;
        rig.Published.Changes.Clear();

        rig.Reload(TableSite.Json(2, OnB));
        rig.RunFor(5);

        Assert.Same(kept, rig.Device);
        Assert.Equal(
            ["d2 offline stopped", "d3 offline stopped", "d3 removed", "d2 defined", "d2 online"],
            rig.Published.Changes
        );
        Assert.True(rig["d2/level"].IsGood);
    }

    private sealed class FailingObserver : IPlantObserver
    {
        public void DataChanged(Device device, DateTimeOffset time, ReadOnlySpan<TagChange> changes) =>
            throw new InvalidOperationException("broken observer");
    }
}
