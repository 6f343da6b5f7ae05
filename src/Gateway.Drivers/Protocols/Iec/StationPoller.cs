using Gateway.Iec60870;
using Gateway.Model;
using Gateway.Serial;

namespace Gateway.Drivers.Iec;

/// <summary>
/// Polls one station in bounded turns, and asks a quiet one for a sign of life before its values turn stale.
/// </summary>
internal sealed class StationPoller
{
    private const int TurnsToCatchUp = 8;

    // A sign of life costs the line as much as up to five empty polls, so as many are left out afterwards.
    private const int PollsOwedForSignOfLife = 5;
    private const int TurnsPerSkip = 3;
    private static readonly TimeSpan FirstPause = TimeSpan.FromMilliseconds(50);
    private static readonly TimeSpan LastPause = TimeSpan.FromMilliseconds(400);
    private static readonly TimeSpan LongestSleep = TimeSpan.FromSeconds(1);
    private readonly IDeviceContext _context;
    private readonly StationSession _session;
    private readonly IStationProtocol _protocol;
    private readonly Recurrence _signOfLife;
    private readonly Action _wake;
    private int _pollsOwed;
    private int _quietTurns;

    public StationPoller(IDeviceContext context, StationSession session, IStationProtocol protocol)
    {
        _context = context;
        _session = session;
        _protocol = protocol;
        _signOfLife = new Recurrence(context.Time, context.Settings.StaleAfter / 4);
        Job = new DriverJob(JobKind.Poll, PeriodOf(session.Link, context.Settings), RunJob);
        _wake = context.WakerOf(Job);
    }

    public DriverJob Job { get; }

    private StationEvidence Evidence => _session.Evidence;

    private bool WantsSignOfLife => _signOfLife.IsDue && Evidence.IsSignOfLifeDue(_session.Membership.ConnectedAt);

    // A sign of life vouches only for the time at which the station was drained before it.
    private bool IsLatelyDrained => _context.Time.GetElapsedTime(Evidence.DrainedAt) <= ShortTimeFor(_context.Settings);

    private bool CanAffordToSkip =>
        !_session.Link.WakesReader && _context.Settings.PollInterval <= ShortTimeFor(_context.Settings);

    /// <summary>
    /// Fetches the changes that the station has waiting, and has its application answer. If that succeeds, its readings
    /// are no older than <paramref name="since"/>.
    /// </summary>
    public void CatchUp(long since)
    {
        _session.Link.ProveDrainedSoon();
        _session.PollAfterThis();
        if (!TryDrain() || Evidence.CurrentAt >= since)
        {
            return;
        }

        AskForSignOfLife();
        var started = _context.Time.GetTimestamp();
        while (!TryDrain() || Evidence.CurrentAt < since)
        {
            if (_context.Time.GetElapsedTime(started) > _session.ConfirmTimeout || _session.Membership.MustRejoin)
            {
                return;
            }

            _session.Pause(FirstPause);
        }
    }

    /// <summary>A delay that takes only a small part of a value's life.</summary>
    private static TimeSpan ShortTimeFor(DeviceSettings settings) => settings.StaleAfter / 8;

    private static TimeSpan PeriodOf(IStationLink link, DeviceSettings settings)
    {
        if (link.WakesReader)
        {
            // Messages wake the job, so the period serves only the timers.
            return TimeSpans.Min(ShortTimeFor(settings), LongestSleep);
        }

        return link.SendsUnasked ? TimeSpan.Zero : settings.PollInterval;
    }

    private void RunJob()
    {
        if (_session.Membership.MustRejoin)
        {
            Rejoin();
        }

        if (WantsSignOfLife)
        {
            PollForSignOfLife();
        }
        else if (!TrySkipTurn() && !TrySpendTurnOnLook())
        {
            TakeTurn();
        }

        NoticeMissingEvidence();
        _session.Link.WakeOnInput(_wake);
    }

    private void Rejoin()
    {
        // Only a connection from offline checks the profile's identity.
        if (_context.Settings.Profile.Identity is not null)
        {
            throw new DeviceLostException("the link was reset");
        }

        _protocol.Connect();
    }

    private bool TrySkipTurn()
    {
        if (_pollsOwed == 0 || !CanAffordToSkip || _protocol.AwaitsAnswer)
        {
            return false;
        }

        _quietTurns++;
        if (_quietTurns < TurnsPerSkip)
        {
            return false;
        }

        _quietTurns = 0;
        _pollsOwed--;
        return true;
    }

    // A look at class 1 that finds nothing takes the place of a poll, so it costs a quiet line nothing.
    private bool TrySpendTurnOnLook()
    {
        if (!_session.Link.PlanExtraLook())
        {
            return false;
        }

        var before = _session.Polls.QueuedMessages;
        _context.GiveWay();
        _session.Poll(PollPurpose.Answer, out _);
        var isQuiet = _session.Polls.QueuedMessages == before && !_session.Link.HasUrgentData;
        return isQuiet && CanAffordToSkip && !_protocol.AwaitsAnswer;
    }

    private void PollForSignOfLife()
    {
        if (!IsLatelyDrained)
        {
            _session.Link.ProveDrainedSoon();
            var hasBacklog = TakeTurn();
            if (hasBacklog || !WantsSignOfLife)
            {
                return;
            }
        }

        _signOfLife.Done();
        var drainedAt = Evidence.DrainedAt;
        if (AskForSignOfLife())
        {
            _pollsOwed = PollsOwedForSignOfLife;
        }

        // The next poll may be too far off for the answer to count.
        var hasMore = TakeTurn();
        for (var pause = FirstPause; !hasMore && Evidence.CurrentAt < drainedAt; pause *= 2)
        {
            if (pause > LastPause)
            {
                _context.Explain("the sign of life has not come.");
                _protocol.SignOfLifeMissed();
                TakeTurn();
                return;
            }

            _session.Pause(pause);
            hasMore = TakeTurn();
        }
    }

    private bool AskForSignOfLife()
    {
        _context.GiveWay();
        return _protocol.AskForSignOfLife();
    }

    private bool TryDrain()
    {
        for (var turns = 0; turns < TurnsToCatchUp; turns++)
        {
            if (!TakeTurn())
            {
                return true;
            }
        }

        return false;
    }

    /// <returns>Whether the station has more.</returns>
    private bool TakeTurn()
    {
        bool hasMore;
        try
        {
            hasMore = PollUntilDrained();
        }
        finally
        {
            _session.EndTurn();
        }

        if (hasMore)
        {
            // Behind whatever else on the line is due.
            _quietTurns = 0;
            _context.RunSoon(Job);
        }

        return hasMore;
    }

    private bool PollUntilDrained()
    {
        long? firstCyclic = null;
        var hasMore = true;
        for (var frames = 0; frames < StationSession.FramesInATurn; frames++)
        {
            _context.GiveWay();
            if (_protocol.SendDueRequest())
            {
                hasMore = true;
                continue;
            }

            var wasSettling = _session.Polls.IsSettling;
            hasMore = _session.Poll(PollPurpose.Turn, out var cyclic);
            if (!hasMore && wasSettling)
            {
                // The first interrogation has waited for this.
                continue;
            }

            if (!hasMore)
            {
                return false;
            }

            // A station that measures when it is polled is never empty, so its turn ends after one cycle.
            var isEndless = cyclic is not null && !_session.Cyclic.IsQueued;
            if (isEndless && !_session.Link.HasUrgentData && !_protocol.AwaitsAnswer)
            {
                hasMore = false;
                if (cyclic == firstCyclic)
                {
                    return false;
                }
            }

            firstCyclic ??= cyclic;
        }

        return hasMore;
    }

    private void NoticeMissingEvidence()
    {
        const string SerialBacklog =
            "The station sends more than the line can fetch, so its values are not good. Raise Baud, "
            + "or have it send less. If it has no queue, set the parameter queue_depth.";
        const string NetworkBacklog =
            "The station is never seen with an empty queue, so its values are not good. Check the network, "
            + "have it send less, or set the parameter queue_depth.";
        var backlog = _session.IsIec104 ? NetworkBacklog : SerialBacklog;
        const string Silent = "The station's link answers, but its application does not, so its values are not good.";
        var limit = _context.Settings.PollInterval + _context.Settings.StaleAfter;
        var isBehind = Since(Evidence.DrainedAt) > limit && !_session.Cyclic.IsSuspect;
        var isSilent = Since(Evidence.AliveAt) > limit + Evidence.Allowance;
        var advice = _session.Link.Advice;
        _context.Notice("transmission mode", advice);
        _context.Notice("backlog", isBehind && advice is null ? backlog : null);
        _context.Notice("application", isSilent && !isBehind && advice is null ? Silent : null);
    }

    private TimeSpan Since(long timestamp) =>
        _context.Time.GetElapsedTime(Math.Max(timestamp, _session.Membership.ConnectedAt));
}
