using System.Text.RegularExpressions;

namespace Gateway.Import;

/// <summary>Reduces the text of a heading or a cell to what is compared.</summary>
internal static partial class CellText
{
    /// <summary>Letters and digits only, in lower case, without remarks in brackets.</summary>
    public static string Key(string text) => Letters(WithoutRemarks(text));

    public static string Letters(string text) => string.Concat(text.Where(char.IsLetterOrDigit)).ToLowerInvariant();

    public static string WithoutRemarks(string text) => Remark().Replace(text, "");

    /// <summary>The words in lower case, also those of camelCase and snake_case.</summary>
    public static List<string> Split(string text) =>
        [.. Word().Matches(text).Select(word => word.Value.ToLowerInvariant())];

    public static bool IsBlank(string cell) => cell.All(c => c is '-' or '–' or '—') || cell is "N/A" or "n/a" or "/";

    /// <summary>Turns lists of spellings, between spaces, into a look-up of their meanings.</summary>
    public static Dictionary<string, T> Index<T>(Dictionary<T, string> spellings)
        where T : notnull =>
        spellings.SelectMany(pair => pair.Value.Split(' ').Select(word => (word, pair.Key))).ToDictionary();

    [GeneratedRegex(@"\([^()]*\)|\[[^\[\]]*\]")]
    private static partial Regex Remark();

    [GeneratedRegex(@"\p{Lu}?\p{Ll}+|\p{Lu}+(?!\p{Ll})|\p{Lo}+|[0-9]+")]
    private static partial Regex Word();
}
