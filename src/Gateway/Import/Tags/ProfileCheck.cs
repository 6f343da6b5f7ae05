using System.Text;
using Gateway.Model;

namespace Gateway.Import;

/// <summary>Checks imported tags against the rules of profiles.</summary>
internal static class ProfileCheck
{
    // A profile's errors are capped, so the tags are checked in small batches.
    private const int BatchSize = 40;

    public static List<ListedTag> RemoveInvalid(List<ListedTag> tags, ImportFindings findings)
    {
        HashSet<ListedTag> invalid = [];
        foreach (var batch in tags.Chunk(BatchSize))
        {
            // The tag that a scale refers to may be in another batch.
            var alone = batch.Select(tag => tag with { Layout = tag.Layout with { ScaleBy = null } });
            foreach (var problem in ProblemsOf(ProfileText.Write([.. alone], [])))
            {
                var tag = batch.ElementAtOrDefault(problem.Place.Line - ProfileText.FirstTagLine);
                if (tag is not null && invalid.Add(tag))
                {
                    var key = problem.Place.Key.Split(':')[^1];
                    findings.Reject(tag.Row, tag.Name, new RowException(RowFault.Invalid, $"{key}: {problem.Message}"));
                }
            }
        }

        var names = tags.Where(tag => !invalid.Contains(tag)).Select(tag => tag.Name).ToHashSet();
        foreach (var tag in tags.Where(tag => tag.Layout.ScaleBy is { } other && !names.Contains(other)))
        {
            invalid.Add(tag);
            var text = $"Its scale is in \"{tag.Layout.ScaleBy}\", which is not the name of exactly one good row.";
            findings.Reject(tag.Row, tag.Name, new RowException(RowFault.Number, text));
        }

        return tags.FindAll(tag => !invalid.Contains(tag));
    }

    public static void CheckWhole(string json)
    {
        if (ProblemsOf(json) is [var first, ..])
        {
            throw new SheetException($"{first.Place.Key}: {first.Message}");
        }
    }

    private static IReadOnlyList<Problem> ProblemsOf(string json)
    {
        var problems = new Problems();
        ProfileReader.Read("imported", Encoding.UTF8.GetBytes(json), "", problems);
        return problems.All;
    }
}
