using System.Text;
using Gateway.Drivers.Tests.Iec101;
using Gateway.Model;
using Gateway.Rig;
using Gateway.Simulator.Iec;
using Gateway.Testing;

namespace Gateway.Drivers.Tests.Iec103;

/// <summary>A relay that has the standard's services, which the P220 lacks.</summary>
public sealed class StandardRelayTests
{
    private const string Empty = """{ "protocol": "iec103" }""";
    private const string Profile = """
        { "protocol": "iec103", "defaults": { "fun": 160 }, "enums": { "events": { "68": "general_trip" } },
          "parameters": { "disturbance_records": { "default": 1 } },
          "tags": {
            "input":    { "inf": 27, "type": "single" },
            "breaker":  { "inf": 140, "type": "single", "poll": "never", "write": { "stop": [false] } },
            "distance": { "inf": 73, "type": "float", "unit": "Ohm" } } }
        """;

    private const string FaultLocation = "04 81 01 01 A0 49 00 00 48 41 2A 00 05 00 8E C8 3B 09";

    [Fact]
    public void An_empty_profile_shows_what_the_relay_has()
    {
        using var rig = Start(out _, Empty).RunFor(100);
        Assert.Equal("on", rig["fun160_inf27"].Show());
        Assert.Equal("0.5", rig["fun160_inf144_0"].Show());
    }

    [Fact]
    public void An_unnamed_state_is_doubted_in_test_mode()
    {
        using var rig = Start(out var relay, Empty);
        relay.Send(Hex.Parse("01 81 0B 01 A0 15 02 8E C8 3B 09 00"));
        Assert.Equal("on uncertain test", rig.RunFor(2)["fun160_inf27"].Show());
    }

    [Fact]
    public void A_relay_that_hears_only_a_reset_of_its_link_gets_one()
    {
        using var rig = PlantRig.For(Profile, "iec103");
        rig.Bus.Add(new Iec103Relay(1, rig.Time) { IsSilentUntilReset = true });
        Assert.Equal("true", rig.Start().RunFor(10)["input"].Show());
    }

    [Fact]
    public void A_fault_location_is_an_event_and_a_value_that_lasts()
    {
        using var rig = Start(out var relay);
        relay.Send(Hex.Parse(FaultLocation));

        Assert.Equal("12.5", rig.RunFor(200)["distance"].Show());
        var stored = Assert.Single(rig.Journal.Events);
        Assert.Equal("fault_location", stored.Kind);
        Assert.Equal(
            """{"name":"distance","value":12.5,"cause":"spontaneous","fun":160,"inf":73,"commonAddress":1,"""
                + """ "faultNumber":5,"relativeMs":42}""".Trim(),
            stored.Fields.ToJsonString()
        );
        Assert.Equal(new DateTimeOffset(2026, 3, 1, 9, 59, 51, 342, TimeSpan.Zero), stored.SourceTime);
    }

    [Fact]
    public void Two_common_addresses_are_two_devices()
    {
        const string Site = """
            { "Id": "rig", "Lines": { "bus": { "Port": "/dev/bus", "Protocol": "iec103" } },
              "Devices": {
                "a": { "Line": "bus", "Profile": "own", "Address": 1 },
                "b": { "Line": "bus", "Profile": "own", "Address": 1, "CommonAddress": 2 } } }
            """;
        using var rig = new PlantRig(Site, ("own", Profile));
        var relay = rig.Bus.Add(new Iec103Relay(1, rig.Time));
        rig.Start().RunFor(3);

        relay.Send(Hex.Parse("01 81 01 02 A0 1B 01 8E C8 3B 09 00"));

        Assert.Equal("false", rig.RunFor(2)["b/input"].Show());
        Assert.Equal("true", rig["a/input"].Show());
        Assert.Equal("input", (string?)Assert.Single(rig.Journal.Events).Fields["name"]);
        Assert.Equal(WriteOutcome.Done, rig.Write("b/breaker", TagValue.Of(true)));
        Assert.True(rig.RunFor(200)["b/input"].IsGood);
        Assert.Equal(1, relay.Resets);
    }

    [Fact]
    public void A_disturbance_record_becomes_COMTRADE_once()
    {
        using var rig = Start(out var relay);
        relay.Record(300, [1, -2, 3], [16384, 0, -32768]);
        rig.RunFor(10).Start().RunFor(70);

        Assert.Equal([1, 2, 16, 68, 8, 66, 8, 66, 64], relay.Orders);
        var stored = Assert.Single(rig.Journal.Events, item => item.Kind == "disturbance");
        var at = stored.SourceTime!.Value;
        string[] configuration =
        [
            "dev,IEC 60870-5-103,1999",
            "4,2A,2D",
            "1,IL1,A,,A,0.78125,0,0,-32768,32767,400,1,P",
            "2,IL2,B,,A,0.78125,0,0,-32768,32767,400,1,P",
            "1,general_trip,,,0",
            "2,input,,,0",
            "50",
            "1",
            "1000,3",
            FormattableString.Invariant($"01/03/2026,{at.AddMilliseconds(-100):HH:mm:ss.ffffff}"),
            FormattableString.Invariant($"01/03/2026,{at:HH:mm:ss.ffffff}"),
            "ASCII",
            "1",
        ];
        Assert.Equal(configuration, LinesOf(rig, stored, 0));
        Assert.Equal(["1,0,1,16384,0,1", "2,1000,-2,0,0,1", "3,2000,3,-32768,1,1"], LinesOf(rig, stored, 1));
    }

    [Fact]
    public void Values_stay_good_and_a_stop_passes_during_long_records()
    {
        using var rig = Start(out var relay);
        relay.DeletesAcknowledged = true;
        short[][] channels = [.. Enumerable.Repeat(new short[2000], 8)];
        relay.Record(1, channels);
        relay.Record(2, channels);

        var askedAt = rig.RunFor(20).Bus.Now;
        rig.Write("breaker", TagValue.Of(false));
        rig.RunUntil(() => rig.Journal.Files.Count == 4);

        var stop = rig.Bus.Transcript.Single(frame =>
            frame.IsRequest && StationRig.Carries(frame.Bytes, Asdus.GeneralCommand)
        );
        Assert.InRange((stop.At - askedAt).TotalMilliseconds, 0, 100);
        Assert.DoesNotContain(rig.Published.History("input"), reading => reading.Reason == Reasons.Stale);
    }

    [Theory]
    [InlineData("disk", "the disk refused it")]
    [InlineData("hole", "the samples of channel 1 came out of order")]
    [InlineData("silence", "the relay stopped sending it")]
    public void A_record_that_fails_is_not_acknowledged_and_is_fetched_again(string fault, string message)
    {
        using var rig = Start(out var relay);
        rig.Journal.IsFull = fault == "disk";
        relay.SkipsValues = fault == "hole";
        relay.IgnoresOrders = fault == "silence";
        relay.Record(1, new short[100]);

        Assert.Contains(message, rig.RunFor(40).Log.ToString());
        Assert.DoesNotContain(64, relay.Orders);
        Assert.Empty(rig.Journal.Files);

        rig.Journal.IsFull = false;
        relay.SkipsValues = false;
        relay.IgnoresOrders = false;
        Assert.Equal(2, rig.RunFor(40).Journal.Files.Count);
    }

    [Fact]
    public void A_profile_can_leave_the_records_in_the_relay()
    {
        using var rig = Start(out var relay, Profile.Replace("\"default\": 1", "\"default\": 0"));
        relay.Record(1, new short[100]);
        rig.RunFor(10);
        Assert.Empty(relay.Orders);
    }

    [Fact]
    public void Mutations_of_a_transfer_never_take_the_relay_offline()
    {
        using var rig = PlantRig.For(Empty, "iec103");
        var station = rig.Bus.Add(new ScriptedStation());
        rig.Start().RunFor(1).Bus.KeepsTranscript = false;
        string[] samples =
        [
            FaultLocation,
            "17 01 1F 01 A0 00 01 00 01 8E C8 3B 09 01 03 1A",
            "1A 81 1F 01 A0 00 00 01 01 00 07 00 01 02 00 E8 03 8E C8 3B 09",
            "1B 81 1F 01 A0 00 00 01 01 00 01 00 00 C8 43 00 00 80 3F 00 00 80 3C",
            "1C 81 1F 01 A0 00 00 00 01 00",
            "1D 81 1F 01 A0 00 01 00 01 00 00 A0 44 02",
            "1E 81 1F 01 A0 00 00 01 01 00 01 02 00 00 01 00 FF FF",
            "1F 81 1F 01 A0 00 23 01 01 00 01",
            "1F 81 1F 01 A0 00 20 01 01 00 00",
        ];
        Mutations.Run([.. samples.Select(Hex.Parse)], asdu =>
        {
            station.Waiting.Enqueue(asdu is [] ? "00" : Hex.Format(asdu));
            rig.RunUntil(() => station.Waiting.Count < 16);
            Assert.True(rig.Device.Status.IsOnline, rig.Device.Status.Detail);
        });
    }

    private static string[] LinesOf(PlantRig rig, DeviceEvent stored, int file) =>
        Encoding.ASCII.GetString(rig.Journal.Files[(string)stored.Fields["files"]![file]!]).TrimEnd().Split("\r\n");

    private static PlantRig Start(out Iec103Relay relay, string profile = Profile)
    {
        var rig = PlantRig.For(profile, "iec103");
        relay = rig.Bus.Add(new Iec103Relay(1, rig.Time));
        return rig.Start().RunFor(2);
    }
}
