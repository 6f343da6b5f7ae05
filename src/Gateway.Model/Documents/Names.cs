using System.Buffers;
using System.Globalization;
using System.Text;

namespace Gateway.Model;

/// <summary>The rules for names, the spelling of enumerations, and how users' text appears in messages.</summary>
public static class Names
{
    public const int MaxLength = 128;
    public const string Rule = "A name has only the letters A-Z and a-z, digits, _ and -, and at most 128 of them.";

    // Bounds the search for a suggestion, in pairs of letters compared.
    private const int MaxSuggestionSteps = 4_000_000;

    public static bool IsValid(string name) =>
        name.Length is > 0 and <= MaxLength && name.All(c => char.IsAsciiLetterOrDigit(c) || c is '_' or '-');

    /// <summary>A member as users write it: ModbusRtu is "modbus-rtu".</summary>
    public static string Of<T>(T member)
        where T : struct, Enum
    {
        var name = member.ToString();
        var isAbbreviation = name.Length > 1 && name.All(char.IsAsciiLetterUpper);
        if (isAbbreviation)
        {
            return name;
        }

        var spelling = new StringBuilder();
        foreach (var letter in name)
        {
            if (spelling.Length > 0 && char.IsAsciiLetterUpper(letter))
            {
                spelling.Append('-');
            }

            spelling.Append(char.ToLowerInvariant(letter));
        }

        return spelling.ToString();
    }

    public static IReadOnlyList<string> All<T>()
        where T : struct, Enum => Spellings<T>.All;

    /// <summary>The member that <see cref="Of"/> spells this way, in any case.</summary>
    public static T? Parse<T>(string? text)
        where T : struct, Enum
    {
        var index = Array.FindIndex(Spellings<T>.All, name => name.Equals(text, StringComparison.OrdinalIgnoreCase));
        return index < 0 ? null : Enum.GetValues<T>()[index];
    }

    /// <summary>" Did you mean "x"?" for the nearest candidate, or nothing if none is near.</summary>
    public static string Suggest(string name, IEnumerable<string> candidates)
    {
        if (name.Length > MaxLength)
        {
            return "";
        }

        var wanted = name.ToUpperInvariant();
        var nearest = "";
        var least = int.MaxValue;
        var steps = 0;
        foreach (var candidate in candidates)
        {
            if (steps >= MaxSuggestionSteps)
            {
                break;
            }

            steps += (wanted.Length + 1) * Math.Min(candidate.Length + 1, MaxLength);
            var distance = candidate.Length > MaxLength ? int.MaxValue : Distance(wanted, candidate.ToUpperInvariant());
            if (distance < least)
            {
                nearest = candidate;
                least = distance;
            }
        }

        var isNear = least <= Math.Max(2, nearest.Length / 2);
        return isNear ? $" Did you mean \"{nearest}\"?" : "";
    }

    /// <summary>
    /// Users' text made fit for one line of a log or a terminal: short, with control characters, line separators and
    /// invisible characters escaped.
    /// </summary>
    public static string Printable(string text, int maxLength = 200)
    {
        var shown = new StringBuilder();
        var rest = text.AsSpan(0, Math.Min(text.Length, maxLength));
        while (!rest.IsEmpty)
        {
            var isWhole = Rune.DecodeFromUtf16(rest, out var rune, out var length) == OperationStatus.Done;
            var isShown = isWhole && !IsHidden(rune);
            foreach (var unit in rest[..length])
            {
                if (isShown)
                {
                    shown.Append(unit);
                }
                else
                {
                    shown.Append(CultureInfo.InvariantCulture, $"\\u{(int)unit:X4}");
                }
            }

            rest = rest[length..];
        }

        if (text.Length > maxLength)
        {
            shown.Append('…');
        }

        return shown.ToString();
    }

    // The ranges are those of Unicode's Default_Ignorable_Code_Point that are not format characters. The status page's
    // dom.js escapes the same. U+FE0E and U+FE0F stay, as they only choose how an emoji is drawn.
    private static bool IsHidden(Rune rune) =>
        Rune.GetUnicodeCategory(rune)
            is UnicodeCategory.Control
                or UnicodeCategory.Format
                or UnicodeCategory.LineSeparator
                or UnicodeCategory.ParagraphSeparator
        || rune.Value
            is 0x034F
                or 0x115F
                or 0x1160
                or 0x17B4
                or 0x17B5
                or (>= 0x180B and <= 0x180F)
                or 0x2065
                or 0x3164
                or (>= 0xFE00 and <= 0xFE0D)
                or 0xFFA0
                or (>= 0xFFF0 and <= 0xFFF8)
                or (>= 0xE0000 and <= 0xE0FFF);

    /// <summary>The Levenshtein distance: how many letters must be inserted, deleted or replaced.</summary>
    private static int Distance(string from, string to)
    {
        var row = Enumerable.Range(0, to.Length + 1).ToArray();
        foreach (var letter in from)
        {
            var diagonal = row[0];
            row[0]++;
            for (var column = 1; column <= to.Length; column++)
            {
                var byReplacing = letter == to[column - 1] ? diagonal : diagonal + 1;
                var byInsertingOrDeleting = Math.Min(row[column], row[column - 1]) + 1;
                diagonal = row[column];
                row[column] = Math.Min(byReplacing, byInsertingOrDeleting);
            }
        }

        return row[to.Length];
    }

    private static class Spellings<T>
        where T : struct, Enum
    {
        public static readonly string[] All = [.. Enum.GetValues<T>().Select(Of)];
    }
}
