using System.CommandLine;
using System.Globalization;
using System.Text.Json;
using Gateway.Drivers;
using Gateway.Drivers.Discovery;
using Gateway.Model;
using Gateway.Serial;
using Spectre.Console;

namespace Gateway.Cli;

internal static class ScanCommand
{
    private const string ModbusTcpHint = "For a Modbus TCP device, add --protocol modbus-tcp.";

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
        Array.ForEach<Option>([protocol, bauds, formats, addresses, timeout, rs485, all, json], command.Add);
        command.SetAction(
            (parsed, stopping) =>
                Task.Run(
                    () =>
                    {
                        var plan = new ScanPlan(parsed.GetRequiredValue(port));
                        if (parsed.GetValue(protocol) == LineProtocol.Iec104)
                        {
                            throw new UsageException("scan cannot look for iec104 stations.");
                        }

                        if (parsed.GetValue(protocol) == LineProtocol.ModbusTcp)
                        {
                            PortOptions.RefuseSerialOptions(parsed, bauds, formats, rs485);
                            PortOptions.TcpAddress(plan.Port);
                        }

                        plan = plan with
                        {
                            Protocols = parsed.GetValue(protocol) is { } only ? [only] : plan.Protocols,
                            Bauds = parsed.GetValue(bauds) is [_, ..] rates
                                ? [.. rates.Select(PortOptions.Baud)]
                                : plan.Bauds,
                            Formats = parsed.GetValue(formats) is [_, ..] shapes
                                ? [.. shapes.Select(PortOptions.Format)]
                                : null,
                            Addresses = ReadAddresses(parsed.GetValue(addresses), parsed.GetValue(protocol)),
                            Timeout = PortOptions.Timeout(parsed.GetValue(timeout)),
                            Rs485 = parsed.GetValue(rs485),
                            Exhaustive = parsed.GetValue(all),
                        };
                        List<ScanStep> notable = [];
                        try
                        {
                            Scan(plan, notable, stopping);
                        }
                        catch (PortException) when (notable.Exists(step => step.Found is not null))
                        {
                            Report(plan, notable, parsed.GetValue(json));
                            throw;
                        }
                        catch (PortException error) when (MayBeModbusTcp(plan))
                        {
                            throw new PortException($"{error.Message} {ModbusTcpHint}", error);
                        }

                        return Report(plan, notable, parsed.GetValue(json));
                    },
                    CancellationToken.None
                )
        );
        return command;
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

    private static bool MayBeModbusTcp(ScanPlan plan) =>
        PortSettings.IsTcpAddress(plan.Port) && !plan.Protocols.Contains(LineProtocol.ModbusTcp);

    /// <param name="notable">Gets the steps that found something, or heard noise.</param>
    private static void Scan(ScanPlan plan, List<ScanStep> notable, CancellationToken stopping)
    {
        using var scanner = new LineScanner(plan, Ports.Open, TimeProvider.System);
        var console = AnsiConsole.Create(
            new AnsiConsoleSettings
            {
                Out = new AnsiConsoleOutput(Console.Error),
                Interactive = Console.IsErrorRedirected ? InteractionSupport.No : InteractionSupport.Yes,
            }
        );
        void Run(ProgressTask? bar)
        {
            foreach (var step in scanner.Scan())
            {
                if (bar is not null)
                {
                    (bar.MaxValue, bar.Value) = (step.Done + step.Left, step.Done);
                    bar.Description =
                        $"{Settings(step.Line), -22} address {step.Address, 3}, "
                        + $"found {notable.Count(other => other.Found is not null)}";
                }

                notable.AddRange(step.Found is not null || step.HeardNoise ? [step] : []);
                if (stopping.IsCancellationRequested)
                {
                    return;
                }
            }
        }

        if (Console.IsErrorRedirected)
        {
            Run(null);
        }
        else
        {
            console
                .Progress()
                .AutoClear(true)
                .Columns(new TaskDescriptionColumn(), new ProgressBarColumn(), new PercentageColumn())
                .Start(progress => Run(progress.AddTask("Scanning")));
        }
    }

    private static int Report(ScanPlan plan, List<ScanStep> steps, bool asJson)
    {
        var found = steps.Select(step => step.Found).OfType<FoundDevice>().ToList();
        if (asJson)
        {
            Output.PrintJson(json => Write(json, found));
        }
        else if (found.Count > 0)
        {
            Output.PrintTable(
                ["Address", "Settings", "Looks like"],
                found.Select(device =>
                    new[] { $"{device.Address}", Settings(device.Line), device.Profile ?? "unknown" }
                )
            );
            found.ForEach(PrintOtherProtocol);
            found.ForEach(PrintIfAnyUnit);
            found.GroupBy(device => device.Line).ToList().ForEach(PrintConfiguration);
        }

        if (found.Count == 0)
        {
            Console.Error.WriteLine(DescribeFailure(plan, steps));
            if (MayBeModbusTcp(plan))
            {
                Console.Error.WriteLine(ModbusTcpHint);
            }
        }

        return found.Count > 0 ? ExitCode.Success : ExitCode.Failure;
    }

    private static string DescribeFailure(ScanPlan plan, List<ScanStep> noisySteps)
    {
        if (plan.Protocols.Contains(LineProtocol.ModbusTcp))
        {
            return "No unit answered. Try a longer --timeout-ms, "
                + "and check that Modbus TCP is switched on in the device. "
                + "For a transparent serial server, leave out --protocol.";
        }

        if (noisySteps.Count > 0)
        {
            return $"No device answered, but bytes came at {Settings(noisySteps[0].Line)}. "
                + "Look for another master on the line or swapped wires, or raise --timeout-ms.";
        }

        return "No device answered. Check its power, swap A and B, and try --rs485, "
            + "a longer --timeout-ms or --protocol modbus-ascii.";
    }

    private static void PrintIfAnyUnit(FoundDevice device)
    {
        if (device.AnswersAnyUnit)
        {
            Console.WriteLine("The device seems to ignore the unit id, so the scan ended here. --all tries every id.");
        }
    }

    private static void PrintOtherProtocol(FoundDevice device)
    {
        if (device.AlsoFits is { } other)
        {
            Console.WriteLine(
                $"The answers of address {device.Address} fit both {Names.Of(device.Line.Protocol)} and "
                    + $"{Names.Of(other)}. The first is likelier; its manual will tell."
            );
        }
    }

    private static void PrintConfiguration(IGrouping<LineSettings, FoundDevice> devices)
    {
        var (line, port) = (devices.Key, devices.Key.Port);
        var extras =
            (line.IsNetwork ? "" : $", \"Baud\": {port.Baud}, \"Format\": \"{port.Format}\"")
            + (port.Rs485 ? ", \"Rs485\": true" : "")
            + (line.LinkAddressSize == 1 ? "" : $", \"LinkAddressSize\": {line.LinkAddressSize}");
        var entries = devices.Select(device =>
            $"      \"device{device.Address}\": {{ \"Line\": \"{line.Name}\", \"Address\": {device.Address}, "
            + $"\"Profile\": \"{device.Profile ?? "my-device"}\" }}"
        );
        Console.WriteLine(
            $$"""

            Paste this into the Gateway section{{(
                devices.Any(device => device.Profile is null) ? ", and replace my-device with a profile's name" : ""
            )}}:

                "Lines": {
                  "{{line.Name}}": { "Port": "{{JsonEncodedText.Encode(port.Port)}}", "Protocol": "{{Names.Of(
                line.Protocol
            )}}"{{extras}} }
                },
                "Devices": {
            {{string.Join(",\n", entries)}}
                }
            """
        );
    }

    private static string Settings(LineSettings line) =>
        line.IsNetwork ? Names.Of(line.Protocol) : $"{Names.Of(line.Protocol)} {line.Port.Baud} {line.Port.Format}";

    private static void Write(Utf8JsonWriter json, List<FoundDevice> found)
    {
        json.WriteStartArray();
        foreach (var device in found)
        {
            var (line, address, profile) = device;
            json.WriteStartObject();
            json.WriteNumber("address", address);
            json.WriteString("protocol", Names.Of(line.Protocol));
            if (line.IsNetwork)
            {
                json.WriteBoolean("answersAnyUnit", device.AnswersAnyUnit);
            }
            else
            {
                json.WriteNumber("baud", line.Port.Baud);
                json.WriteString("format", line.Port.Format.ToString());
                json.WriteNumber("linkAddressSize", line.LinkAddressSize);
            }

            json.WriteString("profile", profile);
            if (device.AlsoFits is { } other)
            {
                json.WriteString("alsoFits", Names.Of(other));
            }

            json.WriteEndObject();
        }

        json.WriteEndArray();
    }
}
