using Gateway.Model;
using Gateway.Rig;
using Gateway.Simulator;

namespace Gateway.Engine.Tests.Lines;

/// <summary>The device hears every frame, and its replies are lost.</summary>
public sealed class UnheardDeviceTests
{
    private const string Watchdog = """ "Parameters": { "watchdog_ms": 3000 } """;

    [Theory]
    [InlineData(0.0)]
    [InlineData(1.2)]
    [InlineData(100.0)]
    public void A_Modbus_device_gets_its_stop_once_after_the_transaction_in_flight(double secondsUnheard)
    {
        using var site = new TableSite(1);
        var rig = site.Rig.Start().RunFor(10);
        rig.Bus.Faults.SetRate(Fault.LostReply, 1);

        var (stop, askedAt) = StopAfter(rig, secondsUnheard, "mode", TagValue.Of(0));

        Assert.Equal(WriteStatus.Unknown, stop.Status);
        Assert.Single(site.Devices[0].Writes);
        Assert.InRange((rig.Requests().Single(frame => frame.IsWrite()).At - askedAt).TotalSeconds, 0, 0.55);
    }

    [Fact]
    public void A_stop_goes_out_on_a_line_that_never_falls_silent()
    {
        using var site = new TableSite(1);
        var rig = site.Rig.Start().RunFor(10);
        rig.Bus.Babble(true);

        var (stop, _) = StopAfter(rig, 10, "mode", TagValue.Of(0));

        Assert.Equal(WriteStatus.Unknown, stop.Status);
        Assert.Single(rig.Requests(), frame => frame.IsWrite());
    }

    [Theory]
    [InlineData("one/a", 0)]
    [InlineData("one/a", 100)]
    [InlineData("one/c", 0)]
    [InlineData("one/c", 100)]
    public void An_IEC_station_executes_its_stop_once(string tag, double secondsUnheard)
    {
        using var site = new StationSite();
        var rig = site.Rig.Start().RunFor(10);
        rig.Bus.Faults.SetRate(Fault.LostReply, 1);

        var (stop, _) = StopAfter(rig, secondsUnheard, tag, TagValue.Of(false));
        rig.Bus.Faults.Clear();
        rig.RunFor(100);

        Assert.Equal(WriteStatus.Unknown, stop.Status);
        Assert.Equal(0, Assert.Single(site.One.Commands.Executed).Value);
    }

    [Fact]
    public void A_stop_does_not_wait_to_find_out_again_that_the_line_is_jammed()
    {
        using var site = new TableSite(1);
        var rig = site.Rig.Start().RunFor(10);
        rig.Bus.Babble(true);
        rig.RunUntil(() => !rig.Device.Status.IsOnline);
        var askedAt = rig.Bus.Now;

        rig.Write("mode", TagValue.Of(0));

        Assert.InRange((rig.Requests().Single(frame => frame.IsWrite()).At - askedAt).TotalSeconds, 0, 0.02);
    }

    [Fact]
    public void An_IEC_stations_stop_waits_for_one_try_of_a_poll_on_a_jammed_line()
    {
        using var site = new StationSite(""" "PollMs": 0 """);
        var rig = site.Rig.Start().RunFor(10);
        rig.Bus.Babble(true);

        // The poll has begun its first wait for silence, of 0.65 s. The reset after it takes a timeout of 0.5 s.

        var (_, askedAt) = StopAfter(rig, 0.3, "one/a", TagValue.Of(false));

        var stop = rig.Requests().Single(frame => frame.Carries(Transcripts.SingleCommand));
        Assert.InRange((stop.At - askedAt).TotalSeconds, 0, 1.5);
    }

    [Theory]
    [InlineData(10)]
    [InlineData(11)]
    [InlineData(12)]
    [InlineData(13)]
    public void The_repeats_of_a_keep_alive_do_not_starve_the_watchdog_of_an_offline_device(int secondsAlive)
    {
        using var site = new TableSite(2, _ => $$""" "PollMs": 60000, {{Watchdog}} """, line: """ "Retries": 5 """);
        site.Rig.Bus.Remove(site.Devices[1]);
        var rig = site.Rig.Start().RunFor(20 + secondsAlive);
        rig.Bus.ClearTranscript();
        rig.RunFor(3);

        rig.Bus.Remove(site.Devices[0]);
        rig.RunFor(10);

        Assert.InRange(rig.LongestGap(frame => frame.Unit() == 2), 0, 2.99);
    }

    [Fact]
    public void Watchdogs_are_fed_while_their_devices_are_offline()
    {
        using var site = new TableSite(3, _ => Watchdog);
        var rig = site.Rig.Start().RunFor(10);

        rig.Bus.Faults.SetRate(Fault.LostReply, 1);
        rig.RunFor(200);

        Assert.DoesNotContain(rig.Plant.Devices, device => device.Status.IsOnline);
        Assert.All([1, 2, 3], unit => Assert.InRange(rig.LongestGap(frame => frame.Unit() == unit), 0, 2.99));
    }

    [Fact]
    public void An_IEC_stations_watchdog_is_fed_between_slow_polls_and_while_it_is_offline()
    {
        using var site = new StationSite($$""" "PollMs": 20000, {{Watchdog}} """);
        var rig = site.Rig.Start().RunFor(50);

        rig.Bus.Faults.SetRate(Fault.LostReply, 1);
        rig.RunFor(200);

        Assert.InRange(rig.LongestGap(frame => frame.Station() == 1), 0, 2.99);
    }

    [Fact]
    public void More_dead_watchdogs_than_the_line_can_feed_starve_no_living_device()
    {
        using var site = new TableSite(12, _ => Watchdog);
        Array.ForEach(site.Devices[1..], site.Rig.Bus.Remove);

        var rig = site.Rig.Start().RunFor(30);
        rig.Bus.ClearTranscript();
        rig.RunFor(200);

        Assert.InRange(rig.LongestGap(frame => frame.Unit() == 1), 0, 2.99);
        Assert.True(rig["d1/level"].IsGood);
    }

    [Fact]
    public void A_flood_of_stops_to_a_dead_device_starves_no_watchdog()
    {
        using var site = new TableSite(9, n => n == 1 ? Watchdog : "");
        var rig = site.Rig.Start().RunFor(60);
        Array.ForEach(site.Devices[1..], rig.Bus.Remove);

        var stops = Enumerable
            .Range(0, 40)
            .Select(n => rig.BeginWrite($"d{2 + (n % 8)}/mode", TagValue.Of(0)))
            .ToList();
        rig.RunUntil(() => stops.TrueForAll(stop => stop.IsCompleted));

        Assert.Equal(40, rig.Requests().Count(frame => frame.IsWrite()));
        Assert.InRange(rig.LongestGap(frame => frame.Unit() == 1), 0, 2.99);
    }

    /// <summary>A timer asks for the stop, so that it can come in the middle of a transaction.</summary>
    private static (WriteOutcome Outcome, TimeSpan AskedAt) StopAfter(
        PlantRig rig,
        double seconds,
        string tag,
        TagValue value
    )
    {
        Task<WriteOutcome>? stop = null;
        var delay = TimeSpan.FromSeconds(seconds);
        var askedAt = rig.Bus.Now + delay;
        using var timer = rig.Time.CreateTimer(
            _ => stop = rig.BeginWrite(tag, value),
            null,
            delay,
            Timeout.InfiniteTimeSpan
        );
        rig.RunUntil(() => stop is not null);
        return (rig.Run(stop!), askedAt);
    }
}
