using Gateway.Model;
using Gateway.Simulator;
using Gateway.Testing.Frames;

namespace Gateway.Drivers.Tests.Vimu;

public sealed class VimuMotionTests
{
    [Theory]
    [InlineData("command", "open", "6 @03E8: 0100", 1000)]
    [InlineData("command", "close", "6 @03E8: 0200", 0)]
    [InlineData("command", "stop", "6 @03E8: 0000", 500)]
    [InlineData("position", 72.5, "6 @03E9: 02D5", 725)]
    [InlineData("position", 50, "6 @03E9: 01F4", 500)]
    [InlineData("position", 0, "6 @03E9: 0000", 0)]
    public void A_command_is_one_frame_confirmed_by_the_flags(string tag, object value, string frame, int reached)
    {
        using var bench = VimuBench.Create().Start();
        bench.Device.Position = 500;

        Assert.Equal(WriteOutcome.Done, bench.Write(tag, value));
        bench.Rig.RunFor(15);
        Assert.Equal([frame], bench.Writes);
        Assert.Equal(reached, bench.Device.Position);
    }

    [Fact]
    public void A_stop_halts_the_valve_with_no_read_before_it()
    {
        using var bench = VimuBench.Create(""" "PollMs": 60000 """).Start();
        bench.Write("command", "open");
        bench.Device.ClearLogs();

        Assert.Equal(WriteOutcome.Done, bench.Write("command", "stop"));
        Assert.Equal((6, 0), (bench.Device.Requests[0].Function, bench.Device.Direction));
    }

    [Fact]
    public void A_command_that_is_acknowledged_and_ignored_fails_until_the_fault_is_reset()
    {
        using var bench = VimuBench.Create().Start();
        bench.Device.RaiseFault(VimuFault.TorqueOpening);

        Assert.Equal(
            WriteOutcome.Differs("The actuator acknowledged the command but does not carry it out. It has a fault."),
            bench.Write("command", "open")
        );
        Assert.Equal(WriteStatus.Failed, bench.Write("position", 40).Status);
        Assert.Equal(WriteOutcome.Done, bench.Write("reset_torque_fault", "reset"));
        Assert.Equal(WriteOutcome.Done, bench.Write("command", "open"));
    }

    [Fact]
    public void The_wrong_command_flag_fails_a_command()
    {
        using var bench = VimuBench.Create().Start();
        bool FlagIt()
        {
            bench.Device.Set(VimuAt.Flags, 0x1802, 0x1000, 0x0100, 0);
            return true;
        }

        Assert.Equal(
            WriteOutcome.Refused("The actuator flags the command as wrong."),
            bench.Write("command", "open", FlagIt)
        );
    }

    [Fact]
    public void Local_mode_refuses_commands()
    {
        using var bench = VimuBench.Create().Start();
        bench.Device.LocalMode = true;

        Assert.Equal("device_refused", bench.Write("command", "open").Reason);
    }

    [Theory]
    [Trait("FieldFault", "a write's reply is lost")]
    [InlineData(Fault.LostReply, WriteStatus.Done, 1)]
    [InlineData(Fault.LostRequest, WriteStatus.Unknown, 0)]
    public void A_lost_command_is_settled_by_the_flags_and_never_repeated(Fault fault, WriteStatus expected, int heard)
    {
        using var bench = VimuBench.Create().Start();
        bench.Spoil(fault, Function.WriteRegister, VimuAt.Command);

        Assert.Equal(expected, bench.Write("command", "open").Status);
        Assert.Equal(heard, bench.Writes.Count());
    }

    [Fact]
    public void Motion_towards_an_earlier_target_does_not_confirm_a_lost_one()
    {
        using var bench = VimuBench.Create().Start();
        bench.Write("position", 90);
        bench.Spoil(Fault.LostRequest, Function.WriteRegister, VimuAt.TargetPosition);

        Assert.Equal(WriteStatus.Unknown, bench.Write("position", 60).Status);
    }

    [Theory]
    [InlineData(0x1C02)] // Opening.
    [InlineData(0x0402)] // At rest on an earlier target.
    public void TheFlagsOfAnEarlierTargetDoNotConfirmAnIgnoredOne(int flags)
    {
        using var bench = VimuBench.Create().Start();
        bench.Device.Position = 800;
        bench.Device.RaiseFault(VimuFault.Thermal);
        bench.Device.Set(VimuAt.Flags, (ushort)flags, 0x1000, 0, 0);

        Assert.NotEqual(WriteStatus.Done, bench.Write("position", 30).Status);
    }

    [Fact]
    public void A_stop_ends_the_wait_for_a_confirmation()
    {
        using var bench = VimuBench.Create().Start();
        bench.Device.RaiseFault(VimuFault.Thermal);
        Task<WriteOutcome>? stop = null;
        var start = bench.Rig.Time.GetTimestamp();

        bool QueueStop()
        {
            stop ??= bench.Rig.BeginWrite("command", TagValue.Of("stop"));
            return true;
        }

        Assert.Equal(WriteStatus.Unknown, bench.Write("command", "open", QueueStop).Status);
        Assert.Equal(WriteOutcome.Done, bench.Rig.Run(stop!));
        Assert.True(bench.Rig.Time.GetElapsedTime(start) < TimeSpan.FromSeconds(1));
    }
}
