namespace Gateway.Verification;

/// <summary>
/// How much an observation speaks against a profile. Weights add up, and the change that lowers their sum most is the
/// best explanation.
/// </summary>
/// <param name="Why">For people. Only a doubt that <see cref="IsStrong"/> needs it.</param>
internal readonly record struct Doubt(double Weight, string? Why = null)
{
    private const double StrongWeight = 4;
    private const double ImpossibleWeight = 12;

    /// <summary>Within a narrow range, which wrong registers would hardly hit.</summary>
    public static Doubt None => new(0);

    /// <summary>Within a wide range.</summary>
    public static Doubt Possible => new(1);

    /// <summary>Zero or no value, which proves nothing.</summary>
    public static Doubt Silent => new(2);

    public static Doubt Unusual => new(3);

    /// <summary>Worth a search for a change. Weaker doubts only rank the changes.</summary>
    public bool IsStrong => Weight >= StrongWeight;

    /// <summary>Reported even if no change explains it.</summary>
    public bool IsImpossible => Weight >= ImpossibleWeight;

    /// <summary>Too little for a finding by itself.</summary>
    public static Doubt Odd(string why) => new(StrongWeight, why);

    public static Doubt Unlikely(string why) => new(6, why);

    public static Doubt Suspect(string why) => new(7, why);

    public static Doubt Impossible(string why) => new(ImpossibleWeight, why);

    public static Doubt Worst(Doubt first, Doubt second) => second.Weight > first.Weight ? second : first;
}

/// <summary>A test of some tags' samples.</summary>
/// <param name="Tags">Positions among the tags that are verified.</param>
/// <param name="Judge">Is given the samples of all tags.</param>
internal sealed record Check(int[] Tags, Func<Sample[], Doubt> Judge)
{
    /// <summary>It compares measurements, so passing it confirms their scales.</summary>
    public bool Compares { get; init; }
}
