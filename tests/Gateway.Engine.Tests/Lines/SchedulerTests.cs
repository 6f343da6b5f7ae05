using Gateway.Engine.Lines;
using Gateway.Model;
using Gateway.Rig;
using Gateway.Simulator;
using Microsoft.Extensions.Time.Testing;

namespace Gateway.Engine.Tests.Lines;

public class SchedulerTests
{
    private const string Saturated = """ "PollMs": 0, "SlowPollMs": 86400000 """;

    [Fact]
    public void A_command_goes_next_on_a_saturated_line_and_a_stop_before_it()
    {
        using var site = new TableSite(3, _ => Saturated);
        var rig = site.Rig.Start().RunFor(2);
        List<Task<WriteOutcome>> writes = [];
        var sentBefore = 0;
        rig.Bus.Traffic += frame =>
        {
            if (frame.IsRequest && writes.Count == 0)
            {
                sentBefore = site.Requests().Count + 1; // This one is in flight.
                writes.AddRange([rig.BeginWrite("d1/mode", TagValue.Of(1)), rig.BeginWrite("d2/mode", TagValue.Of(0))]);
            }
        };

        rig.RunUntil(() => writes.Count > 0 && writes.TrueForAll(write => write.IsCompleted));

        // Each write is followed by its read-back.
        Assert.Equal(
            [Write(unit: 2), Read(unit: 2), Write(unit: 1), Read(unit: 1)],
            site.Requests().Skip(sentBefore).Take(4).Select(frame => (frame.Unit(), frame.AsRtu().Function))
        );
    }

    [Fact]
    public void A_command_that_comes_in_the_silent_interval_goes_before_the_next_poll()
    {
        using var site = new TableSite(1, _ => Saturated);
        var rig = site.Rig.Start().RunFor(10);
        var sentBefore = site.Requests().Count;
        Task<WriteOutcome>? write = null;
        using var arrival = rig.Time.CreateTimer(
            _ => write = rig.BeginWrite("mode", TagValue.Of(1)),
            null,
            rig.Bus.Settings.SilentInterval / 2,
            Timeout.InfiniteTimeSpan
        );

        rig.RunUntil(() => write is { IsCompleted: true });

        Assert.Equal(ModbusFunction.WriteRegister, site.Requests()[sentBefore].AsRtu().Function);
    }

    [Fact]
    public void A_flood_of_commands_is_bounded_and_does_not_starve_polling()
    {
        using var site = new TableSite(1, _ => Saturated);
        var rig = site.Rig.Start().RunFor(10);
        site.Devices[0].Holding[0] = 77;

        var writes = Enumerable
            .Range(1, LineQueue.Capacity + 1)
            .Select(n => rig.BeginWrite("mode", TagValue.Of(n)))
            .ToList();
        rig.RunUntil(() => rig["level"].Value == TagValue.Of(7.7));

        Assert.InRange(site.Devices[0].Writes.Count, 1, 32);
        var last = rig.Run(writes[^1]);
        Assert.Equal((WriteStatus.NotSent, "busy"), (last.Status, last.Reason));
    }

    [Fact]
    public void Fast_polls_keep_their_pace_during_a_long_slow_read()
    {
        using var site = new TableSite(2, _ => """ "PollMs": 500 """);
        site.Rig.Start().RunFor(130);

        var polls = site.Requests()
            .Where(frame => frame.IsRead(unit: 1, TableSite.Far))
            .Select(frame => frame.At)
            .ToList();

        Assert.True(site.Rig["d2/s400"].IsGood);
        Assert.InRange(polls.Zip(polls.Skip(1), (one, next) => (next - one).TotalMilliseconds).Max(), 500, 650);
        Assert.Equal(0, site.Rig.Bus.EarlyRequestCount);
    }

    [Fact]
    public void Forwarded_reads_and_polls_share_a_saturated_line()
    {
        using var site = new TableSite(1, _ => Saturated);
        var rig = site.Rig.Start().RunFor(10);
        var before = site.Requests().Count;

        var reads = Enumerable
            .Range(0, 100)
            .Select(_ => rig.Device.ForwardReadAsync(new AddressRange(ModbusTable.Holding, 77, 1)))
            .ToList();
        rig.RunUntil(() => reads.TrueForAll(read => read.IsCompleted));

        Assert.InRange(site.Requests().Skip(before).Count(frame => frame.IsRead(unit: 1, TableSite.Far)), 99, 201);
    }

    [Fact]
    [Trait("FieldFault", "dead device stalls the others")]
    public void Four_dead_devices_of_sixteen_cost_a_twentieth_and_one_that_returns_is_seen_within_a_minute()
    {
        using var site = new TableSite(16, _ => Saturated, """ "Baud": 19200 """);
        var rig = site.Rig;
        Array.ForEach(site.Devices[..4], rig.Bus.Remove);
        rig.Start().RunFor(150);
        var before = site.Requests().Count;

        rig.RunFor(200);

        var requests = site.Requests()[before..];
        var probes = requests.Zip(requests.Skip(1)).Where(pair => pair.First.Unit() <= 4).ToList();
        Assert.InRange(probes.Sum(pair => (pair.Second.At - pair.First.At).TotalSeconds), 5, 200 * 0.05);
        Assert.All(probes, pair => Assert.Equal(1, pair.First.AsRtu().Count));

        var timeouts = rig.Plant.Lines[0].Counters.Timeouts;
        rig.RunUntil(() => rig.Plant.Lines[0].Counters.Timeouts > timeouts);
        Array.ForEach(site.Devices[..4], device => rig.Bus.Add(device));
        rig.RunUntil(() => rig.Plant.Devices.All(device => device.Status.IsOnline), TimeSpan.FromSeconds(60));
    }

    [Fact]
    public void A_watchdog_is_fed_through_other_devices_timeouts_and_long_reads()
    {
        using var site = new TableSite(6, n =>
            n == 1 ? """ "PollMs": 60000, "Parameters": { "watchdog_ms": 3000 } """ : """ "TimeoutMs": 1150 """
        );
        site.Rig.Start().RunFor(30);
        Array.ForEach(site.Devices[2..], site.Rig.Bus.Remove);
        site.Rig.RunFor(200);

        var heard = site.Requests().Where(frame => frame.Unit() == 1).Select(frame => frame.At).ToList();

        Assert.InRange(heard.Zip(heard.Skip(1), (one, next) => (next - one).TotalMilliseconds).Max(), 1150, 2999);
        Assert.Empty(LineForecast.Of(site.Rig.Site.Lines[0], site.Rig.Site.Devices).Warnings);
    }

    [Fact]
    public void The_forecast_warns_of_a_watchdog_or_polls_that_a_line_cannot_serve()
    {
        using var site = new TableSite(2, n =>
            n == 1 ? """ "PollMs": 50, "Parameters": { "watchdog_ms": 3000 } """ : """ "TimeoutMs": 1300 """
        );

        Assert.Collection(
            LineForecast.Of(site.Rig.Site.Lines[0], site.Rig.Site.Devices).Warnings,
            load => Assert.Contains("will come late", load),
            watchdog => Assert.Contains("cannot keep the 3000 ms watchdog of d1 fed", watchdog)
        );
    }

    [Theory]
    [InlineData("modbus-rtu", false)]
    [InlineData("modbus-ascii", true)]
    public void The_pause_that_a_damaged_ASCII_reply_may_take_counts_against_a_watchdog(string protocol, bool warns)
    {
        const string Device = """ "TimeoutMs": 50, "Parameters": { "watchdog_ms": 1500 } """;
        using var rig = PlantRig.For("vimu-actuator", protocol, Device);

        var warnings = LineForecast.Of(rig.Site.Lines[0], rig.Site.Devices).Warnings;

        Assert.Equal(warns, warnings.Any(warning => warning.Contains("cannot keep the 1500 ms watchdog")));
    }

    [Fact]
    public void Only_a_stop_is_tried_on_a_device_that_is_offline()
    {
        using var site = new TableSite(1);
        site.Rig.Bus.Remove(site.Devices[0]);
        var rig = site.Rig.Start().RunFor(100);
        Assert.Equal(WriteStatus.Unknown, rig.Write("mode", TagValue.Of(0)).Status);
        rig.Bus.Add(site.Devices[0]);

        Assert.Equal("device_offline", rig.Write("mode", TagValue.Of(1)).Reason);
        Assert.Equal(WriteOutcome.Done, rig.Write("mode", TagValue.Of(0)));
        Assert.Equal([0], Assert.Single(site.Devices[0].Writes).Values);
    }

    [Fact]
    public void A_watchdog_is_fed_while_a_late_reply_is_waited_out()
    {
        using var site = new TableSite(2, n =>
            n == 1 ? """ "PollMs": 60000, "Parameters": { "watchdog_ms": 3000 } """ : """ "TimeoutMs": 1800 """
        );
        var rig = site.Rig.Start().RunFor(30);
        rig.Bus.Faults.Once(Fault.LostReply, frame =>
            RtuRequest.Of(frame) is { Unit: 2, IsRead: true, Address: TableSite.FirstSlow }
        );
        rig.Bus.Faults.Once(Fault.LostReply, frame =>
            RtuRequest.Of(frame) == RtuRequest.Read(unit: 2, TableSite.Level, count: 1)
        );
        rig.RunFor(60);

        var heard = site.Requests().Where(frame => frame.Unit() == 1).Select(frame => frame.At).ToList();

        Assert.Equal(2, rig.Bus.Faults.Count(Fault.LostReply));
        Assert.InRange(heard.Zip(heard.Skip(1), (one, next) => (next - one).TotalMilliseconds).Max(), 1800, 2999);
    }

    [Fact]
    public void Back_off_still_comes_due_after_a_day_of_failures()
    {
        var time = new FakeTimeProvider();
        var backoff = new Backoff(TimeSpan.FromSeconds(50), time);

        for (var failures = 0; failures < 2000; failures++)
        {
            backoff.Failed();
            Assert.False(backoff.IsDue);
            time.Advance(TimeSpan.FromSeconds(50));
            Assert.True(backoff.IsDue);
        }
    }

    [Fact]
    public void A_step_of_the_wall_clock_disturbs_no_schedule()
    {
        using var site = new TableSite(1);
        var rig = site.Rig.Start().RunFor(5);
        int Polls() => site.Requests().Count(frame => frame.IsRead(unit: 1, TableSite.Far));

        foreach (var step in new[] { TimeSpan.FromDays(400), TimeSpan.FromDays(-800) })
        {
            var before = Polls();
            rig.WallClockOffset += step;
            rig.RunFor(10);
            Assert.InRange(Polls() - before, 9, 11);
        }

        Assert.All(rig.Published.History("level"), reading => Assert.True(reading.IsGood));
    }

    private static (int, ModbusFunction) Write(int unit) => (unit, ModbusFunction.WriteRegister);

    private static (int, ModbusFunction) Read(int unit) => (unit, ModbusFunction.ReadHolding);
}
