using System.Reflection;
using System.Text.RegularExpressions;
using Gateway.Cli;
using Gateway.Engine.Commands;
using Gateway.Model;
using Gateway.Testing;
using Gateway.Tests.Schemas;

namespace Gateway.Tests.Manual;

/// <summary>Checks that the manual has every name that users meet, and that the names it quotes exist.</summary>
public sealed class CoverageTests
{
    private const string ReasonsPage = "docs/reference/reasons.md";

    // The schemas stand for the readers here. SchemaDriftTests keeps the two the same.
    [Fact]
    public void Every_configuration_key_is_documented() => Assert.Empty(KeysOf("appsettings").Except(WordsForUsers()));

    [Fact]
    public void Every_profile_field_is_documented() =>
        Assert.Empty(KeysOf("profile").Except(WordsOf(ManualPage.At("docs/reference/profiles.md"))));

    [Fact]
    public void Every_command_is_documented_with_its_options()
    {
        var page = ManualPage.At("docs/reference/command-line.md");
        var commands = CommandTree.Create().Subcommands;
        var options = commands.SelectMany(command => command.Options).Select(option => option.Name);

        Assert.Empty(commands.Select(command => command.Name).Concat(options).Except(WordsOf(page)));
    }

    [Fact]
    public void Every_reason_of_a_value_is_documented()
    {
        var ofDrivers = Find(Source("src", "*.cs"), """(?:Reading\.Bad|Doubted)\("([a-z_]+)"\)""");
        var ofProfiles = Find(Source("config/profiles", "*.json"), """["](?:reason|doubt)": "(\w+)["]""");
        var reasons = ConstantsOf(typeof(Reasons)).Concat(ofDrivers).Concat(ofProfiles);

        Assert.Empty(reasons.Except(WordsOf(ManualPage.At(ReasonsPage))));
    }

    [Fact]
    public void Every_reason_of_a_command_is_documented()
    {
        var ofDrivers = Find(Source("src", "*.cs"), """(?:NotSent|new Refusal)\(\s*"([a-z_]+)",""");
        var named = Find(Source("src/Gateway.Drivers", "*Reasons.cs"), """const string \w+ = "(\w+)";""");
        WriteOutcome[] outcomes = [WriteOutcome.Refused(""), WriteOutcome.Differs(""), WriteOutcome.Unknown("")];
        var reasons = ConstantsOf(typeof(CommandReasons))
            .Concat(ofDrivers)
            .Concat(named)
            .Concat(outcomes.Select(outcome => outcome.Reason));

        Assert.Empty(reasons.Except(WordsOf(ManualPage.At(ReasonsPage))));
    }

    [Fact]
    public void Every_metric_is_documented()
    {
        var metrics = Find(Source("src", "*.cs"), """["]((?:gateway|process)_[a-z_]+)["]""");

        Assert.NotEmpty(metrics);
        Assert.Empty(metrics.Except(WordsForUsers()));
    }

    [Fact]
    public void Every_quoted_log_message_has_the_words_of_the_source()
    {
        // Long strings are split over several lines in the source.
        var source = Regex.Replace(Source("src", "*.cs"), """["]\s*\+\s*\$?["]""", "").Replace("\\\"", "\"");
        var messages = Find(ManualPage.At("docs/running/log-messages.md").Text, @"(?m)^\| `([^`]+)`");

        // A word in capitals and an ellipsis stand for the parts that vary.
        var phrases = messages.SelectMany(message => Regex.Split(message, @"\b(?:LINE|DEVICE|NAME|N)\b|…"));

        Assert.NotEmpty(messages);
        Assert.All(phrases.Where(phrase => !source.Contains(phrase.Trim())), Assert.Fail);
    }

    [Fact]
    public void Every_name_on_the_pages_for_developers_exists_in_the_source()
    {
        var source = Source("src", "*.cs") + Source("tests", "*.cs");
        var known = Find(source, @"\b([A-Z]\w+)").ToHashSet();
        var names = ManualPage
            .All.Where(IsForDevelopers)
            .SelectMany(page => page.CodeSpans)
            .Where(span => !span.Contains('='))
            .SelectMany(span => Find(span, @"(?<![\w/-])([A-Z]+[a-z]\w*)"));

        Assert.Empty(names.Except(known));
    }

    private static bool IsForDevelopers(ManualPage page) =>
        page.Path.StartsWith("docs/development/", StringComparison.Ordinal);

    /// <summary>
    /// The words that a page sets as code in its sentences and tables. A use in an example is not enough.
    /// </summary>
    private static IEnumerable<string> WordsOf(ManualPage page) =>
        page.CodeSpans.SelectMany(span => Find(span, @"([\w-]+)"));

    private static IEnumerable<string> WordsForUsers() =>
        ManualPage.All.Where(page => !IsForDevelopers(page)).SelectMany(WordsOf);

    private static IEnumerable<string> KeysOf(string schema) =>
        SchemaOutline
            .Read(schema)
            .SelectMany(rule => rule.Key["properties"]?.AsObject() ?? [])
            .Select(member => member.Key)
            .Where(key => key != "$schema");

    private static IEnumerable<string?> ConstantsOf(Type type) =>
        type.GetFields(BindingFlags.Public | BindingFlags.NonPublic | BindingFlags.Static)
            .Select(field => field.GetValue(null) as string);

    private static List<string> Find(string text, string pattern) =>
        [.. Regex.Matches(text, pattern).Select(match => match.Groups[1].Value)];

    private static string Source(string folder, string files) =>
        string.Concat(
            Directory.GetFiles(Repository.PathOf(folder), files, SearchOption.AllDirectories).Select(File.ReadAllText)
        );
}
