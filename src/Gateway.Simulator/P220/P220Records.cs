using Gateway.Simulator.Iec;

namespace Gateway.Simulator.P220;

/// <summary>An event record (format F52).</summary>
/// <param name="Code">Of format F56.</param>
/// <param name="Address">Of the register that <paramref name="Value"/> comes from.</param>
public sealed record P220Event(int Code, int Value, int Address, DateTime At)
{
    internal ushort[] Words(bool acknowledged) =>
        [(ushort)Code, (ushort)Value, (ushort)Address, 0, .. P220Timestamp.Words(At), Convert.ToUInt16(acknowledged)];
}

/// <summary>
/// A fault record (format F53). Currents are raw: 800 is a phase transformer's primary, 32700 the earth transformer's
/// (F59).
/// </summary>
/// <param name="Cause">Of format F57.</param>
/// <param name="Phases">0 for none; 1 to 3 for A, B and C; 4 to 7 for AB, AC, BC and ABC; 8 for earth.</param>
public sealed record P220Fault(
    int Cause,
    int Phases = 0,
    int Magnitude = 0,
    int CurrentA = 0,
    int CurrentB = 0,
    int CurrentC = 0,
    int CurrentN = 0
)
{
    /// <summary>The relay fills in this, the time and the group.</summary>
    public int Number { get; internal init; }

    public StationTime At { get; internal init; }

    public int Group { get; internal init; }

    internal ushort[] Words(bool acknowledged) =>
        [
            (ushort)Number,
            .. P220Timestamp.Words(At.Local),
            Convert.ToUInt16(At.Summer),
            (ushort)Group,
            (ushort)Phases,
            (ushort)Cause,
            (ushort)Magnitude,
            (ushort)CurrentA,
            (ushort)CurrentB,
            (ushort)CurrentC,
            (ushort)CurrentN,
            Convert.ToUInt16(acknowledged),
        ];
}

/// <summary>A disturbance record.</summary>
/// <param name="Number">1 to 5, and then 1 again. It names the page that selects the record.</param>
/// <param name="Cause">Of format F60.</param>
/// <param name="Channels">The raw samples of IA, IB, IC, IN, frequency and logic.</param>
public sealed record P220Disturbance(
    int Number,
    DateTime End,
    int Cause,
    int SamplesBeforeTrigger,
    IReadOnlyList<IReadOnlyList<short>> Channels
);

internal static class P220Timestamp
{
    private static readonly DateTime Epoch = new(1994, 1, 1);

    /// <summary>Seconds since 1994, then milliseconds, each with its low word first.</summary>
    public static ushort[] Words(DateTime at)
    {
        var seconds = (at - Epoch).Ticks / TimeSpan.TicksPerSecond;
        return [(ushort)seconds, (ushort)(seconds >> 16), (ushort)at.Millisecond, 0];
    }
}
