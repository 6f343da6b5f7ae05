using Gateway.Drivers.Modbus;
using Gateway.Model;
using Gateway.Simulator;
using Gateway.Testing.Frames;

namespace Gateway.Drivers.Tests.Vimu;

public sealed class VimuReadingTests
{
    [Fact]
    public void Every_tag_is_read_through_an_object_of_the_right_length()
    {
        using var bench = VimuBench.Create().Start();

        Assert.All(bench.Rig.Device.Tags.Where(tag => tag.IsReadable), tag =>
            Assert.True(bench.Rig[tag.Name].IsGood, tag.Name)
        );
        Assert.Empty(bench.Refusals);
    }

    [Theory]
    [InlineData("close_torque_limit", "100")]
    [InlineData("close_start_zone_boundary", "66")]
    [InlineData("discrete_input_order", "OCSER")]
    [InlineData("positioner_deadband", "1")]
    [InlineData("close_stepping_from", "20")]
    [InlineData("relay_5_function", "remote_mode")]
    [InlineData("green_lamp_function", "close_blinker")]
    [InlineData("modbus_1_timeout", "3")]
    [InlineData("current_input_open", "20")]
    public void Factory_settings_read_as_in_the_manual(string tag, string expected)
    {
        using var bench = VimuBench.Create().Start();

        Assert.Equal(expected, bench[tag]);
    }

    [Fact]
    public void Position_and_torque_share_a_register()
    {
        using var bench = VimuBench.Create();
        bench.Device.Set(VimuAt.PositionAndTorque, 0x2AEC);
        bench.Start();

        Assert.Equal(("42", "-20"), (bench["position"], bench["torque"]));
    }

    [Fact]
    public void A_failed_or_missing_sensor_gives_no_value()
    {
        using var bench = VimuBench.Create(""" "Parameters": { "torque_sensor": false } """).Start();
        bench.Device.RaiseFault(VimuFault.PathSensor);
        bench.Rig.RunFor(2);

        Assert.Equal(("(sensor_fault)", "(not_available)"), (bench["position"], bench["torque"]));
    }

    [Theory]
    [InlineData(30)]
    [InlineData(15)]
    public void The_watchdog_is_fed_between_rare_polls(int tenths)
    {
        using var bench = VimuBench.Create(""" "PollMs": 30000 """);
        bench.Device.SetSetting(VimuAt.Timeout, tenths);
        bench.Start().Rig.RunFor(180);

        Assert.Equal(0, bench.Device.WatchdogTrips);
        Assert.Equal(tenths < 30, bench.Rig.Log.ToString().Contains("watchdog_ms", StringComparison.Ordinal));
    }

    [Theory]
    [InlineData(77, 1)]
    [InlineData(78, 1)]
    [InlineData(200, 102)]
    public void Reads_that_hold_a_password_are_not_forwarded(int address, int count)
    {
        using var bench = VimuBench.Create().Start();

        Assert.Equal(
            RawRead.IllegalAddress,
            bench.Rig.Run(bench.Rig.Device.ForwardReadAsync(new AddressRange(ModbusTable.Holding, address, count)))
        );
    }

    [Theory]
    [InlineData(VimuFault.Thermal, "motor_overheat")]
    [InlineData(VimuFault.Profibus2, "profibus_2")]
    public void A_fault_shows_in_its_flag_counter_and_event(VimuFault fault, string name)
    {
        using var bench = VimuBench.Create().Start();
        var when = bench.Rig.Time.GetUtcNow();
        bench.Device.RaiseFault(fault);
        bench.Rig.RunFor(3);

        Assert.Equal(("true", "1"), (bench[$"fault_{name}"], bench.Fetch($"fault_{name}_count")));
        Assert.Equal([$"fault {name}"], bench.EventsWith("fault"));
        Assert.Equal(when, bench.Events[0].SourceTime!.Value, TimeSpan.FromSeconds(1.5));
    }

    [Fact]
    public void A_fault_from_before_a_power_cut_has_no_time()
    {
        using var bench = VimuBench.Create();
        bench.Device.RaiseFault(VimuFault.PhaseLoss);
        bench.Device.Restart();
        bench.Start();

        Assert.Null(Assert.Single(bench.Events).SourceTime);
    }

    [Theory]
    [InlineData(77, 1)]
    [InlineData(78, 1)]
    [InlineData(200, 102)]
    public void Function_four_reveals_no_password_either(int address, int count)
    {
        using var bench = VimuBench.Create().Start();

        Assert.Null(
            bench.Rig.Run(bench.Rig.Device.ForwardReadAsync(new AddressRange(ModbusTable.Input, address, count))).Values
        );
    }

    [Theory]
    [InlineData(29, false)]
    [InlineData(30, false)]
    [InlineData(31, true)]
    public void Restarts_lose_and_repeat_no_fault_unless_the_log_wraps(int count, bool isGap)
    {
        using var bench = VimuBench.Create();
        void Flicker(int times)
        {
            for (var i = 0; i < times; i++)
            {
                bench.Device.RaiseFault(VimuFault.PhaseLoss);
                bench.Device.ClearFault(VimuFault.PhaseLoss);
            }
        }

        Flicker(1);
        bench.Start();
        Flicker(count);
        bench.Start().Start();

        string[] gap = isGap ? ["gap"] : [];
        Assert.Equal(
            ["fault 1", .. gap, .. Enumerable.Range(2, count).TakeLast(30).Select(number => $"fault {number}")],
            bench.EventsWith("number")
        );
    }
}
