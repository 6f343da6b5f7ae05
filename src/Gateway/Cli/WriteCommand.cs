using System.CommandLine;
using System.Text.Json;
using Gateway.Control;
using Gateway.Model;

namespace Gateway.Cli;

internal static class WriteCommand
{
    public static Command Create()
    {
        var (config, json) = (
            Usage.ConfigOption(),
            new Option<bool>("--json") { Description = "Print the result as JSON." }
        );
        var words = new Argument<string[]>("DEVICE TAG VALUE")
        {
            Description =
                "DEVICE/TAG works too. The value is in engineering units, true or false, or an enumeration's name.",
            Arity = ArgumentArity.OneOrMore,
        };
        var dryRun = new Option<bool>("--dry-run") { Description = "Run every check and write nothing." };
        var select = new Option<bool>("--select") { Description = "Only select, and print the token that operates." };
        var token = new Option<string>("--token") { Description = "Operate what was selected.", HelpName = "TOKEN" };
        var id = new Option<string>("--id")
        {
            Description = "The command's id. Repeating it gives the first result, and never a second write.",
            HelpName = "ID",
        };
        var command = Usage.Command(
            "write",
            "Write a tag through the running service and its safety checks. "
                + "Exits with 1 unless the result is done, selected or checked.",
            "gateway write genset engine_mode run --dry-run",
            "gateway write feeder breaker on --select"
        );
        command.Add(words);
        Array.ForEach<Option>([config, dryRun, select, token, id, json], command.Add);
        command.SetAction(
            async (parsed, stopping) =>
            {
                var (device, tag, value) = Split(parsed.GetRequiredValue(words));
                if (parsed.GetValue(select) && parsed.GetValue(token) is not null)
                {
                    throw new UsageException("Give --select first, and its --token in a second command.");
                }

                var commandId = parsed.GetValue(id) ?? $"cli-{Guid.NewGuid():N}";
                using var client = ControlClient.Connect(Usage.DataDirectory(parsed.GetRequiredValue(config)));
                await client.SendAsync(WriteHandler.Name, request =>
                {
                    request.WriteString("device", device);
                    request.WriteStartObject("command");
                    request.WriteString("id", commandId);
                    request.WriteString("tag", tag);
                    request.WriteString("value", value);
                    request.WriteBoolean("dryRun", parsed.GetValue(dryRun));
                    request.WriteBoolean("select", parsed.GetValue(select));
                    if (parsed.GetValue(token) is { } given)
                    {
                        request.WriteString("token", given);
                    }

                    request.WriteEndObject();
                });
                return Report(
                    await AwaitResult(client, commandId, stopping),
                    $"{device}/{tag} = {value}",
                    parsed.GetValue(json)
                );
            }
        );
        return command;
    }

    private static (string Device, string Tag, string Value) Split(string[] words) =>
        words switch
        {
            // The parser takes an option that it does not know for a word, and a misspelt --dry-run must not operate.
            _ when Array.Find(words, word => word.StartsWith("--", StringComparison.Ordinal)) is { } option =>
                throw new UsageException(
                    $"There is no option {Names.Printable(option)}. See \"gateway write --help\"."
                ),
            [var path, var value] when path.Split('/') is [var device, var tag] => (device, tag, value),
            [var device, var tag, var value] when !device.Contains('/') => (device, tag, value),
            _ => throw new UsageException(
                "Give a device, a tag and one value, as in \"gateway write genset engine_mode run\"."
            ),
        };

    private static async Task<JsonElement> AwaitResult(ControlClient client, string id, CancellationToken stopping)
    {
        var advice =
            $"The write may have been sent. Repeat the command with --id {Names.Printable(id)} to get its "
            + $"result; that never writes twice.";
        try
        {
            return await client.ReceiveAsync(stopping)
                ?? throw new IOException($"unknown: The service went away before it answered. {advice}");
        }
        catch (Exception error) when (error is OperationCanceledException or IOException { InnerException: not null })
        {
            throw new IOException($"unknown: No result was received. {advice}", error);
        }
    }

    private static int Report(JsonElement result, string what, bool asJson)
    {
        var status = Member("status");
        var passed = status is "done" or "selected" or "checked";
        if (asJson)
        {
            Output.PrintJson(result.WriteTo, indented: false);
        }
        else
        {
            (passed ? Console.Out : Console.Error).WriteLine(
                Names.Printable(
                    status switch
                    {
                        "done" => $"done: {what}",
                        "checked" => $"checked: {what} would pass. Nothing was written.",
                        "selected" =>
                            $"selected: {what}. To operate, repeat the command with --token {Member("token")}",
                        _ => $"{status} ({Member("reason")}): {Member("message")}",
                    },
                    2000
                )
            );
        }

        return passed ? ExitCode.Success : ExitCode.Failure;

        string? Member(string name) => result.TryGetProperty(name, out var member) ? member.ToString() : null;
    }
}
