using Gateway.Drivers.Tests.Caterpillar;
using Gateway.Drivers.Tests.Irz;
using Gateway.Drivers.Tests.Vimu;
using Gateway.Engine.Commands;
using Gateway.Rig;
using Gateway.Simulator;
using Gateway.Testing.Frames;

namespace Gateway.Drivers.Tests;

/// <summary>The interlocks, intervals and feedback of built-in profiles, through the guard.</summary>
public sealed class WriteRuleTests
{
    [Fact]
    public void An_emergency_stop_is_released_only_in_stop_mode()
    {
        var bench = EmcpBench
            .Create(""" "Writable": ["engine_mode", "emergency_stop", "remote_start", "reset_crank_attempts"] """)
            .Start();
        using var guard = new GuardRig(bench.Rig);

        Assert.Equal("interlock", Verdict(guard.Send("remote_start", "true")));
        Assert.Equal("select_required", Verdict(guard.Send("reset_crank_attempts", "\"reset\"")));
        Assert.Equal("Done", Verdict(guard.Send("engine_mode", "\"run\"")));
        Assert.Equal("Done", Verdict(guard.Send("emergency_stop", "true")));
        Assert.Equal("interlock", Verdict(guard.Send("emergency_stop", "false")));
        Assert.Equal("Done", Verdict(guard.Send("engine_mode", "\"stop\"")));
        Assert.Equal("Done", Verdict(guard.Send("emergency_stop", "false")));
    }

    [Fact]
    public void A_valve_moves_only_in_remote_mode()
    {
        var bench = VimuBench.Create(""" "Writable": ["command", "position", "restart"] """).Start();
        using var guard = new GuardRig(bench.Rig);

        Assert.Equal("Done", Verdict(guard.Send("command", "\"open\"")));
        Assert.Equal("rate_limited", Verdict(guard.Send("command", "\"close\"")));
        Assert.Equal("Done", Verdict(guard.Send("command", "\"stop\"")));
        bench.Device.LocalMode = true;
        Assert.Equal("interlock", Verdict(guard.RunFor(3).Send("position", "40")));
        Assert.Equal(2, bench.Writes.Count());
    }

    [Fact]
    public void A_pump_start_is_done_only_if_the_motor_follows()
    {
        var bench = IrzBench.Create(""" "Writable": ["running", "clear_lockout"] """).Start();
        using var guard = new GuardRig(bench.Rig);
        bench.Device.Trip(12);

        Assert.Equal(CommandStatus.Failed, guard.Send("running", "true").Status);
        Assert.Equal("Done", Verdict(guard.Send("clear_lockout", "\"clear\"")));
        Assert.Equal("rate_limited", Verdict(guard.Send("running", "true")));
        bench.Spoil(Fault.LostReply, Function.WriteCoil, IrzAt.MotorCoil);
        guard.RunFor(60).Send("running", "true");
        Assert.Equal("Done", Verdict(guard.RunFor(2).Send("running", "false")));
        Assert.Equal(["5 @0201: 0001", "5 @0203: 0000", "5 @0201: 0001", "5 @0201: 0000"], bench.Writes);
    }

    private static string Verdict(CommandResult result) => result.Reason ?? result.Status.ToString();
}
