namespace Gateway.Simulation;

internal static class ProgressChecks
{
    private const Effect CannotSend =
        Effect.Halts | Effect.ClosesPort | Effect.Jams | Effect.HoldsPackets | Effect.Unconfigures;

    // After these a device may be offline, and then waits for its next probe.
    private const Effect MayLoseDevice =
        CannotSend | Effect.SpoilsReply | Effect.Deafens | Effect.RestartsLine | Effect.RaisesEvent | Effect.Replaces;

    private static readonly TimeSpan LongestProbeDelay = TimeSpan.FromSeconds(50);

    // A device's commands may hold it for a second, and then the last of them reads its value back three times.
    private static readonly TimeSpan HeldByCommands = TimeSpan.FromSeconds(1.3);

    public static IEnumerable<Breach?> WatchdogIsFed(History history)
    {
        var requests = history.Of<Request>().ToLookup(request => request.Subject, request => request.At);
        foreach (var machine in history.Plan.Machines.Where(machine => machine.Watchdog is not null))
        {
            foreach (var (from, to) in Gaps(requests[machine.Name], history))
            {
                var isStarved =
                    to - from > machine.Watchdog
                    && history.LongestWithout(machine.Name, CannotSend, from, to) > machine.Watchdog;
                yield return isStarved ? Report(machine, from, to, "request", machine.Watchdog!.Value) : null;
            }
        }
    }

    /// <summary>A poll comes within PollMs, its own commands' share, and two rounds of the line.</summary>
    public static IEnumerable<Breach?> IsPolled(History history)
    {
        var polls = history
            .Of<Request>()
            .Where(request => request.Kind == RequestKind.Poll)
            .ToLookup(request => request.Subject, request => request.At);
        foreach (var line in history.Plan.Lines)
        {
            var others = HeldByCommands + (2 * line.Round);
            var requests = history.Of<Request>().Where(request => history.LineOf(request.Subject) == line).ToList();
            foreach (var machine in line.Machines)
            {
                foreach (var (from, to) in Gaps(polls[machine.Name], history))
                {
                    var period = line.IsIec104 ? TimeSpan.FromMilliseconds(SiteFile.SlowPollMs) : machine.Poll;
                    var limit = period + others;
                    yield return to - from > limit ? JudgeLongGap(history, machine, requests, (from, to), limit) : null;
                }
            }
        }
    }

    public static IEnumerable<Breach?> NothingCrashed(History history) =>
        history
            .Of<Crash>()
            .Select(crash => new Breach(crash.Subject, crash.At, crash.At, crash.Error))
            .DefaultIfEmpty();

    private static Breach? JudgeLongGap(
        History history,
        MachinePlan machine,
        List<Request> requests,
        (TimeSpan From, TimeSpan To) gap,
        TimeSpan limit
    )
    {
        var line = history.LineOf(machine.Name);
        var lookBack = 2 * (line.Retries + 1) * line.Transaction;

        // A read before a device is online, of a probe or after a stop, can look like a poll.
        var isFirstPoll = gap.From == TimeSpan.Zero || history.IsLoggedOffline(machine.Name, gap.From);
        if (isFirstPoll || history.Has(machine.Name, MayLoseDevice, gap.From - lookBack, gap.To))
        {
            var recovery = LongestProbeDelay + (2 * limit);
            var isForgotten = history.LongestWithout(machine.Name, MayLoseDevice, gap.From, gap.To) > recovery;
            return isForgotten ? Report(machine, gap.From, gap.To, "poll", recovery) : null;
        }

        limit += PauseForDoubts(history, machine, gap.From);

        // Each request that another machine leaves unanswered costs a timeout, and another to rule out a late reply.
        var failures = requests.Count(request =>
            request.At > gap.From - lookBack
            && request.At < gap.To
            && history.Has(request.Subject, Effect.SpoilsReply, request.At, request.At)
        );
        limit += 2 * failures * line.Transaction;
        return gap.To - gap.From > limit ? Report(machine, gap.From, gap.To, "poll", limit) : null;
    }

    /// <summary>After a run of lost replies, a Modbus device's polls pause until none of them can still come.</summary>
    private static TimeSpan PauseForDoubts(History history, MachinePlan machine, TimeSpan at)
    {
        var line = history.LineOf(machine.Name);
        var pause = TimeSpan.FromSeconds(Math.Max(10, 20 * line.Timeout.TotalSeconds)) + line.Timeout;
        var followsOutage = history
            .Troubles(machine.Name, Effect.SpoilsReply, at - pause, at)
            .Any(trouble => trouble.Until - trouble.At > line.Timeout);
        return followsOutage && !line.IsIec && !line.IsModbusTcp ? pause : TimeSpan.Zero;
    }

    private static IEnumerable<(TimeSpan From, TimeSpan To)> Gaps(IEnumerable<TimeSpan> times, History history) =>
        times.Prepend(TimeSpan.Zero).Zip(times.Append(history.End));

    private static Breach Report(MachinePlan machine, TimeSpan from, TimeSpan to, string what, TimeSpan limit) =>
        new(
            machine.Name,
            from,
            to,
            $"{machine.Name} got no {what} for {Entry.Seconds(to - from)}. The limit is {Entry.Seconds(limit)}."
        );
}
