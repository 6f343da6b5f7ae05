namespace Gateway.Engine.Lines;

/// <summary>
/// Why an activity wants the wire now. Its <see cref="ActivityKind"/> never changes, but its need does: a stop needs
/// <see cref="Stop"/> until it is sent, <see cref="Command"/> for its first read-back, and <see cref="Confirmation"/>
/// once it has had to wait for its device.
/// </summary>
internal enum Need
{
    /// <summary>An abandoned activity has to return. It sends nothing.</summary>
    Unwind,

    /// <summary>A stop that has not been sent, or an activity that must end so that one can be.</summary>
    Stop,

    /// <summary>A device must get some request before its watchdog expires.</summary>
    Watchdog,

    /// <summary>The next frame of a transaction that takes several, or of a sequence that holds its device.</summary>
    NextFrame,
    Command,

    // These five take turns.
    Probe,
    Poll,

    /// <summary>A command that has been sent, and asks its device again whether it took effect.</summary>
    Confirmation,

    /// <summary>A read that a user or a SCADA has asked for.</summary>
    Read,
    Background,
}

/// <summary>One activity's bid for the next transaction.</summary>
/// <param name="QueuePlace">A timestamp that only sorts: of two equal needs, the earlier goes first.</param>
internal readonly record struct Claim(Need Need, long QueuePlace)
{
    /// <summary>A poll, probe or command that has begun, and so goes on before another begins.</summary>
    public bool IsUnderWay { get; init; }

    /// <summary>A watchdog that could not outlast one more long transaction.</summary>
    public bool IsLastChance { get; init; }

    /// <summary>A watchdog whose device is offline, so that feeding it is likely to cost a timeout.</summary>
    public bool IsDeviceOffline { get; init; }
}

/// <summary>Decides who gets a line's next transaction. It does no I/O, and remembers only who went lately.</summary>
/// <remarks>
/// For example, device A is in a download when its poll falls due, and a command for B and a stop for A arrive. The
/// transaction in flight ends. Then go the stop, the command, the whole poll, and the rest of the download.
/// </remarks>
internal sealed class Arbiter
{
    /// <summary>
    /// After this many transactions of commands, or of offline devices' watchdogs, other work gets one.
    /// </summary>
    public const int MaxInARow = 8;

    private readonly long[] _lastTurnOf = new long[Enum.GetValues<Need>().Length];
    private long _turns;
    private int _commandsInARow;
    private int _offlineFeedsInARow;
    private bool _stopWentLast;

    /// <summary>The order of service. A tier that comes earlier in this list always wins.</summary>
    private enum Tier
    {
        Unwind,

        /// <summary>A watchdog's last chance, just after a stop. Otherwise a run of stops could starve it.</summary>
        WatchdogBetweenStops,
        Stop,
        LastChanceWatchdog,
        Watchdog,
        NextFrame,
        Command,

        /// <summary>A poll or probe that has begun, so that its values are of one moment.</summary>
        UnderWay,

        /// <summary>All routine work. The kind of need that was served longest ago goes first.</summary>
        TakingTurns,

        /// <summary>Urgent work that has had <see cref="MaxInARow"/> transactions, and lets one other pass.</summary>
        HadItsShare,
    }

    /// <returns>The index of the claim that wins, or -1 if there is none.</returns>
    public int Choose(ReadOnlySpan<Claim> claims)
    {
        var winner = -1;
        Standing best = default;
        for (var i = 0; i < claims.Length; i++)
        {
            var standing = StandingOf(claims[i]);
            if (winner < 0 || standing.IsAheadOf(best))
            {
                winner = i;
                best = standing;
            }
        }

        return winner;
    }

    /// <summary>Notes that a claim has had its transaction.</summary>
    public void Served(in Claim claim)
    {
        _lastTurnOf[(int)claim.Need] = ++_turns;
        switch (claim.Need)
        {
            case Need.Stop:
                _stopWentLast = true;
                break;
            case Need.Watchdog:
                ServedWatchdog(claim);
                break;
            case Need.Command:
                _commandsInARow++;
                _offlineFeedsInARow = 0;
                _stopWentLast = false;
                break;
            case Need.Unwind or Need.NextFrame:
                break;
            default:
                _commandsInARow = 0;
                _offlineFeedsInARow = 0;
                _stopWentLast = false;
                break;
        }
    }

    private void ServedWatchdog(in Claim claim)
    {
        if (claim.IsDeviceOffline)
        {
            _offlineFeedsInARow++;
        }

        // Between two stops fit the last chances of all devices that answer, but only one timeout.
        if (claim.IsDeviceOffline || !claim.IsLastChance)
        {
            _stopWentLast = false;
        }
    }

    private Standing StandingOf(in Claim claim)
    {
        var tier = TierOf(claim);
        var lastTurn = tier == Tier.TakingTurns ? _lastTurnOf[(int)claim.Need] : 0;
        return new Standing(tier, lastTurn, claim.IsUnderWay, claim.QueuePlace);
    }

    private Tier TierOf(in Claim claim) =>
        claim.Need switch
        {
            Need.Unwind => Tier.Unwind,
            Need.Stop => Tier.Stop,
            Need.Watchdog when claim.IsDeviceOffline && _offlineFeedsInARow >= MaxInARow => Tier.HadItsShare,
            Need.Watchdog when claim.IsLastChance && _stopWentLast => Tier.WatchdogBetweenStops,
            Need.Watchdog when claim.IsLastChance && !claim.IsDeviceOffline => Tier.LastChanceWatchdog,
            Need.Watchdog => Tier.Watchdog,
            Need.NextFrame => Tier.NextFrame,
            Need.Command when _commandsInARow >= MaxInARow => Tier.HadItsShare,
            Need.Command => Tier.Command,
            _ when claim.IsUnderWay => Tier.UnderWay,
            _ => Tier.TakingTurns,
        };

    /// <summary>A claim's place in the order. The members are compared one after the other.</summary>
    private readonly record struct Standing(Tier Tier, long LastTurn, bool IsUnderWay, long QueuePlace)
    {
        public bool IsAheadOf(in Standing other)
        {
            if (Tier != other.Tier)
            {
                return Tier < other.Tier;
            }

            if (LastTurn != other.LastTurn)
            {
                return LastTurn < other.LastTurn;
            }

            if (IsUnderWay != other.IsUnderWay)
            {
                return IsUnderWay;
            }

            return QueuePlace < other.QueuePlace;
        }
    }
}
