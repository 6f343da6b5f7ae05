using Gateway.Drivers.Micom;
using Gateway.Modbus;
using Gateway.Model;
using Gateway.Simulator;
using Gateway.Simulator.P220;
using Gateway.Testing;
using Gateway.Testing.Frames;
using static Gateway.Testing.Frames.ModbusHex;

namespace Gateway.Drivers.Tests.Micom;

public sealed class P220ValueTests
{
    private const int NoSuchAddress = 0x7F00;

    [Theory]
    [InlineData("rtd", "thermistor")]
    [InlineData("thermistor", "rtd")]
    public void Every_tag_reads_from_a_relay_in_its_defaults(string fitted, string absent)
    {
        using var rig = new P220Rig($$""" "Parameters": { "temperature_sensors": "{{fitted}}" } """).Start();
        string[] tags =
        [
            .. rig
                .Gateway.Device.Tags.Where(tag =>
                    tag.IsReadable && tag.Vendor.GetValueOrDefault("fitted") != TagValue.Of(absent)
                )
                .Select(tag => tag.Name),
        ];

        Assert.True(rig.Gateway.Refresh(tags));

        Assert.DoesNotContain(tags, tag => rig.Gateway[tag].Quality == Quality.Bad);
        Assert.Equal(TagValue.Of("P220"), rig.Gateway["model"].Value);
        Assert.Equal(TagValue.Of(true), rig.Gateway["running"].Value);
        Assert.Equal(TagValue.Of(true), rig.Gateway["breaker_closed"].Value);
        Assert.DoesNotContain(rig.Gateway.Log.Lines, line => line.StartsWith("Warning", StringComparison.Ordinal));
    }

    [Theory]
    [InlineData(false, "CDAB")]
    [InlineData(true, "ABCD")]
    public void Long_values_follow_the_word_order(bool highWordFirst, string order)
    {
        using var rig = new P220Rig($$""" "Parameters": { "word_order": "{{order}}" } """);
        rig.Relay.Memory.HighWordFirst = highWordFirst;
        rig.Relay.Memory.SetLong(P220Memory.CurrentA, 123456);

        Assert.Equal(TagValue.Of(1234.56), rig.Start().Gateway["current_a"].Value);
    }

    [Theory]
    [InlineData(10, "1.A")]
    [InlineData(11, "1.B")]
    [InlineData(20, "2.A")]
    [InlineData(32, "3.C")]
    [InlineData(41, "4.B")]
    public void Versions_read_as_in_format_F21(int code, string version)
    {
        using var rig = new P220Rig();
        rig.Relay.Memory[P220At.SoftwareVersion] = code;

        Assert.Equal(TagValue.Of(version), rig.Gateway.Start().RunFor(1)["software_version"].Value);
    }

    [Fact]
    public void A_failed_sensor_has_no_temperature()
    {
        using var rig = new P220Rig(""" "PollMs": 60000, "Parameters": { "temperature_sensors": "rtd" } """);
        rig.Relay.Memory[P220At.FirstTemperature] = 0xFF83;
        rig.Relay.Memory[P220At.SensorFailures] = 0b10;
        rig.Start();
        Assert.Equal(TagValue.Of(-12.5), rig.Gateway["rtd_1_temperature"].Value);
        Assert.Equal(Reasons.SensorFault, rig.Gateway["rtd_2_temperature"].Reason);

        rig.Relay.Memory[P220At.SensorFailures] = 0x40;
        rig.Gateway.Refresh("rtd_1_temperature");
        Assert.Equal(Reasons.SensorFault, rig.Gateway["rtd_1_temperature"].Reason);
    }

    [Fact]
    public void A_quiet_relay_costs_at_most_four_requests_a_poll()
    {
        using var rig = new P220Rig().Start();
        var before = rig.Gateway.Bus.RequestCount;

        rig.Gateway.RunFor(10);

        Assert.InRange(rig.Gateway.Bus.RequestCount - before, 10, 44);
        Assert.Empty(rig.Port.Writes);
    }

    [Theory]
    [InlineData(ModbusTable.Holding, 0x0100, 4)]
    [InlineData(ModbusTable.Input, 0x0103, 1)]
    [InlineData(ModbusTable.Coil, 0x1020, 32)]
    [InlineData(ModbusTable.Holding, 0x3600, 9)]
    [InlineData(ModbusTable.Input, 0x3E00, 15)]
    [InlineData(ModbusTable.Holding, 0x3C05, 11)]
    [InlineData(ModbusTable.Holding, 0x2200, 7)]
    public void Reads_that_reveal_or_consume_are_not_forwarded(ModbusTable table, int address, int count)
    {
        using var rig = new P220Rig().Start();
        rig.Port.ClearLogs();

        var reply = rig.Gateway.Run(rig.Gateway.Device.ForwardReadAsync(new AddressRange(table, address, count)));

        Assert.Equal(Error.IllegalAddress, reply.Exception);
        Assert.DoesNotContain(rig.Port.Requests, request => request.Address == address);
    }

    [Fact]
    public void The_clock_goes_low_byte_first() =>
        Assert.Equal([0xEA07, 0x0301, 0x0D05, 0x324B], P220Time.Encode(new DateTime(2026, 3, 1, 13, 5, 19, 250)));

    [Theory]
    [InlineData(true, true, 1)]
    [InlineData(true, false, 0)]
    [InlineData(false, true, 0)]
    public void The_clock_is_set_only_by_choice_and_from_a_synchronised_host(
        bool setClock,
        bool synchronised,
        int times
    )
    {
        using var rig = new P220Rig($"\"SetClock\": {(setClock ? "true" : "false")}, \"TimeZone\": \"Europe/Minsk\"");
        rig.Gateway.ClockIsSynchronised = synchronised;

        rig.Start().Gateway.RunFor(70);

        Assert.Equal(times, rig.Relay.Clock.Synchronisations);
        Assert.Equal(
            3 * 3600 * times,
            (rig.Relay.Clock.Now.Local - rig.Gateway.Time.GetUtcNow().DateTime).TotalSeconds,
            0.1
        );
    }

    [Fact]
    public void A_clock_setting_that_gets_lost_is_sent_again_in_a_minute()
    {
        using var rig = new P220Rig("\"SetClock\": true");
        rig.Gateway.Bus.Faults.Once(Fault.LostRequest, frame => frame[1] == Function.WriteRegisters);
        Assert.Equal(0, rig.Start().Relay.Clock.Synchronisations);

        rig.Gateway.RunFor(60);

        Assert.Equal(1, rig.Relay.Clock.Synchronisations);
    }

    [Theory]
    [InlineData(null, "")]
    [InlineData("rtd", "rtd_1_alarm rtd_1_temperature")]
    [InlineData("thermistor", "thermistor_1_overheated thermistor_1_resistance")]
    public void Only_the_fitted_kind_of_sensor_has_values(string? fitted, string good)
    {
        using var rig = new P220Rig(
            fitted is null ? "" : $$""" "Parameters": { "temperature_sensors": "{{fitted}}" } """
        );
        rig.Relay.Memory[P220At.SensorSignals] = 1;
        rig.Start();

        string[] tags = ["rtd_1_alarm", "rtd_1_temperature", "thermistor_1_overheated", "thermistor_1_resistance"];
        Assert.Equal(good, string.Join(' ', tags.Where(tag => rig.Gateway[tag].IsGood)));
    }

    [Fact]
    public void A_temperature_whose_failure_flag_cannot_be_read_is_bad()
    {
        using var rig = new P220Rig(""" "PollMs": 60000, "Parameters": { "temperature_sensors": "rtd" } """).Start();
        rig.After = (request, reply) =>
            P220Rig.AddressOf(request) == P220At.SensorFailures
                ? rig.Port.Answer(ModbusFraming.Rtu.Encode(1, Hex.Parse(ReadHolding(NoSuchAddress, count: 1))))
                : reply;

        rig.Gateway.Refresh("rtd_1_temperature");

        Assert.Equal(Reading.Bad(Reasons.DeviceError), rig.Gateway["rtd_1_temperature"]);
    }

    [Fact]
    public void An_undescribed_date_format_is_neither_read_nor_written()
    {
        using var rig = new P220Rig("\"SetClock\": true");
        rig.Relay.Memory[P220At.DateFormat] = 1;
        rig.Relay.RaiseEvent(79);

        rig.Start();

        Assert.Null(Assert.Single(rig.Events("event")).SourceTime);
        Assert.Equal(0, rig.Relay.Clock.Synchronisations);
        Assert.Contains("date format", rig.Gateway.Log.ToString());
    }
}
