using System.Text.Json;
using System.Text.RegularExpressions;
using Gateway.Testing;
using Json.Schema;

namespace Gateway.Tests.Schemas;

public class SchemaTests
{
    private static readonly JsonDocumentOptions WithComments = new()
    {
        CommentHandling = JsonCommentHandling.Skip,
        AllowTrailingCommas = true,
    };
    private static readonly JsonSchema Configuration = JsonSchema.FromFile(
        Repository.PathOf("config/schemas/appsettings.schema.json")
    );
    private static readonly JsonSchema Profile = JsonSchema.FromFile(
        Repository.PathOf("config/schemas/profile.schema.json")
    );

    public static TheoryData<string> BuiltInProfiles =>
        [.. Directory.GetFiles(Repository.PathOf("config/profiles")).Select(file => Path.GetFileName(file))];

    [Theory]
    [InlineData("appsettings")]
    [InlineData("profile")]
    public void The_schema_is_valid_JSON_Schema(string name) =>
        Assert.Empty(
            Faults(MetaSchemas.Draft202012, File.ReadAllText(Repository.PathOf($"config/schemas/{name}.schema.json")))
        );

    [Theory]
    [MemberData(nameof(BuiltInProfiles))]
    public void A_built_in_profile_is_valid(string file) =>
        Assert.Empty(Faults(Profile, File.ReadAllText(Repository.PathOf($"config/profiles/{file}"))));

    [Fact]
    public void The_sample_configuration_names_its_schema_and_is_valid_also_with_its_examples_switched_on()
    {
        var sample = File.ReadAllText(Repository.PathOf("appsettings.json"));
        var withExamples = Regex.Replace(
            sample,
            """^( *)// (?= *("[^" ]+":|[}\]],?$))""",
            "$1",
            RegexOptions.Multiline
        );

        Assert.Contains("\"$schema\": \"config/schemas/appsettings.schema.json\"", sample);
        Assert.Empty(Faults(Configuration, sample));
        Assert.Empty(Faults(Configuration, withExamples));
        Assert.Equal(
            2,
            JsonElement
                .Parse(withExamples, WithComments)
                .GetProperty("Gateway")
                .GetProperty("ModbusTcp")
                .GetProperty("Units")
                .GetPropertyCount()
        );
    }

    [Theory]
    [InlineData("docs/cloud-and-scada/mqtt.md")]
    [InlineData("docs/cloud-and-scada/clouds.md")]
    public void The_documented_Mqtt_sections_are_valid(string page)
    {
        var text = File.ReadAllText(Repository.PathOf(page));
        var sections = Regex.Matches(text, "```jsonc\n(\"Mqtt\".*?)```", RegexOptions.Singleline);

        Assert.NotEmpty(sections);
        foreach (var section in sections.Select(match => match.Groups[1].Value))
        {
            Assert.Empty(Faults(Configuration, $$"""{ "Gateway": { "Id": "plant1", {{section}} } }"""));
        }
    }

    [Theory]
    [InlineData(""" "Mqtt": { "Comands": true } """, "/Gateway/Mqtt/Comands")]
    [InlineData(""" "Mqtt": { "Broker": "http://broker" } """, "/Gateway/Mqtt/Broker")]
    [InlineData(""" "Mqtt": { "Tls": { "KeyFile": "key.pem" } } """, "/Gateway/Mqtt/Tls")]
    [InlineData(""" "Lines": { "bus": { "Port": "p", "Protocol": "modbus" } } """, "/Gateway/Lines/bus/Protocol")]
    [InlineData(
        """ "Lines": { "bus": { "Port": "p", "Protocol": "iec101", "Baud": "fast" } } """,
        "/Gateway/Lines/bus/Baud"
    )]
    [InlineData(
        """ "Lines": { "bus": { "Port": "p", "Protocol": "iec101", "Format": "9N1" } } """,
        "/Gateway/Lines/bus/Format"
    )]
    [InlineData(""" "Devices": { "pump": { "Line": "bus", "Address": 1 } } """, "/Gateway/Devices/pump")]
    [InlineData(
        """ "Devices": { "a/b": { "Line": "bus", "Address": 1, "Profile": "irz-esp" } } """,
        "/Gateway/Devices"
    )]
    [InlineData(""" "ModbusTcp": { "Units": { "256": { "Device": "pump" } } } """, "/Gateway/ModbusTcp/Units")]
    [InlineData(
        """ "ModbusTcp": { "Units": { "1": { "Device": "pump", "Map": [] } } } """,
        "/Gateway/ModbusTcp/Units/1"
    )]
    [InlineData(""" "Http": { "Listen": "8080" } """, "/Gateway/Http/Listen")]
    public void A_wrong_configuration_is_refused_at_its_fault(string section, string place) =>
        Assert.Contains(place, Faults(Configuration, $$"""{ "Gateway": { "Id": "plant1", {{section}} } }"""));

    [Theory]
    [InlineData(""" "adress": 1 """, "/tags/t/adress")]
    [InlineData(""" "address": 65536 """, "/tags/t/address")]
    [InlineData(""" "address": "0xZZ" """, "/tags/t/address")]
    [InlineData(""" "type": "uint16" """, "/tags/t/type")]
    [InlineData(""" "enum": { "stop": "0" } """, "/tags/t/enum")]
    [InlineData(""" "sentinels": [{ "to": 5 }] """, "/tags/t/sentinels/0")]
    [InlineData(""" "write": true """, "/tags/t/write")]
    [InlineData(""" "write": { "bit": 64 } """, "/tags/t/write/bit")]
    [InlineData(""" "write": { "feedback": { "when": "running" } } """, "/tags/t/write/feedback")]
    public void A_wrong_tag_is_refused_at_its_fault(string field, string place) =>
        Assert.Contains(place, Faults(Profile, $$"""{ "protocol": "modbus", "tags": { "t": { {{field}} } } }"""));

    /// <returns>The places in <paramref name="text"/> that the schema refuses.</returns>
    private static List<string> Faults(JsonSchema schema, string text)
    {
        var result = schema.Evaluate(
            JsonElement.Parse(text, WithComments),
            new EvaluationOptions { OutputFormat = OutputFormat.Hierarchical }
        );
        return [.. Failed(result).Select(failure => failure.InstanceLocation.ToString()).Distinct()];

        static IEnumerable<EvaluationResults> Failed(EvaluationResults result) =>
            result.IsValid ? [] : (result.Details ?? []).SelectMany(Failed).Append(result);
    }
}
