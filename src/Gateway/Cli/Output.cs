using System.Text;
using System.Text.Encodings.Web;
using System.Text.Json;
using Gateway.Model;
using nietras.SeparatedValues;
using Spectre.Console;

namespace Gateway.Cli;

/// <summary>Prints tables, CSV and JSON on the standard output.</summary>
internal static class Output
{
    private const int MaxCellLength = 1000;

    public static TagValue TextCell(string? text) => text is null ? TagValue.Null : TagValue.Of(text);

    /// <summary>Into a pipe or a file each row is one line, so that grep finds it whole.</summary>
    public static void PrintTable(IEnumerable<string> columns, IEnumerable<IEnumerable<string?>> rows)
    {
        if (!Console.IsOutputRedirected)
        {
            AnsiConsole.Write(Table(columns, rows));
            return;
        }

        var lines = rows.Prepend(columns).Select(row => row.Select(Printable).ToArray()).ToList();
        var widths = lines[0].Select((_, column) => lines.Max(cells => cells[column].Length)).ToArray();
        var text = new StringBuilder();
        foreach (var cells in lines)
        {
            var padded = cells.Select((cell, column) => cell.PadRight(widths[column]));
            text.Append(string.Join("  ", padded).TrimEnd()).Append('\n');
        }

        Console.Write(text.ToString());
    }

    /// <summary>
    /// Text that a spreadsheet would run as a formula gets an apostrophe before it. Numbers stay numbers.
    /// </summary>
    public static void PrintCsv(IReadOnlyList<string> columns, IEnumerable<IEnumerable<TagValue>> rows)
    {
        using var csv = Sep.New(',').Writer(options => options with { Escape = true }).To(Console.Out, leaveOpen: true);
        csv.Header.Add(columns);
        foreach (var cells in rows)
        {
            using var row = csv.NewRow();
            foreach (var (column, cell) in columns.Zip(cells))
            {
                row[column].Set(CsvText(cell));
            }
        }
    }

    public static void PrintJson(Action<Utf8JsonWriter> write, bool indented = true)
    {
        using var output = Console.OpenStandardOutput();
        var options = new JsonWriterOptions
        {
            Indented = indented,
            Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping,
        };
        using (var json = new Utf8JsonWriter(output, options))
        {
            write(json);
        }

        output.WriteByte((byte)'\n');
    }

    private static string Printable(string? cell) => Names.Printable(cell ?? "", MaxCellLength);

    private static string CsvText(TagValue cell)
    {
        if (cell.Kind != ValueKind.Text)
        {
            if (cell.IsNull)
            {
                return "";
            }

            return cell.ToString();
        }

        var text = Names.Printable(cell.AsText, int.MaxValue);
        var looksLikeFormula = text.TrimStart() is ['=' or '+' or '-' or '@', ..];
        return looksLikeFormula ? "'" + text : text;
    }

    /// <summary>Cells are plain text, whatever they hold.</summary>
    private static Table Table(IEnumerable<string> columns, IEnumerable<IEnumerable<string?>> rows)
    {
        var table = new Table()
            .Border(TableBorder.None)
            .AddColumns([
                .. columns.Select(column => new TableColumn(new Text(column, new Style(decoration: Decoration.Bold)))),
            ]);
        foreach (var row in rows)
        {
            table.AddRow(row.Select(cell => new Text(Printable(cell))));
        }

        return table;
    }
}
