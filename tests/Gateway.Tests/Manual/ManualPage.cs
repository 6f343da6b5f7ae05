using System.Text.RegularExpressions;
using Gateway.Testing;

namespace Gateway.Tests.Manual;

/// <summary>A fenced block of a page.</summary>
internal sealed record CodeBlock(string Language, string Text);

/// <summary>The README, or a page under docs/.</summary>
/// <param name="Path">From the root of the repository.</param>
internal sealed partial record ManualPage(string Path, string Text)
{
    public static IReadOnlyList<ManualPage> All { get; } = ReadAll();

    public IEnumerable<CodeBlock> Blocks =>
        Fence()
            .Matches(Text)
            .Select(match => new CodeBlock(match.Groups["language"].Value, match.Groups["text"].Value));

    /// <summary>The text without its fenced blocks.</summary>
    public string Prose => Fence().Replace(Text, "");

    /// <summary>What stands between backticks in the prose.</summary>
    public IEnumerable<string> CodeSpans => CodeSpan().Matches(Prose).Select(match => match.Groups[1].Value);

    public static ManualPage At(string path) => All.Single(page => page.Path == path);

    public IEnumerable<string> BlocksIn(string language) =>
        Blocks.Where(block => block.Language == language).Select(block => block.Text);

    private static List<ManualPage> ReadAll() =>
        Directory
            .GetFiles(Repository.PathOf("docs"), "*.md", SearchOption.AllDirectories)
            .Append(Repository.PathOf("README.md"))
            .Order(StringComparer.Ordinal)
            .Select(file => new ManualPage(
                System.IO.Path.GetRelativePath(Repository.Root, file),
                File.ReadAllText(file)
            ))
            .ToList();

    [GeneratedRegex(@"^ *```(?<language>\w*)\n(?<text>.*?)^ *```$", RegexOptions.Singleline | RegexOptions.Multiline)]
    private static partial Regex Fence();

    [GeneratedRegex("`([^`\n]+)`")]
    private static partial Regex CodeSpan();
}
