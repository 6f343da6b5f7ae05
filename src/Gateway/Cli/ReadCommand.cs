using System.CommandLine;
using System.Text.Json;
using Gateway.Control;
using Gateway.Inspection;

namespace Gateway.Cli;

internal static class ReadCommand
{
    private static readonly TimeSpan LongestSilence = TimeSpan.FromSeconds(5);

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
        var config = Usage.ConfigOption();
        var json = Usage.JsonOption();
        var target = new PortTarget();
        var command = Usage.Command(
            "read",
            "Show a device's tags, through the running service or else directly on its port.",
            "gateway read genset 'voltage_*' --watch",
            "gateway read --port /dev/ttyUSB0 --address 17 --raw input:100:6"
        );
        command.Add(words);
        command.AddOptions([watch, raw, config, json, .. target.Options]);
        command.SetAction(RunAsync);
        return command;

        async Task<int> RunAsync(ParseResult parsed, CancellationToken stopping)
        {
            var file = parsed.GetRequiredValue(config);
            var isOnPort = target.IsGiven(parsed);
            var names = parsed.GetValue(words) ?? [];
            if (isOnPort)
            {
                names = [PortTarget.DeviceName, .. names];
            }

            var query = MakeQuery(names, parsed.GetValue(raw), parsed.GetValue(watch));
            var view = new ReadView(query, parsed.GetValue(json));
            try
            {
                if (isOnPort)
                {
                    var (line, device) = target.Read(parsed, file, query.Raw);
                    await DirectRead.RunAsync(line, device, warnings: [], query, view.Show, stopping);
                }
                else
                {
                    await ReadConfigured(file, query, view.Show, stopping);
                }
            }
            catch (OperationCanceledException) when (query.Watch)
            {
                return ExitCode.Success;
            }

            return view.IsOnline ? ExitCode.Success : ExitCode.Failure;
        }
    }

    /// <param name="words">A device and its tags. The first two may be joined, as DEVICE/TAG.</param>
    private static ReadQuery MakeQuery(string[] words, string? raw, bool watch)
    {
        Usage.RefuseUnknownOptions("read", words);
        if (words.Length == 0)
        {
            throw new UsageException("Name a device, or give --port.");
        }

        if (words[0].Split('/') is [var device, var tag])
        {
            return MakeQuery([device, tag, .. words[1..]], raw, watch);
        }

        if (raw is null)
        {
            return new ReadQuery(words[0], words[1..], Raw: null, watch);
        }

        if (words.Length > 1)
        {
            throw new UsageException("Give either tags or --raw.");
        }

        var range = ReadQuery.ParseRange(raw) ?? throw new UsageException($"--raw takes {ReadQuery.RawForm}.");
        return new ReadQuery(words[0], Tags: [], range, watch);
    }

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
            var first = await Task.WhenAny(next, Task.Delay(LongestSilence, CancellationToken.None));
            if (first != next)
            {
                Console.Error.WriteLine(
                    $"The service has not answered for {LongestSilence.TotalSeconds} s, "
                        + $"so the values above are not current."
                );
            }

            show(await next);
        }
    }
}
