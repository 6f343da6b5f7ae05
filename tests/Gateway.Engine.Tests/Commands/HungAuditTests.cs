using Gateway.Engine.Commands;
using Gateway.Rig;
using Gateway.Testing;

namespace Gateway.Engine.Tests.Commands;

public sealed class HungAuditTests : GuardTestBase
{
    private const string Stop = "\"stop\"";

    // In fake time, the line takes far less than this for a write and its read-back.
    private const double LineSeconds = 0.5;

    public HungAuditTests() => Rig.RestartWithAuditThread().RunFor(2);

    [Fact]
    public void A_stop_waits_one_second_in_all_for_its_id_and_its_intent()
    {
        using var disk = HungDisk.Under(Rig.Guard);

        var stop = Begin("mode", Stop);

        Assert.InRange(SecondsUntil(() => WriteFrames == 1), 1, 1 + LineSeconds);
        AssertDone(Rig.Run(stop));
    }

    [Fact]
    public void Once_the_disk_is_known_to_hang_a_stop_and_its_result_do_not_wait()
    {
        using var disk = HungDisk.Under(Rig.Guard);
        Rig.RunFor(2.1).OutboxHangs = true;

        var stop = Begin("mode", Stop);

        Assert.InRange(SecondsUntil(() => stop.IsCompleted), 0, LineSeconds);
        AssertDone(Rig.Run(stop));
        Assert.StartsWith("The disk does not answer", Rig.Guard.AuditFault);
    }

    [Fact]
    public void A_waiting_stop_goes_out_at_the_moment_that_the_hang_becomes_known()
    {
        using var disk = HungDisk.Under(Rig.Guard);
        Rig.RunFor(1.8);

        _ = Begin("mode", Stop);

        Assert.InRange(SecondsUntil(() => WriteFrames == 1), 0, 0.2 + LineSeconds);
    }

    [Fact]
    public void A_stop_passes_the_commands_and_stops_that_have_piled_up()
    {
        using var disk = HungDisk.Under(Rig.Guard);
        Rig.OutboxHangs = true;
        var commands = Enumerable.Range(0, Guard.MaxOpen + 10).Select(_ => Begin("trim", "1")).ToList();

        // Most are repeats, since the rig's lines share one clock and the other line's writes would count against this
        // one.
        var distinct = Enumerable.Range(0, 5).Select(_ => Rig.Make("other/mode", Stop)).ToList();
        var stops = Enumerable.Range(0, 1000).Select(n => Rig.SubmitAsync(distinct[n % distinct.Count])).ToList();

        _ = Begin("mode", Stop);

        Assert.InRange(SecondsUntil(() => Writes.Any()), 1, 1 + LineSeconds);
        Assert.All(commands, result => Assert.Equal(CommandStatus.Rejected, Rig.Run(result).Status));
        Rig.RunUntil(() => stops.TrueForAll(result => result.IsCompleted));
        Assert.Equal([Written(PumpModel.Mode, 0)], Writes);
    }

    [Fact]
    public void A_repeated_stop_gets_its_result_and_is_not_written_again()
    {
        using var disk = HungDisk.Under(Rig.Guard);
        Rig.OutboxHangs = true;
        var stop = Rig.Make("mode", Stop);

        AssertDone(Rig.Send(stop));
        AssertDone(Rig.Send(stop));

        Assert.Equal(1, WriteFrames);
    }

    [Fact]
    public async Task Other_commands_are_refused_and_all_are_recorded_when_the_disk_returns()
    {
        using (HungDisk.Under(Rig.Guard))
        {
            var trim = Begin("trim", "1");
            Assert.InRange(SecondsUntil(() => trim.IsCompleted), 5, 5 + LineSeconds);
            Assert.Equal(CommandReasons.AuditFailed, (await trim).Reason);
            AssertDone(Rig.Send("mode", Stop));
        }

        await Wait.Until(() => Rig.Audit.Count(record => record.Result is not null) == 2, "both records");
        Assert.Equal([CommandStatus.Rejected, CommandStatus.Done], Rig.Audit.Select(record => record.Result!.Status));
        Assert.Null(Rig.Guard.AuditFault);
        Assert.Equal(1, WriteFrames);
    }

    [Fact]
    public void A_shutdown_leaves_the_audit_behind()
    {
        using var disk = HungDisk.Under(Rig.Guard);

        Rig.RunFor(10.1).Stop();

        Assert.Contains("stops without closing audit.db", Plant.Log.ToString());
    }

    [Fact]
    public async Task A_start_on_the_line_does_not_go_out_while_a_later_stop_waits_for_its_id()
    {
        var start = Rig.Make("mode", "\"run\"");
        var started = Rig.SubmitAsync(start);
        await Rig.SettleUntilLogged($"{start.Id} for pump is recorded");
        using var disk = HungDisk.Under(Rig.Guard);

        AssertDone(Rig.Send("mode", Stop));

        Assert.Equal([Written(PumpModel.Mode, 0)], Writes);
        Assert.Equal((CommandStatus.Rejected, "cancelled"), (Rig.Run(started).Status, Rig.Run(started).Reason));
    }

    [Fact]
    public async Task A_stop_from_before_a_restart_only_delays_a_start_until_its_id_is_found()
    {
        var oldStop = Rig.Make("mode", Stop);
        var stopped = Rig.SubmitAsync(oldStop);
        await Rig.SettleUntilLogged($"{oldStop.Id} for pump is recorded");
        Rig.RunUntil(() => WriteFrames == 1).RunFor(LineSeconds);
        await Rig.SettleUntilLogged($"{oldStop.Id} for pump has ended");
        AssertDone(await stopped);
        Rig.Stop();
        Rig.Restart().RunFor(2);
        var start = Rig.Make("mode", "\"run\"");
        var started = Rig.SubmitAsync(start);
        await Rig.SettleUntilLogged($"{start.Id} for pump is recorded");

        using (HungDisk.Under(Rig.Guard))
        {
            _ = Rig.SubmitAsync(oldStop);
            Rig.RunFor(LineSeconds);
            Assert.Equal(1, WriteFrames);
        }

        await Rig.SettleUntilLogged($"{oldStop.Id} for pump repeats");
        AssertDone(Rig.Run(started));
        Assert.Equal([Written(PumpModel.Mode, 0), Written(PumpModel.Mode, 2)], Writes);
    }

    private double SecondsUntil(Func<bool> condition)
    {
        var start = Plant.Time.GetTimestamp();
        Rig.RunUntil(condition);
        return Plant.Time.GetElapsedTime(start).TotalSeconds;
    }
}
