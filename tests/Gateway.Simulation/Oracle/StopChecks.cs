namespace Gateway.Simulation;

internal static class StopChecks
{
    // A link reset for each of its runs, and the end of a command's selection.
    private const int MostFramesToPrepareStation = 3;

    // The gateway listens to noise for this long before it sends regardless.
    private const int LongestFrame = 520;

    // Modbus ASCII lets a reply pause for this long, so one whose end is spoiled holds the line meanwhile.
    private static readonly TimeSpan LongestAsciiPause = TimeSpan.FromSeconds(1);

    // On a new IEC 104 connection, a stop waits this long for the confirmation of STARTDT.
    private static readonly TimeSpan LongestWaitForStart = TimeSpan.FromMilliseconds(200);
    private static readonly byte[] StartDataTransfer = [0x68, 0x04, 0x07, 0x00, 0x00, 0x00];

    private const Effect CannotSend = Effect.Halts | Effect.Unplugs | Effect.HoldsPackets | Effect.Unconfigures;

    /// <summary>The first copy of each stop.</summary>
    public static IEnumerable<Submitted> Stops(History history) =>
        history.Of<Submitted>().Where(command => command.Write.IsStop).DistinctBy(command => command.Write);

    /// <summary>A stop, or its selection, is on the wire after its audit and the transaction in flight.</summary>
    public static IEnumerable<Breach?> IsPrompt(History history)
    {
        var frames = history.Of<Request>().ToLookup(request => history.LineOf(request.Subject).Name);
        var stops = Follow(history);
        foreach (var stop in stops.Where(stop => IsJudged(history, stop)))
        {
            var line = history.LineOf(stop.Machine);
            var auditedAt = stop.Command.At + history.AuditTime(stop.Command);
            var ahead = frames[line.Name]
                .SkipWhile(frame => frame.At <= auditedAt)
                .TakeWhile(frame => frame.At < stop.WaitedUntil)
                .ToList();
            var rivals = stops.FindAll(other =>
                other != stop && other.Overlaps(stop) && history.LineOf(other.Machine) == line
            );
            var allowed = AllowedAhead(history, stop, ahead, rivals);
            var transactions = 1 + allowed.Count + LateRepliesToSitOut(history, stop, frames[line.Name], line);
            var deadline = auditedAt + (transactions * line.Transaction);
            if (history.Has(stop.Machine, Effect.Jams, stop.Command.At, deadline))
            {
                deadline += (transactions + 1) * line.WireTime(LongestFrame);
            }

            if (HasConnectedAnew(history, line, auditedAt, stop.WaitedUntil))
            {
                deadline += LongestWaitForStart;
            }

            if (FollowsSpoiledAsciiReply(history, line, auditedAt))
            {
                deadline += LongestAsciiPause;
            }

            if (
                history.Has(
                    stop.Machine,
                    CannotSend,
                    stop.Command.At,
                    deadline < stop.WaitedUntil ? deadline : stop.WaitedUntil
                )
            )
            {
                continue;
            }

            yield return JudgeDelay(stop, deadline, CountTransactions(history, [.. ahead.Except(allowed)], line));
        }
    }

    /// <summary>A machine that hears every frame stops, even if none of its replies arrives.</summary>
    public static IEnumerable<Breach?> IsExecuted(History history)
    {
        var executed = history.Of<Executed>().Select(write => write.Write).ToHashSet();
        foreach (var stop in Follow(history).Where(stop => stop.AnsweredAt is not null && IsJudged(history, stop)))
        {
            var line = history.LineOf(stop.Machine);
            var from = stop.Command.At - ((line.Retries + 1) * line.Transaction);
            if (history.Has(stop.Machine, CannotSend | Effect.Deafens, from, stop.AnsweredAt!.Value))
            {
                continue;
            }

            yield return stop.Writes.Exists(executed.Contains)
                ? null
                : stop.Report("was never executed, though the machine heard every frame") with
                {
                    At = stop.AnsweredAt.Value,
                };
        }
    }

    /// <summary>A stop for a device with an identity may have to wait for its check, or be refused.</summary>
    private static bool IsJudged(History history, Stop stop) => !history.Machine(stop.Machine).Model.HasIdentity;

    private static bool HasConnectedAnew(History history, LinePlan line, TimeSpan from, TimeSpan to) =>
        line.IsIec104
        && history
            .Of<ControlFrame>()
            .Where(frame => frame.Subject == line.Name && frame.At > from && frame.At <= to)
            .Any(frame => frame.Bytes.SequenceEqual(StartDataTransfer));

    private static bool FollowsSpoiledAsciiReply(History history, LinePlan line, TimeSpan at) =>
        line.Protocol == "modbus-ascii"
        && line.Machines.Any(machine => history.Has(machine.Name, Effect.SpoilsReply, at - LongestAsciiPause, at));

    /// <summary>A Modbus probe goes out twice within one timeout.</summary>
    private static int CountTransactions(History history, List<Request> frames, LinePlan line)
    {
        var isOneProbe =
            frames is [var first, var second]
            && first.Bytes.SequenceEqual(second.Bytes)
            && second.At - first.At < line.Timeout
            && history.IsLoggedOffline(first.Subject, first.At);
        return isOneProbe ? 1 : frames.Count;
    }

    private static Breach? JudgeDelay(Stop stop, TimeSpan deadline, int intruders)
    {
        if (stop.SentAt is not { } sentAt)
        {
            return stop.Report("never went out");
        }

        if (sentAt > deadline)
        {
            var arrival = stop.Command.At;
            return stop.Report(
                $"went out after {Entry.Seconds(sentAt - arrival)}, and {Entry.Seconds(deadline - arrival)} are allowed"
            );
        }

        // One request may have won the line just before the stop came.
        return intruders > 1 ? stop.Report($"waited for {intruders} other requests") : null;
    }

    private static List<Request> AllowedAhead(History history, Stop stop, List<Request> ahead, List<Stop> rivals)
    {
        var isIec = history.LineOf(stop.Machine).IsIec;
        var own = ahead.Where(frame => isIec && frame.Subject == stop.Machine).ToList();
        var preparation = own.Where(frame => !frame.IsRepeat).Take(MostFramesToPrepareStation);
        var ofRivals = ahead.Where(frame =>
            rivals.Exists(rival => rival.Machine == frame.Subject && frame.At <= rival.UrgentUntil)
        );

        // Watchdogs are fed between two transactions of stops, or a run of them could starve one.
        var takesSeveral = rivals.Count > 0 || isIec;
        var feeds = ahead.Where(frame =>
            takesSeveral
            && history.Plan.Machines.Any(machine => machine.Name == frame.Subject && machine.Watchdog is not null)
        );
        return [.. own.Where(frame => frame.IsRepeat).Union(preparation).Union(ofRivals).Union(feeds)];
    }

    /// <summary>After repeats of its own frame, a station's link waits one timeout for each copy's reply.</summary>
    private static int LateRepliesToSitOut(History history, Stop stop, IEnumerable<Request> frames, LinePlan line)
    {
        var from = stop.Command.At - ((line.Retries + 2) * line.Transaction);

        // Copies that were held up and then discarded never show on the line.
        if (line.IsIec && history.Has(stop.Machine, Effect.HoldsPackets, from, stop.Command.At))
        {
            return line.Retries + 1;
        }

        var repeats = frames
            .TakeWhile(frame => frame.At < stop.WaitedUntil)
            .Count(frame => frame.IsRepeat && frame.At > from && frame.Subject == stop.Machine);
        return repeats == 0 ? 0 : repeats + 1;
    }

    private static List<Stop> Follow(History history)
    {
        var frames = history
            .Of<Request>()
            .Where(request => request.Write is { IsStop: true })
            .ToLookup(request => request.Write);
        var answers = history.Of<Answered>().ToDictionary(answer => answer.Number);
        var commands = Stops(history).ToList();
        List<Stop> stops = [];
        foreach (var command in commands)
        {
            var answer = answers.GetValueOrDefault(command.Number);
            var answeredAt = answer?.At;

            // A later stop for the same machine may go out in its place, which cancels it.
            var later = commands.Where(other =>
                other.Subject == command.Subject && other.Number > command.Number && other.At <= answeredAt
            );
            List<Write> writes =
            [
                command.Write,
                .. answer?.Reason == "cancelled" ? later.Select(other => other.Write) : [],
            ];
            var own = writes.SelectMany(write => frames[write]).OrderBy(frame => frame.At).ToList();
            var killedAt = history
                .Troubles(command.Subject, Effect.Kills, command.At, history.End)
                .FirstOrDefault()
                ?.At;
            var endedAt = answeredAt ?? killedAt ?? history.End;
            var sentAt = own.Find(frame => frame.At <= endedAt)?.At;
            var last = own.FindLast(frame => frame.At <= endedAt);
            var urgentUntil = last?.Kind == RequestKind.Write ? last.At : endedAt;
            stops.Add(new Stop(command, writes, sentAt, answeredAt, sentAt ?? endedAt, urgentUntil));
        }

        return stops;
    }

    /// <param name="Writes">Its own, and those that may stand in for it.</param>
    /// <param name="SentAt">Of its first frame, which may be its selection.</param>
    /// <param name="UrgentUntil">When its last frame went out.</param>
    private sealed record Stop(
        Submitted Command,
        List<Write> Writes,
        TimeSpan? SentAt,
        TimeSpan? AnsweredAt,
        TimeSpan WaitedUntil,
        TimeSpan UrgentUntil
    )
    {
        public string Machine => Command.Subject;

        public bool Overlaps(Stop other) => Command.At <= other.WaitedUntil && UrgentUntil >= other.Command.At;

        public Breach Report(string what) =>
            new(Machine, Command.At, SentAt ?? WaitedUntil, $"The {Command.Write} for {Machine} {what}.");
    }
}
