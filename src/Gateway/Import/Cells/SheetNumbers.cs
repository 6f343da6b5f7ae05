using System.Globalization;
using System.Text.RegularExpressions;

namespace Gateway.Import;

/// <summary>Reads scales and offsets with the decimal mark that the sheet shows.</summary>
internal sealed partial class SheetNumbers
{
    private const decimal Largest = 1e14m;
    private readonly DecimalMark? _mark;
    private readonly ImportFindings _findings;

    public SheetNumbers(Sheet sheet, DecimalMark? chosen, ImportFindings findings)
    {
        _findings = findings;
        var cells = sheet.Rows.SelectMany(row =>
            new[] { Column.Scale, Column.Divisor, Column.Offset }.Select(column => Clean(sheet.Cell(row, column)))
        );
        var shown = cells
            .Where(cell => !CouldBeGrouped().IsMatch(cell))
            .Select(MarkOf)
            .OfType<DecimalMark>()
            .Distinct()
            .ToList();
        _mark = chosen;
        if (chosen is null && shown.Count == 1)
        {
            _mark = shown[0];
        }
    }

    /// <summary>A number with either decimal mark and no thousands marks, or null.</summary>
    public static decimal? Plain(string text)
    {
        var pointed = Clean(text).Replace(',', '.');
        var isNumber = decimal.TryParse(pointed, NumberStyles.Float, CultureInfo.InvariantCulture, out var number);
        if (isNumber && Math.Abs(number) <= Largest)
        {
            return number;
        }

        return null;
    }

    public static string Show(decimal number) =>
        number.ToString("0.############################", CultureInfo.InvariantCulture);

    /// <summary>Reads a number, also in the forms 1/10, ×0.1 and 10^-1. Null for an empty cell.</summary>
    public decimal? Read(SheetRow row, string cell, string what)
    {
        var parts = Clean(cell).Split('/');
        if (parts is [""])
        {
            return null;
        }

        if (parts is [var whole])
        {
            return Number(row, whole, cell, what);
        }

        if (parts is not [var over, var under])
        {
            throw NotANumber(cell, what);
        }

        var dividend = over.Length == 0 ? 1 : Number(row, over, cell, what);
        var divisor = Number(row, under, cell, what);
        if (divisor == 0 || Math.Abs(dividend / divisor) > Largest)
        {
            throw NotANumber(cell, what);
        }

        return dividend / divisor;
    }

    private static string Clean(string cell) =>
        cell.Replace(" ", "")
            .Replace("’", "")
            .Replace("'", "")
            .Replace('−', '-')
            .Replace('–', '-')
            .Replace('÷', '/')
            .TrimStart('x', 'X', '×', '*', 'х')
            .Replace("10^", "1e");

    private static DecimalMark? MarkOf(string text) =>
        text.LastOrDefault(c => c is '.' or ',') switch
        {
            '.' => DecimalMark.Point,
            ',' => DecimalMark.Comma,
            _ => null,
        };

    private static RowException NotANumber(string cell, string what) =>
        new(RowFault.Number, $"The {what}, \"{cell}\", is not a number such as 0.1.");

    [GeneratedRegex(@"^[-+]?[1-9][0-9]{0,2}([.,][0-9]{3})+$")]
    private static partial Regex CouldBeGrouped();

    [GeneratedRegex(@"^[-+]?([0-9]{1,3}(,[0-9]{3})+|[0-9]*)(\.[0-9]*)?([eE][-+]?[0-9]{1,2})?$")]
    private static partial Regex WellFormed();

    private decimal Number(SheetRow row, string text, string cell, string what)
    {
        var mark = MarkOf(text);
        if (CouldBeGrouped().IsMatch(text))
        {
            mark = _mark ?? AskForMark(row, cell, what);
        }

        var pointed = mark == DecimalMark.Comma ? string.Concat(text.Select(SwapMarks)) : text;
        const NumberStyles Styles = NumberStyles.Float | NumberStyles.AllowThousands;
        if (
            !WellFormed().IsMatch(pointed)
            || !decimal.TryParse(pointed, Styles, CultureInfo.InvariantCulture, out var number)
        )
        {
            throw NotANumber(cell, what);
        }

        var isZero = !pointed.Split('e', 'E')[0].Any(c => c is >= '1' and <= '9');
        if (!isZero && Math.Abs(number) is < 1 / Largest or > Largest)
        {
            throw NotANumber(cell, what);
        }

        return number;
    }

    private static char SwapMarks(char c) =>
        c switch
        {
            ',' => '.',
            '.' => ',',
            _ => c,
        };

    private DecimalMark AskForMark(SheetRow row, string cell, string what)
    {
        _findings.Ask(
            row,
            "decimal mark",
            $"The {what}, \"{cell}\", may have a decimal mark or a thousands mark.",
            Choice.Of(DecimalMark.Point),
            Choice.Of(DecimalMark.Comma)
        );
        return DecimalMark.Point;
    }
}
