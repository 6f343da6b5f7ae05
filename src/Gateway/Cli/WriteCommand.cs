using System.CommandLine;
using System.Text.Json;
using Gateway.Control;
using Gateway.Model;

namespace Gateway.Cli;

internal static class WriteCommand
{
    private const int MaxResultLength = 2000;

    public static Command Create()
    {
        var config = Usage.ConfigOption();
        var json = new Option<bool>("--json") { Description = "Print the result as JSON." };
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
        command.AddOptions(config, dryRun, select, token, id, json);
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
                    if (parsed.GetValue(id) is not null && !parsed.GetValue(json))
                    {
                        request.WriteBoolean(WriteHandler.TellRepeatMember, true);
                    }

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
                var result = await AwaitResult(client, commandId, stopping);
                return Report(result, $"{device}/{tag} = {value}", parsed.GetValue(json));
            }
        );
        return command;
    }

    private static (string Device, string Tag, string Value) Split(string[] words)
    {
        // A misspelt --dry-run must not operate.
        Usage.RefuseUnknownOptions("write", words);
        if (words.Length == 2 && words[0].Split('/') is [var device, var tag])
        {
            return (device, tag, words[1]);
        }

        if (words.Length == 3 && !words[0].Contains('/'))
        {
            return (words[0], words[1], words[2]);
        }

        throw new UsageException("Give a device, a tag and one value, as in \"gateway write genset engine_mode run\".");
    }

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
        // An IOException without an inner one is the service's own refusal, or the one above.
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
            var text = status switch
            {
                "done" => $"done: {what}",
                "checked" => $"checked: {what} would pass. Nothing was written.",
                "selected" => $"selected: {what}. To operate, repeat the command with --token {Member("token")}",
                _ => $"{status} ({Member("reason")}): {Member("message")}",
            };
            var output = passed ? Console.Out : Console.Error;
            output.WriteLine(Names.Printable(text, MaxResultLength));
        }

        if (result.TryGetProperty(WriteHandler.RepeatMember, out var repeat) && repeat.GetBoolean())
        {
            Console.Error.WriteLine(
                "Note: Nothing was written now. This is the result of the first command with this id."
            );
        }

        return passed ? ExitCode.Success : ExitCode.Failure;

        string? Member(string name) => result.TryGetProperty(name, out var member) ? member.ToString() : null;
    }
}
