using System.Text.RegularExpressions;
using Gateway.Model;

namespace Gateway.Import;

/// <summary>
/// Applies the formulas that a profile can express: a factor, a power of ten in another register, and modulo 10000.
/// </summary>
internal static partial class RowFormulas
{
    private const decimal SmallestFactor = 1e-12m;

    /// <returns>Null for any other formula, after a warning.</returns>
    public static ListedTag? Apply(ListedTag tag, Sheet sheet, ImportFindings findings)
    {
        var formula = sheet.Cell(tag.Row, Column.Formula);
        var layout = tag.Layout;
        var text = formula.Replace(" ", "").ToLowerInvariant();
        if (text is "" or "x" or "none")
        {
            return tag;
        }

        var isModulo = text is "mod10k(true)" or "mod10k(false)" or "mod10k()";
        if (isModulo && layout is { Count: 2, IsFloat: false, Order: WordOrder.ABCD })
        {
            findings.Note($"{tag.Name} was read as two registers that each count modulo 10000.");
            var order = text == "mod10k(true)" ? WordOrder.CDAB : WordOrder.ABCD;
            return tag with { Layout = layout with { Type = TagType.Mod10k32, Order = order } };
        }

        if (ScaleFactorTag(text, sheet) is { } name)
        {
            return tag with { Layout = layout with { ScaleBy = name } };
        }

        var scale = ReadFactor(text);
        if (scale is not null && layout is { Scale: 1, Offset: 0 })
        {
            return tag with { Layout = layout with { Scale = scale.Value } };
        }

        findings.Warn(
            tag.Row,
            "formula",
            $"{tag.Name} was left out: a profile cannot express \"{formula}\". "
                + $"--map \"{formula}=x*0.1\" reads it as a factor."
        );
        findings.LeaveOut(tag.Row, "a formula");
        return null;
    }

    private static decimal? ReadFactor(string formula)
    {
        var match = Factor().Match(formula);
        var number = SheetNumbers.Plain(match.Groups["number"].Value);
        if (number is null || Math.Abs(number.Value) <= SmallestFactor)
        {
            return null;
        }

        return match.Groups["divide"].Success ? 1 / number : number;
    }

    // ioBroker refers to a SunSpec scale factor by its address.
    private static string? ScaleFactorTag(string formula, Sheet sheet)
    {
        var match = PowerOfTen().Match(formula);
        if (!match.Success)
        {
            return null;
        }

        var row = sheet.Rows.Find(row => sheet.Cell(row, Column.Address) == match.Groups["address"].Value);
        if (row is null)
        {
            return null;
        }

        return TagNames.From(sheet.Title(row));
    }

    [GeneratedRegex(@"^x\*math\.pow\(10,sf\['?(?<address>[0-9]+)'?\]\);?$")]
    private static partial Regex PowerOfTen();

    [GeneratedRegex(
        @"^(?:scale(?:_int)?\((?<number>[-0-9.e]+)\)|(?:x|value|raw)?(?:\*|(?<divide>/))(?<number>[-0-9.e]+))$"
    )]
    private static partial Regex Factor();
}
