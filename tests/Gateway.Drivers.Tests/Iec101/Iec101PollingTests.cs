using Gateway.Rig;
using Gateway.Simulator;
using Gateway.Simulator.Et;
using Gateway.Simulator.Iec;

namespace Gateway.Drivers.Tests.Iec101;

public sealed class Iec101PollingTests
{
    private const string Interrogate = "64 01 06 01 00 00 14";
    private const string Confirmed = "64 01 07 01 00 00 14";
    private const string Terminated = "64 01 0A 01 00 00 14";
    private const string Running = "01 01 14 01 01 00 01";
    private const string Frequency = "0D 01 14 01 06 00 00 00 48 42 00";

    [Fact]
    public void It_starts_with_status_and_reset_and_interrogates_once_the_station_is_empty()
    {
        using var rig = StationRig.Start(out _);
        Assert.Equal(
            [
                "> 10 49 01 4A 16",
                "< 10 0B 01 0C 16",
                "> 10 40 01 41 16",
                "< 10 00 01 01 16",
                "> 10 7B 01 7C 16",
                "< 10 09 01 0A 16",
                "> 68 09 09 68 53 01 64 01 06 01 00 00 14 D4 16",
                "< 10 20 01 21 16",
                "> 10 7A 01 7B 16",
            ],
            rig.Bus.Transcript.Take(9).Select(frame => frame.ToString())
        );
    }

    [Fact]
    public void Interrogations_recur_and_unchanged_values_stay_good_between_them()
    {
        using var rig = StationRig.Start(out var station);
        station.Set(8, PointKind.Counter, 7);
        rig.RunFor(130);
        Assert.Equal(
            (3, 3, 0),
            (station.Interrogations, station.CounterInterrogations, station.Clock.Synchronisations)
        );
        Assert.Equal(("7", "49.14"), (rig["energy"].Show(), rig["frequency"].Show()));
        Assert.InRange(rig.Bus.RequestCount, 130, 190);
    }

    [Theory]
    [InlineData(true, 2)]
    [InlineData(false, 0)]
    public void The_clock_is_set_hourly_and_only_from_a_synchronised_host(bool synchronised, int times)
    {
        using var rig = StationRig.Make(
            out var station,
            """ "SetClock": true, "TimeZone": "Europe/Minsk", "PollMs": 10000 """
        );
        rig.ClockIsSynchronised = synchronised;
        rig.Start().RunFor(3700);
        Assert.Equal(times, station.Clock.Synchronisations);
        Assert.Equal(
            synchronised ? 3 * 3600 : 0,
            (station.Clock.Now.Local - rig.Time.GetUtcNow().DateTime).TotalSeconds,
            tolerance: 0.1
        );
    }

    [Fact]
    public void A_clock_set_by_a_repeated_frame_is_set_again()
    {
        using var rig = StationRig.Make(out var station, """ "SetClock": true """);
        rig.Bus.Faults.Once(Fault.LostRequest, frame => StationRig.Carries(frame, Asdus.ClockSync));
        rig.Start().RunFor(5);
        Assert.Equal(0, (station.Clock.Now.Local - rig.Time.GetUtcNow().DateTime).TotalSeconds, tolerance: 0.1);
        Assert.Equal(2, station.Clock.Synchronisations);
    }

    [Theory]
    [Trait("FieldFault", "station restarts")]
    [InlineData(true)]
    [InlineData(false)]
    public void A_restarted_station_is_interrogated_and_its_clock_set(bool needsReset)
    {
        using var rig = StationRig.Start(out var station, """ "SetClock": true """);
        station.RequiresReset = needsReset;
        station.Restart();
        station.Set(6, PointKind.Float, 51);
        Assert.Equal("51", rig.RunFor(15)["frequency"].Show());
        Assert.Equal((needsReset ? 2 : 1, 2), (station.Resets, station.Clock.Synchronisations));
        Assert.Equal(needsReset ? ["gap", "restart"] : ["restart"], rig.Journal.Events.Select(one => one.Kind));
    }

    [Theory]
    [Trait("FieldFault", "IEC reply is lost")]
    [InlineData(Fault.LostReply)]
    [InlineData(Fault.LostRequest)]
    [InlineData(Fault.CorruptReply)]
    [InlineData(Fault.LateReply)]
    [InlineData(Fault.SplitReply)]
    [InlineData(Fault.StrayBytes)]
    [InlineData(Fault.Echo)]
    public void No_change_is_lost_or_doubled_on_a_faulty_line(Fault fault)
    {
        using var rig = StationRig
            .Make(out var station, """ "SlowPollMs": 3600000, "StaleMs": 600000 """, """ "Retries": 6 """)
            .Start()
            .RunFor(3);
        station.UsesSingleCharacter = true;
        rig.Bus.Faults.SetRate(fault, 0.2);
        for (var value = 1; value <= 200; value++)
        {
            station.Report(6, PointKind.Float, value);
        }

        rig.RunUntil(() => station.Waiting == 0).RunFor(10);
        Assert.Equal(
            ["49.14", .. Enumerable.Range(1, 200).Select(value => $"{value}")],
            rig.Published.History("frequency").Select(StationRig.Show).SkipWhile(text => text == "null bad waiting")
        );
        Assert.InRange(rig.Bus.Faults.Count(fault), 20, 200);
    }

    [Fact]
    [Trait("FieldFault", "one station always has class 1 data")]
    public void A_flood_leaves_turns_for_other_stations_and_for_class_2()
    {
        using var rig = new PlantRig(
            """
            { "Id": "rig", "Lines": { "bus": { "Port": "/dev/bus", "Protocol": "iec101" } },
              "Devices": { "loud": { "Line": "bus", "Address": 1, "Profile": "own" },
                "quiet": { "Line": "bus", "Address": 2, "Profile": "own" } } }
            """,
            ("own", StationRig.Profile)
        );
        var loud = rig.Bus.Add(StationRig.Fill(new Iec101Station(1, rig.Time)));
        var quiet = rig.Bus.Add(StationRig.Fill(new Iec101Station(2, rig.Time)));
        rig.Start().RunFor(3);
        for (var i = 0; i < 500; i++)
        {
            loud.Report(1, PointKind.Single, i % 2);
        }

        loud.Report(6, PointKind.Float, 51, dataClass: 2);
        rig.RunFor(1);
        quiet.Report(6, PointKind.Float, 52);
        rig.RunFor(1.5);
        Assert.Equal(("51", "52"), (rig["loud/frequency"].Show(), rig["quiet/frequency"].Show()));
        Assert.InRange(loud.Waiting, 100, 480);
    }

    [Fact]
    public void What_an_interrogation_no_longer_reports_turns_bad_and_a_silent_object_uncertain()
    {
        using var rig = Scripted(out var station, """ "StaleMs": 600000 """).RunFor(3);
        station.Waiting.Enqueue("0B 01 01 01 05 00 0A 00 00");
        rig.RunFor(30);
        Assert.Equal(
            ("50", "null bad not_available", "1"),
            (rig["frequency"].Show(), rig["breaker"].Show(), rig["voltage"].Show())
        );
        station.Answers[Interrogate] = [Confirmed, Running, Terminated];
        rig.RunFor(40);
        Assert.Equal(
            ("true", "null bad not_available", "1"),
            (rig["running"].Show(), rig["frequency"].Show(), rig["voltage"].Show())
        );
        Assert.Equal("1 uncertain not_topical", rig.RunFor(60)["voltage"].Show());
    }

    [Fact]
    public void An_interrogation_without_an_end_is_given_up_and_tried_again()
    {
        using var rig = Scripted(out var station, """ "StaleMs": 600000 """).RunFor(3);
        station.Answers[Interrogate] = [Terminated, Confirmed, Running];
        Assert.Equal("50", rig.RunFor(80)["frequency"].Show());
        Assert.Contains("does not finish the general interrogation", rig.Log.ToString());
        Assert.Equal("50 uncertain not_topical", rig.RunFor(60)["frequency"].Show());
    }

    [Fact]
    public void Groups_are_interrogated_before_anything_counts_as_missing()
    {
        using var rig = Scripted(out var station, """ "Parameters": { "interrogation_groups": "2, 3" } """);
        station.Answers["64 01 06 01 00 00 16"] = ["64 01 47 01 00 00 16"];
        station.Answers["64 01 06 01 00 00 17"] =
        [
            "64 01 07 01 00 00 17",
            "03 01 17 01 02 00 02",
            "64 01 0A 01 00 00 17",
        ];
        Assert.Equal(["null bad waiting", "on"], rig.RunFor(130).Published.History("breaker").Select(StationRig.Show));
        Assert.Equal("null bad not_available", rig["tap"].Show());
    }

    [Fact]
    public void A_read_fetches_one_object_or_falls_back_on_an_interrogation()
    {
        using var rig = Scripted(out var station).RunFor(20);
        station.Answers["66 01 05 01 06 00"] = ["0D 01 05 01 06 00 00 00 44 42 00"];
        station.Answers["66 01 05 01 01 00"] = ["66 01 6F 01 01 00"];
        rig.Refresh("frequency", "running");
        Assert.Equal(("49", "true"), (rig["frequency"].Show(), rig["running"].Show()));
        rig.Refresh("voltage");
        Assert.Equal("50", rig.RunFor(2)["frequency"].Show());
    }

    [Fact]
    public void A_station_that_ignores_reads_is_interrogated_instead()
    {
        using var rig = Scripted(out var station).RunFor(12);
        rig.Refresh("running");
        station.Answers[Interrogate] = [Confirmed, "01 01 14 01 01 00 00", Terminated];
        rig.Refresh("running");
        Assert.Equal(("false", 3), (rig["running"].Show(), rig.Sent(Asdus.Interrogation).Length));
    }

    [Fact]
    public void A_silent_station_turns_bad_and_is_probed_with_status_requests_and_a_rare_reset()
    {
        using var rig = StationRig.Start(out var station);
        rig.Bus.Remove(station);
        Assert.Equal("null bad no_response", rig.RunFor(4)["frequency"].Show());
        var before = rig.Bus.Transcript.Count;
        Assert.Equal(
            ["> 10 49 01 4A 16", "> 10 40 01 41 16"],
            rig.RunFor(60).Bus.Transcript.Skip(before).Select(frame => frame.ToString()).Distinct()
        );
        rig.Bus.Add(station);
        Assert.Equal(Iec101ValueTests.AllValues, rig.RunFor(70).Values());
    }

    [Fact]
    public void The_simulated_ET_is_read_without_naming_any_object()
    {
        using var rig = PlantRig.For(
            """{ "protocol": "iec101", "parameters": { "interrogation_groups": { "default": "3" } } }""",
            "iec101",
            """ "SetClock": true """
        );
        var et = new EtTransducer(1, rig.Time) { Drifts = false, Inputs = 0b10 };
        et.Set(EtParameter.CurrentA, 120);
        rig.Bus.Add(new EtIec101Station(et));
        rig.Start().RunFor(200);
        Assert.Equal(("120", "false", "true"), (rig["ioa_5"].Show(), rig["ioa_257"].Show(), rig["ioa_258"].Show()));
        Assert.Equal(1, et.Clock.Synchronisations);
        Assert.DoesNotContain("Warning", rig.Log.ToString());
    }

    private static PlantRig Scripted(out ScriptedStation station, string device = "")
    {
        var rig = PlantRig.For(StationRig.Profile, "iec101", device);
        station = rig.Bus.Add(
            new ScriptedStation { Answers = { [Interrogate] = [Confirmed, Running, Frequency, Terminated] } }
        );
        return rig.Start();
    }
}
