using Gateway.Model;

namespace Gateway.Import;

/// <summary>Finds the Modbus table of each row.</summary>
internal sealed class RowTables(
    Sheet sheet,
    string file,
    bool isOnlySheet,
    ImportOptions options,
    ImportFindings findings
)
{
    private readonly List<(int Line, ModbusTable? Table)> _sections =
    [
        .. sheet
            .Rows.Where(row => row.Filled.Count() == 1)
            .Select(row => (row.Line, Table: TableWords.InTitle(row.Filled.First())))
            .Where(section => section.Table is not null),
    ];

    private readonly ModbusTable? _ofSheet = TableWords.InTitle(sheet.Block.Title)
        ?? TableWords.InTitle(sheet.Block.Grid.Name);

    /// <summary>What the row's own cell or --table says.</summary>
    public ModbusTable? Stated(SheetRow row)
    {
        // In a list of several tables, a title overrides --table.
        var titled = isOnlySheet ? null : Titled(row);
        return InCell(row) ?? titled ?? options.Table;
    }

    /// <summary>What the title above the row, or the name of its sheet, says.</summary>
    public ModbusTable? Titled(SheetRow row) => SectionOf(row).Table ?? _ofSheet;

    public ModbusTable Read(SheetRow row, SheetAddress address)
    {
        var cell = sheet.Cell(row, Column.Table);
        if (cell.Length == 0)
        {
            return address.Table ?? Implied(row);
        }

        var table = InCell(row)
            ?? throw new RowException(
                RowFault.Table,
                $"\"{cell}\" does not name one table: coil, discrete, holding or input."
            )
            {
                Remedy = $"--map \"{cell}=TABLE\"",
            };
        if (address.Table is { } other && other != table)
        {
            throw new RowException(
                RowFault.TableConflict,
                $"The address is in the {Names.Of(other)} table, but the row says {Names.Of(table)}. "
                    + $"If it is the address on the wire, give --addresses wire."
            );
        }

        return table;
    }

    private ModbusTable? InCell(SheetRow row) =>
        TableWords.Read(sheet.Cell(row, Column.Table), sheet.Heading(Column.Table));

    private (int Line, ModbusTable? Table) SectionOf(SheetRow row) =>
        _sections.FindLast(section => section.Line < row.Line);

    private ModbusTable Implied(SheetRow row)
    {
        if (options.Table is { } given && isOnlySheet)
        {
            var section = SectionOf(row);
            if (section.Table is { } headed && headed != given)
            {
                throw new RowException(
                    RowFault.TableConflict,
                    $"Row {section.Line} heads the {Names.Of(headed)} table, "
                        + $"but --table says {Names.Of(given)}. Leave --table out, or add a column \"table\"."
                );
            }

            return given;
        }

        if (Titled(row) is { } titled)
        {
            findings.Note($"Rows under a title or on a sheet that names the {Names.Of(titled)} table were put there.");
            return titled;
        }

        return options.Table ?? OfVolttron(row) ?? OfFileName() ?? Ask(row);
    }

    private ModbusTable? OfVolttron(SheetRow row)
    {
        if (!sheet.IsVolttron || !sheet.Has(Column.Access))
        {
            return null;
        }

        findings.Note(
            "As in VOLTTRON, writable points are coils or holding registers, and the others inputs; "
                + "--table changes that."
        );
        var isWritable = CellText.Key(sheet.Cell(row, Column.Access)) == "true";
        if (CellText.Key(sheet.Cell(row, Column.Type)) == "bool")
        {
            return isWritable ? ModbusTable.Coil : ModbusTable.Discrete;
        }

        return isWritable ? ModbusTable.Holding : ModbusTable.Input;
    }

    private ModbusTable? OfFileName()
    {
        var table = TableWords.InTitle(Path.GetFileNameWithoutExtension(file));
        if (table is not null)
        {
            findings.Note($"The file's name says that the table is {Names.Of(table.Value)}; --table changes that.");
        }

        return table;
    }

    private ModbusTable Ask(SheetRow row)
    {
        findings.Ask(
            row,
            "table",
            "Nothing says which table the address is in.",
            Choice.Of(ModbusTable.Holding).Gives("function 3"),
            Choice.Of(ModbusTable.Input).Gives("function 4"),
            Choice.Of(ModbusTable.Coil).Gives("function 1"),
            Choice.Of(ModbusTable.Discrete).Gives("function 2")
        );
        return ModbusTable.Holding;
    }
}
