using Gateway.Drivers.Tests.Iec101;
using Gateway.Model;
using static Gateway.Drivers.Tests.Iec104.NetworkStationRig;

namespace Gateway.Drivers.Tests.Iec104;

public sealed class Iec104CommandTests
{
    private static readonly TagValue Fifty = TagValue.Of(50.0);

    [Fact]
    public void Direct_and_selected_commands_are_executed_once()
    {
        using var rig = new NetworkStationRig().Start();

        Assert.Equal(WriteStatus.Done, rig.Gateway.Write("frequency", Fifty).Status);
        Assert.Equal(WriteStatus.Done, rig.Gateway.Write("breaker", TagValue.Of("on")).Status);

        Assert.Equal([50, 2], rig.Executed);
        Assert.True(rig.Application.Commands.Executed[1].WasSelected);
        rig.RunUntil(() => rig.Application.Waiting + rig.Station.Unacknowledged == 0, seconds: 0.5);
    }

    [Fact]
    public void A_refused_command_fails()
    {
        using var rig = new NetworkStationRig().Start();
        rig.Application.Commands.Refuses = true;

        Assert.Equal(WriteStatus.Failed, rig.Gateway.Write("frequency", Fifty).Status);
    }

    [Fact]
    public void A_command_can_carry_a_time_tag()
    {
        const int FloatSetpointWithTime = 63;
        const string Profile = """
            { "protocol": "iec101",
              "tags": { "frequency": { "ioa": 6, "type": "float", "write": { "ioa": 70000, "timeTag": true } } } }
            """;
        using var rig = new NetworkStationRig(profile: Profile).Start();
        rig.Application.Commands.Add(70000, FloatSetpointWithTime);
        var now = rig.Gateway.Time.GetUtcNow().UtcDateTime;

        Assert.Equal(WriteStatus.Done, rig.Gateway.Write("frequency", Fifty).Status);

        var time = Assert.Single(rig.Application.Commands.Executed).Time!.Value;
        Assert.Equal(now, time.Local, TimeSpan.FromMilliseconds(200));
    }

    [Fact]
    public void A_command_that_the_network_holds_is_taken_back_and_never_sent_again()
    {
        using var rig = new NetworkStationRig().Start();
        rig.Network.HoldsRequests = true;
        var started = rig.Gateway.Time.GetTimestamp();

        var outcome = rig.Gateway.Write("frequency", Fifty);
        var took = rig.Gateway.Time.GetElapsedTime(started);
        rig.Network.HoldsRequests = false;
        rig.RunFor(30);

        Assert.Equal(WriteStatus.Unknown, outcome.Status);
        Assert.InRange(took.TotalSeconds, 2, 2.3);
        Assert.True(rig.IsOnline);
        Assert.Empty(rig.Executed);
        Assert.Equal(1, rig.CountWritten(FloatSetpoint));
    }

    [Fact]
    public void A_held_command_is_taken_back_when_it_expires()
    {
        using var rig = new NetworkStationRig(""" "TimeoutMs": 10000 """).Start();
        rig.Network.HoldsRequests = true;
        var deadline = rig.Gateway.Time.GetUtcNow().AddSeconds(1);

        var write = rig.Gateway.BeginWrite("frequency", Fifty, () => rig.Gateway.Time.GetUtcNow() < deadline);
        using var recovery = rig.Gateway.Time.CreateTimer(
            _ => rig.Network.HoldsRequests = false,
            null,
            TimeSpan.FromSeconds(1.1),
            Timeout.InfiniteTimeSpan
        );
        rig.RunFor(10);

        Assert.Equal(WriteStatus.Unknown, rig.Gateway.Run(write).Status);
        Assert.Empty(rig.Executed);
    }

    [Fact]
    public void A_command_is_not_sent_into_a_connection_that_seems_dead()
    {
        using var rig = new NetworkStationRig().Start();
        rig.Network.HoldsRequests = true;
        rig.RunFor(6);

        Assert.Equal(WriteStatus.NotSent, rig.Gateway.Write("frequency", Fifty).Status);

        Assert.Equal(0, rig.CountWritten(FloatSetpoint));
    }

    [Fact]
    public void A_command_whose_confirmation_is_lost_is_not_repeated_and_soon_stops_affecting_the_next()
    {
        using var rig = new NetworkStationRig().Start();
        rig.Station.RepeatsUnacknowledged = false;
        rig.Network.HoldsReplies = true;

        Assert.Equal(WriteStatus.Unknown, rig.Gateway.Write("frequency", Fifty).Status);
        rig.Network.HoldsReplies = false;
        rig.RunFor(20);
        Assert.Equal([50], rig.Executed);

        Assert.Equal(WriteStatus.Done, rig.Gateway.Write("frequency", Fifty).Status);
    }

    [Fact]
    public void A_confirmation_that_the_next_connection_brings_is_not_taken_for_a_new_commands()
    {
        using var rig = new NetworkStationRig().Start();
        rig.Network.HoldsReplies = true;
        rig.Gateway.Write("frequency", Fifty);
        rig.Network.HoldsReplies = false;
        rig.Application.Commands.Refuses = true;
        rig.RunUntil(() => rig.IsOnline, seconds: 5);

        Assert.Equal(WriteStatus.Failed, rig.Gateway.Write("frequency", Fifty).Status);
    }

    [Fact]
    public void A_command_that_expires_behind_a_full_window_never_goes_out()
    {
        using var rig = new NetworkStationRig(""" "K": 2, "W": 1 """).Start();
        rig.Gateway.Write("frequency", TagValue.Of(1.0));
        rig.Station.WithholdsAcknowledgements = true;
        rig.Gateway.Write("frequency", TagValue.Of(2.0));
        rig.Gateway.Write("frequency", TagValue.Of(3.0));
        var isInTime = true;

        var write = rig.Gateway.BeginWrite("frequency", Fifty, () => isInTime);
        using var recovery = rig.Gateway.Time.CreateTimer(
            _ =>
            {
                isInTime = false;
                rig.Station.WithholdsAcknowledgements = false;
                rig.Report(0);
            },
            null,
            TimeSpan.FromSeconds(2),
            Timeout.InfiniteTimeSpan
        );
        rig.RunFor(10);

        Assert.Equal(WriteStatus.NotSent, rig.Gateway.Run(write).Status);
        Assert.Equal([1, 2, 3], rig.Executed);
        Assert.Equal(1, rig.Station.Connections);
    }

    [Fact]
    public void A_command_for_a_connection_that_has_just_been_closed_is_known_to_be_unsent()
    {
        using var rig = new NetworkStationRig().Start();
        rig.Station.Disconnect();
        rig.Network.Run();

        Assert.Equal(WriteStatus.NotSent, rig.Gateway.Write("frequency", Fifty).Status);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_stop_connects_at_once_whether_or_not_the_station_is_heard(bool holdsReplies)
    {
        using var rig = new NetworkStationRig().Start();
        rig.Network.RefusesConnections = true;
        rig.Station.Disconnect();
        rig.RunFor(21);
        rig.Network.RefusesConnections = false;
        rig.Network.HoldsReplies = holdsReplies;

        _ = rig.Gateway.BeginWrite("running", TagValue.Of(false));
        rig.RunUntil(() => rig.Executed.Any(), seconds: 0.5);
        rig.Network.HoldsReplies = false;
        rig.RunFor(5);

        Assert.Equal([0], rig.Executed);
        Assert.True(rig.Gateway["frequency"].IsGood);
        Assert.Empty(rig.Station.Complaints);
    }

    [Fact]
    public void Stops_for_two_devices_both_reach_a_station_that_is_not_heard()
    {
        const string Profile = """
            { "protocol": "iec101",
              "tags": { "running": {
                "ioa": 1, "type": "single", "write": { "ioa": 201, "selectExecute": true, "stop": [false] } } } }
            """;
        using var rig = new NetworkStationRig(
            otherDevices: """ "bay": { "Line": "net", "Address": 7, "Profile": "own" } """,
            profile: Profile
        );
        var bay = StationRig.Fill(rig.Station.Add(7));
        rig.Network.RefusesConnections = true;
        rig.Start();
        rig.Network.RefusesConnections = false;
        rig.Network.HoldsReplies = true;

        _ = rig.Gateway.BeginWrite("dev/running", TagValue.Of(false));
        _ = rig.Gateway.BeginWrite("bay/running", TagValue.Of(false));
        rig.RunFor(0.3);

        Assert.Single(rig.Executed);
        Assert.Single(bay.Commands.Executed);
        Assert.DoesNotContain("no reply", rig.Gateway.Log.ToString(), StringComparison.Ordinal);
    }

    [Fact]
    public void A_stop_that_finds_the_window_full_goes_out_on_a_new_connection()
    {
        using var rig = new NetworkStationRig(""" "K": 2, "W": 1 """).Start();
        rig.Gateway.Write("frequency", TagValue.Of(1.0));
        rig.Station.WithholdsAcknowledgements = true;
        rig.Gateway.Write("frequency", TagValue.Of(2.0));
        rig.Gateway.Write("frequency", TagValue.Of(3.0));

        _ = rig.Gateway.BeginWrite("running", TagValue.Of(false));
        rig.RunUntil(() => rig.Executed.Count() == 4, seconds: 0.5);

        Assert.Equal([1, 2, 3, 0], rig.Executed);
        Assert.Equal(2, rig.Station.Connections);
    }

    [Fact]
    public void A_stop_that_the_network_holds_is_left_to_arrive()
    {
        using var rig = new NetworkStationRig().Start();
        rig.Network.HoldsRequests = true;

        Assert.Equal(WriteStatus.Unknown, rig.Gateway.Write("running", TagValue.Of(false)).Status);
        rig.Network.HoldsRequests = false;
        rig.RunFor(1);

        Assert.Equal([0], rig.Executed);
    }
}
