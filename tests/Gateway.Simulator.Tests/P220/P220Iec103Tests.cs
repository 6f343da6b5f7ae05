using Gateway.Simulator.P220;
using Gateway.Simulator.Tests.Iec;
using Gateway.Testing;
using Gateway.Testing.Frames;
using Microsoft.Extensions.Time.Testing;

namespace Gateway.Simulator.Tests.P220;

public sealed class P220Iec103Tests
{
    private const string Time = "8E C8 20 06";
    private const int ResetFrameCount = 7;
    private const byte Overcurrent = 160;
    private const byte Global = 255;
    private const byte Off = 1;
    private const byte On = 2;

    // Information numbers.
    private const byte AutoReclose = 16;
    private const byte LocalMode = 22;
    private const byte Group1 = 23;
    private const byte TripContact = 142;
    private readonly P220Relay _relay = new(
        1,
        new FakeTimeProvider(new DateTimeOffset(2012, 7, 27, 6, 32, 51, 342, TimeSpan.Zero))
    );
    private readonly P220Iec103Station _station;
    private readonly ScriptedMaster _master;

    public P220Iec103Tests()
    {
        _station = new P220Iec103Station(_relay);
        _master = new ScriptedMaster(_station);
        _master.Drain();
    }

    [Fact]
    public async Task Tshark_reads_the_identification_an_event_and_an_acknowledgement()
    {
        _station.Signal(LocalMode, true);
        _master.Ask(Command(Overcurrent, Group1, On, identifier: 42));
        string[] fields =
        [
            "asdu_typeid_mon",
            "cot_mon",
            "func_type",
            "info_num",
            "col",
            "mfg",
            "dpi",
            "cp32time2a_ms",
            "sin",
        ];
        Assert.Equal(
            [
                "0x05 0x04 160 3 2 AREVA   ",
                "0x05 0x06 160 5 2 AREVA   ",
                "0x01 0x01 160 22 2 51342 0",
                "0x01 0x14 160 23 2 51342 42",
            ],
            await Tshark.Dissect(
                "iec60870_5_103",
                _master.DataFrames,
                fields.Select(field => "iec60870_5_103." + field)
            )
        );
    }

    [Fact]
    public void Only_a_reset_of_the_unit_drops_unsent_messages()
    {
        _station.Signal(LocalMode, true);
        _master.Reset(ResetFrameCount);
        Assert.Equal(["05 81 03 01 A0 02", "01 81 01 01 A0 16"], _master.Drain().Select(asdu => asdu[..17]));
        _station.Signal(LocalMode, false);
        _master.Reset();
        Assert.Equal(["05 81 04 01 A0 03 02 41 52 45 56 41 20 20 20 50 32 32 30"], _master.Drain());
    }

    [Fact]
    public void After_a_power_cut_it_waits_for_a_reset_and_then_says_so()
    {
        _relay.Restart();
        Assert.Null(_master.Poll(2));
        _master.Reset(ResetFrameCount);
        Assert.Equal(["05 81 03 01 A0 02", "05 81 06 01 A0 05"], _master.Drain().Select(asdu => asdu[..17]));
    }

    [Fact]
    public void An_interrogation_has_an_empty_disturbance_list_22_states_and_an_end()
    {
        _station.Input5AddressOffset = 1;
        var answers = _master.Ask(Interrogation(scan: 7));
        Assert.Equal(("17 00 1F 01 A0 00", 22, "08 81 0A 01 FF 00 07"), (answers[0], answers.Length - 2, answers[^1]));
        Assert.Contains($"01 81 09 01 A0 8C 02 {Time} 07", answers);
        Assert.Contains($"01 81 09 02 A0 A5 01 {Time} 07", answers);
        Assert.Contains($"02 81 09 01 A0 54 01 00 00 00 00 {Time} 07", answers);
    }

    [Fact]
    public void A_start_and_a_fault_are_signalled_with_relative_time()
    {
        _relay.Memory[P220At.ShortCircuitStatus] = 0x22;
        _relay.RaiseFault(new P220Fault(Cause: 2, Phases: 1));
        var events = _master.Drain();
        Assert.Equal([65, 84, 68, 69, 91], events.Select(asdu => (int)Hex.Parse(asdu)[5]));
        Assert.Equal($"02 81 01 01 A0 5B 02 00 00 01 00 {Time} 00", events[^1]);
    }

    [Fact]
    public void Class_2_polls_cycle_through_the_measurands()
    {
        _relay.Memory.SetLong(P220Memory.CurrentA, 12000);
        _relay.Memory.SetLong(P220Memory.CurrentA + 2, 30000);
        _relay.Memory.SetLong(P220Memory.CurrentA + 4, 0);
        _relay.Memory.SetLong(P220Memory.CurrentN, 3000);
        _relay.Memory[P220Memory.FirstTemperature] = -25;

        // 120 A of 100 is half of full scale, 300 A overflows, and 50 Hz is 4096 / 2.4 = 1707.
        Assert.Equal("09 09 02 01 A0 94 00 40 F9 7F 00 00 02 00 02 00 02 00 02 00 02 00 58 35", _master.Fetch(2));
        Assert.StartsWith("4D 05 02 01 A0 95 00 00 F0 41", _master.Fetch(2), StringComparison.Ordinal);
        Assert.StartsWith("4D 06 02 01 A0 96 00 00 20 C0", _master.Fetch(2), StringComparison.Ordinal);
        Assert.Equal("03 02 02 01 A0 93 00 20 02 00", _master.Fetch(2));
    }

    [Fact]
    public void A_trip_command_opens_the_breaker_and_is_acknowledged()
    {
        var answers = _master.Ask(Command(Overcurrent, TripContact, On, identifier: 5));
        Assert.Equal($"01 81 14 01 A0 8E 02 {Time} 05", answers[^1]);
        Assert.Contains($"01 81 01 01 A0 8D 02 {Time} 00", answers);
        Assert.Equal([P220Command.Trip], _relay.Operated);
    }

    [Theory]
    [InlineData(Overcurrent, AutoReclose, On)]
    [InlineData(Overcurrent, TripContact, Off)]
    [InlineData(128, TripContact, On)]
    public void Another_command_gets_a_negative_acknowledgement(byte function, byte number, byte order)
    {
        var command = Hex.Format([function, number, order]);
        Assert.Equal(
            [$"01 81 15 01 {command} {Time} 05"],
            _master.Ask(Command(function, number, order, identifier: 5))
        );
        Assert.Empty(_relay.Operated);
    }

    [Fact]
    public void A_broadcast_time_is_taken_and_returned_in_class_1()
    {
        Assert.Null(_master.Exchange(0x44, "06 81 08 FF FF 00 58 D9 22 0A FD 07 0C", [0xFF]));
        Assert.Equal(["06 81 08 01 FF 00 58 D9 22 0A FD 07 0C"], _master.Drain());
    }

    private static string Command(byte function, byte number, byte order, byte identifier) =>
        Request(type: 20, cause: 20, function, number, order, identifier);

    private static string Interrogation(byte scan) => Request(type: 7, cause: 9, Global, number: 0, scan);

    private static string Request(byte type, byte cause, byte function, byte number, params byte[] element)
    {
        const byte OneElement = 0x81;
        const byte CommonAddress = 1;
        return Hex.Format([type, OneElement, cause, CommonAddress, function, number, .. element]);
    }
}
