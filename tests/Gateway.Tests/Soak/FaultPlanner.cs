namespace Gateway.Tests.Soak;

/// <summary>The order matters: first come those that end the process, and from Unplug on they strike a line.</summary>
internal enum SoakFault
{
    Kill,
    KillAtWrite,
    KillAtAcknowledgement,
    KillAtLateReply,
    KillWithoutBroker,
    Terminate,
    TerminateWithoutBroker,
    BrokerStop,
    BrokerFreeze,
    Reload,
    ReloadAtLateReply,
    InvalidReload,
    Unplug,
    DeadDevice,
    StationRestart,
    RelayRestart,
    Babble,
    Echo,
    LateReply,
    SplitReply,
    StrayBytes,
    CorruptReply,
    LostRequest,
    LostReply,
    LostWriteReply,
    Busy,
}

/// <param name="Part">The line, or the part of the configuration, that it strikes.</param>
/// <param name="Roll">From 0 to 1, for whatever else is left to chance.</param>
internal sealed record PlannedFault(SoakFault Kind, string? Part, TimeSpan Lasts, double Roll)
{
    public bool EndsProcess => Kind <= SoakFault.TerminateWithoutBroker;

    /// <summary>What it must have to itself. Faults that share nothing overlap.</summary>
    public IEnumerable<string> Needs
    {
        get
        {
            if (Part is not null)
            {
                yield return Part;
            }

            if (EndsProcess || Kind is SoakFault.Reload or SoakFault.ReloadAtLateReply or SoakFault.InvalidReload)
            {
                yield return "process";
            }

            if (
                Kind
                is SoakFault.KillWithoutBroker
                    or SoakFault.TerminateWithoutBroker
                    or SoakFault.BrokerStop
                    or SoakFault.BrokerFreeze
            )
            {
                yield return "broker";
            }
        }
    }

    public override string ToString() => $"{Kind} {Part} ({Lasts.TotalSeconds:F1} s, roll {Roll:F2})";
}

internal static class FaultPlanner
{
    /// <summary>
    /// Deals shuffled decks of every kind. Those past 40% of the plan spare the process, so that its footprint can be
    /// watched.
    /// </summary>
    public static List<PlannedFault> Plan(int count, int seed, TimeSpan longest)
    {
        var dice = new Random(seed);
        List<PlannedFault> plan = [];
        while (plan.Count < count)
        {
            var deck = Enum.GetValues<SoakFault>();
            dice.Shuffle(deck);
            var spares = plan.Count >= count * 0.4;
            foreach (var kind in deck)
            {
                var part = dice.GetItems(PartsFor(kind), 1)[0];
                var lasts = longest * Math.Max(0.1, Math.Pow(dice.NextDouble(), 2));
                var fault = new PlannedFault(kind, part, lasts, dice.NextDouble());
                if (!spares || !fault.EndsProcess)
                {
                    plan.Add(fault);
                }
            }
        }

        return plan[..count];
    }

    private static string?[] PartsFor(SoakFault kind) =>
        kind switch
        {
            SoakFault.Reload => SiteFile.Parts,
            SoakFault.KillAtWrite or SoakFault.LostWriteReply => ["rtu", "iec"],
            SoakFault.KillAtLateReply or SoakFault.ReloadAtLateReply => ["rtu", "ascii"],
            SoakFault.KillAtAcknowledgement or SoakFault.RelayRestart => ["logs"],
            SoakFault.StationRestart => ["iec"],
            SoakFault.Busy => ["rtu", "ascii", "logs"],
            >= SoakFault.Unplug => ["rtu", "ascii", "logs", "iec"],
            _ => new string?[] { null },
        };
}
