namespace Gateway.Import;

/// <summary>One table of a register list, whose cells are found by their role.</summary>
internal sealed class Sheet
{
    private readonly Dictionary<Column, List<int>> _columns;
    private readonly ImportOptions _options;

    public Sheet(Block block, Dictionary<Column, List<int>> columns, ImportOptions options)
    {
        _columns = columns;
        _options = options;
        Block = block;
        Rows = FillInherited(block.Rows);
    }

    public Block Block { get; }

    public SheetRow Header => Block.Header;

    public List<SheetRow> Rows { get; }

    public bool IsIec => Has(Column.Ioa);

    public Column AddressRole => IsIec ? Column.Ioa : Column.Address;

    // The exports of these three programs are known by their headings.
    public bool IsIoBroker => Header.Cells.Contains("_address");

    public bool IsKepware => Header.Cells.Contains("Respect Data Type");

    public bool IsVolttron => Header.Cells.Contains("Volttron Point Name") && Header.Cells.Contains("Modbus Register");

    public bool Has(Column role) => _columns.ContainsKey(role);

    public int IndexOf(Column role) => _columns[role][0];

    public string Heading(Column role) => Has(role) ? Block.NameOf(IndexOf(role)) : "";

    /// <summary>Whether an option gave this role, so that nothing about it is left to ask.</summary>
    public bool IsChosen(Column role) => Has(role) && Block.ChosenRole(IndexOf(role), _options) is not null;

    /// <summary>Empty where the table or the row lacks it, or has only a dash there. --map is applied.</summary>
    public string Cell(SheetRow row, Column role)
    {
        var cell = Cells(row, role).FirstOrDefault() ?? "";
        var isSpelling = role is Column.Type or Column.Table or Column.Order or Column.Formula;
        if (isSpelling)
        {
            return _options.Spellings.GetValueOrDefault(cell, cell);
        }

        return cell;
    }

    public IEnumerable<string> Cells(SheetRow row, Column role) =>
        _columns.GetValueOrDefault(role, []).Select(index => row[index]).Where(cell => !CellText.IsBlank(cell));

    /// <summary>The row's name, or else its label.</summary>
    public string Title(SheetRow row) =>
        Cells(row, Column.Name).Concat(Cells(row, Column.Label)).FirstOrDefault() ?? "";

    // Rows take cells from merged cells above, and from a row named DEFAULT. The bits of a register share its address.
    private List<SheetRow> FillInherited(List<SheetRow> rows)
    {
        List<SheetRow> filled = [];
        var defaults = new SheetRow(0, []);
        var lastAddress = "";
        foreach (var row in rows)
        {
            var address = Cell(row, AddressRole);
            var isBit = Cell(row, Column.Bit).Length > 0;
            if (address.Length == 0 && Title(row) == "DEFAULT")
            {
                defaults = Fill(row, defaults);
                defaults.Cells[Array.IndexOf(row.Cells, "DEFAULT")] = "";
            }
            else if (address.Length == 0 && isBit && Has(Column.Address))
            {
                var bitRow = Fill(row, defaults);
                bitRow.Cells[IndexOf(Column.Address)] = lastAddress;
                filled.Add(bitRow);
            }
            else
            {
                var inherits =
                    address.Length > 0 && !row[0].StartsWith('#') && (row.Merged is not null || defaults.Line > 0);
                filled.Add(inherits ? Fill(row, defaults) : row);
                lastAddress = address;
            }
        }

        return filled;
    }

    private SheetRow Fill(SheetRow row, SheetRow defaults)
    {
        var lastColumnWithRole = _columns.Values.Max(indexes => indexes.Max());
        var width = Math.Max(Header.Cells.Length, lastColumnWithRole + 1);
        var cells = new string[Math.Max(row.Cells.Length, width)];
        for (var i = 0; i < cells.Length; i++)
        {
            var inherited = row.Merged?.GetValueOrDefault(i) ?? defaults[i];
            cells[i] = row[i].Length > 0 ? row[i] : inherited;
        }

        return row with
        {
            Cells = cells,
        };
    }
}
