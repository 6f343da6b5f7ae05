using Gateway.Model;
using static Gateway.Drivers.Tests.Iec104.NetworkStationRig;

namespace Gateway.Drivers.Tests.Iec104;

public sealed class Iec104EventTests
{
    [Fact]
    public void An_event_is_acknowledged_only_once_it_is_stored()
    {
        using var rig = new NetworkStationRig().Start();
        rig.Gateway.DiskHangs = true;
        rig.Application.Send(ProtectionEvent(1));

        rig.RunFor(12);
        Assert.Equal(1, rig.Station.Unacknowledged);

        rig.Gateway.DiskHangs = false;
        rig.RunUntil(() => rig.Station.Unacknowledged == 0, seconds: 1);
        Assert.Single(rig.Events("protection"));
    }

    [Fact]
    public void A_stop_passes_a_hung_disk_without_acknowledging_the_event()
    {
        using var rig = new NetworkStationRig().Start();
        rig.Gateway.DiskHangs = true;
        rig.Application.Send(ProtectionEvent(1));
        rig.RunFor(1);

        var stop = rig.Gateway.Write("running", TagValue.Of(false));
        rig.RunFor(2);

        // The event, and the stop's confirmation, feedback and termination.
        Assert.Equal(WriteStatus.Done, stop.Status);
        Assert.Equal(4, rig.Station.Unacknowledged);

        rig.Gateway.DiskHangs = false;
        rig.RunUntil(() => rig.Station.Unacknowledged == 0, seconds: 2);
        Assert.Single(rig.Events("protection"));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Events_whose_acknowledgement_was_lost_are_not_published_twice(bool restartsGateway)
    {
        using var rig = new NetworkStationRig().Start();
        rig.Network.HoldsRequests = true;
        for (byte number = 1; number <= 5; number++)
        {
            rig.Application.Send(ProtectionEvent(number));
        }

        rig.RunFor(1);
        Assert.Equal(5, rig.Station.Unacknowledged);
        rig.Station.Disconnect();
        rig.Network.HoldsRequests = false;
        rig.Application.Send(ProtectionEvent(6));
        if (restartsGateway)
        {
            rig.Gateway.Start();
        }

        rig.RunFor(5);

        Assert.Equal([1, 2, 3, 4, 5, 6], rig.Events("protection").Select(item => (int)item.Fields["elapsedMs"]!));
    }

    [Fact]
    public void A_restart_of_the_station_is_announced()
    {
        using var rig = new NetworkStationRig().Start();

        rig.Station.Restart();
        rig.RunFor(5);

        Assert.Equal(["gap", "restart"], rig.Gateway.Journal.Events.Select(item => item.Kind));
        Assert.True(rig.Gateway["frequency"].IsGood);
    }
}
