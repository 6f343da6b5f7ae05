namespace Gateway.Simulation;

/// <param name="From">When the story of it begins.</param>
internal sealed record Breach(string Subject, TimeSpan From, TimeSpan At, string Message);

/// <param name="Judge">Gives one item for each case that it judges: the breach, or null if all was well.</param>
internal sealed record Check(string Name, Func<History, IEnumerable<Breach?>> Judge);

internal sealed record Verdict(string Check, int Cases, IReadOnlyList<Breach> Breaches);

/// <summary>Judges a history from the machines' side. It uses none of the gateway's code.</summary>
internal static class Oracle
{
    public static IReadOnlyList<Check> Checks { get; } =
    [
        new("good value was true", ValueChecks.WasTrue),
        new("good value is fresh", ValueChecks.IsFresh),
        new("age is honest", ValueChecks.AgeIsHonest),
        new("write was asked for", WriteChecks.WasAskedFor),
        new("write at most once", WriteChecks.AtMostOnce),
        new("write before expiry", WriteChecks.BeforeExpiry),
        new("no write after a stop", WriteChecks.NotAfterStop),
        new("interlock held", WriteChecks.InterlockHeld),
        new("only the asked bits change", WordChecks.OnlyAskedBitsChange),
        new("interlocked bit is kept", WordChecks.InterlockedBitIsKept),
        new("stranger is not written", StrangerChecks.IsNotWritten),
        new("stranger is not shown", StrangerChecks.IsNotShown),
        new("result is true", ResultChecks.IsTrue),
        new("command is answered", ResultChecks.IsAnswered),
        new("log record comes once", DeliveryChecks.RecordComesOnce),
        new("change is not lost", DeliveryChecks.ChangeIsNotLost),
        new("change is not repeated", DeliveryChecks.ChangeIsNotRepeated),
        new("messages in order", DeliveryChecks.InOrder),
        new("SCADA misses no change", ScadaChecks.MissesNoChange),
        new("SCADA gets changes in order", ScadaChecks.GetsChangesInOrder),
        new("SCADA keeps an interrogated value", ScadaChecks.KeepsInterrogatedValue),
        new("stop delay", StopChecks.IsPrompt),
        new("stop is executed", StopChecks.IsExecuted),
        new("watchdog silence", ProgressChecks.WatchdogIsFed),
        new("poll gap", ProgressChecks.IsPolled),
        new("no internal error", ProgressChecks.NothingCrashed),
    ];

    public static List<Verdict> Judge(History history) => [.. Checks.Select(check => Judge(history, check))];

    private static Verdict Judge(History history, Check check)
    {
        var cases = check.Judge(history).ToList();
        return new Verdict(check.Name, cases.Count, [.. cases.OfType<Breach>().OrderBy(breach => breach.At)]);
    }
}
