using System.CommandLine;
using System.Text.Json;
using Gateway.Control;
using Gateway.Drivers;
using Gateway.Inspection;
using Gateway.Model;

namespace Gateway.Cli;

internal static class TraceCommand
{
    public static Command Create()
    {
        var line = new Argument<string>("LINE") { Description = "The line's name in the configuration." };
        var pcap = new Option<string>("--pcap")
        {
            Description = "Also write the frames to this file, for Wireshark.",
            HelpName = "FILE",
        };
        var count = new Option<int?>("--count") { Description = "Stop after this many frames.", HelpName = "N" };
        var (config, json) = (
            Usage.ConfigOption(),
            new Option<bool>("--json") { Description = "Print a line of JSON for each frame." }
        );
        var command = Usage.Command(
            "trace",
            "Follow a running line's frames, decoded and timed, until Ctrl+C. Passwords are masked.",
            "gateway trace bus1 --pcap bus1.pcap"
        );
        command.Add(line);
        Array.ForEach<Option>([pcap, count, config, json], command.Add);
        command.SetAction(
            async (parsed, stopping) =>
            {
                var wanted = parsed.GetValue(count) is not < 1 and var limit
                    ? limit ?? long.MaxValue
                    : throw new UsageException("--count must be 1 or more.");
                var capture = parsed.GetValue(pcap) is not "" and var path
                    ? path
                    : throw new UsageException("--pcap needs a file's name.");
                using var client = ControlClient.Connect(Usage.DataDirectory(parsed.GetRequiredValue(config)));
                await client.SendAsync(TraceHandler.Name, request =>
                    request.WriteString("line", parsed.GetValue(line))
                );
                try
                {
                    await Follow(client, wanted, capture, parsed.GetValue(json), stopping);
                }
                catch (OperationCanceledException)
                {
                    // Ctrl+C is the usual end.
                }

                return ExitCode.Success;
            }
        );
        return command;
    }

    private static async Task Follow(
        ControlClient client,
        long wanted,
        string? pcap,
        bool asJson,
        CancellationToken stopping
    )
    {
        async Task<JsonElement> Next() =>
            await client.ReceiveAsync(stopping) ?? throw new IOException("The service has stopped.");
        static LineProtocol? ProtocolOf(JsonElement frame) =>
            Names.Parse<LineProtocol>(frame.GetProperty("protocol").GetString());

        // The file is made after the first frame, so that a misspelt line leaves an earlier capture alone.
        var frame = await Next();
        using var capture = pcap is null ? null : new CaptureFile(File.Create(pcap));
        if (capture is not null)
        {
            Console.Error.WriteLine($"Open it with: wireshark -r {pcap}{CaptureFile.DecodeOption(ProtocolOf(frame))}");
        }

        for (long seen = 0, dropped = 0; seen < wanted && !OutputPipe.IsBroken(); seen++)
        {
            frame = seen == 0 ? frame : await Next();
            if (frame.GetProperty("dropped").GetInt64() is var total && total > dropped)
            {
                Console.Error.WriteLine($"{total - dropped} frames were missed, because the output is too slow.");
                dropped = total;
            }

            var (direction, bytes) = (
                frame.GetProperty("direction").GetString(),
                Convert.FromHexString(frame.GetProperty("hex").GetString()!)
            );
            var isWhole = direction != "discarded" && !frame.GetProperty("masked").GetBoolean();
            capture?.Write(
                frame.GetProperty("unixMicroseconds").GetInt64(),
                direction == "sent",
                isWhole ? ProtocolOf(frame) : null,
                bytes
            );
            if (asJson)
            {
                Output.PrintJson(frame.WriteTo, indented: false);
            }
            else
            {
                Console.WriteLine(Describe(frame, direction, bytes));
            }
        }
    }

    private static string Describe(JsonElement frame, string? direction, byte[] bytes)
    {
        var since = frame.TryGetProperty("sinceMs", out var ms) ? $"+{ms.GetDouble():0.0} ms" : "";
        var arrow = direction switch
        {
            "sent" => ">",
            "received" => "<",
            _ => "?",
        };
        return $"{frame.GetProperty("time").GetString()![11..]} {since, 11} {arrow} "
            + $"{Names.Printable(frame.GetProperty("text").GetString()!, 1000)}  "
            + $"[{BitConverter.ToString(bytes).Replace('-', ' ')}]";
    }
}
