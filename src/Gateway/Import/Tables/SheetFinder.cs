namespace Gateway.Import;

/// <summary>Finds the tables of registers in a file: each header starts one.</summary>
internal static class SheetFinder
{
    public static List<Sheet> Find(List<Grid> grids, ImportOptions options, ImportFindings findings)
    {
        var blocks = grids.SelectMany(grid => Split(grid, options)).ToList();
        if (blocks.Count == 0)
        {
            blocks.Add(UnknownHeader.Guess(grids.MaxBy(grid => grid.Rows.Count)!, options, findings));
        }

        CheckColumnOptions(blocks, options);
        List<Sheet> sheets = [];
        foreach (var block in blocks)
        {
            var columns = ColumnRoles.Assign(block, options, findings);
            if (columns.ContainsKey(Column.Address) || columns.ContainsKey(Column.Ioa))
            {
                sheets.Add(new Sheet(block, columns, options));
            }
            else
            {
                findings.Note($"The table at row {block.Header.Position} was left out: no column holds addresses.");
            }
        }

        if (sheets.Count == 0)
        {
            var block = UnknownHeader.Guess(blocks[0].Grid, options, findings);
            sheets.Add(new Sheet(block, ColumnRoles.Assign(block, options, findings), options));
        }

        var unused = grids
            .Where(grid => grid.Rows.Count > 0 && !sheets.Exists(sheet => sheet.Block.Grid == grid))
            .ToList();
        if (unused.Count > 0)
        {
            findings.Note(
                $"Sheets without a header of registers were left out: "
                    + $"{string.Join(", ", unused.Select(grid => grid.Name))}."
            );
        }

        return sheets;
    }

    private static List<Block> Split(Grid grid, ImportOptions options)
    {
        List<Block> blocks = [];
        var rows = grid.Rows;
        for (var i = 0; i < rows.Count; i++)
        {
            var title = TitleAbove(rows, i);
            var header = i + 1 < rows.Count ? HeaderRows.Merge(rows[i], rows[i + 1], options) : null;
            if (header is not null)
            {
                // The header has two rows.
                i++;
            }
            else if (HeaderRows.IsHeader(rows[i], options) && !IsRemark(rows[i], blocks))
            {
                header = rows[i];
            }

            if (header is null)
            {
                blocks.LastOrDefault()?.Rows.Add(rows[i]);
            }
            else if (blocks.Count == 0 || !Continues(blocks[^1], title, header))
            {
                blocks.Add(new Block(grid, title, header, []));
            }
        }

        // A title can look like a header, but has no rows of its own.
        return blocks.FindAll(block => block.Rows.Exists(row => row.Filled.Count() > 1));
    }

    private static string TitleAbove(List<SheetRow> rows, int index)
    {
        var hasTitle = index > 0 && rows[index - 1].Filled.Count() == 1;
        if (hasTitle)
        {
            return rows[index - 1].Filled.First();
        }

        return "";
    }

    // Below a table's rows, a remark with a comma in it must not pass for a new header.
    private static bool IsRemark(SheetRow row, List<Block> blocks) =>
        blocks is [.., { Rows.Count: > 0 }] && row.Filled.Count(cell => Headings.Exact(cell) != Column.Ignore) < 2;

    // A header that is repeated, as on each page, continues its block. It starts a new block if it has a title, and
    // that title or the block's own names a Modbus table.
    private static bool Continues(Block block, string title, SheetRow header)
    {
        var changesTable =
            title.Length > 0 && (TableWords.InTitle(title) ?? TableWords.InTitle(block.Title)) is not null;
        return !changesTable && Keys(header) == Keys(block.Header);
    }

    private static string Keys(SheetRow header) => string.Join('|', header.Cells).TrimEnd('|').ToUpperInvariant();

    private static void CheckColumnOptions(List<Block> blocks, ImportOptions options)
    {
        var headings = blocks.SelectMany(block => block.Header.Filled).Distinct().ToList();
        var width = blocks.Max(block => block.Width);
        var numbers = Enumerable.Range(1, width).Select(number => $"{number}");
        var known = headings.Concat(numbers);
        var absent = options.Columns.Keys.Except(known, StringComparer.OrdinalIgnoreCase).FirstOrDefault();
        if (absent is not null)
        {
            throw new SheetException(
                $"--column names \"{absent}\", but the headings are: {string.Join(", ", headings)}.",
                blocks[0].Header.Line
            );
        }
    }
}
