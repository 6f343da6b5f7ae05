using Gateway.Drivers.Caterpillar;
using Gateway.Model;
using Gateway.Testing;
using Gateway.Testing.Frames;

namespace Gateway.Drivers.Tests.Caterpillar;

public sealed class EmcpReadingTests
{
    [Theory]
    [InlineData("battery_voltage", 202, "01FD", "25.45", "01 03 00 C9 00 01")]
    [InlineData("power_factor", 103, "8000", "1", "01 03 00 66 00 01")]
    [InlineData("engine_status", 1053, "0003", "ready_in_auto", "01 03 04 1C 00 01")]
    [InlineData("engine_status", 1053, "0000", "not_ready_to_go", "01 03 04 1C 00 01")]
    [InlineData("security_level", 732, "0002", "2", "01 03 02 DB 00 01")]
    [InlineData("avr_bias", 1058, "7D80", "0", "01 03 04 21 00 01")]
    [InlineData("avr_bias", 1058, "8000", "5", "01 03 04 21 00 01")]
    [InlineData("desired_voltage", 1057, "01E0", "480", "01 03 04 20 00 01")]
    [InlineData("desired_voltage", 1057, "01E5", "485", "01 03 04 20 00 01")]
    [InlineData("clock", 900, "4D05 0D07 1F14", "2005-07-08T13:05:19.250Z", "01 03 03 83 00 03")]
    [InlineData("serial_number", 1276, "0A31 3738 3342 3030 3648 5100", "1783B006HQ", "01 03 04 FB 00 06")]
    public void The_manual_s_examples_read_as_printed(
        string tag,
        int register,
        string raw,
        string expected,
        string request
    )
    {
        using var bench = EmcpBench.Create().Start();
        bench.Device.Set(register, Words(raw));

        Assert.Equal(expected, bench.Fetch(tag));
        Assert.True(bench.Carried(request));
    }

    [Theory]
    [Trait("FieldFault", "a sentinel means no value")]
    [InlineData("oil_pressure", 200, "FAFF", "8031.875")]
    [InlineData("oil_pressure", 200, "FB00", "(invalid)")]
    [InlineData("oil_pressure", 200, "FE03", "(sensor_fault)")]
    [InlineData("coolant_temperature", 201, "FF00", "(not_available)")]
    [InlineData("active_power", 106, "7735 93FF", "-1")]
    [InlineData("active_power", 106, "FE00 0001", "(sensor_fault)")]
    [InlineData("engine_hours", 204, "FF00 0000", "(not_available)")]
    [InlineData("digital_input_8", 607, "FFFD", "(sensor_fault)")]
    [InlineData("digital_input_8", 607, "FFFF", "(not_available)")]
    [InlineData("power_factor_lagging", 104, "0002", "(sensor_fault)")]
    [InlineData("warning_lamp", 335, "0004", "true")]
    [InlineData("warning_lamp", 335, "FE00", "(sensor_fault)")]
    [InlineData("active_events", 334, "FFFF", "(not_available)")]
    [InlineData("running", 206, "0005", "true")]
    [InlineData("running", 206, "0007", "false")]
    [InlineData("running", 206, "FFFF", "(not_available)")]
    public void Fault_codes_become_quality(string tag, int register, string raw, string expected)
    {
        using var bench = EmcpBench.Create().Start();
        bench.Device.Set(register, Words(raw));

        Assert.Equal(expected, bench.Fetch(tag));
    }

    [Fact]
    public void No_poll_is_refused_or_writes_anything()
    {
        using var bench = EmcpBench.Create(""" "Parameters": { "event_logs": "controller" } """);
        bench.Rig.Start().RunFor(130);

        Assert.Empty(bench.Refusals);
        Assert.All(bench.Rig.Device.Tags.Where(tag => tag.Poll <= PollClass.Once), tag =>
            Assert.True(bench.Rig[tag.Name] is { IsGood: true } or { Reason: Reasons.NotAvailable }, tag.Name)
        );
        Assert.Empty(bench.Writes);
    }

    [Fact]
    public void The_fast_poll_takes_under_half_a_second_of_wire_time_at_9600_baud()
    {
        using var bench = EmcpBench.Create(""" "PollMs": 0 """).Start();
        bench.Rig.RunFor(20);

        Assert.InRange(bench.Device.Requests.Count(request => request.Address == EmcpAt.AverageVoltage), 40, 100);
    }

    [Theory]
    [InlineData(true, true, true)]
    [InlineData(true, false, false)]
    [InlineData(false, true, false)]
    public void The_clock_is_set_only_on_request_and_from_a_synchronised_host(
        bool optedIn,
        bool synchronised,
        bool isSet
    )
    {
        using var bench = EmcpBench.Create(
            $""" "TimeZone": "Europe/Minsk", "SetClock": {(optedIn ? "true" : "false")} """
        );
        bench.Rig.ClockIsSynchronised = synchronised;
        bench.Device.Clock = new DateTime(2005, 7, 8);
        bench.Rig.Start().RunFor(1800);

        Assert.Equal(isSet ? 1 : 0, bench.Device.Writes.Count(write => write.Address == EmcpAt.SetClock));
        Assert.Equal(
            isSet,
            (bench.Device.Clock - bench.Rig.Time.GetUtcNow().AddHours(3).DateTime).Duration() < TimeSpan.FromSeconds(1)
        );
    }

    [Fact]
    public void The_example_time_encodes_as_printed() =>
        Assert.Equal(Words("4D05 0D07 1F14"), EmcpTime.Encode(new DateTime(2005, 7, 8, 13, 5, 19, 250)));

    [Fact]
    public void Every_quarter_second_survives_encoding()
    {
        var random = new Random(1);
        for (var i = 0; i < 5000; i++)
        {
            var time = new DateTime(1985, 1, 1).AddTicks(
                random.NextInt64(250L * 365 * 86400 * 4) * 250 * TimeSpan.TicksPerMillisecond
            );
            Assert.Equal(time, EmcpTime.Decode(EmcpTime.Encode(time)));
        }
    }

    [Fact]
    public void Mutations_of_a_log_row_give_an_event_or_nothing()
    {
        using var bench = EmcpBench.Create(""" "TimeZone": "Europe/Berlin" """);
        var settings = bench.Rig.Start().Device.Settings;
        Mutations.Run([Hex.Parse("4D05 0D07 1F14 4D05 0D07 1F14 0000 0064 0000 0032 0502 0000 0C91 0000")], bytes =>
        {
            Array.Resize(ref bytes, 2 * EmcpLogEntry.Registers);
            if (EmcpLogEntry.Decode(Words(Hex.Format(bytes))) is { } entry)
            {
                Assert.InRange((int)entry.ToEvent("controller", settings, recurred: true).Fields["spn"]!, 0, 0x7FFFF);
            }
        });
    }

    private static ushort[] Words(string hex) =>
        [.. Hex.Parse(hex).Chunk(2).Select(pair => (ushort)((pair[0] << 8) | pair[1]))];
}
