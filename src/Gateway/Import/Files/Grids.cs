namespace Gateway.Import;

/// <summary>Tells a file's format by its content, and cuts it into cells.</summary>
internal static class Grids
{
    public static List<Grid> Read(byte[] bytes, ImportOptions options, ImportFindings findings)
    {
        if (Workbook.Is(bytes))
        {
            return Choose(Workbook.Read(bytes), options.Sheets);
        }

        if (bytes.AsSpan().StartsWith("%PDF"u8))
        {
            throw new SheetException("This is a PDF. Copy its table into a spreadsheet, and import that.");
        }

        if (options.Sheets.Count > 0)
        {
            throw new SheetException("--sheet is for workbooks, and this is a text file.");
        }

        var text = SheetText
            .Decode(bytes, options.Encoding, out var codePage)
            .Replace("\r\n", "\n")
            .Replace('\r', '\n');
        if (codePage is not null)
        {
            findings.Note($"The text was read as {codePage}; --encoding changes that.");
        }

        var grid = MarkdownText.Is(text) ? MarkdownText.Read(text) : DelimitedText.Read(text);
        if (grid.Rows.Count > Grid.MaxRows)
        {
            throw Grid.TooManyRows();
        }

        if (PollList.Is(grid))
        {
            grid = PollList.ToTable(grid);
        }

        return [grid];
    }

    private static List<Grid> Choose(List<Grid> grids, IReadOnlyList<string> wanted)
    {
        var names = grids.ConvertAll(grid => grid.Name);
        var absent = wanted.Except(names, StringComparer.OrdinalIgnoreCase).FirstOrDefault();
        if (absent is not null)
        {
            throw new SheetException($"--sheet names \"{absent}\", but the sheets are: {string.Join(", ", names)}.");
        }

        return grids.FindAll(grid => wanted.Count == 0 || wanted.Contains(grid.Name, StringComparer.OrdinalIgnoreCase));
    }
}
