using Gateway.Simulator.Iec;
using Gateway.Testing;
using static Gateway.Testing.ScadaRequests;

namespace Gateway.Iec104.Tests;

public sealed class ValueTests : IDisposable
{
    private readonly ServerRig _rig = new();

    public static TheoryData<byte[], string> WrongRequests =>
        new()
        {
            { Interrogation().To(9), "negative UnknownStation" },
            { Interrogation(group: 17), "negative Confirmation" },
            { Interrogation().With(ScadaCause.Spontaneous), "negative UnknownCause" },
            { Interrogation().With(ScadaCause.Deactivation), "negative Deactivated" },
            { Build(ScadaType.Interrogation, ioa: 1, 20), "negative UnknownAddress" },
            { Build(ScadaType.Interrogation, ioa: 0), "negative Confirmation" },
            { Build(ScadaType.ResetProcess, ioa: 0, 1), "negative UnknownType" },
            { CounterInterrogation(freeze: 2), "negative Confirmation" },
            { Read(12345), "negative UnknownAddress" },
            { Read(Ioa.Level).To(Broadcast), "negative UnknownStation" },
        };

    public void Dispose() => _rig.Dispose();

    [Fact]
    public void An_interrogation_gives_every_point_but_the_counters_between_its_confirmation_and_termination()
    {
        var scada = _rig.Start();
        _rig.Pump.Coils[0] = true;
        _rig.PassLevels(21);

        var answer = scada.Ask(Interrogation());

        Assert.Equal("Confirmation", answer[0].Verdict);
        Assert.Equal("Termination", answer[^1].Verdict);
        Assert.All(answer[1..^1], asdu => Assert.Equal(ScadaCause.Interrogated, asdu.Cause));
        Assert.All(answer, asdu => Assert.Equal(Originator, asdu.Originator));
        Assert.Equal(["100=21", "101=210", "102=0", "103=0", "200=1", "201=1", "301=0 NT, IV", "999=0"], Shown(answer));
    }

    [Fact]
    public void A_group_and_the_counters_are_interrogated_with_their_own_causes()
    {
        var scada = _rig.Start();
        _rig.Pump.Input[ServerRig.EnergyRegister] = 777;
        _rig.PassLevels(21);

        var group = scada.Ask(Interrogation(group: 2));
        var counters = scada.Ask(CounterInterrogation());

        Assert.Equal(["100=21"], Shown(group));
        Assert.Equal(ScadaCause.Interrogated + 2, group[1].Cause);
        Assert.Equal(["300=777"], Shown(counters));
        Assert.Equal(ScadaCause.Counted, counters[1].Cause);
        Assert.Equal(ScadaCause.Counted + 1, scada.Ask(CounterInterrogation(group: 1))[1].Cause);
        Assert.Empty(Shown(scada.Ask(CounterInterrogation(group: 2))));
    }

    [Fact]
    public void Each_station_answers_a_broadcast_interrogation_with_its_own_address()
    {
        var answers = _rig.Start().Ask(Interrogation().To(Broadcast)).Where(asdu => asdu.IsAnswer);

        Assert.Equal(
            ["1 Confirmation", "2 Confirmation", "1 Termination", "2 Termination"],
            answers.Select(asdu => $"{asdu.Station} {asdu.Verdict}")
        );
    }

    [Fact]
    public void A_read_gives_one_point_and_asks_the_device_for_an_on_demand_tag()
    {
        var scada = _rig.Start();
        _rig.Pump.Input[ServerRig.HoursRegister] = 42;

        var answer = scada.Ask(Read(Ioa.Hours), seconds: 1).FindAll(asdu => asdu.Cause == ScadaCause.Request);

        Assert.Equal(["301=42"], Shown(answer));
    }

    [Theory]
    [MemberData(nameof(WrongRequests))]
    public void A_request_that_cannot_be_served_is_mirrored_with_the_reason(byte[] request, string verdict) =>
        Assert.Equal(verdict, _rig.Start().Command(request));

    [Fact]
    public void A_change_carries_the_time_of_its_reading_in_the_configured_zone()
    {
        _rig.Outstation.Apply(_rig.Read(""" "TimeZone": "Europe/Minsk", """));
        _rig.PassLevels(5);
        var readAt = _rig.Now.UtcDateTime.AddHours(3);
        _rig.RunFor(30);

        var change = Assert.Single(_rig.Start().ValuesAt(Ioa.Level));

        Assert.InRange(change.Time!.Value, readAt.AddSeconds(-0.5), readAt);
    }

    [Fact]
    public void A_device_that_falls_silent_keeps_its_last_values_as_invalid_until_it_is_back()
    {
        var scada = _rig.Start();
        _rig.PassLevels(5);
        _rig.Plant.Bus.Remove(_rig.Pump);
        _rig.RunFor(30);
        Assert.Contains("100=5 NT, IV", Shown(scada.Ask(Interrogation())));

        _rig.Plant.Bus.Add(_rig.Pump);
        _rig.PassLevels(5);

        var changes = scada.ValuesAt(Ioa.Level).Where(value => value.Cause == ScadaCause.Spontaneous);
        Assert.Equal(["100=5", "100=5 NT, IV", "100=5"], changes.Select(value => $"{value}").Take(3));
    }

    [Fact]
    public void A_value_that_does_not_fit_goes_as_the_nearest_with_OV_or_for_a_counter_with_IV()
    {
        var scada = _rig.Start();
        _rig.Pump.Input[ServerRig.EnergyRegister - 1] = 0x8000;

        _rig.PassLevels(4000);

        Assert.Equal(["100=4000", "101=32767 OV", "300=2147483647 IV"], Shown(scada.Received));
    }

    [Fact]
    public void An_IEC_station_is_shown_at_its_own_addresses_with_its_raw_values_and_unnamed_objects()
    {
        var scada = _rig.Start();
        _rig.Rtu.Report(77, PointKind.Bitstring, 0xA5);
        _rig.RunFor(2);

        var answer = scada.Ask(Interrogation().To(2));

        Assert.Equal([0xA5], scada.ChangesAt(77));
        Assert.Equal(["1=1", "2=1234", "3=0", "4=-7", "77=165"], Shown(answer));
        Assert.Equal(
            [ScadaType.DoublePoint, ScadaType.Step, ScadaType.Bits, ScadaType.Normalized, ScadaType.Scaled],
            answer[1..^1].Select(asdu => asdu.Type)
        );
    }

    [Theory]
    [InlineData(PointQuality.Overflow, "2=99 OV")]
    [InlineData(PointQuality.Blocked, "2=99 BL")]
    [InlineData(PointQuality.Substituted, "2=99 SB")]
    [InlineData(PointQuality.NotTopical, "2=99 NT")]
    [InlineData(PointQuality.Invalid, "2=0 IV")]
    [InlineData(PointQuality.Blocked | PointQuality.Substituted, "2=99 BL, SB")]
    [InlineData(PointQuality.Overflow | PointQuality.NotTopical, "2=99 OV, NT")]
    [InlineData(PointQuality.Blocked | PointQuality.Invalid, "2=0 BL, IV")]
    public void A_stations_quality_is_passed_on(PointQuality quality, string shown)
    {
        var scada = _rig.Start();
        _rig.Rtu.Report(2, PointKind.Scaled, 99, quality);

        _rig.RunFor(2);

        Assert.Equal([shown], Shown(scada.Received));
    }

    [Theory]
    [InlineData(1, "Confirmation")]
    [InlineData(3600, "negative Confirmation")]
    [InlineData(-3600, "negative Confirmation")]
    public void A_clock_command_is_confirmed_only_if_the_clocks_agree_and_gets_the_gateways_time(
        int lead,
        string verdict
    )
    {
        var now = _rig.Now;

        var answer = Assert.Single(_rig.Start().Ask(Clock(now.AddSeconds(lead))));

        Assert.Equal(verdict, answer.Verdict);
        Assert.Equal(now.UtcDateTime, ScadaAsdu.ReadTime(answer.Bytes.AsSpan(^7)), TimeSpan.FromMilliseconds(1));
    }

    [Fact]
    public void A_reload_that_changes_the_map_keeps_the_connection_and_sends_every_value()
    {
        const string Moved = """ "Stations": { "1": { "Map": [{ "Ioa": 102, "Tag": "pump/level" }] } } """;
        _rig.PassLevels(5);
        var scada = _rig.Start();
        scada.Received.Clear();

        _rig.Outstation.Apply(_rig.Read("", Moved));
        _rig.Settle();

        Assert.Equal(["102=5"], Shown(scada.Received));
        Assert.Equal(ScadaCause.Background, scada.Received[0].Cause);
    }

    private static IEnumerable<string> Shown(List<ScadaAsdu> asdus) =>
        asdus.SelectMany(asdu => asdu.ReadValues()).OrderBy(value => value.Ioa).Select(value => $"{value}");
}
