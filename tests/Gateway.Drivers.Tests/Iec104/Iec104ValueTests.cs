using Gateway.Drivers.Tests.Iec101;
using Gateway.Model;
using Gateway.Simulator.Iec;
using static Gateway.Drivers.Tests.Iec104.NetworkStationRig;

namespace Gateway.Drivers.Tests.Iec104;

public sealed class Iec104ValueTests
{
    private const string AllValues = "true, off, -3, -250, 230.1, 49.14, 2147483649, 123456";

    [Theory]
    [InlineData(1, int.MaxValue)]
    [InlineData(1, 1)]
    [InlineData(400, int.MaxValue)]
    public void Values_come_and_stay_good_on_one_connection(int latencyMs, int largestPiece)
    {
        using var rig = new NetworkStationRig(device: """ "SlowPollMs": 600000 """);
        rig.Network.Latency = TimeSpan.FromMilliseconds(latencyMs);
        rig.Network.LargestPiece = largestPiece;
        rig.Start().RunFor(10);

        for (var second = 0; second < 120; second++)
        {
            Assert.Equal(AllValues, rig.Gateway.Values());
            rig.RunFor(1);
        }

        Assert.Equal(1, rig.Station.Connections);
        Assert.Equal(1, rig.Application.Interrogations);
        Assert.Empty(rig.Station.Complaints);
    }

    [Fact]
    public void A_change_is_published_without_waiting_for_a_poll()
    {
        using var rig = new NetworkStationRig(device: """ "PollMs": 60000 """).Start();

        for (var change = 1; change <= 5; change++)
        {
            rig.RunFor(1.37);
            rig.Report(change);
            rig.RunUntil(() => rig.Gateway["frequency"].Show() == $"{change}", seconds: 0.25);
        }
    }

    [Fact]
    public void An_idle_connection_sleeps_and_sends_little()
    {
        using var rig = new NetworkStationRig(device: """ "SlowPollMs": 600000 """).Start();
        var sleepsBefore = rig.Network.Sleeps;
        rig.Written.Clear();

        rig.RunFor(100);

        Assert.InRange(rig.Network.Sleeps - sleepsBefore, 1, 150);
        Assert.InRange(rig.Written.Count, 1, 100);
    }

    [Fact]
    public void The_stations_own_tests_are_answered()
    {
        using var rig = new NetworkStationRig(
            """ "T3Ms": 3600000 """,
            """ "StaleMs": 3600000, "SlowPollMs": 3600000 """
        );
        rig.Station.T3 = TimeSpan.FromSeconds(5);

        rig.Start().RunFor(120);

        Assert.Empty(rig.Station.Complaints);
        Assert.Equal(1, rig.Station.Connections);
    }

    [Fact]
    public void Confirmed_tests_do_not_keep_the_values_of_a_stopped_application_good()
    {
        using var rig = new NetworkStationRig().Start();
        rig.Application.IsApplicationDead = true;

        rig.RunFor(22.5);

        Assert.True(rig.IsOnline);
        Assert.Equal(Reasons.Stale, rig.Gateway["frequency"].Reason);

        rig.Application.IsApplicationDead = false;
        rig.RunUntil(() => rig.Gateway["frequency"].IsGood, seconds: 25);
    }

    [Theory]
    [InlineData(12, 0)]
    [InlineData(1, 0)]
    [InlineData(12, 10)]
    public void A_backlog_from_an_outage_is_published_in_order_and_not_as_good(int stationsK, int paceMs)
    {
        const int Changes = 600;
        using var rig = new NetworkStationRig();
        rig.Station.K = stationsK;
        rig.Station.Pace = TimeSpan.FromMilliseconds(paceMs);
        rig.Start();
        rig.Network.RefusesConnections = true;
        rig.Station.Disconnect();
        for (var change = 1; change <= Changes; change++)
        {
            rig.Report(change);
        }

        rig.RunFor(30);
        rig.Gateway.Published.Data.Clear();
        rig.Network.RefusesConnections = false;
        rig.RunUntil(() => rig.Gateway["frequency"].IsGood, seconds: 120);

        var good = rig.Gateway.Published.History("frequency").Where(reading => reading.IsGood);
        Assert.All(good, reading => Assert.Equal(Changes, reading.Value.AsDouble));
        Assert.Equal(Enumerable.Range(1, Changes).Select(change => (double)change), rig.Frequencies().Distinct());
        Assert.Single(rig.Events("gap"));
    }

    [Fact]
    public void A_station_that_never_pauses_has_good_values()
    {
        using var rig = new NetworkStationRig();
        var changes = 0;
        var period = TimeSpan.FromMilliseconds(10);
        using var timer = rig.Gateway.Time.CreateTimer(_ => rig.Report(++changes), null, period, period);
        rig.Gateway.Start();
        var started = rig.Gateway.Time.GetTimestamp();

        while (rig.Gateway.Time.GetElapsedTime(started).TotalSeconds < 60)
        {
            rig.Gateway.Step(longestRest: TimeSpan.FromMilliseconds(2));
            var isJudged = rig.Gateway.Time.GetElapsedTime(started).TotalSeconds > 20;
            Assert.True(!isJudged || rig.Gateway["frequency"].IsGood);
        }
    }

    [Fact]
    public void A_silent_network_turns_values_stale_and_ends_the_connection_after_t1()
    {
        using var rig = new NetworkStationRig(device: """ "StaleMs": 10000 """).Start();
        rig.Network.HoldsReplies = true;

        rig.RunFor(12.5);
        Assert.Equal(Reasons.Stale, rig.Gateway["frequency"].Reason);
        rig.RunUntil(() => !rig.IsOnline, seconds: 7);
        Assert.Contains("within t1", rig.Gateway.Device.Status.Detail, StringComparison.Ordinal);

        rig.Network.HoldsReplies = false;
        rig.RunUntil(() => rig.Gateway["frequency"].IsGood, seconds: 20);
        Assert.Single(rig.Events("gap"));
    }

    [Fact]
    public void A_station_that_does_not_start_stays_offline_and_the_log_says_why()
    {
        using var rig = new NetworkStationRig();
        rig.Station.IgnoresStart = true;

        rig.Start().RunFor(14);

        Assert.False(rig.IsOnline);
        Assert.Equal(0, rig.CountWritten(Interrogation));
        Assert.Contains("STARTDT or STOPDT was not confirmed", rig.Gateway.Log.ToString(), StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("48 54 54 50 2F 31", "not an IEC 104 frame")]
    [InlineData("68 04 01 00 F0 7F", "an acknowledgement arrived")]
    [InlineData("68 05 F0 7F 00 00 01", "wrong sequence number")]
    public void A_breach_of_the_protocol_ends_the_connection_and_announces_a_gap(string bytes, string cause)
    {
        using var rig = new NetworkStationRig().Start();

        rig.Network.Inject(Testing.Hex.Parse(bytes));
        rig.RunFor(5);

        Assert.Contains(cause, rig.Gateway.Log.ToString(), StringComparison.Ordinal);
        Assert.Equal(2, rig.Station.Connections);
        Assert.Single(rig.Events("gap"));
        Assert.Equal(AllValues, rig.Gateway.Values());
    }

    [Fact]
    public void Mutations_of_ASDUs_in_sound_frames_neither_end_the_connection_nor_fail_the_driver()
    {
        const int LongestAsdu = 249;
        using var rig = new NetworkStationRig().Start();
        List<byte[]> samples = [ProtectionEvent(1)];
        rig.Station.Sent += samples.Add;
        rig.Gateway.Write("breaker", TagValue.Of("on"));
        rig.RunFor(61);

        Testing.Mutations.Run([.. samples], asdu =>
        {
            samples.Clear();
            if (asdu.Length is > 0 and <= LongestAsdu)
            {
                rig.Application.Send(asdu);
            }

            rig.RunUntil(() => rig.Application.Waiting < 100, seconds: 60);
        });

        rig.RunFor(5);
        Assert.Equal(1, rig.Station.Connections);
        Assert.Equal(0, rig.Gateway.Plant.Lines[0].Faults);
    }

    [Fact]
    public void The_stations_sequence_numbers_wrap()
    {
        const int Batches = 7;
        const int ChangesInBatch = 5000;
        using var rig = new NetworkStationRig(device: """ "SlowPollMs": 600000 """).Start();
        rig.Gateway.Published.Data.Clear();

        for (var change = 1; change <= Batches * ChangesInBatch; change++)
        {
            rig.Report(change);
            if (change % ChangesInBatch == 0)
            {
                rig.RunUntil(() => rig.Application.Waiting + rig.Station.Unacknowledged == 0, seconds: 600);
            }
        }

        Assert.Equal(1, rig.Station.Connections);
        Assert.Equal(Batches * ChangesInBatch, rig.Frequencies().Distinct().Count());
    }

    [Fact]
    public void A_requested_tag_is_read()
    {
        using var rig = new NetworkStationRig().Start();
        rig.Application.Set(Frequency, PointKind.Float, 50.5);

        Assert.True(rig.Gateway.Refresh("frequency"));

        Assert.Equal("50.5", rig.Gateway["frequency"].Show());
    }

    [Fact]
    public void Devices_share_a_connection_and_each_proves_its_own_application()
    {
        using var rig = new NetworkStationRig(
            otherDevices: """ "bay": { "Line": "net", "Address": 7, "Profile": "own" } """
        );
        var bay = StationRig.Fill(rig.Station.Add(7));
        bay.Set(Frequency, PointKind.Float, 60);
        rig.Start();
        Assert.Equal("60", rig.Gateway["bay/frequency"].Show());

        bay.IsApplicationDead = true;
        rig.RunFor(23);

        Assert.Equal(Reasons.Stale, rig.Gateway["bay/frequency"].Reason);
        Assert.Equal("49.14", rig.Gateway["dev/frequency"].Show());
        Assert.Equal(1, rig.Station.Connections);
    }

    [Fact]
    public void A_wrong_common_address_is_named_in_the_log()
    {
        using var rig = new NetworkStationRig(
            otherDevices: """ "bay": { "Line": "net", "Address": 7, "Profile": "own" } """
        ).Start();

        Assert.Contains("Check that Address is", rig.Gateway.Log.ToString(), StringComparison.Ordinal);
        Assert.False(rig.Gateway["bay/frequency"].IsGood);
    }
}
