using System.Text;
using System.Text.Json.Nodes;
using Gateway.Engine.Commands;
using Gateway.Hosting;
using Gateway.Model;

namespace Gateway.Tests.Manual;

/// <summary>Gives each JSON example of the manual to the reader that the gateway itself uses.</summary>
public sealed class ExampleTests
{
    public static TheoryData<string, int> Settings => BlocksIn("jsonc");

    public static TheoryData<string, int> Messages => BlocksIn("json");

    [Theory]
    [MemberData(nameof(Settings))]
    public void A_configuration_or_a_profile_is_accepted(string page, int block)
    {
        var example = ManualPage.At(page).BlocksIn("jsonc").ElementAt(block);

        var problems = ProblemsOf(example);
        Assert.True(problems.Length == 0, problems);
    }

    [Theory]
    [InlineData(""" "Mqtt": { "Brokr": "mqtt://127.0.0.1" } """, "Brokr")]
    [InlineData(""" "Devices": { "d": { "Line": "bus1", "Address": 9, "Profile": "nothing" } } """, "nothing")]
    [InlineData(""" "tags": { "t": { "table": "input", "address": 0, "type": "u17" } } """, "type")]
    public void A_wrong_example_is_noticed(string example, string mistake) =>
        Assert.Contains(mistake, ProblemsOf(example));

    [Theory]
    [MemberData(nameof(Messages))]
    public void A_message_is_JSON_and_its_command_is_accepted(string page, int block)
    {
        var message = JsonNode.Parse(ManualPage.At(page).BlocksIn("json").ElementAt(block))!.AsObject();

        // The control socket and the cloud platforms wrap the command. A result has an id too, and a status.
        var command = (message["command"] ?? message["params"] ?? message).AsObject();
        if (command.ContainsKey("id") && !command.ContainsKey("status"))
        {
            Assert.Null(RefusalOf(command.ToJsonString()));
        }
    }

    [Fact]
    public void A_command_that_is_published_with_mosquitto_is_accepted()
    {
        const string BeforePayload = "/command -m '";
        var payloads = ManualPage
            .All.SelectMany(page => page.BlocksIn("sh"))
            .SelectMany(block => block.Split(BeforePayload).Skip(1))
            .Select(rest => rest[..rest.IndexOf('\'')])
            .ToList();

        Assert.NotEmpty(payloads);
        Assert.All(payloads, payload => Assert.Null(RefusalOf(payload)));
    }

    private static TheoryData<string, int> BlocksIn(string language)
    {
        var blocks = new TheoryData<string, int>();
        foreach (var page in ManualPage.All)
        {
            for (var block = 0; block < page.BlocksIn(language).Count(); block++)
            {
                blocks.Add(page.Path, block);
            }
        }

        return blocks;
    }

    private static Refusal? RefusalOf(string command)
    {
        var source = new CommandSource(SourceKind.Mqtt, "", () => true);
        return CommandJson.Parse(Encoding.UTF8.GetBytes(command), source, "pump").Refusal;
    }

    private static string ProblemsOf(string example)
    {
        using var site = new ExampleSite();
        var members = ExampleSite.Parse(example);

        // A profile's keys start with a small letter, and the configuration's with a capital.
        var isProfile = char.IsLower(members.First().Key[0]);
        var file = site.Configure(isProfile ? DeviceWith(members, site) : example);
        var problems = new Problems();
        ConfigurationLoader.Load(file, problems);
        return problems.ToString();
    }

    /// <summary>Saves a profile and puts a device on it, because conditions are checked only for a device.</summary>
    private static string DeviceWith(JsonObject profile, ExampleSite site)
    {
        profile.TryAdd("protocol", "modbus");
        site.Folder.Write("profiles/example.json", profile.ToJsonString());
        var protocol = $"{profile["protocol"]}".Replace("modbus", "modbus-rtu");
        return $$"""
            "Lines": { "example": { "Port": "example", "Protocol": "{{protocol}}" } },
            "Devices": { "example": { "Line": "example", "Address": 1, "Profile": "example" } }
            """;
    }
}
