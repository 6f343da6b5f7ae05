using Gateway.Model;
using Gateway.Rig;
using Gateway.Simulator.Iec;
using Gateway.Testing;

namespace Gateway.Drivers.Tests.Iec101;

public sealed class Iec101ValueTests
{
    public const string AllValues = "true, off, -3, -250, 230.1, 49.14, 2147483649, 123456";

    public static IEnumerable<object[]> EverySize =>
        from link in Enumerable.Range(0, 3)
        from common in Enumerable.Range(1, 2)
        from cause in Enumerable.Range(1, 2)
        from ioa in Enumerable.Range(1, 3)
        select new object[] { link, common, cause, ioa };

    [Theory]
    [Trait("FieldFault", "field sizes differ")]
    [Trait("FieldFault", "negative normalized value or set-point that does not fit")]
    [MemberData(nameof(EverySize))]
    public void Every_kind_is_read_and_a_command_done_under_every_size(int link, int common, int cause, int ioa)
    {
        using var rig = StationRig.Make(
            out var station,
            line: $"""
            "LinkAddressSize": {link}, "CommonAddressSize": {common}, "CauseSize": {cause}, "ObjectAddressSize": {ioa}
            """,
            sizes: new Iec101Sizes(link, common, cause, ioa)
        );
        station.UsesSequences = cause == 1;
        station.UsesSingleCharacter = common == 1;
        Assert.Equal(AllValues, rig.Start().RunFor(3).Values());
        Assert.Equal(WriteOutcome.Done, rig.Write("breaker", TagValue.Of("on")));
        Assert.DoesNotContain("Warning", rig.Log.ToString());
    }

    [Theory]
    [Trait("FieldFault", "field sizes differ")]
    [InlineData(2, 1, 1, 2, "LinkAddressSize, now 1")]
    [InlineData(1, 2, 1, 2, "Set CommonAddressSize to 2")]
    [InlineData(1, 1, 2, 2, "Set CauseSize to 2")]
    [InlineData(1, 1, 1, 3, "Set ObjectAddressSize to 3")]
    public void A_mismatch_names_the_setting_and_gives_no_value(int link, int common, int cause, int ioa, string advice)
    {
        using var rig = StationRig.Make(out var station, sizes: new Iec101Sizes(link, common, cause, ioa));
        station.Report(6, PointKind.Float, 50);
        rig.Start().RunFor(30);
        Assert.Contains(advice, rig.Log.ToString());
        Assert.DoesNotContain(rig.Device.Tags, tag => rig[tag.Name].Quality != Quality.Bad);
    }

    [Theory]
    [InlineData(1, 2)]
    [InlineData(2, 1)]
    public void No_later_warning_leads_away_from_a_wrong_cause_size(int ofLine, int ofStation)
    {
        using var rig = StationRig.Make(
            out var station,
            device: """ "Parameters": { "interrogation_groups": "3" } """,
            line: $""" "CauseSize": {ofLine} """,
            sizes: new Iec101Sizes(1, 1, ofStation, 2)
        );
        station.Report(6, PointKind.Float, 50);

        var log = rig.Start().RunFor(200).Log.ToString();

        var advice = $"Set CauseSize to {ofStation}";
        Assert.Contains(advice, log);
        Assert.DoesNotMatch(
            "unknown common address|Check CommonAddress",
            log[log.IndexOf(advice, StringComparison.Ordinal)..]
        );
        Assert.All(rig.Device.Notices, notice => Assert.Contains(advice, notice));
    }

    [Fact]
    public void Another_common_address_is_named()
    {
        using var rig = StationRig.Start(out var station, """ "CommonAddress": 9 """);
        station.Report(6, PointKind.Float, 50);
        Assert.Equal("null bad waiting", rig.RunFor(2)["frequency"].Show());
        Assert.Contains("refuses the general interrogation (unknown common address)", rig.Log.ToString());
        Assert.Contains("for common address 1, and the device's CommonAddress is 9", rig.Log.ToString());
    }

    [Theory]
    [InlineData(PointQuality.Invalid | PointQuality.Substituted, "null bad invalid")]
    [InlineData(PointQuality.Overflow, "50 uncertain overflow")]
    [InlineData(PointQuality.NotTopical, "50 uncertain not_topical")]
    [InlineData(PointQuality.Substituted | PointQuality.Blocked, "50 uncertain substituted")]
    [InlineData(PointQuality.Blocked, "50 uncertain blocked")]
    public void Quality_bits_reach_the_model(PointQuality quality, string expected)
    {
        using var rig = StationRig.Start(out var station);
        station.Report(6, PointKind.Float, 50, quality);
        Assert.Equal(expected, rig.RunFor(2)["frequency"].Show());
    }

    [Theory]
    [InlineData("0D 01 03 01 06 00 00 00 C0 7F 00", "frequency", "null bad invalid")]
    [InlineData("0D 01 83 01 06 00 00 00 48 42 00", "frequency", "50 uncertain test")]
    [InlineData("0B 01 03 01 06 00 88 13 00", "frequency", "49.14")]
    [InlineData("05 01 03 01 03 00 84 00", "tap", "4 uncertain transient")]
    [InlineData("0F 01 03 01 08 00 07 00 00 00 40", "energy", "7 uncertain adjusted")]
    [InlineData("14 01 03 01 07 00 05 80 01 00 00", "flags", "32773")]
    [InlineData("14 01 03 01 64 00 00 80 00 80 00", "ioa_115", "true")]
    [InlineData("03 01 03 01 2C 01 02", "ioa_300", "on")]
    [InlineData("90 82 03 01 04 01 01 00 00 78 EC 00 8E C8 20 06 1B 07 0C", "ioa_261", "-5000")]
    public void Less_usual_objects_are_read_for_what_they_are(string asdu, string tag, string expected)
    {
        using var rig = StationRig.Start(out var station);
        station.Send(Hex.Parse(asdu));
        Assert.Equal(expected, rig.RunFor(2)[tag].Show());
    }

    [Fact]
    public void Every_spontaneous_change_is_published_in_order()
    {
        using var rig = StationRig.Start(out var station);
        station.Send(Asdus.Singles(Asdus.Spontaneous, ioa: 1, false, true, true, false));
        station.Report(1, PointKind.Single, 1);
        Assert.Equal(
            ["true", "false", "true", "true", "false", "true"],
            rig.RunFor(2).Published.History("running").Select(StationRig.Show)
        );
    }

    [Theory]
    [Trait("FieldFault", "device keeps local time")]
    [InlineData(TimeTag.Long, true, false, "2026-10-25T00:59:58.000Z")]
    [InlineData(TimeTag.Long, false, false, "2026-10-25T01:59:58.000Z")]
    [InlineData(TimeTag.Long, false, true, null)]
    [InlineData(TimeTag.Short, false, false, "2026-03-01T09:59:58.000Z")]
    public void Source_time_is_UTC_and_absent_when_invalid(TimeTag tag, bool summer, bool invalid, string? expected)
    {
        using var rig = StationRig.Start(out var station, """ "TimeZone": "Europe/Berlin" """);
        station.Report(
            6,
            PointKind.Float,
            50,
            tag: tag,
            at: new StationTime(new DateTime(2026, 10, 25, 2, 59, 58), invalid, summer)
        );
        var reading = rig.RunFor(2)["frequency"];
        Assert.Equal(("50", expected), (reading.Show(), reading.SourceTime is { } time ? IsoTime.Format(time) : null));
    }

    [Fact]
    [Trait("FieldFault", "unknown ASDU type")]
    public void An_unknown_ASDU_is_an_event_and_polling_goes_on()
    {
        using var rig = StationRig.Start(out var station);
        station.Send(Hex.Parse("29 01 03 01 09 00 AB"));
        station.Send(Hex.Parse("C8 01 01 01 01"), dataClass: 2);
        station.Send(Hex.Parse("C8 01 01 01 02"), dataClass: 2);
        station.Report(6, PointKind.Float, 50);
        Assert.Equal("50", rig.RunFor(3)["frequency"].Show());
        Assert.Equal(
            [
                """unknown_asdu {"type":41,"asdu":"290103010900AB"}""",
                """unknown_asdu {"type":200,"asdu":"C801010101"}""",
            ],
            rig.Journal.Events.Select(item => $"{item.Kind} {item.Fields.ToJsonString()}").OrderDescending()
        );
    }

    [Fact]
    public void Unnamed_objects_are_bounded()
    {
        using var rig = StationRig.Make(out var station);
        station.UsesSequences = true;
        for (var i = 0; i < 4096 + 10; i++)
        {
            station.Set(1000 + i, PointKind.Single, 1);
        }

        rig.Start().RunUntil(() => rig["energy"].IsGood);
        Assert.Equal((8 + 4096, "true"), (rig.Device.Tags.Count, rig["ioa_1000"].Show()));
        Assert.Single(rig.Log.Lines, line => line.Contains("left out"));
    }

    [Fact]
    public void The_offset_wraps_for_values_aliases_reads_and_commands()
    {
        using var rig = PlantRig.For(
            StationRig.Profile,
            "iec101",
            """ "Parameters": { "address_offset": -7, "group_1": "voltage, 6" } """
        );
        var station = rig.Bus.Add(new Iec101Station(1, rig.Time));
        station.Set(0xFFFF, PointKind.Float, 49);
        station.Set(26, PointKind.Scaled, 2200);
        station.Set(0xFFF0, PointKind.Scaled, 1);
        station.Commands.Add(194, 45);
        rig.Start().RunFor(3);
        Assert.Equal(("49", "220"), (rig["frequency"].Show(), rig["voltage"].Show()));
        station.Report(27, PointKind.Float, 51);
        Assert.Equal("51", rig.RunFor(2)["frequency"].Show());
        station.Set(0xFFF0, PointKind.Scaled, 2);
        rig.Refresh("frequency", "ioa_65520");
        Assert.Equal(("49", "2"), (rig["frequency"].Show(), rig["ioa_65520"].Show()));
        Assert.Equal(WriteOutcome.Done, rig.Write("running", TagValue.Of(true)));
    }

    [Theory]
    [InlineData(""" "Parameters": { "group_1": "voltag" } """, "", "Did you mean \"voltage\"?")]
    [InlineData(""" "Parameters": { "interrogation_groups": "17" } """, "", "not a group from 1 to 16")]
    [InlineData(
        """ "Parameters": { "address_offset": 100 } """,
        """ "ObjectAddressSize": 1 """,
        "The address of running does not fit"
    )]
    public void Mistakes_are_reported_with_the_configuration(string device, string line, string expected) =>
        Assert.Contains(
            expected,
            Assert
                .Throws<InvalidOperationException>(() => PlantRig.For(StationRig.Profile, "iec101", device, line))
                .Message
        );
}
