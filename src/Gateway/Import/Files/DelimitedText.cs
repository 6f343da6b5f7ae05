using nietras.SeparatedValues;

namespace Gateway.Import;

/// <summary>Cuts CSV into cells, whichever separator it has.</summary>
internal static class DelimitedText
{
    private const string Separators = ",;\t|";
    private const int SampleRows = 100;

    public static Grid Read(string text)
    {
        var separator = Separators.MaxBy(candidate => Fit([.. Split(text, candidate).Take(SampleRows)]));
        return new Grid("", [.. Split(text, separator).Take(Grid.MaxRows + 1)], separator);
    }

    // The right separator gives the most known headings. Without a header, it cuts the most rows.
    private static (int Headings, int CutRows, int Cells) Fit(List<SheetRow> rows)
    {
        var headings = rows.Where(HeaderRows.IsHeader).Select(HeaderRows.CountRoles).DefaultIfEmpty().Max();
        var cutRows = rows.Count(row => row.Cells.Length > 1);
        return (headings, cutRows, rows.Sum(row => row.Cells.Length));
    }

    private static IEnumerable<SheetRow> Split(string text, char separator)
    {
        using var reader = Sep.New(separator)
            .Reader(options => options with { HasHeader = false, DisableColCountCheck = true })
            .FromText(text);

        // Lines are counted here, because Sep gives the first two rows the same number if there is no header.
        var line = 1;
        while (MoveNext(reader))
        {
            var row = ReadRow(reader.Current, line, separator);
            line += 1 + reader.Current.Span.Count('\n');
            if (row.Filled.Any())
            {
                yield return row;
            }
        }
    }

    private static bool MoveNext(SepReader reader)
    {
        try
        {
            return reader.MoveNext();
        }
        catch (NotSupportedException)
        {
            throw new SheetException("A row is too long. Look for a quote that is never closed.");
        }
    }

    private static SheetRow ReadRow(SepReader.Row row, int line, char separator)
    {
        var cells = new string[Math.Min(row.ColCount, Grid.MaxColumns)];
        var hasStrayQuote = false;
        for (var i = 0; i < cells.Length; i++)
        {
            var cell = row[i].ToString().Trim();
            var isQuoted = cell is ['"', .., '"'] && !cell[1..^1].Replace("\"\"", "").Contains('"');
            hasStrayQuote |= !isQuoted && cell.AsSpan().ContainsAny(separator, '\n');
            if (isQuoted)
            {
                cell = cell[1..^1].Replace("\"\"", "\"");
            }

            cells[i] = SheetRow.Clean(cell);
        }

        return new SheetRow(line, cells) { HasStrayQuote = hasStrayQuote };
    }
}
