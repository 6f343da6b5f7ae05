using Gateway.Drivers.Energopribor;
using Gateway.Model;
using Gateway.Rig;
using Gateway.Simulator.Et;
using Gateway.Testing;
using Gateway.Testing.Frames;

namespace Gateway.Drivers.Tests.Energopribor;

public sealed class EtModbusTests
{
    [Theory]
    [InlineData(1, 1, "ET411", 57.735, 288.7, 866)]
    [InlineData(1, 2, "ET412", 57.735, 144.3, 433)]
    [InlineData(3, 3, "ET433", 57.735, 57.74, 173.2)]
    [InlineData(2, 1, "ET421", 219.393, 1097, 3300)]
    [InlineData(2, 4, "ET424", 219.393, 109.7, 330)]
    public void Five_thousand_counts_are_the_nominal_values_of_table_2(
        int voltage,
        int current,
        string model,
        double volts,
        double phaseWatts,
        double totalWatts
    )
    {
        using var rig = Rig(out var et, out _, model: new EtModel(4, voltage, current));
        et.Settings.CurrentRatio = 1;
        et.Settings.VoltageRatio = 1;
        et.Settings.Substitution = true;
        et.Settings.Registers.Set(EtSettings.Substitutes, [.. Enumerable.Repeat((ushort)5000, 31)]);

        rig.Start().RunFor(1);

        Assert.Equal(TagValue.Of(model), rig["model"].Value);
        Assert.Equal(volts, rig["voltage_a"].Value.AsDouble, 0.001);
        Assert.Equal(phaseWatts, rig["active_power_a"].Value.AsDouble, phaseWatts / 2500);
        Assert.Equal(TagValue.Of(totalWatts), rig["apparent_power"].Value);
        Assert.Equal((TagValue.Of(50), TagValue.Of(1)), (rig["frequency"].Value, rig["power_factor"].Value));
        Assert.Equal((Quality.Uncertain, Reasons.Substituted), (rig["current_a"].Quality, rig["current_a"].Reason));
    }

    [Fact]
    public void Every_tag_reads()
    {
        using var rig = Rig(out var et, out _);
        et.Set(EtParameter.CurrentA, 120);
        et.Set(EtParameter.PowerFactor, -0.85);
        et.Inputs = 0b1000_0010;
        string[] tags = [.. rig.Start().RunFor(1).Device.Tags.Select(tag => tag.Name).Where(name => name != "clock")];

        Assert.True(rig.Refresh(tags));

        Assert.DoesNotContain(tags, tag => !rig[tag].IsGood);
        Assert.Equal((TagValue.Of(120), TagValue.Of(-0.85)), (rig["current_a"].Value, rig["power_factor"].Value));
        Assert.Equal([2, 8], Enumerable.Range(1, 8).Where(n => rig[$"input_{n}"].Value.AsBool));
    }

    [Fact]
    public void A_fine_frequency_is_unsigned()
    {
        using var rig = Rig(out var et, out _);
        et.Settings.FineFrequency = true;
        et.Set(EtParameter.Frequency, 50.013);

        Assert.Equal(TagValue.Of(50.013), rig.Start().RunFor(1)["frequency"].Value);
    }

    [Theory]
    [InlineData(-50)]
    [InlineData(-32)]
    [InlineData(-10)]
    [InlineData(1000)]
    public void The_offset_shifts_measurements_and_not_settings(int offset)
    {
        using var rig = Rig(out var et, out var port, $$""" "Parameters": { "address_offset": {{offset}} } """);
        et.Settings.SetAddressOffset(offset);
        et.Set(EtParameter.CurrentA, 120);

        rig.Start().RunFor(1);

        Assert.Equal((TagValue.Of(120), true), (rig["current_a"].Value, rig["frequency"].IsGood));
        Assert.Equal(
            offset == -50 ? 0xFFCE : offset & 0xFFFF,
            port.Requests.First(request => request.Function == Function.ReadInput).Address
        );
        Assert.Equal(WriteStatus.Done, rig.Write("current_ratio", TagValue.Of(60)).Status);
        Assert.Equal(60, et.Settings.CurrentRatio);
    }

    [Theory]
    [InlineData("", 2, "shifted by 2")]
    [InlineData("\"Parameters\": { \"holding_offset\": 5 }", 0, "holding_offset")]
    public void A_wrong_offset_publishes_nothing_and_says_what_to_set(string device, int offset, string advice)
    {
        using var rig = Rig(out var et, out _, device);
        et.Settings.SetAddressOffset(offset);

        rig.Start().RunFor(2);

        Assert.False(rig.Device.Status.IsOnline);
        Assert.DoesNotContain(rig.Published.History("current_a"), reading => reading.IsGood);
        Assert.Contains(advice, rig.Log.ToString());
    }

    [Theory]
    [InlineData(Function.ReadHolding)]
    [InlineData(Function.ReadInput)]
    public void No_substitute_is_ever_good_whenever_the_mode_changes(int beforeFunction)
    {
        using var rig = Rig(out var et, out _);
        et.Set(EtParameter.CurrentA, 120);
        rig.Start().RunFor(1);
        var requests = 0;
        rig.Bus.Traffic += frame =>
        {
            if (!frame.IsRequest || frame.Bytes[1] != beforeFunction)
            {
                return;
            }

            requests++;
            if (requests % 5 == 0)
            {
                et.Settings.Substitution = !et.Settings.Substitution;
            }
        };

        rig.RunFor(30);

        var history = rig.Published.History("current_a");
        Assert.All(history.Where(reading => reading.IsGood), reading => Assert.Equal(TagValue.Of(120), reading.Value));
        Assert.InRange(history.Count(reading => reading.Reason == Reasons.Substituted), 2, 30);
    }

    [Fact]
    public void Status_flags_become_an_event_since_reading_clears_them()
    {
        using var rig = Rig(out var et, out _);
        rig.Start().RunFor(1);
        et.Restart();

        rig.RunFor(61);
        Assert.Equal(TagValue.Of(true), rig["power_interrupted"].Value);
        Assert.Equal("""{"flags":["power_interrupted"]}""", rig.Journal.Events[^1].Fields.ToJsonString());

        Assert.Equal(TagValue.Of(false), rig.RunFor(60)["power_interrupted"].Value);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void The_clock_is_set_after_each_loss_of_power_and_only_by_choice(bool setClock)
    {
        using var rig = Rig(out var et, out var port, $"\"SetClock\": {(setClock ? "true" : "false")}");
        et.Restart();
        rig.Start().RunFor(1);
        et.Restart();

        rig.RunFor(61);

        Assert.Equal(setClock ? [EtAt.Clock, EtAt.Clock] : [], port.Writes.Select(write => write.Address));
        Assert.Equal(setClock, (et.Clock.Now.Local - rig.Time.GetUtcNow().DateTime).Duration().TotalSeconds < 0.1);
        Assert.Equal(setClock, rig["clock"].IsGood);
    }

    [Fact]
    public void A_flag_in_the_first_register_keeps_the_address_beside_it()
    {
        using var rig = Rig(out var et, out var port);
        rig.Start().RunFor(1);

        Assert.Equal(WriteStatus.Done, rig.Write("connection", TagValue.Of("three_wire")).Status);

        Assert.Equal((16, 1, true), (port.Writes[0].Function, port.Writes[0].Values[0] & 0xFF, et.Settings.ThreeWire));
        Assert.Equal(Reasons.NotAvailable, rig.RunFor(2)["voltage_a"].Reason);
        Assert.DoesNotContain(rig.Device.Tags, tag =>
            tag.Write?.Layout is { Address: (>= 1 and <= 4) or 9 or 10 } or { Address: 0, Bit: < 10 }
        );
    }

    [Fact]
    public void The_manual_s_group_mask_selects_its_five_parameters()
    {
        using var rig = Rig(out var et, out _);
        et.Set(EtParameter.Frequency, 50);
        rig.Start().RunFor(1);

        Assert.Equal(
            WriteStatus.Done,
            rig.Write("group_1_members", TagValue.Of("010203041CFF".PadRight(64, 'F'))).Status
        );

        var group = rig.Run(
            rig.Device.ForwardReadAsync(new AddressRange(ModbusTable.Input, EtAt.Group1Values, 6))
        ).Values!;
        Assert.Equal((5000, 0), (group[4], group[5]));
    }

    [Fact]
    public void A_model_without_inputs_has_none()
    {
        using var rig = Rig(out _, out _, "\"Parameters\": { \"digital_inputs\": false }");

        Assert.Equal(Reasons.NotAvailable, rig.Start().RunFor(1)["input_1"].Reason);
    }

    [Fact]
    public void Times_survive_their_encoding()
    {
        Assert.Equal([0xC88E, 0x0620, 0x07BB, 2012], EtClock.Encode(new DateTime(2012, 7, 27, 6, 32, 51, 342)));
        var random = new Random(1);
        Assert.All(
            Enumerable
                .Range(0, 1000)
                .Select(_ =>
                    new DateTime(2000, 1, 1).AddDays(random.Next(36500)).AddMilliseconds(random.Next(86_400_000))
                ),
            time => Assert.Equal(time, EtClock.Decode(EtClock.Encode(time)))
        );
    }

    [Fact]
    public void Mutations_of_identity_and_time_are_parsed_or_refused() =>
        Mutations.Run(
            [Hex.Parse("41 01 51 01 01 04 00 01 E2 40 07 BB 07 DC"), Hex.Parse("C8 8E 06 20 07 BB 07 DC")],
            bytes =>
            {
                Assert.Matches("^(ET[1-4][1-3][0-4])?$", EtIdentity.Parse(bytes)?.Model ?? "");
                var time = EtClock.Decode([
                    .. Enumerable
                        .Range(0, 4)
                        .Select(i =>
                            (ushort)(bytes.ElementAtOrDefault(2 * i) << 8 | bytes.ElementAtOrDefault((2 * i) + 1))
                        ),
                ]);
                Assert.InRange(time?.Year ?? 2000, 2000, 2099);
            }
        );

    // §3.3.2: 0 to 6000 counts for a current, and 4500 to 5500 for the frequency. 5000 counts are 200 A here.
    [Theory]
    [InlineData(EtParameter.CurrentA, "current_a", 240, null)]
    [InlineData(EtParameter.CurrentA, "current_a", 360, Reasons.Overflow)]
    [InlineData(EtParameter.Frequency, "frequency", 45, null)]
    [InlineData(EtParameter.Frequency, "frequency", 0, Reasons.Overflow)]
    public void A_value_outside_the_working_range_is_uncertain(
        EtParameter parameter,
        string tag,
        int value,
        string? reason
    )
    {
        using var rig = Rig(out var et, out _);
        et.Settings.CurrentRatio = 40;
        et.Set(parameter, value);

        rig.Start().RunFor(1);

        Assert.Equal(TagValue.Of(value), rig[tag].Value);
        Assert.Equal(reason, rig[tag].Reason);
    }

    [Theory]
    [InlineData("010203041CFF", WriteStatus.Done)]
    [InlineData("0163FF", WriteStatus.NotSent)]
    [InlineData("010203041C", WriteStatus.NotSent)]
    public void A_group_takes_only_parameter_numbers_and_a_terminator(string members, WriteStatus status)
    {
        using var rig = Rig(out _, out var port);
        rig.Start().RunFor(1);

        Assert.Equal(status, rig.Write("group_1_members", TagValue.Of(members.PadRight(64, '0'))).Status);
        Assert.Equal(status == WriteStatus.Done ? 1 : 0, port.Writes.Count);
    }

    [Theory]
    [InlineData(0x0000)]
    [InlineData(0x1000)]
    public void Snapshots_have_tags_of_their_own(ushort groupFormat)
    {
        using var rig = Rig(out var et, out _);
        et.Settings.Registers[EtAt.Port1Presentation] |= groupFormat;
        et.Settings.SetGroup(2, EtParameter.Frequency, EtParameter.CurrentA);
        et.Settings.Registers.Set(EtSettings.SnapshotPeriod, 0, 30);
        et.Settings.Snapshots = true;
        et.Set(EtParameter.CurrentA, 120);
        rig.Start().RunFor(2);

        et.Set(EtParameter.CurrentA, 60);
        rig.RunFor(2).Refresh("snapshot_current_a");
        Assert.Equal(60, rig["current_a"].Value.AsDouble, 0.05);
        Assert.Equal(120, rig["snapshot_current_a"].Value.AsDouble, 0.05);

        et.Settings.Snapshots = false;
        rig.RunFor(2);
        Assert.Equal(Reasons.NotAvailable, rig["snapshot_current_a"].Reason);
    }

    private static PlantRig Rig(out EtTransducer et, out EtModbusDevice port, string device = "", EtModel? model = null)
    {
        var rig = PlantRig.For("energopribor-et", device: device);
        et = new EtTransducer(1, rig.Time, model) { Drifts = false };
        port = rig.Bus.Add(new EtModbusDevice(et, port: 1));
        return rig;
    }
}
