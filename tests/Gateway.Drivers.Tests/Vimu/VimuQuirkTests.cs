using Gateway.Model;
using Gateway.Simulator;

namespace Gateway.Drivers.Tests.Vimu;

public sealed class VimuQuirkTests
{
    [Theory]
    [InlineData(VimuFault.RelayInput, "discrete_input_3", Quality.Bad)]
    [InlineData(VimuFault.RelayInput, "phases_1_2_present", Quality.Bad)]
    [InlineData(VimuFault.RelayInput, "fault_phase_loss", Quality.Bad)]
    [InlineData(VimuFault.RelayInput, "closed", Quality.Good)]
    [InlineData(VimuFault.PathSensor, "closed", Quality.Uncertain)]
    [InlineData(VimuFault.EndsNotSet, "intermediate_2", Quality.Uncertain)]
    [InlineData(VimuFault.TorqueSensor, "open_torque_switch", Quality.Uncertain)]
    public void A_flag_is_no_better_than_its_sensor(VimuFault fault, string tag, Quality quality)
    {
        using var bench = VimuBench.Create().Start();

        bench.Device.RaiseFault(fault);
        bench.Rig.RunFor(2);
        Assert.Equal(quality, bench.Rig[tag].Quality);

        bench.Device.ClearFault(fault);
        bench.Rig.RunFor(2);
        Assert.True(bench.Rig[tag].IsGood);
    }

    [Fact]
    public void Real_limit_switches_do_not_rest_on_the_position_sensor()
    {
        using var bench = VimuBench.Create(""" "Parameters": { "position_sensor": false } """);
        bench.Device.RaiseFault(VimuFault.EndsNotSet);

        Assert.True(bench.Start().Rig["closed"].IsGood);
    }

    // Section 10: channel 0 is the current input, and 3 is Profibus.
    [Theory]
    [InlineData(0, "position", 80)]
    [InlineData(3, "command", "open")]
    public void Motion_under_another_channel_confirms_nothing(int channel, string tag, object value)
    {
        using var bench = VimuBench.Create().Start();
        bench.Device.Position = 0;
        bench.Write("command", "open");
        bench.Device.ControlChannel = channel;

        var outcome = bench.Write(tag, value);

        Assert.Equal(WriteStatus.Failed, outcome.Status);
        Assert.Contains("Another channel has control", outcome.Message, StringComparison.Ordinal);
    }
}
