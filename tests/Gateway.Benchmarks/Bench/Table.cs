namespace Gateway.Benchmarks;

/// <summary>The results, in Markdown.</summary>
/// <param name="isComparison">Whether it has the columns for a second build.</param>
internal sealed class Table(bool isComparison)
{
    private readonly List<string> _lines = [];

    /// <param name="others">The second build's figures, if it has any for this row.</param>
    public void Add(string row, Figure[] figures, Figure[]? others)
    {
        foreach (var (index, figure) in figures.Index())
        {
            var name = index == 0 ? row : "";
            var line = $"| {name} | {figure.What} | {figure.Summary} | {figure.CompareWithTarget()} |";
            if (others is not null)
            {
                line += $" {others[index].Summary} | {figure.CompareWith(others[index])} |";
            }

            _lines.Add(line);
        }
    }

    public void AddFailure(string row) =>
        _lines.Add($"| {row} | The run did not do its work, so it has no figure. | | | **failed** |");

    public override string ToString()
    {
        List<string> columns = ["Row", "What", "Median (least to most)", "Target", "Result"];
        if (isComparison)
        {
            columns.AddRange("The other build", "Against it");
        }

        var heading = $"| {string.Join(" | ", columns)} |";
        var rule = $"|{string.Concat(columns.Select(_ => "---|"))}";
        return string.Join('\n', [heading, rule, .. _lines]);
    }
}
