using Gateway.Iec60870.Iec101;

namespace Gateway.Iec60870.Iec104;

/// <summary>The window and the timers of a connection. The names and the defaults are the standard's.</summary>
internal sealed record Iec104Parameters
{
    public const int DefaultPort = 2404;
    public const int MaxWindow = Apdu.SequenceModulus - 1;

    private static readonly TimeSpan ShortestTimer = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan LongestTimer = TimeSpan.FromSeconds(255);
    private static readonly TimeSpan LongestIdleTime = TimeSpan.FromHours(48);

    /// <summary>IEC 104 fixes the field sizes that IEC 101 leaves to agreement.</summary>
    public static FieldSizes Sizes { get; } = new(LinkAddress: 0, CommonAddress: 2, Cause: 2, ObjectAddress: 3);

    /// <summary>The most I frames that may be sent and not yet acknowledged.</summary>
    public int K { get; init; } = 12;

    /// <summary>Received I frames are acknowledged at the latest when there are this many.</summary>
    public int W { get; init; } = 8;

    /// <summary>How long it may take to connect.</summary>
    public TimeSpan T0 { get; init; } = TimeSpan.FromSeconds(30);

    /// <summary>How long the peer may take to acknowledge an I frame or to confirm a U frame.</summary>
    public TimeSpan T1 { get; init; } = TimeSpan.FromSeconds(15);

    /// <summary>A received I frame is acknowledged at the latest after this time.</summary>
    public TimeSpan T2 { get; init; } = TimeSpan.FromSeconds(10);

    /// <summary>The connection is tested when nothing has been received for this time.</summary>
    public TimeSpan T3 { get; init; } = TimeSpan.FromSeconds(20);

    /// <returns>For each parameter that is wrong, its name and a sentence that says what it must be.</returns>
    public IEnumerable<(string Name, string Problem)> FindProblems()
    {
        if (K is < 1 or > MaxWindow)
        {
            yield return (nameof(K), $"k must be from 1 to {MaxWindow}.");
        }

        if (W < 1 || W > K)
        {
            yield return (nameof(W), $"w must be from 1 to k, which is {K}. The standard advises two thirds of k.");
        }

        if (T0 < ShortestTimer || T0 > LongestTimer)
        {
            yield return (nameof(T0), "t0 must be from 1 s to 255 s.");
        }

        if (T1 < ShortestTimer || T1 > LongestTimer)
        {
            yield return (nameof(T1), "t1 must be from 1 s to 255 s.");
        }

        if (T2 < ShortestTimer || T2 >= T1)
        {
            yield return (nameof(T2), "t2 must be at least 1 s and less than t1, or the peer gives up waiting.");
        }

        if (T3 < ShortestTimer || T3 > LongestIdleTime)
        {
            yield return (nameof(T3), "t3 must be from 1 s to 48 hours.");
        }
    }
}
