using Gateway.Drivers.Tests.Iec101;
using Gateway.Model;
using Gateway.Rig;
using Gateway.Testing;

namespace Gateway.Drivers.Tests.Iec103;

/// <summary>What the simulated P220 never does, against a profile that needs no driver's name.</summary>
public sealed class Iec103ScriptTests
{
    private const string Profile = """
        { "protocol": "iec103", "defaults": { "fun": 160 },
          "tags": {
            "input":   { "inf": 27, "type": "single" },
            "breaker": { "inf": 140, "type": "double", "write": {} },
            "current": { "inf": 144, "type": "normalized", "scale": 240 },
            "voltage": { "inf": 144, "type": "normalized", "element": 1 } } }
        """;

    private const string InputOn = "01 81 01 01 A0 1B 02 8E C8 3B 09 00";
    private static readonly TagValue On = TagValue.Of("on");

    [Fact]
    public void The_link_is_reset_only_if_the_relay_lacks_the_reset_of_FCB()
    {
        using var rig = Start(out var station);
        Assert.Equal([7, 0], station.ResetKinds);
        Assert.Equal(["07 81 09 01 FF 00 01"], station.Heard);
    }

    [Fact]
    public void An_event_sent_again_after_the_gateway_restarts_is_stored_once()
    {
        using var rig = Start(out var station);
        station.Waiting.Enqueue(InputOn);
        rig.RunFor(2).Start();
        station.Waiting.Enqueue(InputOn);
        station.Waiting.Enqueue("01 81 01 01 A0 1B 01 8F C8 3B 09 00");
        Assert.Equal(["on", "off"], rig.RunFor(2).Journal.Events.Select(item => (string?)item.Fields["state"]));
    }

    [Theory]
    [InlineData("01 81 01 02 A0 1B 02 8E C8 3B 09 00", "null bad waiting")]
    [InlineData("01 81 01 01 A1 1B 02 8E C8 3B 09 00", "null bad waiting")]
    [InlineData("01 81 01 01 A0 1B 03 8E C8 3B 09 00", "null bad invalid")]
    [InlineData("01 81 07 01 A0 1B 02 8E C8 3B 09 00", "true uncertain test")]
    public void Another_address_function_or_an_undefined_state_is_an_event_but_no_good_value(
        string asdu,
        string expected
    )
    {
        using var rig = Start(out var station);
        station.Waiting.Enqueue(asdu);
        Assert.Equal(expected, rig.RunFor(2)["input"].Show());
        Assert.Equal("event", Assert.Single(rig.Journal.Events).Kind);
    }

    [Fact]
    [Trait("FieldFault", "negative normalized value or set-point that does not fit")]
    public void A_measurand_is_signed_and_turns_bad_when_it_stops_coming()
    {
        using var rig = Start(out var station);
        station.Waiting.Enqueue("03 01 02 01 A0 90 00 C0");
        Assert.Equal(("-120", "null bad not_available"), (rig.RunFor(2)["current"].Show(), rig["voltage"].Show()));
        Assert.Equal("null bad not_available", rig.RunFor(22)["current"].Show());
    }

    [Fact]
    public void A_state_that_the_interrogation_drops_turns_bad_and_only_its_own_scan_ends_it()
    {
        using var rig = Start(out var station);
        station.Waiting.Enqueue("08 81 0A 01 FF 00 09");
        Assert.Equal("null bad waiting", rig.RunFor(2)["input"].Show());
        station.Waiting.Enqueue("01 81 09 01 A0 1B 02 8E C8 3B 09 01");
        station.Waiting.Enqueue("08 81 0A 01 FF 00 01");
        station.Answers["07 81 09 01 FF 00 02"] = ["08 81 0A 01 FF 00 02"];
        Assert.Equal("true", rig.RunFor(2)["input"].Show());
        Assert.Equal("null bad not_available", rig.RunFor(60)["input"].Show());
    }

    [Fact]
    public void A_late_acknowledgement_confirms_no_later_command()
    {
        using var rig = Start(out var station);
        Assert.Equal(WriteStatus.Unknown, rig.Write("breaker", On).Status);
        var first = Hex.Parse(station.Heard[^1]);
        station.Otherwise = _ => [Acknowledge(first)];
        Assert.Equal(WriteStatus.Unknown, rig.Write("breaker", On).Status);
        station.Otherwise = command => [Acknowledge(command)];
        Assert.Equal(WriteOutcome.Done, rig.Write("breaker", On));
        Assert.Equal(3, rig.Sent(Asdus.GeneralCommand).Length);
    }

    [Fact]
    [Trait("FieldFault", "unknown ASDU type")]
    public void An_unknown_ASDU_is_an_event_and_polling_goes_on()
    {
        using var rig = Start(out var station);
        station.Waiting.Enqueue("0A 81 01 01 FE F4 01");
        station.Waiting.Enqueue(InputOn);
        Assert.Equal(["unknown_asdu", "event"], rig.RunFor(2).Journal.Events.Select(item => item.Kind));
    }

    [Fact]
    public void A_type_that_the_protocol_lacks_is_reported_with_the_configuration() =>
        Assert.Contains(
            "input has the type step",
            Assert
                .Throws<InvalidOperationException>(() => PlantRig.For(Profile.Replace("single", "step"), "iec103"))
                .Message
        );

    [Fact]
    public void Mutations_of_ASDUs_never_take_the_relay_offline()
    {
        using var rig = Start(out var station);
        rig.Bus.KeepsTranscript = false;
        string[] samples =
        [
            InputOn,
            "03 01 02 01 A0 90 00 C0",
            "4D 01 02 01 A0 90 00 00 48 42",
            "08 81 0A 01 FF 00 01",
            "05 81 04 01 A0 03 02 41 52 45 56 41 20 20 20 50 32 32 30",
        ];
        Mutations.Run([.. samples.Select(Hex.Parse)], asdu =>
        {
            station.Waiting.Enqueue(asdu is [] ? "00" : Hex.Format(asdu));
            rig.RunUntil(() => station.Waiting.Count < 16);
            Assert.True(rig.Device.Status.IsOnline, rig.Device.Status.Detail);
        });
    }

    [Fact]
    public void A_measurand_in_test_mode_is_not_good()
    {
        using var rig = Start(out var station);
        station.Waiting.Enqueue("03 01 07 01 A0 90 00 40");
        Assert.Equal("120 uncertain test", rig.RunFor(2)["current"].Show());
    }

    [Theory]
    [InlineData(20, "blocked")]
    [InlineData(21, "test")]
    public void While_monitoring_is_blocked_or_in_test_mode_no_state_is_good(int modeInf, string reason)
    {
        using var rig = Start(out var station);
        station.Waiting.Enqueue(InputOn);
        rig.RunFor(2);
        station.Waiting.Enqueue($"01 81 0B 01 A0 {modeInf:X2} 02 8E C8 3B 09 00");
        Assert.Equal($"true uncertain {reason}", rig.RunFor(2)["input"].Show());

        station.Waiting.Enqueue("01 81 09 01 A0 1B 01 8E C8 3B 09 01");
        Assert.Equal($"false uncertain {reason}", rig.RunFor(2)["input"].Show());

        station.Waiting.Enqueue($"01 81 0B 01 A0 {modeInf:X2} 01 8F C8 3B 09 00");
        station.Waiting.Enqueue(InputOn);
        Assert.Equal("true", rig.RunFor(2)["input"].Show());
    }

    private static string Acknowledge(byte[] command) => $"01 81 14 01 A0 8C 02 8E C8 3B 09 {command[^1]:X2}";

    private static PlantRig Start(out ScriptedStation station)
    {
        var rig = PlantRig.For(Profile, "iec103");
        station = rig.Bus.Add(new ScriptedStation());
        return rig.Start().RunFor(1);
    }
}
