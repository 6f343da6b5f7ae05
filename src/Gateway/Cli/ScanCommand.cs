using System.CommandLine;
using System.Globalization;
using Gateway.Drivers;
using Gateway.Drivers.Discovery;
using Gateway.Inspection;
using Gateway.Serial;
using Spectre.Console;

namespace Gateway.Cli;

internal static class ScanCommand
{
    private const string NoScanOfIec104 =
        "scan cannot look for iec104 stations, because a new connection can disconnect the station's own master. "
        + "Take the common address from the station's settings, and try it with: "
        + "gateway read --port tcp://HOST:2404 --iec104 --address N --profile FILE";

    public static Command Create()
    {
        var port = new Argument<string>("PORT")
        {
            Description = "A serial port that nothing else uses, or tcp://host:port.",
        };
        var protocol = Usage.ChoiceOption<LineProtocol>(
            "--protocol",
            "Try only this one. modbus-ascii and modbus-tcp are tried only when named."
        );
        var bauds = new Option<int[]>("--baud")
        {
            Description = "Try only this rate. May be repeated.",
            HelpName = "RATE",
        };
        var formats = new Option<string[]>("--format")
        {
            Description = "Try only this format, such as 8E1. May be repeated.",
            HelpName = "FORMAT",
        };
        var addresses = new Option<string>("--addresses")
        {
            Description = "Such as 1-32,100. By default 1-247, or 0-255 for modbus-tcp.",
            HelpName = "LIST",
        };
        var timeout = new Option<int>("--timeout-ms")
        {
            Description = "The wait for each reply.",
            DefaultValueFactory = _ => 100,
            HelpName = "MS",
        };
        var rs485 = new Option<bool>("--rs485") { Description = "Have the kernel switch the transceiver." };
        var all = new Option<bool>("--all") { Description = "Go on to other settings after a device has answered." };
        var json = Usage.JsonOption();
        var command = Usage.Command(
            "scan",
            "Find devices on a port, likeliest settings first. It only reads. Ctrl+C prints what it has found.",
            "gateway scan /dev/ttyUSB0 --addresses 1-32"
        );
        command.Add(port);
        command.AddOptions(protocol, bauds, formats, addresses, timeout, rs485, all, json);

        // A scan blocks its thread, so it gets one other than the thread that waits for Ctrl+C.
        command.SetAction(
            (parsed, stopping) =>
                Task.Run(() => Run(ReadPlan(parsed), parsed.GetValue(json), stopping), CancellationToken.None)
        );
        return command;

        ScanPlan ReadPlan(ParseResult parsed)
        {
            var plan = new ScanPlan(parsed.GetRequiredValue(port));
            var onlyProtocol = parsed.GetValue(protocol);
            if (onlyProtocol == LineProtocol.Iec104)
            {
                throw new UsageException(NoScanOfIec104);
            }

            if (onlyProtocol == LineProtocol.ModbusTcp)
            {
                PortOptions.RefuseSerialOptions(parsed, bauds, formats, rs485);
                PortOptions.TcpAddress(plan.Port);
            }

            var onlyBauds = Array.ConvertAll(parsed.GetValue(bauds) ?? [], PortOptions.Baud);
            var onlyFormats = Array.ConvertAll(parsed.GetValue(formats) ?? [], PortOptions.Format);
            return plan with
            {
                Protocols = onlyProtocol is null ? plan.Protocols : [onlyProtocol.Value],
                Bauds = onlyBauds.Length == 0 ? plan.Bauds : onlyBauds,
                Formats = onlyFormats.Length == 0 ? null : onlyFormats,
                Addresses = ReadAddresses(parsed.GetValue(addresses), onlyProtocol),
                Timeout = PortOptions.Timeout(parsed.GetValue(timeout)),
                Rs485 = parsed.GetValue(rs485),
                Exhaustive = parsed.GetValue(all),
            };
        }
    }

    private static int Run(ScanPlan plan, bool asJson, CancellationToken stopping)
    {
        var report = new ScanReport(plan);
        try
        {
            ScanWithProgress(plan, report, stopping);
        }
        catch (PortException) when (report.FoundCount > 0)
        {
            report.Print(asJson);
            throw;
        }
        catch (PortException error) when (report.MayBeModbusTcp)
        {
            throw new PortException($"{error.Message} {ScanReport.ModbusTcpHint}", error);
        }

        report.Print(asJson);
        return report.FoundCount > 0 ? ExitCode.Success : ExitCode.Failure;
    }

    private static List<int> ReadAddresses(string? list, LineProtocol? protocol)
    {
        list ??= protocol == LineProtocol.ModbusTcp ? "0-255" : "1-247";
        var (least, most) = PortOptions.AddressLimits(protocol);
        List<int> addresses = [];
        foreach (var part in list.Split(','))
        {
            var ends = part.Split('-', 2);
            var hasFirst = int.TryParse(ends[0], CultureInfo.InvariantCulture, out var first);
            var hasLast = int.TryParse(ends[^1], CultureInfo.InvariantCulture, out var last);
            if (!hasFirst || !hasLast || first < least || first > last || last > most)
            {
                throw new UsageException(
                    $"--addresses takes numbers and ranges from {least} to {most}, as in 1-32,100."
                );
            }

            addresses.AddRange(Enumerable.Range(first, last - first + 1));
        }

        return [.. addresses.Distinct()];
    }

    private static void ScanWithProgress(ScanPlan plan, ScanReport report, CancellationToken stopping)
    {
        if (Console.IsErrorRedirected)
        {
            Scan(plan, report, bar: null, stopping);
            return;
        }

        var settings = new AnsiConsoleSettings
        {
            Out = new AnsiConsoleOutput(Console.Error),
            Interactive = InteractionSupport.Yes,
        };
        AnsiConsole
            .Create(settings)
            .Progress()
            .AutoClear(true)
            .Columns(new TaskDescriptionColumn(), new ProgressBarColumn(), new PercentageColumn())
            .Start(progress => Scan(plan, report, progress.AddTask("Scanning"), stopping));
    }

    private static void Scan(ScanPlan plan, ScanReport report, ProgressTask? bar, CancellationToken stopping)
    {
        using var scanner = new LineScanner(plan, Ports.Open, TimeProvider.System);
        foreach (var step in scanner.Scan())
        {
            if (bar is not null)
            {
                bar.MaxValue = step.Done + step.Left;
                bar.Value = step.Done;
                bar.Description =
                    $"{ScanReport.Settings(step.Line), -22} address {step.Address, 3}, found {report.FoundCount}";
            }

            report.Add(step);
            if (stopping.IsCancellationRequested)
            {
                return;
            }
        }
    }
}
