using System.Globalization;
using System.IO.Compression;
using System.Text;
using ExcelDataReader;

namespace Gateway.Import;

/// <summary>Reads the sheets of an .xlsx or .xls file, within limits that keep a small computer safe.</summary>
internal sealed class Workbook
{
    private const int MaxUnpackedMiB = 16;
    private const int MaxCharacters = 8_000_000;
    private const int MaxCells = 2_000_000;
    private const long MaxCellsWithEmptyOnes = 50_000_000;
    private int _rows;
    private long _cells;
    private long _characters;

    private static ReadOnlySpan<byte> XlsSignature => [0xD0, 0xCF, 0x11, 0xE0];

    private static ReadOnlySpan<byte> ZipSignature => "PK\x03\x04"u8;

    public static bool Is(byte[] bytes) => IsZip(bytes) || bytes.AsSpan().StartsWith(XlsSignature);

    public static List<Grid> Read(byte[] bytes)
    {
        // The reader asks for Windows code pages by number.
        Encoding.RegisterProvider(CodePagesEncodingProvider.Instance);
        try
        {
            if (IsZip(bytes))
            {
                CheckArchive(bytes);
            }

            using var reader = ExcelReaderFactory.CreateReader(new MemoryStream(bytes));
            return new Workbook().ReadSheets(reader);
        }
        catch (ExcelDataReader.Exceptions.InvalidPasswordException)
        {
            throw new SheetException("The workbook has a password. Save it without one.");
        }
        catch (OutOfMemoryException)
        {
            throw TooLarge("needs more memory than there is");
        }
        catch (Exception error) when (error is not SheetException)
        {
            // A damaged file can make the reader throw nearly anything.
            throw new SheetException("The file is damaged, or is no .xlsx or .xls workbook. Save the sheet as CSV.");
        }
    }

    private static bool IsZip(byte[] bytes) => bytes.AsSpan().StartsWith(ZipSignature);

    private static SheetException TooLarge(string how) =>
        new($"The workbook {how}. Save the register list by itself, or as CSV.");

    // An entry never unpacks to more than the length that it declares.
    private static void CheckArchive(byte[] bytes)
    {
        using var archive = new ZipArchive(new MemoryStream(bytes));
        if (archive.Entries.Sum(entry => (double)(ulong)entry.Length) > MaxUnpackedMiB * 1024 * 1024)
        {
            throw TooLarge($"unpacks to more than {MaxUnpackedMiB} MiB");
        }

        if (archive.GetEntry("content.xml") is not null)
        {
            throw new SheetException("This is an OpenDocument file. Save it as .xlsx or CSV.");
        }
    }

    private static string Text(IExcelDataReader reader, int column) =>
        reader.GetValue(column) switch
        {
            null => reader.GetCellError(column) is null ? "" : "#ERROR",
            double number => Number(number, reader.GetNumberFormatString(column) ?? ""),
            DateTime date => date.ToString("'the date' yyyy-MM-dd", CultureInfo.InvariantCulture),
            var value => SheetRow.Clean(Convert.ToString(value, CultureInfo.InvariantCulture) ?? ""),
        };

    private static string Number(double number, string format)
    {
        if (format.EndsWith('%'))
        {
            return (number * 100).ToString("G15", CultureInfo.InvariantCulture) + "%";
        }

        var text = number.ToString("G15", CultureInfo.InvariantCulture);
        if (double.IsInteger(number))
        {
            var showsLeadingZeros = number >= 0 && format.All(c => c == '0');
            if (showsLeadingZeros)
            {
                return text.PadLeft(format.Length, '0');
            }

            return text;
        }

        // A fourth decimal shows that the point of 1.234 is no thousands mark.
        var looksGrouped = Math.Abs(number) > 1 && text is [.., '.', _, _, _];
        return looksGrouped ? text + "0" : text;
    }

    private static void MarkMergedCells(List<SheetRow> rows, CellRange[] ranges)
    {
        var lines = rows.ConvertAll(row => row.Line);
        foreach (var range in ranges.Take(Grid.MaxRows))
        {
            var top = lines.BinarySearch(range.FromRow + 1);
            if (top < 0)
            {
                continue;
            }

            for (var i = top + 1; i < rows.Count && lines[i] <= range.ToRow + 1; i++)
            {
                var merged = rows[i].Merged ??= [];
                if (merged.Count == Grid.MaxColumns || !merged.TryAdd(range.FromColumn, rows[top][range.FromColumn]))
                {
                    break;
                }
            }
        }
    }

    private List<Grid> ReadSheets(IExcelDataReader reader)
    {
        List<Grid> grids = [];
        do
        {
            if ((long)reader.RowCount * reader.FieldCount > MaxCellsWithEmptyOnes)
            {
                throw TooLarge($"has a sheet that spans more than {MaxCellsWithEmptyOnes} cells");
            }

            var name = SheetRow.Clean(reader.Name ?? "");
            var rows = ReadRows(reader, name);
            MarkMergedCells(rows, reader.MergeCells ?? []);
            grids.Add(new Grid(name, rows));
        } while (reader.NextResult());
        return grids;
    }

    private List<SheetRow> ReadRows(IExcelDataReader reader, string sheetName)
    {
        List<SheetRow> rows = [];
        var cells = new string[Math.Min(reader.FieldCount, Grid.MaxColumns)];
        for (var line = 1; reader.Read(); line++)
        {
            for (var i = 0; i < cells.Length; i++)
            {
                cells[i] = Text(reader, i);
                _characters += cells[i].Length;
                if (_characters > MaxCharacters)
                {
                    throw TooLarge($"holds more than {MaxCharacters} characters");
                }
            }

            var width = Array.FindLastIndex(cells, cell => cell.Length > 0) + 1;
            if (width == 0)
            {
                continue;
            }

            _rows++;
            _cells += width;
            if (_rows > Grid.MaxRows || _cells > MaxCells)
            {
                throw TooLarge($"has more than {Grid.MaxRows} rows or {MaxCells} cells");
            }

            rows.Add(new SheetRow(line, cells[..width]) { SheetName = sheetName });
        }

        return rows;
    }
}
