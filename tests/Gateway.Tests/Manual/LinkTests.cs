using System.Text.RegularExpressions;
using Gateway.Testing;

namespace Gateway.Tests.Manual;

public sealed partial class LinkTests
{
    private const string Index = "docs/README.md";

    [Fact]
    public void Every_link_leads_to_a_file_and_a_heading()
    {
        var broken =
            from page in ManualPage.All
            from link in LinksOf(page)
            where !Exists(link)
            select $"{page.Path}: {link.File}#{link.Anchor}";

        Assert.All(broken, Assert.Fail);
    }

    [Fact]
    public void The_index_lists_every_page()
    {
        var listed = LinksOf(ManualPage.At(Index)).Select(link => link.File);

        Assert.Empty(ManualPage.All.Select(page => page.Path).Except(listed).Except([Index, "README.md"]));
    }

    private static IEnumerable<Link> LinksOf(ManualPage page)
    {
        var folder = Path.GetDirectoryName(Repository.PathOf(page.Path))!;
        foreach (Match match in LocalLink().Matches(page.Prose))
        {
            var target = match.Groups["file"].Value;
            var file =
                target.Length == 0 ? page.Path : Path.GetRelativePath(Repository.Root, Path.Combine(folder, target));
            yield return new Link(file, match.Groups["anchor"].Value);
        }
    }

    private static bool Exists(Link link)
    {
        if (link.Anchor.Length == 0)
        {
            return Path.Exists(Repository.PathOf(link.File));
        }

        return ManualPage.All.Where(page => page.Path == link.File).SelectMany(AnchorsOf).Contains(link.Anchor);
    }

    // GitHub's rule: lower case, without punctuation, and a hyphen for each space.
    private static IEnumerable<string> AnchorsOf(ManualPage page) =>
        Heading()
            .Matches(page.Prose)
            .Select(heading => Punctuation().Replace(heading.Groups[1].Value, "").Replace(' ', '-').ToLowerInvariant());

    [GeneratedRegex(@"\]\((?!https?:)(?<file>[^)#]*)#?(?<anchor>[^)]*)\)")]
    private static partial Regex LocalLink();

    [GeneratedRegex("^#+ (.*)$", RegexOptions.Multiline)]
    private static partial Regex Heading();

    [GeneratedRegex(@"[^\w -]")]
    private static partial Regex Punctuation();

    private sealed record Link(string File, string Anchor);
}
