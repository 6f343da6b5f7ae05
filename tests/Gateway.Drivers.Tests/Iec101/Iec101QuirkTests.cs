using Gateway.Model;
using Gateway.Rig;
using Gateway.Simulator.Iec;

namespace Gateway.Drivers.Tests.Iec101;

/// <summary>Stations as they are really built, and what the standard allows them.</summary>
public sealed class Iec101QuirkTests
{
    private const string Empty = """{ "protocol": "iec101" }""";

    [Fact]
    public void Two_types_at_one_address_are_two_tags()
    {
        const string Profile = """
            { "protocol": "iec101",
              "tags": { "breaker": { "ioa": 1, "type": "double" }, "volts": { "ioa": 1, "type": "scaled" } } }
            """;
        using var rig = WithNamesakes(Profile);
        Assert.Equal("on, 230", rig.Values());
        Assert.DoesNotContain(rig.Published.History("breaker"), reading => reading.Reason == Reasons.Invalid);
    }

    [Fact]
    public void A_second_type_that_the_profile_lacks_gets_a_name_of_its_own()
    {
        using var rig = WithNamesakes(Empty);
        Assert.Equal("on", rig["ioa_1"].Show());
        Assert.Equal("230", rig["ioa_1_scaled"].Show());
    }

    [Fact]
    public void A_tag_whose_object_changes_its_type_is_soon_not_available()
    {
        using var rig = StationRig.Start(out var station);
        station.Report(6, PointKind.Scaled, 5000);
        Assert.Equal("null bad not_available", rig.RunFor(3)["frequency"].Show());
        Assert.Equal("5000", rig["ioa_6_scaled"].Show());
    }

    [Fact]
    public void A_tag_that_only_ever_comes_as_another_type_is_invalid()
    {
        using var rig = StationRig.Make(out var station);
        station.Set(6, PointKind.Scaled, 5000);
        Assert.False(rig.Start().RunFor(3)["frequency"].IsGood);
        Assert.Contains("frequency arrives as scaled", rig.Log.ToString());
    }

    [Fact]
    public void A_refused_interrogation_is_repeated_later_each_time()
    {
        using var rig = StationRig.Make(out var station, """ "SlowPollMs": 900000 """);
        station.InterrogationsToRefuse = 4;
        rig.Start().RunFor(10);
        Assert.InRange(rig.Sent(Asdus.Interrogation).Length, 3, 4);
        Assert.Equal("49.14", rig.RunFor(12)["frequency"].Show());
        Assert.DoesNotContain("CommonAddress", rig.Log.ToString());

        Assert.Equal(5, rig.RunFor(100).Sent(Asdus.Interrogation).Length);
    }

    [Fact]
    public void An_acknowledgement_of_a_poll_means_no_data()
    {
        using var rig = StationRig.Make(out var station);
        station.AcknowledgesPolls = true;
        Assert.Equal("49.14", rig.Start().RunFor(60)["frequency"].Show());
        Assert.Equal(1, station.Resets);
        Assert.Equal(1, station.Repeats);
    }

    [Theory]
    [InlineData("U1 U0 T1 T0", "true@ false@")]
    [InlineData("U1 T1 U0 T0", "true@ false@")]
    [InlineData("T1 T0 U1 U0", "true@ false@")]
    [InlineData("U1 U1 U0", "true true false")]
    [InlineData("U1 T0 U1", "true false@ true")]
    [InlineData("U1 U0 T1", "true@ false true@")]
    public void A_change_that_comes_with_and_without_its_time_is_published_once(string sent, string published)
    {
        using var rig = StationRig.Start(out var station);
        rig.Published.Data.Clear();
        foreach (var change in sent.Split(' '))
        {
            station.Report(1, PointKind.Single, change[1] - '0', tag: change[0] == 'T' ? TimeTag.Long : TimeTag.None);
        }

        var history = rig.RunFor(3).Published.History("running");
        Assert.Equal(published, string.Join(' ', history.Select(ShowWithTime)));
    }

    [Fact]
    public void A_time_that_comes_after_the_change_was_published_repeats_nothing()
    {
        using var rig = StationRig.Start(out var station);
        rig.Published.Data.Clear();
        station.Report(1, PointKind.Single, 0);
        rig.RunFor(2);
        station.Report(1, PointKind.Single, 0, tag: TimeTag.Long);
        Assert.Single(rig.RunFor(2).Published.History("running"));
    }

    [Theory]
    [InlineData(StationRig.Profile, "energy")]
    [InlineData(Empty, "ioa_8")]
    public void Counters_are_frozen_before_they_are_read(string profile, string tag)
    {
        using var rig = PlantRig.For(profile, "iec101");
        var station = rig.Bus.Add(StationRig.Fill(new Iec101Station(1, rig.Time) { ReportsFrozenCounts = true }));
        station.Set(8, PointKind.Counter, 200_000);
        Assert.Equal("200000", rig.Start().RunFor(3)[tag].Show());

        station.Set(8, PointKind.Counter, 300_000);
        Assert.Equal("300000", rig.RunFor(62)[tag].Show());
    }

    [Fact]
    public void A_profile_can_forbid_the_freeze()
    {
        var profile = StationRig.Profile.Replace("\"address_offset\"", "\"counter_freeze\"");
        using var rig = PlantRig.For(profile, "iec101");
        rig.Bus.Add(StationRig.Fill(new Iec101Station(1, rig.Time)));
        Assert.Equal(5, Assert.Single(rig.Start().RunFor(3).Sent(Asdus.CounterInterrogation))[^3]);
    }

    [Fact]
    public void Class_1_is_fetched_from_a_station_that_never_sets_ACD()
    {
        using var rig = StationRig.Make(out var station);
        station.NeverSetsAcd = true;
        Assert.Equal("49.14", rig.Start().RunFor(6)["frequency"].Show());
        Assert.Equal(WriteOutcome.Done, rig.Write("running", TagValue.Of(true)));

        station.Report(6, PointKind.Float, 50);
        Assert.Equal("50", rig.RunFor(1.2)["frequency"].Show());
        Assert.Equal("2301", $"{rig.RunFor(120)["voltage"].Value.AsDouble * 10:0}");
        Assert.DoesNotContain(rig.Published.History("voltage"), reading => reading.Reason == Reasons.Stale);
    }

    [Fact]
    public void A_station_that_ignores_class_1_is_soon_left_in_peace()
    {
        using var rig = PlantRig.For(Empty, "iec101");
        var station = rig.Bus.Add(new ScriptedStation { IgnoresClass1 = true });
        rig.Start().RunFor(300);
        Assert.Equal(3, station.Resets);
    }

    [Theory]
    [InlineData(true, false)]
    [InlineData(false, true)]
    public void A_station_that_gives_no_status_is_reset_all_the_same(bool isSilent, bool refuses)
    {
        using var rig = StationRig.Make(out var station);
        station.IsSilentUntilReset = isSilent;
        station.LacksStatus = refuses;
        Assert.Equal("49.14", rig.Start().RunFor(10)["frequency"].Show());
    }

    [Theory]
    [InlineData("26 01 03 01 0A00 02 2D00 8EC820061B070C", """ "state":"on","elapsedMs":45,"flags":[] """)]
    [InlineData(
        "26 01 03 01 0A00 99 2D00 8EC820061B070C",
        """ "state":"off","elapsedMs":null,"flags":["invalid","blocked"] """
    )]
    [InlineData(
        "27 01 03 01 0A00 13 00 5000 8EC820061B070C",
        """ "started":["general","l1","earth"],"elapsedMs":80 """
    )]
    [InlineData("28 01 03 01 0A00 09 00 2301 8EC820061B070C", """ "tripped":["general","l3"],"elapsedMs":291 """)]
    public void A_protection_event_has_its_fields_and_its_time(string asdu, string fields)
    {
        var stored = Assert.Single(EventsOf(asdu));
        Assert.Equal("protection", stored.Kind);
        Assert.StartsWith("""{"name":"distance_trip","ioa":10,""", stored.Fields.ToJsonString());
        Assert.Contains(fields.Trim(), stored.Fields.ToJsonString());
        Assert.Equal(new DateTimeOffset(2012, 7, 27, 6, 32, 51, 342, TimeSpan.Zero), stored.SourceTime);
    }

    [Theory]
    [InlineData("11 02 03 01 0A00 02 2D00 E80300 0B00 01 0000 E80300", 2)]
    [InlineData("12 01 03 01 0A00 01 00 2D00 E80300", 1)]
    [InlineData("13 01 03 01 0A00 01 00 2D00 E80300", 1)]
    public void A_protection_event_with_a_short_time_gets_the_hour(string asdu, int count)
    {
        var time = new DateTimeOffset(2026, 3, 1, 10, 0, 1, TimeSpan.Zero);
        Assert.Equal(Enumerable.Repeat<DateTimeOffset?>(time, count), EventsOf(asdu).Select(item => item.SourceTime));
    }

    [Fact]
    public void A_command_with_a_time_tag_is_selected_executed_and_confirmed()
    {
        var profile = StationRig.Profile.Replace(
            "\"selectExecute\": true",
            "\"selectExecute\": true, \"timeTag\": true"
        );
        using var rig = PlantRig.For(profile, "iec101");
        var station = rig.Bus.Add(StationRig.Fill(new Iec101Station(1, rig.Time)));
        station.Commands.Add(202, 59, demandsSelect: true);
        rig.Start().RunFor(3);

        Assert.Equal(WriteOutcome.Done, rig.Write("breaker", TagValue.Of("on")));

        var executed = Assert.Single(station.Commands.Executed);
        Assert.True(executed.WasSelected);
        Assert.InRange((rig.Time.GetUtcNow().UtcDateTime - executed.Time!.Value.Local).TotalSeconds, 0, 0.5);
    }

    [Fact]
    public void SetClock_says_why_it_does_nothing()
    {
        using var rig = StationRig.Make(out _, """ "SetClock": true """);
        rig.ClockIsSynchronised = false;
        Assert.Contains("the host's clock is not synchronised", rig.Start().RunFor(3).Log.ToString());
    }

    private static string ShowWithTime(Reading reading) => reading.Show() + (reading.SourceTime is null ? "" : "@");

    private static IReadOnlyList<DeviceEvent> EventsOf(string asdu)
    {
        const string Profile = """{ "protocol": "iec101", "enums": { "events": { "10": "distance_trip" } } }""";
        using var rig = PlantRig.For(Profile, "iec101");
        rig.Bus.Add(new ScriptedStation()).Waiting.Enqueue(asdu);
        return rig.Start().RunFor(3).Journal.Events;
    }

    private static PlantRig WithNamesakes(string profile)
    {
        var rig = PlantRig.For(profile, "iec101");
        var station = rig.Bus.Add(new Iec101Station(1, rig.Time));
        station.Set(1, PointKind.Double, 2);
        station.AddNamesake(1, PointKind.Scaled, 230);
        return rig.Start().RunFor(3);
    }
}
