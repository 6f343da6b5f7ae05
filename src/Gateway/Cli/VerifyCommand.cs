using System.CommandLine;
using System.Text.Json;
using Gateway.Control;
using Gateway.Drivers;
using Gateway.Inspection;
using Gateway.Model;

namespace Gateway.Cli;

internal static class VerifyCommand
{
    private const int MaxNamesShown = 40;

    public static Command Create()
    {
        var name = new Argument<string?>("DEVICE")
        {
            Description = "A configured device. Not with --port.",
            Arity = ArgumentArity.ZeroOrOne,
        };
        var config = Usage.ConfigOption();
        var json = Usage.JsonOption();
        var target = new PortTarget();
        var command = Usage.Command(
            "verify",
            "Hold a profile against the live device, and name its likely mistakes. It only reads.",
            "gateway verify meter",
            "gateway verify --port /dev/ttyUSB0 --address 3 --profile eastron-sdm630"
        );
        command.Add(name);
        command.AddOptions([config, json, .. target.Options]);
        command.SetAction(
            async (parsed, stopping) =>
            {
                var file = parsed.GetRequiredValue(config);
                var device = parsed.GetValue(name);
                var hasPort = target.IsGiven(parsed);
                var hasDevice = device is not null;
                if (hasPort == hasDevice)
                {
                    throw new UsageException("Name a device, or give --port and --profile.");
                }

                JsonElement report;
                if (device is null)
                {
                    report = await VerifyDirectly(target.Read(parsed, file, raw: null), stopping);
                }
                else
                {
                    report = await VerifyConfigured(file, device, stopping);
                }

                if (parsed.GetValue(json))
                {
                    Output.PrintJson(report.WriteTo);
                }
                else
                {
                    Print(report);
                }

                return report.GetProperty("findings").GetArrayLength() == 0 ? ExitCode.Success : ExitCode.Failure;
            }
        );
        return command;
    }

    private static async Task<JsonElement> VerifyConfigured(string file, string name, CancellationToken stopping)
    {
        using var client = ControlClient.TryConnect(Usage.DataDirectory(file));
        if (client is null)
        {
            return await VerifyDirectly(DirectRead.FindConfigured(file, name, out _), stopping);
        }

        await client.SendAsync(VerifyHandler.Name, json => json.WriteString("device", name));
        return await client.ReceiveAsync(stopping)
            ?? throw new IOException("The service stopped before it had finished.");
    }

    private static async Task<JsonElement> VerifyDirectly(
        (LineSettings Line, DeviceSettings Device) target,
        CancellationToken stopping
    )
    {
        JsonElement report = default;
        await DirectRead.RunAsync(
            target.Line,
            target.Device,
            warnings: [],
            (plant, reply) => new VerifyHandler(plant).AnswerAsync(target.Device.Name, reply, stopping),
            reply => report = reply
        );
        return report;
    }

    private static void Print(JsonElement report)
    {
        var findings = report.GetProperty("findings");
        foreach (var finding in findings.EnumerateArray())
        {
            PrintFinding(finding);
        }

        PrintTags("Confirmed", report.GetProperty("confirmed"));
        PrintTags("Plausible, but only the device's display can confirm the size", report.GetProperty("plausible"));
        foreach (var reason in report.GetProperty("unjudged").EnumerateObject())
        {
            PrintTags($"Could not judge ({reason.Name})", reason.Value);
        }

        var judged =
            report.GetProperty("confirmed").GetArrayLength() + report.GetProperty("plausible").GetArrayLength();
        Console.WriteLine(
            findings.GetArrayLength() switch
            {
                0 when judged == 0 => "No tag could be judged.",
                0 => "No mistake found.",
                1 => "1 finding. Edit the profile, and verify again.",
                var count =>
                    $"{count} findings. Each assumes the changes above it. Edit the profile, and verify again.",
            }
        );
    }

    private static void PrintFinding(JsonElement finding)
    {
        var changes = finding.GetProperty("changes").EnumerateArray().ToList();
        if (changes.Count == 0)
        {
            Console.WriteLine("Wrong, and no one change explains it. Is this the device's profile?");
        }
        else
        {
            Console.WriteLine(Title(changes[0]));
        }

        foreach (var evidence in finding.GetProperty("evidence").EnumerateArray())
        {
            PrintLine("Evidence", evidence.GetString()!);
        }

        foreach (var (index, change) in changes.Index())
        {
            PrintLine(index == 0 ? "Change" : "Or else", change.GetProperty("change").GetString()!);
            PrintLine("In", List(change.GetProperty("tags")));
            PrintLine("Then", List(change.GetProperty("results")));
        }

        Console.WriteLine();
    }

    private static string Title(JsonElement change) =>
        change.GetProperty("mistake").GetString() switch
        {
            "address" => "Address off by one",
            "order" => "Wrong word order",
            "scale" => "Scale out by a power of ten",
            var other => $"Wrong {other}",
        };

    private static void PrintLine(string heading, string text) =>
        Console.WriteLine($"  {heading + ":", -10}{Names.Printable(text, int.MaxValue)}");

    private static void PrintTags(string heading, JsonElement tags)
    {
        if (tags.GetArrayLength() > 0)
        {
            Console.WriteLine($"{heading}: {List(tags)}");
        }
    }

    private static string List(JsonElement items)
    {
        var shown = string.Join(", ", items.EnumerateArray().Take(MaxNamesShown).Select(item => item.GetString()));
        var more = items.GetArrayLength() - MaxNamesShown;
        return more > 0 ? $"{shown} and {more} more (see --json)" : shown;
    }
}
