using System.Text.RegularExpressions;

namespace Gateway.Import;

/// <summary>Notes what a user may expect in the finished profile, and will not find there.</summary>
internal static partial class TagNotes
{
    private const int LeastCodes = 2;

    public static void Add(List<ListedTag> tags, ImportFindings findings)
    {
        NoteMixedNames(tags, findings);
        findings.NoteRows(
            [.. tags.Where(tag => tag.IsMarkedWritable).Select(tag => tag.Row)],
            "marked R/W, but an import makes no tag writable. "
                + "Add \"write\" with limits to each tag that you need to set."
        );
        findings.NoteRows(
            [.. tags.Where(HasCodes).Select(tag => tag.Row)],
            "described with codes, such as 0=Off, but the values stay numbers. Add \"enum\" to a tag to get names."
        );
    }

    // The names are not made alike, because a list that is imported again must give the same tags.
    private static void NoteMixedNames(List<ListedTag> tags, ImportFindings findings)
    {
        var kept = tags.Find(tag => tag.Titles.Contains(tag.Name) && tag.Name.Any(char.IsUpper));
        var changed = tags.Find(WasNameChanged);
        if (kept is not null && changed is not null)
        {
            findings.Note(
                $"A name that is valid already, such as {kept.Name}, is kept with its capitals. "
                    + $"Other names are changed: \"{changed.Titles[0]}\" became {changed.Name}."
            );
        }
    }

    private static bool WasNameChanged(ListedTag tag) =>
        tag.Titles is [var title, ..] && title != tag.Name && TagNames.From(title) == tag.Name;

    private static bool HasCodes(ListedTag tag) =>
        !tag.Layout.IsBoolean && tag.Row.Cells.Any(cell => Code().Count(cell) >= LeastCodes);

    // A number that is no part of a word and no bit's number, then "=" or ":", then a word.
    [GeneratedRegex(@"(?<![\w.]|[Bb]it |BIT )[0-9]{1,5} ?[=:] ?\p{L}")]
    private static partial Regex Code();
}
