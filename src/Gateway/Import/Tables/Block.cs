namespace Gateway.Import;

/// <summary>A header and the rows below it, before the columns have roles.</summary>
/// <param name="Title">The line above the header, if it has a single cell.</param>
internal sealed record Block(Grid Grid, string Title, SheetRow Header, List<SheetRow> Rows)
{
    /// <summary>Roles by index, for a list whose header says nothing.</summary>
    public Dictionary<int, Column> Guessed { get; init; } = [];

    public int Width => Rows.Append(Header).Max(row => row.Cells.Length);

    /// <summary>
    /// What --column calls a column: its heading, or its number if that does not tell it from the others.
    /// </summary>
    public string NameOf(int index)
    {
        var heading = Header[index];
        var isUnique = heading.Length > 0 && Header.Cells.Count(cell => cell == heading) == 1;
        return isUnique ? heading : $"{index + 1}";
    }

    /// <summary>A column's cells that say something, without those of titles and remarks.</summary>
    public List<string> CellsOf(int index) =>
        [
            .. Rows.Where(row => row.Filled.Skip(1).Any() && !row[0].StartsWith('#'))
                .Select(row => row[index])
                .Where(cell => !CellText.IsBlank(cell)),
        ];

    public bool Mostly(int index, Func<string, bool> fits)
    {
        var cells = CellsOf(index);
        return 2 * cells.Count(fits) > cells.Count;
    }

    /// <summary>The role that --column gives it, by heading or by number, or else the guessed one.</summary>
    public Column? ChosenRole(int index, ImportOptions options)
    {
        if (options.Columns.TryGetValue(Header[index], out var byHeading))
        {
            return byHeading;
        }

        if (options.Columns.TryGetValue($"{index + 1}", out var byNumber))
        {
            return byNumber;
        }

        return Guessed.TryGetValue(index, out var guessed) ? guessed : null;
    }
}
