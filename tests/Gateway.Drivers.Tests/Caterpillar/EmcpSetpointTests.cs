using Gateway.Model;
using Gateway.Simulator;
using Gateway.Testing.Frames;
using static Gateway.Testing.Frames.ModbusHex;

namespace Gateway.Drivers.Tests.Caterpillar;

public sealed class EmcpSetpointTests
{
    private const string OilWarning = "low_oil_pressure_warning_threshold";
    private const int WindowMaximumRegister = 1007;

    [Fact]
    public void The_manual_s_bias_limit_is_selected_and_read()
    {
        using var bench = EmcpBench.Create().Start();
        bench.Device.SetSetpoint(new Emcp3SetpointId(108, 1), 20);

        Assert.Equal("20", bench.Fetch("max_voltage_bias"));
        Assert.True(bench.Carried("01 10 03 E9 00 03 06 0000 006C 0000"));
    }

    [Theory]
    [InlineData(OilWarning, 328, "0014 8000 0001 0001 0000")]
    [InlineData("spare_low_warning_temperature", -40, "FFFD 8000 000C 006A 0000")]
    [InlineData("low_battery_voltage_warning_threshold", 22.1, "0001 619A 0004 0007 0000")]
    [InlineData("underspeed_warning_delay", 0.3, "0000 0005 0003 0006 0000")]
    [InlineData("event_output_30_trigger", "any_shutdown", "0000 20A0 0000 0061 001D")]
    [InlineData("custom_event_8_response", 3, "0000 0003 003C 000C 0000")]
    [InlineData("custom_event_16_response", 3, "0000 0003 0074 000C 0000")]
    public void A_value_is_written_in_fixed_point_and_read_back(string tag, object value, string registers)
    {
        using var bench = EmcpBench.Create().Start();

        Assert.Equal(WriteOutcome.Done, bench.Write(tag, value));
        Assert.Equal(
            $"16 @03F8: {registers}",
            Assert.Single(bench.Device.Writes, write => write.Address == EmcpAt.WriteSetpoint).ToString()
        );
        Assert.Equal(FormattableString.Invariant($"{value}"), bench[tag]);
    }

    [Fact]
    public void The_window_of_another_setpoint_is_never_published()
    {
        using var bench = EmcpBench.Create().Start();
        bench.Fetch("rated_voltage");
        bench.Spoil(Fault.LostRequest, Function.WriteRegisters, EmcpAt.SelectSetpoint);

        Assert.Equal("(device_error)", bench.Fetch(OilWarning));
        Assert.Equal("360", bench.Fetch(OilWarning));
    }

    [Fact]
    public void A_setpoint_above_our_level_fails_and_names_the_level()
    {
        using var bench = EmcpBench.Create().Start();

        var outcome = bench.Write("flywheel_teeth", 200);
        Assert.Equal(WriteStatus.Failed, outcome.Status);
        Assert.Contains("security level 3", outcome.Message, StringComparison.Ordinal);
    }

    [Fact]
    public void The_controller_s_own_limits_are_checked_before_writing()
    {
        using var bench = EmcpBench.Create().Start();
        bench.Device.Set(WindowMaximumRegister, 0x0012, 0xC000);

        Assert.Equal(
            WriteOutcome.NotSent("out_of_range", $"This controller takes {OilWarning} from 34 to 300."),
            bench.Write(OilWarning, 328)
        );
        Assert.DoesNotContain(bench.Device.Writes, write => write.Address == EmcpAt.WriteSetpoint);
    }

    [Theory]
    [InlineData(Fault.LostReply, WriteStatus.Done, 328)]
    [InlineData(Fault.LostRequest, WriteStatus.Unknown, 360)]
    public void A_lost_write_is_settled_by_reading_and_never_repeated(Fault fault, WriteStatus expected, int held)
    {
        using var bench = EmcpBench.Create().Start();
        bench.Spoil(fault, Function.WriteRegisters, EmcpAt.WriteSetpoint);

        Assert.Equal(expected, bench.Write(OilWarning, 328).Status);
        Assert.Equal(held, bench.Device.GetSetpoint(new Emcp3SetpointId(1, 2)));
        Assert.Single(bench.Rig.Bus.Transcript, frame =>
            frame.IsRequest && IsRequestFor(frame.Bytes, Function.WriteRegisters, EmcpAt.WriteSetpoint)
        );
    }

    [Fact]
    public void A_lapsed_permit_writes_nothing()
    {
        using var bench = EmcpBench.Create().Start();

        Assert.Equal(WriteStatus.NotSent, bench.Write(OilWarning, 328, () => false).Status);
        Assert.DoesNotContain(bench.Device.Writes, write => write.Address == EmcpAt.WriteSetpoint);
    }
}
