using System.CommandLine;
using Gateway.Control;
using Gateway.Inspection;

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
        var config = Usage.ConfigOption();
        var json = new Option<bool>("--json") { Description = "Print a line of JSON for each frame." };
        var command = Usage.Command(
            "trace",
            "Follow a running line's frames, decoded and timed, until Ctrl+C. Passwords are masked.",
            "gateway trace bus1 --pcap bus1.pcap"
        );
        command.Add(line);
        command.AddOptions(pcap, count, config, json);
        command.SetAction(
            async (parsed, stopping) =>
            {
                var wanted = parsed.GetValue(count) ?? long.MaxValue;
                if (wanted < 1)
                {
                    throw new UsageException("--count must be 1 or more.");
                }

                var capture = parsed.GetValue(pcap);
                if (capture == "")
                {
                    throw new UsageException("--pcap needs a file's name.");
                }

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
        // The file is made after the first frame, so that a misspelt line leaves an earlier capture alone.
        var frame = await ReceiveFrame(client, stopping);
        using var capture = pcap is null ? null : new CaptureFile(File.Create(pcap));
        if (capture is not null)
        {
            Console.Error.WriteLine($"Open it with: wireshark -r {pcap}{CaptureFile.DecodeOption(frame.Protocol)}");
        }

        long dropped = 0;
        for (long seen = 0; seen < wanted && !OutputPipe.IsBroken(); seen++)
        {
            if (seen > 0)
            {
                frame = await ReceiveFrame(client, stopping);
            }

            if (frame.DroppedSoFar > dropped)
            {
                Console.Error.WriteLine(
                    $"{frame.DroppedSoFar - dropped} frames were missed, because the output is too slow."
                );
                dropped = frame.DroppedSoFar;
            }

            capture?.Write(frame.UnixMicroseconds, frame.IsSent, frame.IsWhole ? frame.Protocol : null, frame.Bytes);
            if (asJson)
            {
                Output.PrintJson(frame.Json.WriteTo, indented: false);
            }
            else
            {
                Console.WriteLine(frame.Describe());
            }
        }
    }

    private static async Task<TraceReply> ReceiveFrame(ControlClient client, CancellationToken stopping)
    {
        var reply = await client.ReceiveAsync(stopping) ?? throw new IOException("The service has stopped.");
        return new TraceReply(reply);
    }
}
