using System.Globalization;

namespace Gateway.Benchmarks;

/// <summary>Which of two builds' figures is the better one.</summary>
internal enum Better
{
    /// <summary>The figure describes a peer, the machine, or how two other figures relate.</summary>
    Neither,
    Lower,
    Higher,
}

/// <summary>A line of the table: one quantity, measured in several runs.</summary>
/// <param name="Format">Of the number, as in "0.00".</param>
internal sealed record Figure(string What, IEnumerable<double> Runs, string Format, string Unit = "")
{
    public double? AtMost { get; init; }

    public double? AtLeast { get; init; }

    public Better Better { get; init; }

    /// <summary>The median, and the least and most if they differ.</summary>
    public string Summary
    {
        get
        {
            var least = Text(Runs.Min());
            var most = Text(Runs.Max());
            var spread = least == most ? "" : $" ({least} to {most})";
            return $"{Text(Median)}{Unit}{spread}";
        }
    }

    private double Median => Percentile(Runs, 50);

    public static double Percentile(IEnumerable<double> samples, double percent)
    {
        var sorted = samples.Order().ToArray();
        return sorted[(int)Math.Ceiling(sorted.Length * percent / 100) - 1];
    }

    /// <returns>Two cells of the table: the target, and whether it is met.</returns>
    public string CompareWithTarget()
    {
        var result = Median <= AtMost || Median >= AtLeast ? "met" : "**missed**";
        if (AtMost is not null)
        {
            return $"≤ {AtMost}{Unit} | {result}";
        }

        return AtLeast is null ? " | " : $"≥ {AtLeast}{Unit} | {result}";
    }

    /// <summary>Medians decide. A difference is certain only if no run of one build is among the other's.</summary>
    public string CompareWith(Figure other)
    {
        if (Better == Better.Neither)
        {
            return "";
        }

        if (Text(Median) == Text(other.Median))
        {
            return "same";
        }

        var isBetter = Better == Better.Lower ? Median < other.Median : Median > other.Median;
        var verdict = isBetter ? "better" : "**worse**";
        var doRunsOverlap = Runs.Min() <= other.Runs.Max() && other.Runs.Min() <= Runs.Max();
        return doRunsOverlap ? $"{verdict}, within the spread" : verdict;
    }

    private string Text(double value) => value.ToString(Format, CultureInfo.InvariantCulture);
}
