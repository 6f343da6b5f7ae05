namespace Gateway.Import;

/// <summary>Reports the columns that got no role, with a warning for each that may bear on a value.</summary>
internal static class UnusedColumns
{
    // Columns of these may hold nothing but 10, 100 and 1000 without being factors.
    private static readonly string[] HarmlessWords = ["rate", "interval", "poll", "max", "default"];

    public static void Report(
        Block block,
        Dictionary<Column, List<int>> columns,
        ImportOptions options,
        ImportFindings findings
    )
    {
        if (!columns.ContainsKey(Column.Address) && !columns.ContainsKey(Column.Ioa))
        {
            return;
        }

        List<string> ignored = [];
        foreach (var index in Enumerable.Range(0, block.Width).Except(columns.Values.SelectMany(indexes => indexes)))
        {
            var cells = block.CellsOf(index);
            if (cells.Count == 0 && block.Header[index].Length == 0)
            {
                continue;
            }

            ignored.Add(block.NameOf(index));
            if (block.ChosenRole(index, options) is null)
            {
                WarnIfItMatters(block, index, cells, findings);
            }
        }

        if (ignored.Count > 0)
        {
            findings.Note($"Ignored columns: {string.Join(", ", ignored)}. --column gives one a role.");
        }
    }

    private static void WarnIfItMatters(Block block, int index, List<string> cells, ImportFindings findings)
    {
        var name = block.NameOf(index);
        var key = CellText.Key(name);
        var ignore = Choice.Of(name, Column.Ignore);
        if (key is "slave" or "slaveid" or "deviceid" or "unitid" && cells.Distinct().Count() > 1)
        {
            findings.Warn(
                block.Header,
                name,
                $"\"{name}\" names several devices, but a profile is for one. Delete the others' tags.",
                ignore
            );
            return;
        }

        var nonZero = cells.Find(cell => CellText.Key(cell) is not ("0" or "false" or "no" or "none"));
        if (nonZero is null || key is "scaleddatatype" or "respectdatatype" or "isscale")
        {
            return;
        }

        var holdsFactors = cells.TrueForAll(IsPowerOfTen) && cells.Exists(cell => cell != "1") && !IsHarmless(key);
        if (!holdsFactors && !Headings.MayBearOnValues(name))
        {
            return;
        }

        var example = cells.Find(cell => cell is not ("0" or "1")) ?? nonZero;
        var text = $"\"{name}\" was not applied, but may bear on the values: it holds \"{example}\".";
        findings.Warn(block.Header, name, text, [ignore, .. Readings(name, example, cells)]);
    }

    private static Choice[] Readings(string name, string example, List<string> cells)
    {
        if (SheetNumbers.Plain(example) is not { } number)
        {
            return [];
        }

        if (CellText.Key(name).Contains("offset"))
        {
            return [Choice.Of(name, Column.Offset)];
        }

        Choice[] factors =
        [
            Choice.Of(name, Column.Scale).Gives($"× {example}"),
            Choice.Of(name, Column.Divisor).Gives($"÷ {example}"),
        ];
        var mayBePower =
            decimal.IsInteger(number) && Math.Abs(number) < 10 && !cells.Exists(cell => cell.Contains('.'));
        if (!mayBePower)
        {
            return factors;
        }

        return
        [
            Choice.Of(name, Column.Decimals).Gives($"÷ 10^{example}"),
            Choice.Of(name, Column.Exponent).Gives($"× 10^{example}"),
            .. factors,
        ];
    }

    private static bool IsHarmless(string key) => HarmlessWords.Any(key.Contains);

    private static bool IsPowerOfTen(string cell) => cell.Trim('0', '.', ',') == "1";
}
