using Gateway.Model;
using Gateway.Rig;
using Gateway.Simulator;
using Gateway.Simulator.Iec;

namespace Gateway.Engine.Tests.Lines;

/// <summary>Whatever a line is doing, a stop waits only for the transaction in flight.</summary>
public sealed class StopLatencyTests
{
    private static readonly TagValue True = TagValue.Of(true);
    private static readonly TagValue False = TagValue.Of(false);

    [Fact]
    public void A_long_requested_read_does_not_hold_up_a_command()
    {
        using var site = new TableSite(2);
        var rig = site.Rig.Start().RunFor(20);
        var other = rig.Plant.FindDevice("d2")!;
        Task<bool>? read = null;
        site.Devices[0].AfterWrite = _ =>
        {
            site.Devices[0].Holding[TableSite.Mode] = 9;
            read = other.RefreshAsync(other.Tags);
        };
        var before = site.Requests().Count;

        Assert.Equal(WriteStatus.Failed, rig.Write("d1/mode", TagValue.Of(1)).Status);
        Assert.True(rig.Run(read!));

        var command = site.Requests()[before..].FindAll(frame => frame.AsRtu() is { Unit: 1, Address: TableSite.Mode });
        Assert.InRange((command[^1].At - command[0].At).TotalSeconds, 0.2, 0.7);
    }

    [Fact]
    public void A_command_that_a_stop_cuts_short_lets_no_watchdog_go_before_that_stop()
    {
        using var site = new TableSite(2, n =>
            n == 1 ? """ "PollMs": 60000, "Parameters": { "watchdog_ms": 3000 } """ : """ "TimeoutMs": 1200 """
        );
        var rig = site.Rig.Start().RunFor(30);
        rig.Bus.Faults.Once(Fault.LostReply, frame => RtuRequest.Of(frame) is { Unit: 2, IsRead: false });
        Task<WriteOutcome>? stop = null;
        site.Devices[1].AfterWrite = _ => stop ??= rig.BeginWrite("d2/mode", TagValue.Of(0));

        rig.Write("d2/mode", TagValue.Of(1));
        rig.Run(stop!);

        var fromCommand = site.Requests().SkipWhile(frame => frame.AsRtu().IsRead).ToList();
        Assert.True(fromCommand[1].AsRtu() is { Unit: 2, IsRead: false });
    }

    [Fact]
    public void A_stop_does_not_wait_out_a_command_to_another_station()
    {
        using var rig = Stations(out var first, out var second);
        Task<WriteOutcome>? inner = null;
        Task<WriteOutcome>? stop = null;
        rig.Bus.Traffic += _ =>
        {
            if (first.Commands.Executed.Count > 0)
            {
                inner ??= rig.BeginWrite("two/a", True);
            }

            if (second.Commands.Executed.Count > 0)
            {
                stop ??= rig.BeginWrite("one/a", False);
            }
        };

        rig.Write("one/a", True);
        rig.Run(stop!);

        Assert.InRange(SecondsBetweenLastCommands(rig), 0, 0.2);
        Assert.Equal([1, 0], first.Commands.Executed.Select(command => command.Value));
    }

    [Fact]
    public void A_stop_does_not_wait_for_another_stops_confirmation()
    {
        using var rig = Stations(out var first, out _);

        _ = rig.BeginWrite("one/a", False);
        rig.Write("one/b", False);

        Assert.InRange(SecondsBetweenLastCommands(rig), 0, 0.2);
        Assert.Equal(2, first.Commands.Executed.Count);
    }

    [Fact]
    public void A_stop_is_tried_on_a_device_that_was_lost_inside_its_own_slow_read()
    {
        using var site = new TableSite(1, _ => """ "PollMs": 100 """);
        var rig = site.Rig.Start().RunFor(59);
        Task<WriteOutcome>? stop = null;
        var slowBegun = false;
        var lost = 0;
        bool LosesPoll(byte[] frame)
        {
            var request = RtuRequest.Of(frame);
            slowBegun |= request.Address == TableSite.FirstSlow;
            return slowBegun && request is { IsRead: true, Address: TableSite.Far or TableSite.Level, Count: 1 };
        }

        // The poll's read goes three times, and then a probe twice.
        for (var i = 0; i < 5; i++)
        {
            rig.Bus.Faults.Once(Fault.LostRequest, LosesPoll);
        }

        rig.Bus.Traffic += frame =>
        {
            if (frame.IsRequest && LosesPoll(frame.Bytes))
            {
                lost++;
            }

            if (lost == 5)
            {
                stop ??= rig.BeginWrite("mode", TagValue.Of(0));
            }
        };
        rig.RunUntil(() => stop is not null);

        Assert.Equal(WriteOutcome.Done, rig.Run(stop!));
        Assert.Contains("d1 offline no_response", rig.Published.Changes);
    }

    [Fact]
    public void A_stop_is_the_first_request_to_a_device_that_is_back_and_it_then_connects()
    {
        using var site = new TableSite(1);
        site.Rig.Bus.Remove(site.Devices[0]);
        var rig = site.Rig.Start().RunFor(100);
        rig.Bus.Add(site.Devices[0]);

        Assert.Equal(WriteOutcome.Done, rig.Write("mode", TagValue.Of(0)));

        Assert.Single(site.Devices[0].Writes);
        Assert.Equal((int)ModbusFunction.WriteRegister, site.Devices[0].Requests[0].Function);
        rig.RunUntil(() => rig.Device.Status.IsOnline, TimeSpan.FromSeconds(1));
    }

    [Fact]
    public void A_read_back_that_a_stop_cuts_short_proves_no_failure()
    {
        using var site = new TableSite(1);
        var rig = site.Rig.Start().RunFor(5);
        Task<WriteOutcome>? stop = null;
        site.Devices[0].AfterWrite = _ =>
        {
            site.Devices[0].Holding[TableSite.Mode] = 0;
            stop ??= rig.BeginWrite("mode", TagValue.Of(0));
        };

        Assert.Equal(WriteStatus.Unknown, rig.Write("mode", TagValue.Of(1)).Status);
        Assert.Equal(WriteOutcome.Done, rig.Run(stop!));
    }

    [Fact]
    public void A_stop_goes_between_the_repeats_of_another_stations_frame()
    {
        using var site = new StationSite();
        var rig = site.Rig.Start().RunFor(5);
        rig.Bus.Remove(site.Two);
        Task<WriteOutcome>? stop = null;
        rig.Bus.Traffic += frame =>
        {
            if (frame.IsFixedFrameOf(station: 2))
            {
                stop ??= rig.BeginWrite("one/a", False);
            }
        };
        rig.Bus.ClearTranscript();

        rig.RunUntil(() => stop is { IsCompleted: true });

        var fromFirstTry = rig.Requests().SkipWhile(frame => !frame.IsFixedFrameOf(station: 2)).ToList();
        Assert.True(fromFirstTry[1].Carries(Transcripts.SingleCommand));
    }

    [Fact]
    public void A_stop_withdraws_the_selection_of_the_command_that_it_cuts_short()
    {
        using var site = new StationSite();
        var rig = site.Rig.Start().RunFor(5);
        Task<WriteOutcome>? stop = null;
        rig.Bus.Traffic += frame =>
        {
            if (frame.Carries(Transcripts.SingleCommand))
            {
                stop ??= rig.BeginWrite("one/c", False);
            }
        };

        Assert.Equal(WriteStatus.NotSent, rig.Write("one/c", True).Status);
        Assert.Equal(WriteOutcome.Done, rig.Run(stop!));

        var causes = rig.Requests()
            .Where(frame => frame.Carries(Transcripts.SingleCommand))
            .Select(frame => (Iec60870.Iec101.Cause)frame.CauseOfTransmission());
        Assert.Equal("Activation Deactivation Activation Activation", string.Join(' ', causes));
        Assert.Equal(0, Assert.Single(site.One.Commands.Executed).Value);
    }

    [Fact]
    public void A_stop_is_executed_although_the_confirmation_of_its_selection_waits_behind_a_backlog()
    {
        using var site = new StationSite();
        var rig = site.Rig.Start().RunFor(5);
        for (var change = 0; change < 1000; change++)
        {
            site.One.Report(1, PointKind.Single, change % 2);
        }

        rig.Write("one/c", False);

        Assert.InRange(SecondsBetweenLastCommands(rig), 0, 0.5);
        Assert.True(Assert.Single(site.One.Commands.Executed).WasSelected);
    }

    [Fact]
    public void A_stop_is_the_first_frame_after_the_reset_of_a_station_that_is_back()
    {
        using var site = new StationSite();
        site.Rig.Bus.Remove(site.One);
        var rig = site.Rig.Start().RunFor(100);
        rig.Bus.Add(site.One);
        rig.Bus.ClearTranscript();

        rig.Write("one/a", False);

        Assert.True(
            rig.Requests().Where(frame => frame.Station() == 1).ElementAt(1).Carries(Transcripts.SingleCommand)
        );
        Assert.Single(site.One.Commands.Executed);
    }

    [Fact]
    public void A_stop_does_not_wait_for_an_earlier_stops_selection_to_be_confirmed()
    {
        using var site = new StationSite(""" "Parameters": { "watchdog_ms": 3000 } """);
        var rig = site.Rig.Start().RunFor(5);
        site.One.IsApplicationDead = true;
        _ = rig.BeginWrite("one/c", False);
        rig.RunFor(1);
        var askedAt = rig.Bus.Now;

        rig.Write("one/a", False);

        var last = rig.Requests().Last(frame => frame.Carries(Transcripts.SingleCommand));
        Assert.InRange((last.At - askedAt).TotalSeconds, 0, 0.1);
    }

    [Fact]
    public void A_stop_does_not_wait_for_the_repeats_that_hold_up_another_stations_stop()
    {
        using var site = new StationSite();
        var rig = site.Rig.Start().RunFor(5);
        rig.Bus.Remove(site.Two);
        Task<WriteOutcome>? stop = null;
        rig.Bus.Traffic += frame =>
        {
            if (stop is null && frame.IsRequest && frame.Station() == 2)
            {
                _ = rig.BeginWrite("two/a", False);
                stop = rig.BeginWrite("one/a", False);
            }
        };
        rig.Bus.ClearTranscript();

        rig.RunUntil(() => stop is { IsCompleted: true });

        var next = rig.Requests().SkipWhile(frame => frame.Station() != 2).ElementAt(1);
        Assert.Equal((1, true), (next.Station(), next.Carries(Transcripts.SingleCommand)));
    }

    [Fact]
    public void No_poll_passes_a_stop_that_waits_behind_an_earlier_stops_selection()
    {
        using var site = new StationSite();
        var rig = site.Rig.Start().RunFor(5);
        site.One.IsApplicationDead = true;
        _ = rig.BeginWrite("one/c", False);
        rig.RunFor(0.2);

        // The repeat of a lost poll, and the wait for its late reply, outlast the other station's PollMs.
        rig.Bus.Faults.Once(Fault.LostReply);
        rig.RunUntil(() => rig.Bus.Faults.Count(Fault.LostReply) == 1);
        rig.Bus.ClearTranscript();
        rig.Write("one/a", False);

        var ahead = rig.Requests().TakeWhile(frame => !frame.Carries(Transcripts.SingleCommand));
        Assert.DoesNotContain(ahead, frame => frame.Station() == 2);
    }

    private static double SecondsBetweenLastCommands(PlantRig rig)
    {
        var commands = rig.Requests().FindAll(frame => frame.Carries(Transcripts.SingleCommand));
        return (commands[^1].At - commands[^2].At).TotalSeconds;
    }

    private static PlantRig Stations(out Iec101Station first, out Iec101Station second)
    {
        var site = new StationSite();
        first = site.One;
        second = site.Two;
        first.Commands.WithholdsConfirmation = true;
        second.Commands.WithholdsConfirmation = true;
        return site.Rig.Start().RunFor(3);
    }
}
