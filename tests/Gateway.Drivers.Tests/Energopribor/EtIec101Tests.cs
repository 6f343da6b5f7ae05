using Gateway.Model;
using Gateway.Rig;
using Gateway.Simulator;
using Gateway.Simulator.Et;
using Gateway.Testing;

namespace Gateway.Drivers.Tests.Energopribor;

public sealed class EtIec101Tests
{
    [Theory]
    [InlineData(4, 1, false, 31)]
    [InlineData(4, 1, true, 13)]
    [InlineData(3, 1, false, 26)]
    [InlineData(2, 1, false, 18)]
    [InlineData(1, 1, false, 14)]
    [InlineData(1, 0, false, 9)]
    public void Both_protocols_give_the_same_tags_and_values(int series, int current, bool threeWire, int measured)
    {
        var parameters = $$"""
            "series": {{series}}, "nominal_current": {{5 * current}},
            "connection": "{{(threeWire ? "three" : "four")}}_wire"
            """;
        using var iec = Rig(out var et, parameters, new EtModel(series, 1, current));
        using var modbus = PlantRig.For("energopribor-et");
        modbus.Bus.Add(new EtModbusDevice(et, port: 1));
        et.Settings.ThreeWire = threeWire;
        et.Inputs = 0x41;

        iec.Start().RunFor(5);
        modbus.Start().RunFor(1);

        Assert.Equal(39, iec.Device.Tags.Count);
        Assert.Equal(measured + 8, iec.Device.Tags.Count(tag => iec[tag.Name].IsGood));
        Assert.All(iec.Device.Tags, tag =>
        {
            var one = iec[tag.Name];
            var other = modbus[tag.Name];
            var twin = modbus.Device.FindTag(tag.Name)!;
            Assert.Equal(
                (tag.Unit, tag.Label, tag.Layout.ValueType, one.Reason),
                (twin.Unit, twin.Label, twin.Layout.ValueType, other.Reason)
            );
            Assert.True(
                !one.IsGood
                    || Math.Abs(one.Value.AsDouble - other.Value.AsDouble) <= 0.001 * Math.Abs(one.Value.AsDouble),
                $"{tag.Name}: {one.Value} and {other.Value}"
            );
        });
    }

    [Theory]
    [InlineData(7, "", true)]
    [InlineData(16, "", true)]
    [InlineData(1, "\"current_ratio\": 40, \"voltage_ratio\": 100", true)]
    [InlineData(14, "\"current_ratio\": 40, \"voltage_ratio\": 100", true)]
    [InlineData(1, "", false)]
    [InlineData(15, "", false)]
    public void A_value_is_primary_or_else_bad_whatever_its_type(int asduCode, string parameters, bool usable)
    {
        using var rig = Rig(out var et, parameters);
        et.Settings.Registers.Set(EtSettings.AsduCodes, (ushort)asduCode, (ushort)asduCode);
        et.Set(EtParameter.CurrentA, 120);

        rig.Start().RunFor(5);

        Assert.Equal(usable ? TagValue.Of(120) : TagValue.Null, rig["current_a"].Value);
        Assert.Equal(!usable, rig.Log.ToString().Contains("send floats"));
    }

    [Fact]
    public void Kilovolts_and_megawatts_become_volts_and_watts()
    {
        using var rig = Rig(out var et, "\"voltage_unit\": \"kV\", \"power_unit\": \"MW\"");
        et.Settings.Registers[EtSettings.UnitExponents + (int)EtParameter.VoltageAb - 1] = 3;
        et.Settings.Registers[EtSettings.UnitExponents + (int)EtParameter.ActivePower - 1] = 6;
        et.Set(EtParameter.VoltageAb, 10_500);
        et.Set(EtParameter.ActivePower, 1_732_000);

        rig.Start().RunFor(5);

        Assert.Equal(
            (TagValue.Of(10_500), TagValue.Of(1_732_000)),
            (rig["voltage_ab"].Value, rig["active_power"].Value)
        );
    }

    [Fact]
    public void Inputs_may_come_as_double_points_at_shifted_addresses()
    {
        using var rig = Rig(out var et, "\"address_offset\": -50");
        et.Settings.SetAddressOffset(-50);
        et.Settings.Registers.Set(EtSettings.AsduCodes + 4, 5, 3);
        et.Inputs = 0b01;
        rig.Start().RunFor(5);
        Assert.Equal(
            (TagValue.Of(true), TagValue.Of(false), true),
            (rig["input_1"].Value, rig["input_2"].Value, rig["frequency"].IsGood)
        );

        et.Inputs = 0b11;

        Assert.Equal(TagValue.Of(true), rig.RunFor(3)["input_2"].Value);
    }

    [Theory]
    [InlineData(true, 2)]
    [InlineData(false, 0)]
    public void An_invalid_time_tag_has_the_clock_set_if_the_site_allows(bool allowed, int settings)
    {
        using var rig = PlantRig.For("energopribor-et-iec101", "iec101", allowed ? "\"SetClock\": true" : "");
        var et = new EtTransducer(1, rig.Time);
        et.Settings.Registers[EtSettings.AsduCodes + 1] = 16;
        et.Settings.Registers[EtSettings.AsduCodes] = 16;
        rig.Bus.Add(new EtIec101Station(et) { RequiresReset = false });
        rig.Start().RunFor(62);

        et.Restart();
        rig.RunFor(62);

        Assert.Equal(["dev online"], rig.Published.Changes);
        Assert.Equal((settings, !allowed), (et.Clock.Synchronisations, et.Clock.Now.Invalid));
    }

    [Theory]
    [InlineData(
        "68 24 24 68 08 01 0E 03 03 01 09 00 5C 8F 44 42 00 BD CB 20 0A 00 CD CC 44 42 00 BD CB 20 0B 00 8F C2 "
            + "C4 42 00 BD CB 20 1B 16",
        "voltage_ab=49.14 voltage_bc=49.2 voltage_ca=98.38",
        null
    )]
    [InlineData("68 10 10 68 08 01 0E 01 03 01 0B 00 EB 51 C2 42 00 20 DD 27 8B 16", "voltage_ca=97.159996", null)]
    [InlineData(
        "68 14 14 68 08 01 24 01 05 01 1C 00 00 00 48 42 30 8E C8 20 06 1B 07 0C B4 16",
        "frequency=50",
        Reasons.Substituted
    )]
    [InlineData(
        "68 35 35 68 08 01 0D 89 15 01 21 00 A4 F0 66 42 30 A4 F0 66 42 30 A4 F0 66 42 30 00 00 00 00 30 00 00 "
            + "A0 40 30 00 00 A0 40 30 00 00 A0 40 30 00 00 00 00 30 00 00 48 42 30 64 16",
        "voltage_a=57.735 voltage_zero_sequence=0 current_c=5 frequency=50",
        Reasons.Substituted
    )]
    [InlineData(
        "68 14 14 68 08 01 0B 84 01 01 61 00 06 00 00 09 00 00 07 00 00 87 13 00 AB 16",
        "ioa_97=6 ioa_100=4999",
        null
    )]
    [InlineData(
        "68 20 20 68 08 01 0B 88 01 01 61 00 8D 16 30 8D 16 30 8D 16 30 00 00 30 88 13 30 88 13 30 "
            + "88 13 30 00 00 30 39 16",
        "ioa_97=5773 ioa_103=5000",
        Reasons.Substituted
    )]
    public void The_manual_s_frames_reach_their_tags(string frame, string values, string? reason)
    {
        using var rig = PlantRig.For(
            "energopribor-et-iec101",
            "iec101",
            "\"Parameters\": { \"group_1\": \"1, 2, 3, 4, 5, 6, 7, 8, frequency\" }"
        );
        var station = rig.Bus.Add(
            new Interjecting(new EtIec101Station(new EtTransducer(1, rig.Time) { Drifts = false }))
        );
        rig.Start().RunFor(5);

        station.Next = Hex.Parse(frame);
        rig.RunFor(2);

        Assert.All(values.Split(' ').Select(pair => pair.Split('=')), pair =>
            Assert.Equal((pair[1], reason), (rig[pair[0]].Value.ToString(), rig[pair[0]].Reason))
        );
    }

    [Fact]
    public void The_manual_s_snapshot_frame_leaves_live_tags_alone()
    {
        using var rig = PlantRig.For(
            "energopribor-et-iec101",
            "iec101",
            """ "Parameters": { "group_2": "voltage_a" } """
        );
        var station = rig.Bus.Add(
            new Interjecting(new EtIec101Station(new EtTransducer(1, rig.Time) { Drifts = false }))
        );
        var live = rig.Start().RunFor(5)["voltage_a"];

        station.Next = Hex.Parse(
            "68 20 20 68 08 01 0B 88 01 01 61 00 8D 16 30 8D 16 30 8D 16 30 00 00 30 88 13 30 88 13 30 "
                + "88 13 30 00 00 30 39 16"
        );
        rig.RunFor(2);

        Assert.True(live.IsGood);
        Assert.Equal(live, rig["voltage_a"]);
        Assert.Equal(Reasons.Invalid, rig["snapshot_voltage_a"].Reason);
    }

    [Fact]
    public void A_snapshot_of_floats_keeps_its_value_while_the_live_one_moves()
    {
        const int SnapshotAsdu = EtSettings.AsduCodes + 3;
        const int TimedFloats = 13;
        using var rig = Rig(out var et, """ "group_2": "current_a" """);
        et.Settings.SetGroup(2, EtParameter.CurrentA);
        et.Settings.Registers.Set(EtSettings.SnapshotPeriod, 0, 1);
        et.Settings.Registers[SnapshotAsdu] = TimedFloats;
        et.Settings.Snapshots = true;
        et.Set(EtParameter.CurrentA, 120);
        rig.Start().RunUntil(() => rig.Device.FindTag("snapshot_current_a") is not null, TimeSpan.FromSeconds(70));

        et.Set(EtParameter.CurrentA, 60);
        rig.RunFor(5).Refresh("snapshot_current_a");

        Assert.Equal(60, rig["current_a"].Value.AsDouble, 0.05);
        Assert.Equal(120, rig["snapshot_current_a"].Value.AsDouble, 0.05);
    }

    private static PlantRig Rig(out EtTransducer et, string parameters, EtModel? model = null)
    {
        var rig = PlantRig.For("energopribor-et-iec101", "iec101", $$""" "Parameters": { {{parameters}} } """);
        et = new EtTransducer(1, rig.Time, model) { Drifts = false };
        rig.Bus.Add(new EtIec101Station(et));
        return rig;
    }

    /// <summary>Sends a given frame in place of the station's next "no data".</summary>
    private sealed class Interjecting(IStation station) : IStation
    {
        private const byte FixedFrameStart = 0x10;
        private const byte NoData = 9;

        public byte[]? Next { get; set; }

        public Framing Framing => station.Framing;

        public byte[]? Answer(ReadOnlySpan<byte> frame)
        {
            var reply = station.Answer(frame);
            if (reply is [FixedFrameStart, NoData, ..] && Next is not null)
            {
                reply = Next;
                Next = null;
            }

            return reply;
        }
    }
}
