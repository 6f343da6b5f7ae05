using Gateway.Model;
using Gateway.Rig;
using Gateway.Simulator.Iec;
using Gateway.Simulator.P220;

namespace Gateway.Engine.Tests.Lines;

public sealed class HungDiskTests
{
    private const byte EndOfInitialisation = 70;
    private const byte OneObject = 1;
    private const byte CauseInitialised = 4;
    private const byte CommonAddress = 1;
    private const byte PowerOn = 0;

    // This ASDU, whose object address is two zero bytes, becomes a "restart" event.
    private static readonly byte[] Restarted =
    [
        EndOfInitialisation,
        OneObject,
        CauseInitialised,
        CommonAddress,
        0,
        0,
        PowerOn,
    ];

    [Fact]
    public void A_station_waits_for_its_event_to_be_stored_while_stops_watchdogs_and_other_devices_go_on()
    {
        using var site = new StationSite(""" "Parameters": { "watchdog_ms": 3000 } """);
        var rig = site.Rig.Start().RunFor(5);
        rig.DiskHangs = true;
        site.One.Send(Restarted);
        site.One.Report(1, PointKind.Single, 0);
        site.Two.Report(1, PointKind.Single, 0);
        rig.RunFor(60);

        Assert.Equal(1, site.One.Waiting);
        Assert.Equal(Reading.Good(TagValue.Of(false)), rig["two/a"]);
        Assert.InRange(rig.LongestGap(frame => frame.IsFixedFrameOf(station: 1)), 0, 2.99);
        Assert.True(rig.Plant.Lines[0].IsMakingProgress);

        var askedAt = rig.Bus.Now;
        Assert.Equal(WriteOutcome.Done, rig.Write("one/b", TagValue.Of(false)));
        var stop = rig.Requests().Single(frame => frame.Carries(Transcripts.SingleCommand));
        Assert.InRange((stop.At - askedAt).TotalSeconds, 0, 0.05);

        rig.DiskHangs = false;
        rig.RunFor(1);
        Assert.Equal("restart", Assert.Single(rig.Journal.Events).Kind);
    }

    [Fact]
    public void A_download_that_waits_for_the_disk_leaves_its_own_device_polled_and_loses_nothing()
    {
        using var rig = PlantRig.For("micom-p220", device: """ "SlowPollMs": 10000 """);
        var relay = new P220Relay(1, rig.Time);
        rig.Bus.Add(new P220ModbusDevice(relay));
        rig.Start().RunFor(10);
        rig.DiskHangs = true;
        relay.RaiseEvent(79, 1);

        rig.RunFor(200);

        Assert.DoesNotContain(rig.Device.Snapshot(), tag => tag.Reading.Reason == Reasons.Stale);
        Assert.DoesNotContain(rig.Journal.Events, stored => stored.Kind == "event");
        rig.DiskHangs = false;
        rig.RunFor(30);
        Assert.Single(rig.Journal.Events, stored => stored.Kind == "event");
    }

    [Fact]
    public void A_reload_does_not_wait_for_the_disk()
    {
        using var site = new StationSite();
        var rig = site.Rig.Start().RunFor(5);
        rig.DiskHangs = true;
        site.One.Send(Restarted);
        rig.RunFor(5);
        var before = rig.Time.GetTimestamp();

        rig.Reload("""{ "Id": "rig" }""");

        Assert.InRange(rig.Time.GetElapsedTime(before).TotalSeconds, 0, 0.1);
        rig.DiskHangs = false;
        rig.RunUntil(() => rig.Journal.Events.Count == 1);
    }
}
