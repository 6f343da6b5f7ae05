using System.Text.RegularExpressions;

namespace Gateway.Import;

/// <summary>A unit cell, which may hold a scale: "0.1V", "10 mV", "V/10" or just "0.001".</summary>
/// <param name="MayHideScale">It has a factor whose direction is not clear, as in "V x10".</param>
internal sealed partial record UnitText(string? Unit, decimal? Scale = null, bool MayHideScale = false)
{
    public static UnitText Read(string cell)
    {
        // Some lists put a value's codes where its unit would be.
        if (cell.Length == 0 || Codes().IsMatch(cell))
        {
            return new UnitText(Unit: null);
        }

        var scaled = Leading().Match(cell);
        var scale = scaled.Success ? SheetNumbers.Plain(scaled.Groups["number"].Value) : null;
        if (scale > 0)
        {
            var unit = scaled.Groups["unit"];
            return new UnitText(unit.Success ? unit.Value : null, scale);
        }

        var divided = Divided().Match(cell);
        if (divided.Success)
        {
            return new UnitText(divided.Groups["unit"].Value, 1 / SheetNumbers.Plain(divided.Groups["number"].Value));
        }

        return new UnitText(cell, MayHideScale: Factor().IsMatch(cell));
    }

    [GeneratedRegex(@"^[0-9]+ ?([=:] ?\S|- ?\p{L}{2})")]
    private static partial Regex Codes();

    [GeneratedRegex(
        @"^(?:[x×*] ?(?=0))?(?<number>0[.,][0-9]{1,9}|[0-9]{1,6}(?:[.,][0-9]{1,2})?) ?"
            + @"(?<unit>(?![xX]\b)[\p{L}°%℃][^ ]*(?: \p{L}+)?)?$"
    )]
    private static partial Regex Leading();

    [GeneratedRegex(@"^(?:(?<unit>[\p{L}°%℃]+) ?/ ?(?<number>10{1,6})|1/(?<number>10{1,6}) ?(?<unit>[\p{L}°%℃]+))$")]
    private static partial Regex Divided();

    [GeneratedRegex(@"[x×*/] ?10|10+ ?[x×*]|0[.,]0*1|10\^|^[0-9]+[.,][0-9]|tenth|hundredth", RegexOptions.IgnoreCase)]
    private static partial Regex Factor();
}
