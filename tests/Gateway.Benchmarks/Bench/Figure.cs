using System.Globalization;

namespace Gateway.Benchmarks;

/// <summary>A line of the table: one quantity, measured in several runs.</summary>
/// <param name="Format">Of the number, as in "0.00".</param>
internal sealed record Figure(string What, IEnumerable<double> Runs, string Format, string Unit = "")
{
    /// <summary>How often a row is run.</summary>
    public const int Repeats = 3;

    public double? AtMost { get; init; }

    public double? AtLeast { get; init; }

    public static double Percentile(IEnumerable<double> samples, double percent)
    {
        var sorted = samples.Order().ToArray();
        return sorted[(int)Math.Ceiling(sorted.Length * percent / 100) - 1];
    }

    public static async Task<T[]> Repeat<T>(Func<Task<T>> run)
    {
        var results = new T[Repeats];
        for (var i = 0; i < Repeats; i++)
        {
            results[i] = await run();
        }

        return results;
    }

    public override string ToString()
    {
        var median = Percentile(Runs, 50);
        var least = Text(Runs.Min());
        var most = Text(Runs.Max());
        var spread = least == most ? "" : $" ({least} to {most})";
        return $"{What} | {Text(median)}{Unit}{spread} | {CompareWithTarget(median)}";
    }

    /// <returns>The table's last two cells.</returns>
    private string CompareWithTarget(double median)
    {
        var result = median <= AtMost || median >= AtLeast ? "met" : "**missed**";
        if (AtMost is not null)
        {
            return $"≤ {AtMost}{Unit} | {result}";
        }

        return AtLeast is null ? " | " : $"≥ {AtLeast}{Unit} | {result}";
    }

    private string Text(double value) => value.ToString(Format, CultureInfo.InvariantCulture);
}
