using System.Globalization;
using Gateway.Testing;

namespace Gateway.Tests.Hosting;

/// <summary>Files at and past the limits, read by the real program with a heap of 96 MB.</summary>
public sealed class SmallHeapTests : IDisposable
{
    private const string Tag = """ "table": "holding", "address": 0, "type": "u16" """;

    // The runtime reads the limit as hexadecimal.
    private static readonly Dictionary<string, string> SmallHeap = new() { ["DOTNET_GCHeapHardLimit"] = "6000000" };
    private readonly TempFolder _folder = new();

    private string Config => _folder.Combine("appsettings.json");

    public void Dispose() => _folder.Dispose();

    [Fact]
    public async Task A_profile_past_a_limit_is_refused_by_check_and_by_a_reload()
    {
        WriteSite();
        WriteProfile($$""" "tags": { "x": { {{Tag}} } } """);
        using var gateway = await GatewayProgram.Serve(Config, SmallHeap);
        var reloads = 0;
        foreach (var (profile, refusal) in OversizedProfiles())
        {
            WriteProfile(profile);
            await AssertRefused("check", refusal);

            await gateway.Signal("HUP");
            reloads++;
            await Wait.Until(
                () =>
                    gateway.Errors.AsSpan().Count("was not reloaded") == reloads
                    || gateway.HasExited
                    || gateway.Errors.Contains("own code"),
                refusal
            );
            Assert.Equal(reloads, gateway.Errors.AsSpan().Count("was not reloaded"));
        }
    }

    [Theory]
    [InlineData("check")]
    [InlineData("run")]
    public async Task A_configuration_past_a_limit_is_refused(string command)
    {
        WriteProfile($$""" "tags": { "x": { {{Tag}} } } """);
        WriteSite(Many(100_000, """ "d#": { "Line": "bus", "Address": 1, "Profile": "p" }"""));
        await AssertRefused(command, "at most 8192");

        WriteSite(Many(4, $""" "d#": [{Many(130_000, "[]")}]"""));
        await AssertRefused(command, "at most 500000 values");
    }

    [Fact]
    public async Task The_most_tags_load_with_labels_limits_and_a_large_shared_enumeration()
    {
        var numbers = Many(
            19_000,
            """
            "tag_#": { "table": "holding", "address": #, "type": "u16", "scale": 0.1, "unit": "kW",
              "label": "Active power of feeder #", "min": 0, "max": 500, "write": { "step": 0.5 } }
            """
        );
        var codes = Many(2000, """ "#": "fault #" """);
        WriteSite();
        WriteProfile(
            $$"""
            "tags": { {{numbers}} },
            "groups": [{ "count": 1000, "tags": { "fault_{n}": { {{Tag}}, "enum": { {{codes}} } } } }]
            """
        );

        var run = await Run("check");
        Assert.True(run.ExitCode == 0, run.Errors);
    }

    [Fact]
    public async Task Invisible_characters_reach_the_log_only_as_escapes()
    {
        WriteProfile($$""" "tags": { "x": { {{Tag}} } } """);
        WriteSite(port: "no\u202Eport");
        using var gateway = await GatewayProgram.Serve(Config);

        Assert.Contains(@"no\u202Eport", await gateway.WaitForLine("does not exist"));
    }

    private static IEnumerable<(string Profile, string Refusal)> OversizedProfiles()
    {
        var longText = new string('x', 1_000_000);
        var placeholders = string.Concat(Enumerable.Repeat("{n}", 100_000));
        var deepKey = $"{{\"{new string('k', 200)}\":";
        yield return ($""" "tags": [{Many(4_000_000, "0")}]""", "at most 131072 members");
        yield return ($$""" "tags": { {{Many(130_000, "\"t#\":{}")}} }""", "\"type\" is missing");
        yield return (Many(130_000, "\"k#\":0"), "Unknown key");
        yield return (Many(5, $$""" "k#": { {{Many(130_000, "\"#\":0")}} }"""), "at most 500000 values");
        yield return (
            $""" "k": {string.Concat(Enumerable.Repeat(deepKey, 28))}[{Many(130_000, "0")}]{new string('}', 28)}""",
            "Unknown key"
        );
        yield return ($""" "label": "{new string('x', 9_000_000)}" """, "larger than");
        yield return (Group(""" "count": 300 """, "t{n}", $$""" "label": "{n}{{longText}}" """), "characters of text");
        yield return (Group($""" "each": ["{longText}"] """, "t" + placeholders), "characters of text");
        yield return (
            Group(""" "count": 1000 """, "t{n}", $""" "sentinels": [{Many(50_000, "{\"value\":#}")}]"""),
            "1000000 values"
        );
        yield return (Group($""" "each": [{Many(1001, "\"#\"")}] """, "t{n}"), "at most 1000 times");
        yield return (
            $""" "groups": [{Many(10_000, $$"""{ "count": 1000, "tags": { "t#_{n}": { {{Tag}} } } }""")}]""",
            "at most 20000 tags"
        );
    }

    private static string Group(string turns, string name, string more = "") =>
        $$""" "groups": [{ {{turns}}, "tags": { "{{name}}": { {{Tag}}, {{more}} } } }]""";

    /// <summary>A list of copies, each with its number in place of #.</summary>
    private static string Many(int count, string part) =>
        string.Join(
            ',',
            Enumerable.Range(0, count).Select(n => part.Replace("#", n.ToString(CultureInfo.InvariantCulture)))
        );

    private void WriteProfile(string members) =>
        _folder.Write("profiles/p.json", $$"""{ "protocol": "modbus", {{members}} }""");

    private void WriteSite(
        string devices = """ "d": { "Line": "bus", "Address": 1, "Profile": "p" }""",
        string port = "no-port"
    ) =>
        _folder.Write(
            "appsettings.json",
            $$"""
            { "Gateway": { "Id": "site", "Lines": { "bus": { "Port": "{{port}}", "Protocol": "modbus-rtu" } },
              "Mqtt": { "Listen": "127.0.0.1:{{Loopback.FreePort()}}" }, "Devices": { {{devices}} } } }
            """
        );

    private async Task<ProgramRun> Run(string command)
    {
        using var program = new ChildProcess(
            GatewayProgram.Path,
            [command, "--config", Config],
            environment: SmallHeap
        );
        return await program.WaitForExit();
    }

    private async Task AssertRefused(string command, string refusal)
    {
        var run = await Run(command);
        Assert.True(
            run.Errors.Contains(refusal),
            $"No \"{refusal}\" in: {run.Errors[..Math.Min(run.Errors.Length, 600)]}"
        );
        Assert.InRange(run.ExitCode, 1, 2);
    }
}
