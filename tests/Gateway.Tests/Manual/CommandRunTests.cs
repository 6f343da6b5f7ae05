using System.Text.RegularExpressions;
using Gateway.Testing;

namespace Gateway.Tests.Manual;

/// <summary>Runs the manual's command lines in a shell, against the real service and simulated devices.</summary>
public sealed partial class CommandRunTests : IDisposable
{
    // The default waits suit a person's machine, not one that is busy with other tests.
    private const string LongMs = "60000";

    // The tutorial builds its own site, and has its own test.
    private const string Tutorial = "docs/start/tutorial.md";

    private const string SimulatedDevices = $$"""
        "Lines": { "bus1": { "Port": "line", "Protocol": "modbus-rtu", "TimeoutMs": {{LongMs}} } },
        "Devices": {
          "genset": { "Line": "bus1", "Address": 1, "Profile": "cat-emcp3", "StaleMs": {{LongMs}} },
          "meter": { "Line": "bus1", "Address": 2, "Profile": "energopribor-et", "StaleMs": {{LongMs}} }
        },
        "Commands": { "QueueMs": {{LongMs}}, "SelectMs": {{LongMs}}, "InputAgeMs": {{LongMs}} }
        """;

    private readonly ExampleSite _site = new();
    private readonly List<ChildProcess> _started = [];
    private readonly Dictionary<string, string> _environment = new()
    {
        ["PATH"] = $"{Path.GetDirectoryName(GatewayProgram.Path)}:{Environment.GetEnvironmentVariable("PATH")}",
        ["Gateway__Mqtt__Listen"] = $"127.0.0.1:{Loopback.FreePort()}",
        ["Gateway__ModbusTcp__Listen"] = $"127.0.0.1:{Loopback.FreePort()}",
        ["Gateway__Devices__pump__StaleMs"] = LongMs,
    };
    private string _token = "";

    public void Dispose()
    {
        _started.ForEach(process => process.Dispose());
        _site.Dispose();
    }

    [Fact]
    public async Task The_commands_succeed_and_print_what_the_pages_show()
    {
        await StartSite();
        var commands = ManualPage
            .All.Where(page => page.Path != Tutorial)
            .SelectMany(ShownCommand.On)
            .Where(command => !command.UsesSudo)
            .ToList();

        HashSet<string> seen = [];
        foreach (var command in commands)
        {
            var isNew = seen.Add(command.Line);
            if (isNew || command.Prints.Count > 0)
            {
                await Run(command);
            }
        }

        Assert.Contains(commands, command => command.Prints.Count > 0);
    }

    private static string Example(string page, string section) =>
        ManualPage
            .At(page)
            .BlocksIn("jsonc")
            .First(block => block.StartsWith($"\"{section}\"", StringComparison.Ordinal));

    private static bool RunsUntilStopped(string[] words) =>
        words[0] == "simulate" || words.Contains("--watch") || (words[0] == "trace" && !words.Contains("--count"));

    private async Task StartSite()
    {
        _site.Configure(
            SimulatedDevices,
            Example("docs/writing/commands.md", "Devices"),
            Example("docs/cloud-and-scada/modbus-tcp-server.md", "ModbusTcp")
        );
        _site.Folder.Write("flowmeter.csv", ManualPage.At("docs/devices/import.md").BlocksIn("csv").Single());

        // The service holds the port "line". The commands that open a port themselves get "spare".
        var line = Start("gateway simulate cat-emcp3:1 energopribor-et:2 generic:3 --unpaced --link line");
        var spare = Start("gateway simulate cat-emcp3:1 energopribor-et:2 --unpaced --link spare");
        await line.WaitForLine("Serving");
        await spare.WaitForLine("Serving");
        var service = Start("gateway run");
        foreach (var text in (string[])["is running", "genset is online", "meter is online", "pump is online"])
        {
            await service.WaitForLine(text);
        }
    }

    private async Task Run(ShownCommand command)
    {
        var words = ShownCommand.ArgumentsOf(command.Line);
        var process = Start(ForThisSite(command.Line, words));
        if (RunsUntilStopped(words))
        {
            await Wait.Until(() => process.OutputLines.Count > 0 || process.HasExited, command.Line);
            Assert.False(process.HasExited, $"{command.Line}\n{process.Errors}");
            process.Dispose();
            return;
        }

        var run = await process.WaitForExit();
        var printed = $"{run.Output}\n{run.Errors}";
        var isRejected = command.Prints.Any(line => line.StartsWith("rejected", StringComparison.Ordinal));
        Assert.True(run.ExitCode == (isRejected ? 1 : 0), $"{command.Line} exited with {run.ExitCode}:\n{printed}");
        foreach (var shown in command.Prints)
        {
            Assert.Matches(Regex.Escape(shown).Replace("…", ".*"), printed);
        }

        if (words.Contains("--select"))
        {
            _token = Token().Match(printed).Groups[1].Value;
        }
    }

    private string ForThisSite(string line, string[] words)
    {
        line = line.TrimEnd('&')
            .Replace("/tmp/", $"{_site.Folder.Path}/")
            .Replace("/dev/ttyUSB0", "spare")
            .Replace("TOKEN", _token);
        if (words[0] == "scan")
        {
            // A long wait leaves no time for silent addresses. The scanner's own tests cover the search.
            return $"{line.Replace("1-32", "1")} --baud 9600 --timeout-ms {LongMs}";
        }

        return words.Contains("--port") ? $"{line} --timeout-ms {LongMs}" : line;
    }

    private ChildProcess Start(string line)
    {
        var process = new ChildProcess("/bin/bash", ["-c", line], _site.Folder.Path, _environment);
        _started.Add(process);
        return process;
    }

    [GeneratedRegex(@"--token (\w+)")]
    private static partial Regex Token();
}
