using System.Text.RegularExpressions;

namespace Gateway.Import;

/// <summary>
/// A range as lists write it: "0 to 6553.5", "-80~100 °C", or raw and scaled as in "50~350 (5,0~35,0 °C)".
/// </summary>
/// <param name="Scale">From raw to scaled, where both ranges are given.</param>
internal sealed partial record ValueRange(decimal Low, decimal High, string? Unit, decimal? Scale = null)
{
    private const string Number = @"[-+−]?[0-9]{1,14}(?:[.,’][0-9]{1,9})?";

    public static ValueRange? Read(string cell)
    {
        var bracket = cell.IndexOf('(');
        if (bracket < 0)
        {
            return ReadOne(cell);
        }

        var range = ReadOne(cell[..bracket]);
        var scaled = ReadOne(cell[bracket..].Trim('(', ')'));
        if (range is not { Unit: null, High: not 0 } || scaled is not { High: not 0 })
        {
            return range;
        }

        var scale = scaled.High / range.High;
        var isPowerOfTen = SheetNumbers.Show(scale).Trim('0', '.') == "1";
        if (!isPowerOfTen || range.Low * scale != scaled.Low)
        {
            return range;
        }

        return range with
        {
            Unit = scaled.Unit,
            Scale = scale,
        };
    }

    private static ValueRange? ReadOne(string text)
    {
        var range = Form().Match(text.Trim());
        var low = SheetNumbers.Plain(range.Groups["low"].Value.Replace('’', '.'));
        var high = SheetNumbers.Plain(range.Groups["high"].Value.Replace('’', '.'));
        if (low is null || high is null)
        {
            return null;
        }

        var unit = range.Groups["unit"];
        return new ValueRange(low.Value, high.Value, unit.Success ? unit.Value : null);
    }

    [GeneratedRegex(
        $@"^(?<low>{Number}) ?(?:to|~|\.\.\.?|…|-|–|bis) ?(?<high>{Number}) ?(?<unit>[\p{{L}}°%][^ ]{{0,7}})?$"
    )]
    private static partial Regex Form();
}
