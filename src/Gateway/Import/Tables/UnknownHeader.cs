namespace Gateway.Import;

/// <summary>Handles a list that has no header, or one in words that are not known.</summary>
internal static class UnknownHeader
{
    private const int MaxChoices = 3;

    /// <summary>Unless --column gives the address, asks whether the likeliest column is it.</summary>
    public static Block Guess(Grid grid, ImportOptions options, ImportFindings findings)
    {
        var first = grid.Rows.FindIndex(row => row.Filled.Count() > 1 && row.Filled.Any(AddressText.LooksLikeAddress));
        if (first < 0)
        {
            throw WhyNoRows(grid, options);
        }

        var hasHeader = first > 0 && 2 * grid.Rows[first - 1].Filled.Count() > grid.Rows[first].Filled.Count();
        var header = hasHeader ? grid.Rows[first - 1] : grid.Rows[first] with { Cells = [] };
        var block = new Block(grid with { Separator = null }, "", header, grid.Rows[first..]);
        var columns = Enumerable.Range(0, block.Width).ToList();
        if (columns.Exists(index => block.ChosenRole(index, options) is Column.Address or Column.Ioa))
        {
            return block with { Grid = grid };
        }

        // A column that counts 1, 2 and so on probably only numbers the rows, so it comes last.
        var candidates = columns
            .Where(index => block.ChosenRole(index, options) is null)
            .Where(index => block.Mostly(index, AddressText.LooksLikeAddress))
            .OrderBy(index => block.CellsOf(index) is ["1", "2", ..])
            .ThenByDescending(index => block.CellsOf(index).Distinct().Count())
            .Take(MaxChoices)
            .ToList();
        if (candidates.Count == 0)
        {
            var lack = hasHeader ? "No column holds addresses" : "There is no header, and no column of addresses";
            throw new SheetException($"{lack}. Name one as in --column 2=address.");
        }

        var shown = hasHeader ? $"The likeliest header is: {string.Join(" | ", header.Filled)}" : "There is no header";
        findings.Ask(
            header,
            "header",
            $"No heading names the address. {shown}. --column gives a role by heading or by number, "
                + $"as in --column 2=name.",
            [
                .. candidates.Select(index =>
                    Choice.Of(block.NameOf(index), Column.Address).Gives($"first {block.CellsOf(index)[0]}")
                ),
            ]
        );
        return block with
        {
            Grid = grid,
            Guessed = new() { [candidates[0]] = Column.Address },
        };
    }

    private static SheetException WhyNoRows(Grid grid, ImportOptions options)
    {
        if (grid.Rows.Count == 0)
        {
            return new SheetException("The list is empty.");
        }

        var header = grid.Rows.Find(row => HeaderRows.IsHeader(row, options));
        if (header is not null)
        {
            return new SheetException("There is no row of a tag under the header.", header.Line);
        }

        return new SheetException(
            "There is no header with a name and an address, and no row with an address, "
                + "in cells between commas, semicolons, tabs or bars."
        );
    }
}
