using Gateway.Simulator.Et;
using Gateway.Simulator.Iec;
using Gateway.Simulator.Tests.Iec;
using Gateway.Testing;
using Microsoft.Extensions.Time.Testing;
using static Gateway.Simulator.Et.EtParameter;

namespace Gateway.Simulator.Tests.Et;

/// <summary>The whole frames here are the examples of section 3.4 of the protocol appendix.</summary>
public sealed class EtIec101Tests
{
    private const string Acknowledged = "10 00 01 01 16";
    private const byte Requested = 5;
    private const byte Activation = 6;
    private const byte StationInterrogation = 20;
    private readonly FakeTimeProvider _time = new();
    private readonly EtTransducer _meter;
    private readonly EtIec101Station _station;
    private readonly ScriptedMaster _master;

    public EtIec101Tests()
    {
        _meter = new EtTransducer(1, _time) { Drifts = false, Settings = { CurrentRatio = 1, VoltageRatio = 1 } };
        _station = new EtIec101Station(_meter);
        _master = new ScriptedMaster(_station);
        _master.Drain();
    }

    [Fact]
    public void The_link_and_the_process_are_reset_as_in_the_manual()
    {
        Converse("10 40 01 41 16", Acknowledged);
        Converse("10 41 01 42 16", Acknowledged);
        Converse("10 49 01 4A 16", "10 0B 01 0C 16");
    }

    [Fact]
    public void The_clock_is_set_as_in_the_manual()
    {
        _meter.Clock.Set(new StationTime(new DateTime(2012, 7, 29, 10, 34, 57, 531)));
        _master.Reset();
        Converse("68 0F 0F 68 73 01 67 01 06 01 00 00 58 D9 22 0A FD 07 0C 50 16", Acknowledged);
        Converse("10 5B 01 5C 16", "68 0F 0F 68 08 01 67 01 07 01 00 00 BB E0 22 0A 1D 07 0C 70 16");
        Converse("10 7B 01 7C 16", "10 09 01 0A 16");
        Assert.Equal(new DateTime(2012, 7, 29, 10, 34, 55, 640), _meter.Clock.Now.Local);
    }

    [Fact]
    public void Changes_are_sent_as_in_the_manual()
    {
        _meter.Clock.Set(new StationTime(new DateTime(2012, 7, 27, 6, 32, 52, 157)));
        _meter.Set(VoltageAb, 49.14);
        _meter.Set(VoltageBc, 49.2);
        _meter.Set(VoltageCa, 98.38);
        Assert.Equal(
            "68 24 24 68 08 01 0E 03 03 01 09 00 5C 8F 44 42 00 BD CB 20 0A 00 CD CC 44 42 00 BD CB 20 0B 00 8F "
                + "C2 C4 42 00 BD CB 20 1B 16",
            _master.Poll(2)
        );
        _meter.Set(VoltageCa, 98.40);
        Assert.Null(_master.Fetch(2));
    }

    [Fact]
    public void Group_1_is_interrogated_as_in_the_manual()
    {
        Substitute();
        _meter.Settings.SetGroup(
            1,
            VoltageA,
            VoltageB,
            VoltageC,
            VoltageZero,
            CurrentA,
            CurrentB,
            CurrentC,
            CurrentZero,
            Frequency
        );
        _master.Reset();
        Converse("68 09 09 68 73 01 64 01 06 01 00 00 15 F5 16", Acknowledged);
        Converse("10 5B 01 5C 16", "68 09 09 68 08 01 64 01 07 01 00 00 15 8B 16");
        Converse(
            "10 7B 01 7C 16",
            "68 35 35 68 08 01 0D 89 15 01 21 00 A4 F0 66 42 30 A4 F0 66 42 30 A4 F0 66 42 30 00 00 00 00 30 "
                + "00 00 A0 40 30 00 00 A0 40 30 00 00 A0 40 30 00 00 00 00 30 00 00 48 42 30 64 16"
        );
        Converse("10 5B 01 5C 16", "68 09 09 68 08 01 64 01 0A 01 00 00 15 8E 16");
    }

    [Fact]
    public void The_frequency_is_read_as_in_the_manual()
    {
        Substitute();
        _meter.Clock.Set(new StationTime(new DateTime(2012, 7, 27, 6, 32, 51, 342)));
        _master.Reset();
        Converse("10 7B 01 7C 16", "10 09 01 0A 16");
        Converse("68 08 08 68 53 01 66 01 05 01 1C 00 DD 16", Acknowledged);
        Converse("10 7B 01 7C 16", "68 14 14 68 08 01 24 01 05 01 1C 00 00 00 48 42 30 8E C8 20 06 1B 07 0C B4 16");
    }

    [Fact]
    public void A_snapshot_is_sent_as_in_the_manual()
    {
        _meter.Settings.Snapshots = true;
        _meter.Settings.SetGroup(
            2,
            VoltageA,
            VoltageB,
            VoltageC,
            VoltageZero,
            CurrentA,
            CurrentB,
            CurrentC,
            CurrentZero
        );
        Substitute();
        _time.Advance(TimeSpan.FromMinutes(1));
        Assert.Equal(
            "68 20 20 68 08 01 0B 88 01 01 61 00 8D 16 30 8D 16 30 8D 16 30 00 00 30 88 13 30 88 13 30 "
                + "88 13 30 00 00 30 39 16",
            _master.Poll(2)
        );
        Assert.Null(_master.Fetch(2));
    }

    [Theory]
    [InlineData(14, "8F 82 15 01 21 00 88 13 30 88 13 30")]
    [InlineData(15, "90 82 15 01 21 00 8D 16 30 88 13 30")]
    [InlineData(16, "91 82 15 01 21 00 A4 F0 66 42 30 00 00 48 42 30")]
    public void The_private_types_share_one_time_tag(ushort code, string start)
    {
        Substitute();
        _meter.Settings.SetGroup(1, VoltageA, Frequency);
        _meter.Settings.Registers[EtSettings.AsduCodes + 1] = code;
        Assert.Equal($"{start} 00 00 00 00 01 01 00", _master.Ask(Interrogation(group: 1))[1]);
    }

    [Fact]
    public void Inputs_come_when_they_change_and_with_group_3_only()
    {
        _meter.Inputs = 0b100;
        Assert.Equal(["1E 01 03 01 03 01 01 00 00 00 00 01 01 00"], _master.Drain());
        Assert.Equal("01 88 17 01 01 01 00 00 01 00 00 00 00 00", _master.Ask(Interrogation(group: 3))[1]);
        Assert.Equal(["64 01", "0D 9F", "64 01"], _master.Ask(Interrogation(group: 0)).Select(asdu => asdu[..5]));
    }

    [Fact]
    public void The_address_offset_wraps()
    {
        _meter.Settings.SetAddressOffset(-50);
        Assert.StartsWith("24 01 05 01 EA FF", _master.Ask(Read(Frequency, offset: -50))[0], StringComparison.Ordinal);
        Assert.Equal(["66 01 6F 01 1C 02"], _master.Ask(Read(Frequency, offset: 0x200)));
    }

    [Fact]
    public void A_value_out_of_range_overflows_and_one_in_the_dead_zone_is_an_invalid_zero()
    {
        _meter.Settings.Registers[EtSettings.DeadZones + 5] = 50;
        _meter.Set(CurrentA, 6.5);
        _meter.Set(CurrentB, 0.01);
        Assert.Equal(["0E 02 03 01 05 00 00 00 D0 40 01 00 00 00 06 00 00 00 00 00 80 00 00 00"], _master.Drain());
    }

    [Fact]
    public void After_a_power_cut_time_tags_are_invalid_until_a_broadcast_sets_the_clock()
    {
        _meter.Restart();
        Assert.Null(_master.Poll());
        _master.Reset();
        Assert.EndsWith("00 00 80", _master.Drain()[0], StringComparison.Ordinal);
        Assert.Null(_master.Exchange(0x44, "67 01 06 FF 00 00 58 D9 22 0A FD 07 0C", [0xFF]));
        _master.Reset();
        Assert.EndsWith("58 D9 22 0A 1D 07 0C", Assert.Single(_master.Ask(Read(Frequency))), StringComparison.Ordinal);
    }

    private static string Interrogation(int group) =>
        Request(type: 100, cause: Activation, address: 0, (byte)(StationInterrogation + group));

    private static string Read(EtParameter parameter, int offset = 0) =>
        Request(type: 102, cause: Requested, (int)parameter + offset);

    private static string Request(byte type, byte cause, int address, params byte[] element)
    {
        const byte OneObject = 1;
        const byte CommonAddress = 1;
        return Hex.Format([type, OneObject, cause, CommonAddress, (byte)address, (byte)(address >> 8), .. element]);
    }

    private void Substitute()
    {
        _meter.Settings.Substitution = true;
        _meter.Settings.Registers[EtSettings.Substitutes + 3] = 0;
        _meter.Settings.Registers[EtSettings.Substitutes + 7] = 0;
        _master.Drain();
    }

    private void Converse(string request, string reply) =>
        Assert.Equal(reply, Hex.Format(_station.Answer(Hex.Parse(request))));
}
