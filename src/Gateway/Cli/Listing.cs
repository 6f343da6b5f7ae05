using System.Text.Json;
using Gateway.Model;

namespace Gateway.Cli;

internal enum ListFormat
{
    Table,
    Csv,
    Json,
}

/// <param name="Usual">A value that says nothing. A table leaves out a column that has no other.</param>
internal sealed record ListColumn<TRow>(string Name, Func<TRow, TagValue> Of, TagValue Usual = default);

/// <summary>Prints rows as a table, as CSV or as JSON.</summary>
internal static class Listing
{
    /// <summary>A cell that is empty if the text is.</summary>
    public static TagValue Text(string? text) => string.IsNullOrEmpty(text) ? TagValue.Null : TagValue.Of(text);

    public static void Print<TRow>(ListColumn<TRow>[] columns, List<TRow> rows, ListFormat format)
    {
        switch (format)
        {
            case ListFormat.Csv:
                Output.PrintCsv(
                    [.. columns.Select(column => column.Name.ToLowerInvariant())],
                    rows.Select(row => columns.Select(column => column.Of(row)))
                );
                break;
            case ListFormat.Json:
                Output.PrintJson(json => WriteJson(json, columns, rows));
                break;
            default:
                PrintTable(columns, rows);
                break;
        }
    }

    // A terminal is narrow, so columns that say nothing are left out.
    private static void PrintTable<TRow>(ListColumn<TRow>[] columns, List<TRow> rows)
    {
        bool SaysSomething(ListColumn<TRow> column) =>
            rows.Count == 0 || rows.Select(column.Of).Any(cell => !cell.IsNull && cell != column.Usual);

        var shown = Array.FindAll(columns, SaysSomething);
        Output.PrintTable(
            shown.Select(column => column.Name),
            rows.Select(row => shown.Select(column => CellText(column.Of(row))))
        );
    }

    private static string CellText(TagValue cell) => cell.IsNull ? "" : cell.ToString();

    private static void WriteJson<TRow>(Utf8JsonWriter json, ListColumn<TRow>[] columns, List<TRow> rows)
    {
        json.WriteStartArray();
        foreach (var row in rows)
        {
            json.WriteStartObject();
            foreach (var column in columns)
            {
                json.WritePropertyName(JsonNamingPolicy.CamelCase.ConvertName(column.Name));
                column.Of(row).WriteTo(json);
            }

            json.WriteEndObject();
        }

        json.WriteEndArray();
    }
}
