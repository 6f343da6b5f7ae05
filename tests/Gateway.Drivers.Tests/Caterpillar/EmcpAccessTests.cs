using Gateway.Drivers.Modbus;
using Gateway.Model;
using Gateway.Simulator;

namespace Gateway.Drivers.Tests.Caterpillar;

public sealed class EmcpAccessTests
{
    [Fact]
    public void Logs_in_with_the_manual_s_frame()
    {
        using var bench = EmcpBench.Create(EmcpBench.Password("123"));
        bench.Device.SetPassword(0, 123);
        bench.Device.SetPassword(1, 1);
        bench.Start();

        Assert.True(bench.Carried("01 10 02 BB 00 08 10 31 32 33 20 20 20 20 20 20 20 20 20 20 20 20 20"));
        Assert.Equal(("0", "25.45"), (bench["security_level"], bench["battery_voltage"]));
    }

    [Theory]
    [InlineData(null, "locked by a SCADA password")]
    [InlineData("987654", "does not accept")]
    [InlineData("98 7654", "1 to 16 digits")]
    public void A_locked_controller_is_offline_and_the_log_says_why(string? password, string cause)
    {
        using var bench = EmcpBench.Create(password is null ? "" : EmcpBench.Password(password));
        bench.Device.SetPassword(0, 123);
        bench.Start();

        Assert.Equal("(access_denied)", bench["battery_voltage"]);
        Assert.Contains(cause, bench.Rig.Log.ToString(), StringComparison.Ordinal);
        Assert.DoesNotContain("7654", bench.Rig.Log.ToString(), StringComparison.Ordinal);
    }

    [Fact]
    public void Key_presses_keep_the_level_without_another_log_in()
    {
        using var bench = EmcpBench.Create(
            """ "PollMs": 5000, "Parameters": { "password": "22", "event_logs": "none" } """
        );
        bench.Device.SetPassword(1, 11);
        bench.Device.SetPassword(2, 22);
        bench.Start().Rig.RunFor(25 * 60);

        Assert.Equal(2, bench.Device.SecurityLevel);
        Assert.Equal(Enumerable.Repeat("6 @0135: 0001", 6), bench.Writes);
    }

    [Fact]
    public void A_restarted_controller_is_logged_in_to_again()
    {
        using var bench = EmcpBench.Create(EmcpBench.Password("123"));
        bench.Device.SetPassword(0, 123);
        bench.Start().Device.Restart();
        bench.Rig.RunFor(3);

        Assert.Equal("25.45", bench["battery_voltage"]);
    }

    [Fact]
    public void A_trace_hides_the_password()
    {
        using var bench = EmcpBench.Create(EmcpBench.Password("123"));
        bench.Rig.Start();
        var trace = bench.Trace();
        bench.Rig.RunFor(2);

        Assert.Contains(trace, frame => frame.StartsWith("01 10", StringComparison.Ordinal));
        Assert.DoesNotContain(trace, frame => frame.Contains("31 32 33", StringComparison.Ordinal));
    }

    [Fact]
    public void A_stop_logs_in_if_access_lapsed_between_polls()
    {
        using var bench = EmcpBench.Create(
            $""" "PollMs": 120000, "SlowPollMs": 120000, {EmcpBench.Password("123")} """
        );
        bench.Device.SetPassword(0, 123);
        bench.Device.Mode = Emcp3Mode.Run;
        bench.Start().Rig.RunFor(60);
        Assert.Equal(-1, bench.Device.SecurityLevel);

        Assert.Equal(WriteOutcome.Done, bench.Write("engine_mode", "stop"));
        Assert.Equal(Emcp3Mode.Stop, bench.Device.Mode);
    }

    [Theory]
    [InlineData(699, 8)]
    [InlineData(1010, 2)]
    [InlineData(1021, 2)]
    public void Reads_that_could_show_a_password_are_not_forwarded(int address, int count)
    {
        using var bench = EmcpBench.Create().Start();

        Assert.Equal(
            RawRead.IllegalAddress,
            bench.Rig.Run(bench.Rig.Device.ForwardReadAsync(new AddressRange(ModbusTable.Holding, address, count)))
        );
        Assert.DoesNotContain(bench.Device.Requests, request => request.Address == address);
    }
}
