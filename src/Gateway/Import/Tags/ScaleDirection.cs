using System.Text.RegularExpressions;
using Gateway.Model;

namespace Gateway.Import;

/// <summary>Settles whether the numbers of a scale column multiply or divide, or asks.</summary>
internal static partial class ScaleDirection
{
    /// <returns>The role that the column really has: scale, divisor or step-down.</returns>
    public static Column Find(Sheet sheet, ImportFindings findings)
    {
        if (!sheet.Has(Column.Scale) || sheet.IsChosen(Column.Scale) || sheet.IsIoBroker)
        {
            return Column.Scale;
        }

        var heading = sheet.Heading(Column.Scale);
        var factors = Factors(sheet).ToList();
        var large = factors.FindAll(factor => Math.Abs(factor.Value) > 1);
        var small = factors.FindAll(factor => Math.Abs(factor.Value) is > 0 and < 1);
        var mayBePowers = WarnIfPowers(heading, factors, findings);
        if (mayBePowers)
        {
            return Column.Scale;
        }

        var largeDivide = DoMostDivide(large);
        if (largeDivide is true)
        {
            var proof = large.First(factor => factor.Divides is true);
            findings.Note(
                $"\"{heading}\" divides, as \"{sheet.Title(proof.Row)}\" shows; "
                    + $"{Choice.Of(heading, Column.Scale)} multiplies."
            );
            var smallDivideToo = small.Count == 0 || DoMostDivide(small) is true;
            return smallDivideToo ? Column.Divisor : Column.StepDown;
        }

        if (largeDivide is null)
        {
            AskIfUnclear(sheet, large, small, findings);
        }

        return Column.Scale;
    }

    private static void AskIfUnclear(Sheet sheet, List<Factor> large, List<Factor> small, ImportFindings findings)
    {
        var heading = sheet.Heading(Column.Scale);
        var mayDivide = Headings.MayDivide(heading);
        // A column of mostly 0.1 and 0.01 multiplies, unless "x10" stands beside them for how the value is stored.
        var isMarked = large.Exists(factor => char.IsLetter(factor.Cell[0]) || factor.Cell[0] is '*' or '×');
        var multiplies =
            large.Count == 0 || CellText.Key(heading) == "resolution" || (small.Count >= large.Count && !isMarked);
        var example = large.Concat(small).FirstOrDefault();
        if (example is null || (multiplies && !mayDivide))
        {
            return;
        }

        var text = $"\"{heading}\" may multiply or divide. \"{sheet.Title(example.Row)}\" has {example.Cell}.";
        var divided = $"a raw 100 is {SheetNumbers.Show(Math.Round(100 / example.Value, 8))}";
        List<Choice> choices =
        [
            Choice.Of(heading, Column.Scale).Gives($"a raw 100 is {SheetNumbers.Show(100 * example.Value)}"),
            Choice.Of(heading, Column.Divisor).Gives(divided),
        ];
        if (large.Count > 0 && small.Count > 0)
        {
            choices.Add(Choice.Of(heading, Column.StepDown).Gives($"{divided}, and {small[0].Cell} still multiplies"));
        }

        if (mayDivide)
        {
            findings.Ask(sheet.Header, heading, text, [.. choices]);
        }
        else
        {
            findings.Warn(sheet.Header, heading, text, [.. choices]);
        }
    }

    // Small whole numbers with a 0 or a -2 among them are more often powers of ten than factors.
    private static bool WarnIfPowers(string heading, List<Factor> factors, ImportFindings findings)
    {
        var areSmall = factors.TrueForAll(factor => decimal.IsInteger(factor.Value) && Math.Abs(factor.Value) < 10);
        var example = factors.Find(factor => factor.Value is not (0 or 1));
        if (!areSmall || example is null || !factors.Exists(factor => factor.Value is 0 or < -1))
        {
            return false;
        }

        findings.Warn(
            example.Row,
            heading,
            $"\"{heading}\" may hold powers of ten, as in {example.Cell}.",
            Choice.Of(heading, Column.Scale).Gives($"× {example.Cell}"),
            Choice.Of(heading, Column.Exponent).Gives($"× 10^{example.Cell}"),
            Choice.Of(heading, Column.Decimals).Gives($"÷ 10^{example.Cell}")
        );
        return true;
    }

    // True if over nine in ten of the rows that show a direction divide, false if they multiply, and otherwise null.
    private static bool? DoMostDivide(List<Factor> factors)
    {
        var dividing = factors.Count(factor => factor.Divides is true);
        var multiplying = factors.Count(factor => factor.Divides is false);
        if (dividing > 9 * multiplying)
        {
            return true;
        }

        return multiplying > 9 * dividing ? false : null;
    }

    private static IEnumerable<Factor> Factors(Sheet sheet)
    {
        foreach (var row in sheet.Rows)
        {
            var cell = sheet.Cell(row, Column.Scale);
            if (ReadFactor(cell) is { } factor)
            {
                yield return new Factor(row, cell, factor, Divides(sheet, row, Math.Abs(factor)));
            }
        }
    }

    /// <summary>Reads a number, or a fraction such as 1/10.</summary>
    private static decimal? ReadFactor(string cell)
    {
        var parts = cell.Split('/');
        var last = SheetNumbers.Plain(parts[^1]);
        if (last is null || Math.Abs(last.Value) is > 0 and < 1e-12m)
        {
            return null;
        }

        if (parts.Length == 1)
        {
            return last;
        }

        var dividend = SheetNumbers.Plain(parts[0]) ?? 1;
        return last == 0 ? null : dividend / last;
    }

    private static bool? Divides(Sheet sheet, SheetRow row, decimal factor)
    {
        if (factor is < 1e-9m or > 1e9m or 1)
        {
            return null;
        }

        var scale = ScaleOfRange(sheet, row) ?? ScaleOfExample(row);
        if (scale is not { } shown)
        {
            return null;
        }

        const decimal Tolerance = 0.001m;
        if (Math.Abs(shown * factor - 1) < Tolerance)
        {
            return true;
        }

        return Math.Abs(shown / factor - 1) < Tolerance ? false : null;
    }

    // A range such as "0 to 6553.5" is the type's whole range, scaled.
    private static decimal? ScaleOfRange(Sheet sheet, SheetRow row)
    {
        var range = ValueRange.Read(sheet.Cell(row, Column.Range));
        if (range is null || range.Scale is not null)
        {
            return range?.Scale;
        }

        if (TypeWords.Modbus(sheet.Cell(row, Column.Type)) is not { } type)
        {
            return null;
        }

        var layout = new TagLayout(type.Type);
        if (layout.IsFloat || layout.Width > 32)
        {
            return null;
        }

        var valueBits = layout.IsSigned ? layout.Width - 1 : layout.Width;
        return Math.Abs(range.High) / (1L << valueBits);
    }

    private static decimal? ScaleOfExample(SheetRow row)
    {
        var example = Example().Match(string.Join('|', row.Cells));
        return SheetNumbers.Plain(example.Groups["value"].Value) / SheetNumbers.Plain(example.Groups["raw"].Value);
    }

    // As in "450 = 45.0 °C".
    [GeneratedRegex("(?<![0-9.,])(?<raw>[1-9][0-9]{0,8}) ?= ?(?<value>[0-9]{1,9}[.,][0-9]{1,6})")]
    private static partial Regex Example();

    private sealed record Factor(SheetRow Row, string Cell, decimal Value, bool? Divides);
}
