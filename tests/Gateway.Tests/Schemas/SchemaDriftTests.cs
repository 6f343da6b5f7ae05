using System.Globalization;
using System.Text;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using Gateway.Hosting;
using Gateway.Model;
using Gateway.Testing;

namespace Gateway.Tests.Schemas;

/// <summary>
/// Makes a mistake at each place that a schema describes. The reader's error then tells what it accepts there.
/// </summary>
public sealed class SchemaDriftTests : IDisposable
{
    private const string Nonsense = "??????????????????????????????";

    // A reader asks for some keys only in some settings, so it takes these together to hear of them all.
    private static readonly Dictionary<string, string[]> Settings = new()
    {
        ["appsettings"] =
        [
            """{ "Gateway": {} }""",
            """
                { "Gateway": { "Mqtt": { "Broker": "mqtts://127.0.0.1" },
                    "Devices": { "1": { "Profile": "vimu-actuator" } } } }
                """,
            """{ "Gateway": { "Mqtt": { "Broker": "mqtts://127.0.0.1", "Platform": "azure-iot-hub" } } }""",
        ],
        ["profile"] = ["""{ "protocol": "modbus" }""", """{ "protocol": "iec101" }""", """{ "protocol": "iec103" }"""],
    };

    private readonly TempFolder _folder = new();

    public static TheoryData<string> Schemas => [.. Settings.Keys];

    public void Dispose() => _folder.Dispose();

    [Theory]
    [MemberData(nameof(Schemas))]
    public void The_schema_has_the_keys_that_the_readers_know(string schema) =>
        Compare(
            schema,
            rule => rule["properties"]?.AsObject().Select(member => member.Key),
            paths =>
                Answers(schema, paths.Select(path => (string[])[.. path, Nonsense]), @"The keys here are: (.*)\.")
                    .SelectMany(match => match.Groups[1].Value.Split(", "))
        );

    // Mqtt:Version, the one choice with a number in it, is no enumeration to its reader.
    [Theory]
    [MemberData(nameof(Schemas))]
    public void The_schema_has_the_choices_that_the_readers_know(string schema) =>
        Compare(
            schema,
            rule =>
                rule["enum"] is JsonArray choices && rule.GetPropertyName() != "Version"
                    ? choices.Select(choice => $"{choice}".ToUpperInvariant())
                    : null,
            paths =>
                Answers(schema, paths, @"Expected one of: (.*)\.")
                    .SelectMany(match => match.Groups[1].Value.ToUpperInvariant().Split(", "))
        );

    [Theory]
    [MemberData(nameof(Schemas))]
    public void The_schema_has_the_widest_limits_that_the_readers_allow(string schema) =>
        Compare(
            schema,
            rule => rule["minimum"] is { } least ? [$"{least} to {rule["maximum"]}"] : null,
            paths =>
            {
                var ranges = Answers(schema, paths, @"a whole number from (\d+) to (\d+)");
                IEnumerable<int?> Ends(int group) =>
                    ranges.Select(range => (int?)int.Parse(range.Groups[group].Value, CultureInfo.InvariantCulture));
                return [$"{Ends(1).Min()} to {Ends(2).Max()}"];
            }
        );

    [Theory]
    [MemberData(nameof(Schemas))]
    public void Every_key_has_a_description_and_no_other_key_is_let_in(string schema)
    {
        var rules = SchemaOutline.Read(schema);
        var described = rules
            .Where(rule => rule.Key["description"] is not null)
            .SelectMany(paths => paths)
            .Select(path => string.Join(':', path))
            .ToHashSet();

        Assert.All(rules.Where(rule => rule.Key["properties"] is not null), rule =>
        {
            Assert.False((bool?)rule.Key["additionalProperties"]);
            Assert.All(rule.Key["properties"]!.AsObject(), member =>
                Assert.Contains(string.Join(':', rule.First().Append(member.Key)), described)
            );
        });
    }

    private static void Compare(
        string schema,
        Func<JsonNode, IEnumerable<string>?> stated,
        Func<IEnumerable<string[]>, IEnumerable<string>> accepted
    )
    {
        var rules = SchemaOutline.Read(schema).Where(rule => stated(rule.Key) is not null).ToList();
        List<string> differences = [];
        foreach (var rule in rules)
        {
            var place = rule.Key.GetPath();
            var inSchema = stated(rule.Key)!.ToHashSet();
            var inReader = accepted(rule).ToHashSet();
            differences.AddRange(inReader.Except(inSchema).Select(item => $"{place}: only the reader has {item}"));
            differences.AddRange(inSchema.Except(inReader).Select(item => $"{place}: only the schema has {item}"));
        }

        Assert.NotEmpty(rules);
        Assert.True(differences.Count == 0, string.Join('\n', differences));
    }

    /// <summary>Puts nonsense at each path, and finds the pattern in the errors about that key.</summary>
    private List<Match> Answers(string schema, IEnumerable<string[]> paths, string pattern)
    {
        List<Match> answers = [];
        foreach (var path in paths)
        {
            var key = path[^1].Replace(SchemaOutline.AnyItem, "0");
            foreach (var setting in Settings[schema])
            {
                var document = SchemaOutline.Put(JsonNode.Parse(setting), path, Nonsense).ToJsonString();
                var errors = Read(schema, document).All.Where(problem => problem.Place.Key.Split(':')[^1] == key);
                answers.AddRange(errors.Select(problem => Regex.Match(problem.Message, pattern)));
            }
        }

        return answers.FindAll(match => match.Success);
    }

    private Problems Read(string schema, string text)
    {
        var problems = new Problems();
        if (schema == "profile")
        {
            ProfileReader.Read("probe", Encoding.UTF8.GetBytes(text), "probe.json", problems);
        }
        else
        {
            ConfigurationLoader.Load(_folder.Write("probe.json", text), problems);
        }

        return problems;
    }
}
