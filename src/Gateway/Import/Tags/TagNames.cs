using System.Text.RegularExpressions;
using Gateway.Model;

namespace Gateway.Import;

/// <summary>Makes valid and unique names from any text.</summary>
internal static partial class TagNames
{
    private const int RoomForSuffix = 24;
    private const string Cyrillic = "абвгдеёжзийклмнопрстуфхцчшщъыьэюяßøæµμ";
    private const string Accented = "àáâãäåçèéêëìíîïñòóôõöùúûüýÿ";
    private const string Unaccented = "aaaaaaceeeeiiiinooooouuuuyy";
    private static readonly string[] Transliterated =
        "a b v g d e e zh z i y k l m n o p r s t u f kh ts ch sh shch  y  e yu ya ss o ae u u".Split(' ');

    /// <summary>A valid name as it is; other text in lower-case Latin letters, joined by underscores.</summary>
    public static string From(string text)
    {
        if (Names.IsValid(text))
        {
            return text;
        }

        var letters = text.ToLowerInvariant().Where(c => !IsCombiningAccent(c)).Select(InLatin);
        return Cut(NotInName().Replace(string.Concat(letters), "_").Trim('_'), Names.MaxLength);
    }

    public static string FromTextOrPlace(string text, TagLayout layout)
    {
        var name = From(text);
        if (name.Length > 0)
        {
            return name;
        }

        return OfPlace(layout);
    }

    public static string OfPlace(TagLayout layout) =>
        layout.Table is { } table ? $"{Names.Of(table)}_{Number(layout)}" : $"ioa_{Number(layout)}";

    /// <summary>Tells tags of one name apart by their group, or else by their address.</summary>
    public static List<ListedTag> MakeUnique(List<ListedTag> tags, ImportFindings findings)
    {
        var byName = tags.ToLookup(tag => tag.Name, StringComparer.OrdinalIgnoreCase);
        var namers = byName
            .Where(same => same.Count() > 1)
            .ToDictionary(same => same.Key, same => ChooseNamer([.. same]), StringComparer.OrdinalIgnoreCase);
        var taken = byName.Select(same => same.Key).ToHashSet(StringComparer.OrdinalIgnoreCase);
        List<ListedTag> result = [];
        List<string> renamed = [];
        foreach (var tag in tags)
        {
            if (!namers.TryGetValue(tag.Name, out var namer))
            {
                result.Add(tag);
                continue;
            }

            var name = namer(tag);
            while (!taken.Add(name))
            {
                name = $"{Cut(namer(tag), Names.MaxLength - RoomForSuffix)}_{taken.Count}_{name.Length}";
            }

            renamed.Add(name);
            result.Add(tag with { Name = name });
        }

        if (renamed.Count > 0)
        {
            findings.Note(
                $"{renamed.Count} tags had repeated names, and were told apart by group or address, as in {renamed[0]}."
            );
        }

        return result;
    }

    private static Func<ListedTag, string> ChooseNamer(List<ListedTag> same)
    {
        Func<ListedTag, string>[] namers =
        [
            WithGroup,
            tag => $"{Stem(tag)}_{Number(tag.Layout)}",
            tag => $"{Stem(tag)}_{OfPlace(tag.Layout)}",
        ];
        bool TellsApart(Func<ListedTag, string> namer) =>
            same.TrueForAll(tag => namer(tag) != tag.Name)
            && same.Select(namer).Distinct(StringComparer.OrdinalIgnoreCase).Count() == same.Count;
        return Array.Find(namers, TellsApart) ?? (tag => $"{Stem(tag)}_row{tag.Row.Line}");
    }

    private static string WithGroup(ListedTag tag)
    {
        if (From(tag.Group).Length == 0)
        {
            return tag.Name;
        }

        return From($"{tag.Group} {tag.Name}");
    }

    private static string Stem(ListedTag tag) => Cut(tag.Name, Names.MaxLength - RoomForSuffix);

    private static string Number(TagLayout layout) =>
        layout.Bits is null ? $"{layout.Ioa ?? layout.Address}" : $"{layout.Address}_{layout.Bit}";

    private static string Cut(string name, int length) => name[..Math.Min(name.Length, length)];

    private static bool IsCombiningAccent(char c) => c is >= '\u0300' and <= '\u036F';

    private static string InLatin(char c)
    {
        if (Cyrillic.Contains(c))
        {
            return Transliterated[Cyrillic.IndexOf(c)];
        }

        var letter = Accented.Contains(c) ? Unaccented[Accented.IndexOf(c)] : c;
        return letter.ToString();
    }

    [GeneratedRegex("[^a-z0-9]+")]
    private static partial Regex NotInName();
}
