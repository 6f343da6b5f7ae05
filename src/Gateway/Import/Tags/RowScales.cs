using System.Text.RegularExpressions;
using Gateway.Model;

namespace Gateway.Import;

/// <summary>Finds each row's scale, offset and unit, wherever the list puts them.</summary>
internal sealed partial class RowScales(Sheet sheet, ImportOptions options, ImportFindings findings)
{
    private const int MaxPower = 12;

    // Nearly the most that a decimal holds.
    private const double LargestProduct = 1e28;
    private readonly SheetNumbers _numbers = new(sheet, options.Decimal, findings);
    private readonly Column _direction = ScaleDirection.Find(sheet, findings);
    private readonly HashSet<string> _titles = [.. sheet.Rows.Select(sheet.Title)];

    public ListedTag Apply(ListedTag tag)
    {
        var row = tag.Row;
        var unit = UnitText.Read(sheet.Cell(row, Column.Unit));
        var range = ValueRange.Read(sheet.Cell(row, Column.Range));
        tag = tag with { Unit = sheet.Has(Column.Unit) ? unit.Unit : range?.Unit };
        if (tag.Layout.IsText)
        {
            return tag;
        }

        var layout = WithColumns(row, tag.Layout);
        var implied = unit.Scale ?? range?.Scale ?? 1;
        if (implied != 1 && layout is { Scale: 1, IsBoolean: false })
        {
            findings.Note("Scales that stand in a unit or a range, as in 0.1V, were applied.");
            layout = layout with { Scale = implied };
            if (layout.IsFloat)
            {
                findings.Warn(
                    row,
                    "scaled float",
                    $"\"{tag.Name}\" is a float, yet its unit has a scale, which was applied. Check its type."
                );
            }
        }
        else if (implied != 1 && implied != layout.Scale)
        {
            // The unit's scale is not applied, so it stays in the unit's text.
            if (unit.Scale is not null)
            {
                tag = tag with { Unit = sheet.Cell(row, Column.Unit) };
            }

            findings.Warn(
                row,
                "two scales",
                $"\"{tag.Name}\" has the scale {SheetNumbers.Show(layout.Scale)}, "
                    + $"but its unit or range says {SheetNumbers.Show(implied)}. The first was applied."
            );
        }
        else if (unit.MayHideScale && layout.Scale == 1)
        {
            findings.Warn(
                row,
                "scale in unit",
                $"The unit of \"{tag.Name}\", \"{unit.Unit}\", may hold a scale, which was not applied. "
                    + $"Set it in the profile."
            );
        }
        else if (layout is { Scale: 1, ScaleBy: null, IsFloat: false, IsBoolean: false })
        {
            WarnOfFactorInText(tag);
        }

        return tag with
        {
            Layout = layout,
        };
    }

    [GeneratedRegex(@"(?<![\w.,~-])(?:0[.,]0*1 ?(?!to\b)[\p{L}°%℃]+|(?:[x×*÷]|1/) ?(?:10+|0[.,]0*1)(?![\w.]))")]
    private static partial Regex FactorInText();

    private void WarnOfFactorInText(ListedTag tag)
    {
        var texts = tag.Row.Cells.Where((_, index) => sheet.Block.ChosenRole(index, options) is null);
        var factor = texts.Select(text => FactorInText().Match(text)).FirstOrDefault(match => match.Success);
        if (factor is not null)
        {
            findings.Warn(
                tag.Row,
                "scale in text",
                $"The row of \"{tag.Name}\" mentions \"{factor.Value}\", but has no scale. "
                    + $"Set one in the profile if it needs it."
            );
        }
    }

    // SMA writes FIX2 for two decimals, and TEMP for one. Its other formats have none.
    private decimal Decimals(SheetRow row) =>
        sheet.Cell(row, Column.Decimals) switch
        {
            ['F', 'I', 'X', var digit] when char.IsAsciiDigit(digit) => digit - '0',
            "TEMP" => 1,
            [var first, ..] when char.IsLetter(first) => 0,
            _ => Number(row, Column.Decimals) ?? 0,
        };

    private static decimal PowerOfTen(decimal power)
    {
        if (!decimal.IsInteger(power) || Math.Abs(power) > MaxPower)
        {
            throw new RowException(RowFault.Number, $"{power} is not a power of ten from -{MaxPower} to {MaxPower}.");
        }

        return (decimal)Math.Pow(10, (double)power);
    }

    // A factor of 0 is how exports say that there is none.
    private static decimal ToMultiplier(decimal? factor, Column direction)
    {
        if (factor is not { } number || number == 0)
        {
            return 1;
        }

        var divides = direction == Column.Divisor || (direction == Column.StepDown && Math.Abs(number) > 1);
        return divides ? 1 / number : number;
    }

    private TagLayout WithColumns(SheetRow row, TagLayout layout)
    {
        var cell = sheet.Cell(row, Column.Scale);
        var key = CellText.Key(cell);
        if (key == "none")
        {
            return layout;
        }

        if (key == "linear" || (cell.Length == 0 && sheet.Cell(row, Column.ScaledHigh).Length > 0))
        {
            return BetweenRanges(row, layout);
        }

        var namesTag = _titles.Contains(cell) && cell.Length > 0 && SheetNumbers.Plain(cell) is null;
        if (namesTag)
        {
            return layout with { ScaleBy = TagNames.From(cell) };
        }

        decimal[] factors =
        [
            ToMultiplier(Number(row, Column.Scale), _direction),
            ToMultiplier(Number(row, Column.Divisor), Column.Divisor),
            ToMultiplier(Number(row, Column.StepDown), Column.StepDown),
            PowerOfTen(Number(row, Column.Exponent) ?? 0),
            PowerOfTen(-Decimals(row)),
        ];
        var size = factors.Aggregate(1.0, (product, factor) => product * Math.Max(1, Math.Abs((double)factor)));
        if (size > LargestProduct)
        {
            throw new RowException(RowFault.Number, "The scale is too large.");
        }

        return layout with
        {
            Scale = factors.Aggregate(decimal.Multiply),
            Offset = Number(row, Column.Offset) ?? 0,
        };
    }

    private TagLayout BetweenRanges(SheetRow row, TagLayout layout)
    {
        var rawLow = Number(row, Column.RawLow);
        var scaledLow = Number(row, Column.ScaledLow);
        var rawSpan = Number(row, Column.RawHigh) - rawLow;
        var scaledSpan = Number(row, Column.ScaledHigh) - scaledLow;
        if (rawSpan is null || scaledSpan is null || Math.Abs(rawSpan.Value) < 1)
        {
            throw new RowException(RowFault.Number, "Linear scaling needs a raw range and a scaled range.");
        }

        var scale = Math.Round(scaledSpan.Value / rawSpan.Value, 18);
        return layout with { Scale = scale, Offset = Math.Round(scaledLow!.Value - rawLow!.Value * scale, 12) };
    }

    private decimal? Number(SheetRow row, Column role) => _numbers.Read(row, sheet.Cell(row, role), Names.Of(role));
}
