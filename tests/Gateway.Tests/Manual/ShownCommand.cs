using System.Text.RegularExpressions;

namespace Gateway.Tests.Manual;

/// <summary>A line of a shell block that calls the gateway.</summary>
/// <param name="Line">From the word "gateway" on, without a comment.</param>
/// <param name="UsesSudo">It is meant for the installed service.</param>
/// <param name="Prints">The lines that a console block shows after it.</param>
internal sealed partial record ShownCommand(string Line, bool UsesSudo, IReadOnlyList<string> Prints)
{
    public static IEnumerable<ShownCommand> On(ManualPage page)
    {
        foreach (var block in page.Blocks.Where(block => block.Language is "sh" or "console"))
        {
            var lines = block.Text.Split('\n', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries);
            for (var at = 0; at < lines.Length; at++)
            {
                var call = Call().Match(lines[at]);
                if (!call.Success)
                {
                    continue;
                }

                var following = lines.Skip(at + 1).TakeWhile(line => !line.StartsWith('$'));
                List<string> prints = block.Language == "console" ? [.. following] : [];
                yield return new ShownCommand(call.Groups["line"].Value.Trim(), call.Groups["sudo"].Success, prints);
            }
        }
    }

    /// <summary>Splits a command line as the shell does, up to the first pipe, redirection or ampersand.</summary>
    public static string[] ArgumentsOf(string line) =>
        Word()
            .Matches(line)
            .Select(word => word.Value)
            .Skip(1)
            .TakeWhile(word => word is not ("|" or ">" or "&" or "&&"))
            .Select(word => word.Trim('\'', '"'))
            .ToArray();

    [GeneratedRegex(@"^(\$ )?(?<sudo>sudo (-u \w+ )?)?(?<line>gateway [^#]*)")]
    private static partial Regex Call();

    [GeneratedRegex("""'[^']*'|"[^"]*"|\S+""")]
    private static partial Regex Word();
}
