using System.Globalization;
using System.Text.RegularExpressions;
using Gateway.Model;

namespace Gateway.Import;

/// <param name="Table">If the address itself names one.</param>
/// <param name="Suffix">The number after a point, as in 40001.3.</param>
/// <param name="Count">If it is written as a range.</param>
internal sealed record SheetAddress(int Address, ModbusTable? Table = null, int? Suffix = null, int? Count = null);

/// <summary>One number of an address, as it is written.</summary>
/// <param name="Prefix">The digit before an x, as in 4x0001 and 0x10A.</param>
/// <param name="IsMarkedHex">It has 0x, $ or h.</param>
internal sealed record AddressNumber(string Digits, char? Prefix, bool IsMarkedHex)
{
    public bool IsDecimal => Digits.All(char.IsAsciiDigit);

    public bool IsBare => Prefix is null && !IsMarkedHex;

    public int? Value(bool isHex)
    {
        var style = isHex || IsMarkedHex ? NumberStyles.HexNumber : NumberStyles.None;
        return int.TryParse(Digits, style, CultureInfo.InvariantCulture, out var number) ? number : null;
    }
}

/// <summary>The parts of an address cell, before the column's style gives them a meaning.</summary>
/// <param name="Last">The end of a range, or the second of two registers, as in 0F,10.</param>
internal sealed partial record AddressText(AddressNumber First, AddressNumber? Last, int? Suffix)
{
    private const int MaxCellLength = 30;
    private const int HighestModiconNumber = 65536;

    public static bool LooksLikeAddress(string cell) =>
        cell.Length < MaxCellLength && cell.Any(char.IsAsciiDigit) && Parse(cell) is not null;

    public static AddressText? Parse(string cell)
    {
        var parts = Parts().Match(ToLatin(cell));
        var first = parts.Success ? ParseNumber(parts.Groups["first"].Value) : null;
        if (first is null)
        {
            return null;
        }

        var suffix = parts.Groups["suffix"];
        if (suffix.Success)
        {
            return new AddressText(first, Last: null, int.Parse(suffix.Value, CultureInfo.InvariantCulture));
        }

        if (!parts.Groups["last"].Success)
        {
            return new AddressText(first, Last: null, Suffix: null);
        }

        var last = ParseNumber(parts.Groups["last"].Value);
        if (last is null)
        {
            return null;
        }

        // A comma parts two registers if the second is the next one. Otherwise it may mean something else.
        if (cell.Contains(',') && last.IsBare && !AreConsecutive(first, last))
        {
            // In 1,512 it groups thousands.
            if (last.Digits.Length == 3)
            {
                return null;
            }

            // In 100,3 it comes before a bit.
            if (last.IsDecimal && last.Digits.Length <= 2)
            {
                return new AddressText(first, Last: null, last.Value(isHex: false));
            }
        }

        return new AddressText(first, last, Suffix: null);
    }

    /// <summary>Reads a 40001-style address: a digit for the table, then the register's number from 1.</summary>
    public static SheetAddress? Modicon(string digits)
    {
        if (digits.Length is not (5 or 6) || !digits.All(char.IsAsciiDigit))
        {
            return null;
        }

        ModbusTable? table = digits[0] switch
        {
            '0' => ModbusTable.Coil,
            '1' => ModbusTable.Discrete,
            '3' => ModbusTable.Input,
            '4' => ModbusTable.Holding,
            _ => null,
        };
        var number = int.Parse(digits[1..], CultureInfo.InvariantCulture);
        if (table is null || number is < 1 or > HighestModiconNumber)
        {
            return null;
        }

        return new SheetAddress(number - 1, table);
    }

    /// <summary>
    /// True for "10 11", which lists two registers. False for "1 024", where the space groups thousands.
    /// </summary>
    public static bool HasTwoNumbers(string cell) => TwoNumbers().IsMatch(cell);

    private static bool AreConsecutive(AddressNumber first, AddressNumber last)
    {
        if (first.Digits.Length <= 1 || last.Digits.Length <= 1)
        {
            return false;
        }

        var inHex = first.Value(isHex: true) + 1 == last.Value(isHex: true);
        var inDecimal = first.Value(isHex: false) + 1 == last.Value(isHex: false);
        return inHex || inDecimal;
    }

    private static AddressNumber? ParseNumber(string text)
    {
        var form = Forms().Match(text);
        if (!form.Success)
        {
            return null;
        }

        var prefix = form.Groups["prefix"];
        return new AddressNumber(
            form.Groups["digits"].Value,
            prefix.Success ? prefix.Value[0] : null,
            form.Groups["hex"].Success
        );
    }

    // Scans and Russian keyboards put Cyrillic letters for the Latin ones that they resemble.
    private static string ToLatin(string cell)
    {
        const string LookAlikes = "АВСЕХНД–~";
        const string Meant = "ABCEXHD--";
        var text = cell.ToUpperInvariant().Replace(" ", "").Replace("'", "");
        for (var i = 0; i < LookAlikes.Length; i++)
        {
            text = text.Replace(LookAlikes[i], Meant[i]);
        }

        return text;
    }

    [GeneratedRegex(
        @"^(?<first>[0-9A-FXH$]{1,10})(?:[.:]B?(?<suffix>[0-9]{1,2})|(?:-|\.\.|,|/)(?<last>[0-9A-FXH$]{1,10}))?$"
    )]
    private static partial Regex Parts();

    [GeneratedRegex(
        @"^(?:(?<hex>(?<prefix>0)X|\$)(?<digits>[0-9A-F]{1,6})|(?<digits>[0-9A-F]{1,6})(?<hex>H)"
            + @"|(?<prefix>[134])X(?<digits>[0-9]{1,5})|(?<digits>[0-9]{1,8}|[0-9A-F]{1,6}))$"
    )]
    private static partial Regex Forms();

    [GeneratedRegex("^[0-9]+ (?![0-9]{3}(?![0-9]))[0-9]")]
    private static partial Regex TwoNumbers();
}
