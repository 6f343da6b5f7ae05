using Gateway.Drivers.Tests.Iec101;
using Gateway.Model;
using Gateway.Rig;
using Gateway.Simulator;
using Gateway.Simulator.Iec;
using Gateway.Simulator.P220;

namespace Gateway.Drivers.Tests.Iec103;

/// <summary>The built-in profile against the simulated relay.</summary>
public sealed class P220Iec103Tests
{
    private static readonly TagValue Trip = TagValue.Of("trip");

    [Fact]
    public void Identity_states_and_measurands_are_read()
    {
        using var rig = Make(out var station, """ "Parameters": { "nominal_current": 200 } """);
        var memory = station.Relay.Memory;
        memory[0x0120] = 200; // The primary of the phase transformers.
        uint[] hundredths = [12000, 24000, 6000, 125, 310, 11800];
        for (var i = 0; i < hundredths.Length; i++)
        {
            memory.SetLong(P220Memory.CurrentA + (2 * i), hundredths[i]);
        }

        (
            memory[P220Memory.Frequency],
            memory[P220Memory.ThermalState],
            memory[P220Memory.Load],
            memory[P220Memory.FirstTemperature + 5]
        ) = (4875, 41, 87, 655);
        rig.Start().RunFor(5);

        Assert.Equal("AREVA P220 2", Show(rig, "manufacturer model compatibility_level"));
        Assert.Equal("120 240 60 60 48.75", Show(rig, "current_a current_b current_c current_a_relative frequency"));
        Assert.Equal(
            "1.25 3.1 118 41 87 65.5",
            Show(
                rig,
                "current_n current_negative_sequence current_positive_sequence thermal_state load rtd_6_temperature"
            )
        );
        Assert.Equal(
            "true false true false",
            Show(rig, "breaker_closed breaker_open setting_group_1_active setting_group_2_active")
        );
        Assert.Equal(22, rig.Device.Tags.Count(tag => tag.Layout.IsBoolean && rig[tag.Name].IsGood));
        Assert.Equal("null bad not_available", rig["short_circuit_pickup"].Show());
        Assert.Equal("restart", Assert.Single(rig.Journal.Events).Kind);
    }

    [Fact]
    public void Amperes_need_the_nominal_current_and_an_overflow_is_bad()
    {
        using var rig = Make(out var station);
        station.Relay.Memory.SetLong(P220Memory.CurrentA, 10_000_000);
        rig.Start().RunFor(5);
        Assert.Equal("null bad not_available null bad overflow", Show(rig, "current_b current_a_relative"));
        Assert.Single(rig.Log.Lines, line => line.Contains("nominal_current"));
    }

    [Fact]
    public void A_fault_gives_named_events_with_the_relays_time()
    {
        using var rig = Start(out var station, """ "TimeZone": "Europe/Minsk" """);
        station.Relay.Clock.Set(new StationTime(new DateTime(2026, 3, 1, 12, 59, 58, 120)));
        var fault = station.Relay.RaiseFault(new P220Fault(Cause: 2, Phases: 3));
        rig.RunFor(2);
        Assert.Equal(["general_trip on", "trip_c on", "short_circuit_trip on"], Events(rig));
        var last = rig.Journal.Events[^1];
        Assert.Equal("2026-03-01T09:59:58.120Z", IsoTime.Format(last.SourceTime!.Value));
        Assert.Equal(
            $$"""{"name":"short_circuit_trip","state":"on","cause":"spontaneous","fun":160,"inf":91"""
                + $$""","commonAddress":1,"faultNumber":{{fault.Number}},"relativeMs":0}""",
            last.Fields.ToJsonString()
        );
    }

    [Fact]
    public void Every_event_of_the_manual_has_its_own_name()
    {
        using var rig = Start(out var station);
        int[] numbers =
        [
            19,
            22,
            23,
            24,
            27,
            28,
            29,
            30,
            161,
            162,
            163,
            164,
            165,
            176,
            177,
            178,
            179,
            180,
            181,
            65,
            96,
            97,
            67,
            100,
            104,
            106,
            68,
            69,
            70,
            71,
            84,
            91,
            92,
            93,
            101,
            105,
            107,
            111,
            109,
            113,
            120,
            123,
            125,
            86,
            87,
            88,
            89,
            140,
            141,
            142,
            143,
        ];
        Array.ForEach(numbers, number => station.Signal(number, true));
        var names = rig.RunFor(5)
            .Journal.Events.Where(item => item.Kind == "event")
            .Select(item => (string?)item.Fields["name"]);
        Assert.Equal(numbers.Length, names.OfType<string>().Distinct().Count());
    }

    [Fact]
    public void A_pulse_is_published_edge_by_edge_and_its_end_stays_good()
    {
        using var rig = Start(out var station);
        station.Signal(65, true);
        station.Signal(65, false);
        Assert.Equal(
            ["true", "false"],
            rig.RunFor(200)
                .Published.History("short_circuit_pickup")
                .Select(StationRig.Show)
                .SkipWhile(text => text.Contains("bad"))
        );
    }

    [Fact]
    public void Input_5_may_come_with_an_offset_common_address()
    {
        using var rig = Start(out var station);
        station.Input5AddressOffset = 1;
        station.Signal(165, true);
        Assert.Equal("true", rig.RunFor(70)["input_5"].Show());
    }

    [Fact]
    public void An_event_is_stored_before_the_next_frame_goes_out()
    {
        using var rig = Start(out var station);
        List<BusFrame> lastFrames = [];
        rig.Journal.AtEachStep = () => lastFrames.Add(rig.Bus.Transcript[^1]);
        station.Signal(22, true);
        rig.RunFor(2);
        Assert.Equal(
            2,
            lastFrames.Count(frame =>
                frame is { IsRequest: false, Bytes: [0x68, _, _, _, _, _, 1, _, _, _, _, 22, ..] }
            )
        );
    }

    [Fact]
    public void Events_raised_while_the_gateway_is_down_are_kept()
    {
        using var rig = Start(out var station);
        station.Signal(68, true);
        Assert.Equal(["general_trip on"], Events(rig.Start().RunFor(5)));
    }

    [Fact]
    public void A_full_disk_stops_neither_events_nor_a_trip()
    {
        using var rig = Start(out _);
        rig.Journal.IsFull = true;
        Assert.Equal(WriteOutcome.Done, rig.Write("trip", Trip));
        Assert.Contains("breaker_open on", Events(rig.RunFor(2)));
    }

    [Fact]
    [Trait("FieldFault", "IEC reply is lost")]
    public void Lost_replies_lose_and_double_no_event_or_command()
    {
        using var rig = Make(out var station, line: """ "Retries": 8 """).Start().RunFor(5);
        rig.Bus.Faults.SetRate(Fault.LostReply, 0.25);
        for (var i = 0; i < 50; i++)
        {
            station.Signal(22, i % 2 == 0);
        }

        Assert.Equal(
            Enumerable.Range(0, 50).Select(i => i % 2 == 0 ? "local_mode on" : "local_mode off"),
            Events(rig.RunFor(60))
        );
        rig.Bus.Faults.Clear();
        rig.Bus.Faults.Once(Fault.LostReply, frame => StationRig.Carries(frame, Asdus.GeneralCommand));
        Assert.Equal(WriteOutcome.Done, rig.Write("trip", Trip));
        Assert.Equal(2, rig.Sent(Asdus.GeneralCommand).Length);
        Assert.Equal([P220Command.Trip], station.Relay.Operated);
    }

    [Fact]
    public void Every_command_operates_with_the_function_type_that_the_relay_gave()
    {
        using var rig = Make(out var station);
        station.FunctionType = 168;
        rig.Start().RunFor(5);
        (string, TagValue)[] writes =
        [
            ("trip", Trip),
            ("close", TagValue.Of("close")),
            ("acknowledge_alarms", TagValue.Of("acknowledge")),
            ("setting_group_2_active", TagValue.Of(true)),
        ];
        Assert.All(writes, write => Assert.Equal(WriteOutcome.Done, rig.Write(write.Item1, write.Item2)));
        Assert.Equal(
            [P220Command.Trip, P220Command.Close, P220Command.AcknowledgeAlarms, P220Command.ChangeGroup],
            station.Relay.Operated
        );
        Assert.Equal(
            "false true false",
            Show(rig.RunFor(2), "setting_group_1_active setting_group_2_active trip_contact")
        );
    }

    [Fact]
    public void A_refused_command_fails_and_changes_no_tag()
    {
        using var rig = Start(out var station);
        station.RefusesCommands = true;
        Assert.Equal(WriteStatus.Failed, rig.Write("setting_group_2_active", TagValue.Of(true)).Status);
        Assert.Equal("false", rig.RunFor(2)["setting_group_2_active"].Show());
        Assert.Equal(WriteOutcome.Withdrawn, rig.Write("trip", Trip, () => false));
        Assert.Single(rig.Sent(Asdus.GeneralCommand));
    }

    [Fact]
    [Trait("FieldFault", "station restarts")]
    public void A_restarted_relay_is_reset_interrogated_and_its_clock_set()
    {
        using var rig = Start(out var station, """ "SetClock": true, "TimeZone": "Europe/Minsk" """);
        var interrogations = station.Interrogations;
        var settings = station.Relay.Clock.Synchronisations;
        station.Relay.Restart();
        Assert.Equal("true P220", Show(rig.RunFor(15), "breaker_closed model"));
        Assert.True(
            station.Resets == 2
                && station.Interrogations > interrogations
                && station.Relay.Clock.Synchronisations > settings
        );
        Assert.Equal(
            3 * 3600,
            (station.Relay.Clock.Now.Local - rig.Time.GetUtcNow().DateTime).TotalSeconds,
            tolerance: 0.1
        );
    }

    [Fact]
    public void An_idle_relay_costs_one_cycle_of_measurands_a_poll_and_a_read_interrogates_only_for_a_missing_state()
    {
        using var rig = Start(out var station);
        var requests = rig.Bus.RequestCount;
        var interrogations = station.Interrogations;
        Assert.InRange(rig.RunFor(10).Bus.RequestCount - requests, 40, 55);
        station.Signal(22, true);
        rig.Refresh("local_mode");
        Assert.Equal(("true", interrogations), (rig["local_mode"].Show(), station.Interrogations));
        rig.Refresh("thermal_overload");
        Assert.Equal(interrogations + 1, station.Interrogations);
    }

    private static PlantRig Make(out P220Iec103Station station, string device = "", string line = "")
    {
        var rig = PlantRig.For("micom-p220-iec103", "iec103", device, line);
        station = rig.Bus.Add(new P220Iec103Station(new P220Relay(1, rig.Time) { Memory = { Drifts = false } }));
        return rig;
    }

    private static PlantRig Start(out P220Iec103Station station, string device = "") =>
        Make(out station, device).Start().RunFor(5);

    private static string Show(PlantRig rig, string tags) =>
        string.Join(' ', tags.Split(' ').Select(tag => rig[tag].Show()));

    private static IEnumerable<string> Events(PlantRig rig) =>
        rig
            .Journal.Events.Where(item => item.Kind == "event")
            .Select(item => $"{item.Fields["name"]} {item.Fields["state"]}");
}
