using System.Text.RegularExpressions;

namespace Gateway.Import;

/// <summary>Tells rows of tags from titles, remarks and rows that the separators have broken.</summary>
internal static partial class RowFilter
{
    /// <summary>Why a row is no tag, or null if it should be one.</summary>
    public static string? SkipReason(Sheet sheet, SheetRow row)
    {
        if (row.HasStrayQuote)
        {
            return null;
        }

        if (IsRemark(sheet, row))
        {
            return "a heading or a remark";
        }

        if (
            Reserved().IsMatch(CellText.Key(sheet.Title(row)))
            || CellText.Key(sheet.Cell(row, Column.Type)) == "reserved"
        )
        {
            return "reserved";
        }

        var isWriteOnly = CellText.Key(sheet.Cell(row, Column.Access)) is "w" or "wo" or "wc" or "writeonly";
        return isWriteOnly ? "write-only" : null;
    }

    public static void CheckCells(Sheet sheet, SheetRow row)
    {
        if (row.HasStrayQuote)
        {
            throw new RowException(
                RowFault.Quote,
                "A double quote is not closed. Put its cell in quotes, and double the quote inside."
            );
        }

        if (HasExtraCells(sheet, row))
        {
            throw new RowException(
                RowFault.ExtraCells,
                "The row has more cells than the header. Give every column a heading, "
                    + "and put a cell that holds the separator, as in 0,1, in quotes."
            );
        }
    }

    private static bool IsRemark(Sheet sheet, SheetRow row)
    {
        var address = sheet.Cell(row, sheet.AddressRole);

        // A row that begins with "#1" and has an address is numbered, and no comment.
        var isNumbered = row[0] is ['#', not ' ', ..] && AddressText.LooksLikeAddress(address);
        if (row[0].StartsWith('#') && !isNumbered)
        {
            return true;
        }

        if (row.Filled.Count() == 1)
        {
            // One cell with digits and another separator in it is a row that was not cut.
            var cell = row.Filled.First();
            return sheet.Block.Grid.Separator is null
                || !cell.Any(char.IsAsciiDigit)
                || (cell.Contains(' ') && cell.IndexOfAny([',', ';', '|']) < 0);
        }

        if (sheet.Cell(row, Column.Type).Length > 0)
        {
            return false;
        }

        var isUnnamed = sheet.Title(row).Length == 0 && (sheet.Has(Column.Name) || sheet.Has(Column.Label));
        return isUnnamed || (!address.Any(char.IsAsciiDigit) && AddressText.Parse(address) is null);
    }

    private static bool HasExtraCells(Sheet sheet, SheetRow row)
    {
        var separator = sheet.Block.Grid.Separator;
        var width = sheet.Header.Cells.Length;
        if (separator is null || width == 0)
        {
            return false;
        }

        if (row.Cells.Skip(width).Any(cell => cell.Length > 0))
        {
            return true;
        }

        if (separator != ',')
        {
            return false;
        }

        // A decimal comma pushes the last cell into a column without a heading, or only makes the row longer.
        var headed = Array.FindLastIndex(sheet.Header.Cells, cell => cell.Length > 0) + 1;
        var hasSplitNumber = row
            .Cells.Zip(row.Cells.Skip(1))
            .Any(pair => pair.First == "0" && pair.Second.TrimStart('0') is "1" or "5" or "25");
        if (row[headed].Length > 0 && hasSplitNumber)
        {
            return true;
        }

        return row.Cells.Length > width && sheet.Rows.Exists(other => other.Cells.Length < row.Cells.Length);
    }

    [GeneratedRegex("^(reserved[0-9]*|reserve|reserviert|spare|unused|notused|резерв|зарезервировано|保留|预留)$")]
    private static partial Regex Reserved();
}
