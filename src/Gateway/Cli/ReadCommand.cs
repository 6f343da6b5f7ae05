using System.CommandLine;
using System.Text.Json;
using Gateway.Control;
using Gateway.Inspection;
using Gateway.Model;

namespace Gateway.Cli;

internal static class ReadCommand
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(5);

    public static Command Create()
    {
        var words = new Argument<string[]>("DEVICE TAG")
        {
            Description =
                "A device, then any tags, in which * stands for any text. On-demand tags are read when named. "
                + "With --port, only tags.",
            Arity = ArgumentArity.ZeroOrMore,
        };
        var watch = new Option<bool>("--watch") { Description = "Show them again each second, until Ctrl+C." };
        var raw = new Option<string>("--raw")
        {
            Description = "Show Modbus registers under each type and word order.",
            HelpName = "TABLE:ADDRESS[:COUNT]",
        };
        var (config, json, target) = (Usage.ConfigOption(), Usage.JsonOption(), new PortTarget());
        var command = Usage.Command(
            "read",
            "Show a device's tags, through the running service or else directly on its port.",
            "gateway read genset 'voltage_*' --watch",
            "gateway read --port /dev/ttyUSB0 --address 17 --raw input:100:6"
        );
        command.Add(words);
        Array.ForEach([watch, raw, config, json, .. target.Options], command.Add);
        command.SetAction(
            async (parsed, stopping) =>
            {
                var (file, isDirect) = (parsed.GetRequiredValue(config), target.IsGiven(parsed));
                var query = MakeQuery(
                    [.. isDirect ? [PortTarget.DeviceName] : Array.Empty<string>(), .. parsed.GetValue(words) ?? []],
                    parsed.GetValue(raw),
                    parsed.GetValue(watch)
                );
                var isOnline = false;
                void Show(JsonElement reply) =>
                    isOnline =
                        query.Watch && OutputPipe.IsBroken()
                            ? throw new OperationCanceledException()
                            : Print(reply, query, parsed.GetValue(json));
                try
                {
                    await (
                        isDirect && target.Read(parsed, file, query.Raw) is var (line, device)
                            ? DirectRead.RunAsync(line, device, [], query, Show, stopping)
                            : ReadConfigured(file, query, Show, stopping)
                    );
                }
                catch (OperationCanceledException) when (query.Watch)
                {
                    return ExitCode.Success;
                }

                return isOnline ? ExitCode.Success : ExitCode.Failure;
            }
        );
        return command;
    }

    private static ReadQuery MakeQuery(string[] words, string? raw, bool watch) =>
        words switch
        {
            _ when Array.Find(words, word => word.StartsWith("--", StringComparison.Ordinal)) is { } option =>
                throw new UsageException($"There is no option {Names.Printable(option)}. See \"gateway read --help\"."),
            [] => throw new UsageException("Name a device, or give --port."),
            [var path, .. var rest] when path.Split('/') is [var device, var tag] => MakeQuery(
                [device, tag, .. rest],
                raw,
                watch
            ),
            [_, _, ..] when raw is not null => throw new UsageException("Give either tags or --raw."),
            _ => new ReadQuery(
                words[0],
                words[1..],
                raw is null
                    ? null
                    : ReadQuery.ParseRange(raw) ?? throw new UsageException($"--raw takes {ReadQuery.RawForm}."),
                watch
            ),
        };

    private static async Task ReadConfigured(
        string file,
        ReadQuery query,
        Action<JsonElement> show,
        CancellationToken stopping
    )
    {
        using var client = ControlClient.TryConnect(Usage.DataDirectory(file));
        if (client is null)
        {
            var (line, device) = DirectRead.FindConfigured(file, query.Device, out var warnings);
            await DirectRead.RunAsync(line, device, warnings, query, show, stopping);
            return;
        }

        await client.SendAsync(ReadHandler.Name, query.WriteMembers);
        async Task<JsonElement> Next() =>
            await client.ReceiveAsync(stopping)
            ?? throw new IOException("The service has stopped, so any values above are no longer current.");
        show(await Next());
        while (query.Watch)
        {
            var next = Next();
            if (await Task.WhenAny(next, Task.Delay(Patience, CancellationToken.None)) != next)
            {
                Console.Error.WriteLine(
                    $"The service has not answered for {Patience.TotalSeconds} s, so the values above are not current."
                );
            }

            show(await next);
        }
    }

    /// <returns>Whether the device is online.</returns>
    private static bool Print(JsonElement reply, ReadQuery query, bool asJson)
    {
        static string? Member(JsonElement parent, string name) =>
            parent.TryGetProperty(name, out var member) && member.ValueKind != JsonValueKind.Null
                ? member.ValueKind == JsonValueKind.String
                    ? member.GetString()
                    : member.GetRawText()
                : null;

        if (asJson)
        {
            Output.PrintJson(reply.WriteTo, indented: !query.Watch);
        }
        else
        {
            Console.Write(
                !query.Watch ? ""
                : Console.IsOutputRedirected ? "\n"
                : "\e[H\e[J"
            );
            if (query.Raw is not null)
            {
                new RawView(reply).Print();
            }
            else
            {
                Output.PrintTable(
                    ["Tag", "Value", "Unit", "Quality", "Reason"],
                    reply
                        .GetProperty("tags")
                        .EnumerateObject()
                        .Select(tag =>
                            new[]
                            {
                                tag.Name,
                                Member(tag.Value, "value"),
                                Member(tag.Value, "unit"),
                                Member(tag.Value, "quality"),
                                Member(tag.Value, "reason"),
                            }
                        )
                );
            }
        }

        if (Member(reply, "reason") is { } reason)
        {
            Console.Error.WriteLine(
                Names.Printable($"{query.Device} is offline: {Member(reply, "detail") ?? reason}", 1000)
            );
        }

        if (!asJson && reply.TryGetProperty("notices", out var notices))
        {
            foreach (var notice in notices.EnumerateArray())
            {
                Console.Error.WriteLine(Names.Printable($"Notice: {notice.GetString()}", 1000));
            }
        }

        return Member(reply, "state") == "online";
    }
}
