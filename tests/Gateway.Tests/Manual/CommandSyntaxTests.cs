using System.CommandLine;
using Gateway.Cli;

namespace Gateway.Tests.Manual;

public sealed class CommandSyntaxTests
{
    private readonly RootCommand _root = CommandTree.Create();

    [Fact]
    public void Every_command_line_in_a_block_parses()
    {
        var lines = ManualPage.All.SelectMany(ShownCommand.On).Select(command => command.Line).ToList();

        Assert.NotEmpty(lines);
        Assert.All(lines, line =>
        {
            Assert.Empty(_root.Parse(ShownCommand.ArgumentsOf(line)).Errors);
            Assert.Empty(UnknownWords(line));
        });
    }

    // A sentence may leave out required arguments, as in "run `gateway import`".
    [Fact]
    public void Every_command_in_a_sentence_exists_with_its_options()
    {
        var lines = ManualPage
            .All.SelectMany(page => page.CodeSpans)
            .Where(span => span.StartsWith("gateway ", StringComparison.Ordinal) && span != "gateway …")
            .ToList();

        Assert.NotEmpty(lines);
        Assert.All(lines, line => Assert.Empty(UnknownWords(line)));
    }

    [Theory]
    [InlineData("gateway raed pump", "raed")]
    [InlineData("gateway read pump --wacth", "--wacth")]
    public void A_misspelt_command_or_option_is_noticed(string line, string mistake) =>
        Assert.Equal([mistake], UnknownWords(line));

    // The parser alone is not enough: it takes an unknown option for one of a list of arguments.
    private List<string> UnknownWords(string line)
    {
        var words = ShownCommand.ArgumentsOf(line);
        var command = _root.Subcommands.FirstOrDefault(command => command.Name == words[0]);
        if (command is null && !IsOption(words[0]))
        {
            return [words[0]];
        }

        var known = _root.Options.Concat(command?.Options ?? []).Select(option => option.Name);
        return [.. words.Where(IsOption).Except(known)];
    }

    private static bool IsOption(string word) => word.StartsWith("--", StringComparison.Ordinal);
}
