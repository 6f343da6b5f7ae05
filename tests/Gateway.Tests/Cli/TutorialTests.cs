using System.Text.RegularExpressions;
using Gateway.Testing;

namespace Gateway.Tests.Cli;

public sealed partial class TutorialTests
{
    private const string LongMs = "60000";

    [Fact]
    public async Task The_tutorials_commands_print_what_it_says()
    {
        using var folder = new TempFolder();
        var environment = new Dictionary<string, string>
        {
            ["PATH"] = $"{Path.GetDirectoryName(GatewayProgram.Path)}:{Environment.GetEnvironmentVariable("PATH")}",
            ["Gateway__Mqtt__Listen"] = $"127.0.0.1:{Loopback.FreePort()}",

            // The default waits suit a person's machine, not one that is busy with other tests.
            ["Gateway__Lines__bus1__TimeoutMs"] = LongMs,
            ["Gateway__Devices__pump__StaleMs"] = LongMs,
            ["Gateway__Commands__QueueMs"] = LongMs,
            ["Gateway__Commands__InputAgeMs"] = LongMs,
        };
        var blocks = Block().Matches(File.ReadAllText(Repository.PathOf("docs/start/tutorial.md")));
        var steps = blocks.SelectMany(block => Step().Matches(block.Groups[1].Value)).ToList();
        List<ChildProcess> started = [];
        try
        {
            foreach (var step in steps)
            {
                var command = step.Groups["command"].Value.Trim();
                started.Add(
                    new ChildProcess("/bin/bash", ["-c", Patient(command.TrimEnd('&'))], folder.Path, environment)
                );
                foreach (var expected in step.Groups["prints"].Captures.Select(capture => capture.Value))
                {
                    await started[^1].WaitForLine(expected);
                }

                if (!command.EndsWith('&'))
                {
                    Assert.Equal(step.Value.Contains("# rejected") ? 1 : 0, (await started[^1].WaitForExit()).ExitCode);
                }
            }
        }
        finally
        {
            started.ForEach(process => process.Dispose());
        }

        Assert.Equal(14, steps.Count);
    }

    // A long wait leaves no time for silent addresses. The scanner's own tests cover the search, in fake time.
    private static string Patient(string command) =>
        command.Split(' ') switch
        {
            ["gateway", "scan", ..] => $"{command.Replace("1-16", "3")} --baud 19200 --timeout-ms {LongMs}",
            ["gateway", "read", "--port", ..] => $"{command} --timeout-ms {LongMs}",
            _ => command,
        };

    [GeneratedRegex("```sh\n(.*?)```", RegexOptions.Singleline)]
    private static partial Regex Block();

    [GeneratedRegex("(?<command>(?:^[^#\n].*\n)+)(?:^# (?<prints>.*)\n)+", RegexOptions.Multiline)]
    private static partial Regex Step();
}
