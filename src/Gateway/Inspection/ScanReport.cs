using System.Text.Json;
using Gateway.Cli;
using Gateway.Drivers;
using Gateway.Drivers.Discovery;
using Gateway.Model;
using Gateway.Serial;

namespace Gateway.Inspection;

/// <summary>Collects what a scan finds, and prints it.</summary>
internal sealed class ScanReport(ScanPlan plan)
{
    public const string ModbusTcpHint = "For a Modbus TCP device, add --protocol modbus-tcp.";
    private readonly List<FoundDevice> _found = [];
    private LineSettings? _firstNoisyLine;

    public int FoundCount => _found.Count;

    public bool MayBeModbusTcp =>
        PortSettings.IsTcpAddress(plan.Port) && !plan.Protocols.Contains(LineProtocol.ModbusTcp);

    public static string Settings(LineSettings line)
    {
        var protocol = Names.Of(line.Protocol);
        return line.IsNetwork ? protocol : $"{protocol} {line.Port.Baud} {line.Port.Format}";
    }

    public void Add(ScanStep step)
    {
        if (step.Found is not null)
        {
            _found.Add(step.Found);
        }
        else if (step.HeardNoise)
        {
            _firstNoisyLine ??= step.Line;
        }
    }

    public void Print(bool asJson)
    {
        if (asJson)
        {
            Output.PrintJson(json => Write(json, _found));
        }
        else if (_found.Count > 0)
        {
            PrintDevices();
        }

        if (_found.Count > 0)
        {
            return;
        }

        Console.Error.WriteLine(DescribeFailure());
        if (MayBeModbusTcp)
        {
            Console.Error.WriteLine(ModbusTcpHint);
        }
    }

    private void PrintDevices()
    {
        Output.PrintTable(
            ["Address", "Settings", "Looks like"],
            _found.Select(device => new[] { $"{device.Address}", Settings(device.Line), device.Profile ?? "unknown" })
        );
        _found.ForEach(PrintOtherProtocol);
        _found.ForEach(PrintIfAnyUnit);
        foreach (var devices in _found.GroupBy(device => device.Line))
        {
            PrintConfiguration(devices.Key, [.. devices]);
        }
    }

    private string DescribeFailure()
    {
        if (plan.Protocols.Contains(LineProtocol.ModbusTcp))
        {
            return "No unit answered. Try a longer --timeout-ms, "
                + "and check that Modbus TCP is switched on in the device. "
                + "For a transparent serial server, leave out --protocol.";
        }

        if (_firstNoisyLine is not null)
        {
            return $"No device answered, but bytes came at {Settings(_firstNoisyLine)}. "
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

    private static void PrintConfiguration(LineSettings line, List<FoundDevice> devices)
    {
        var lacksProfile = devices.Exists(device => device.Profile is null);
        var advice = lacksProfile ? ", and replace my-device with a profile's name" : "";
        var entries = devices.Select(device =>
            $"      \"device{device.Address}\": {{ \"Line\": \"{line.Name}\", \"Address\": {device.Address}, "
            + $"\"Profile\": \"{device.Profile ?? "my-device"}\" }}"
        );
        Console.WriteLine(
            $$"""

            Paste this into the Gateway section{{advice}}:

                "Lines": {
                  "{{line.Name}}": { {{LineMembers(line)}} }
                },
                "Devices": {
            {{string.Join(",\n", entries)}}
                }
            """
        );
    }

    private static string LineMembers(LineSettings line)
    {
        var port = line.Port;
        var members = $"\"Port\": \"{JsonEncodedText.Encode(port.Port)}\", \"Protocol\": \"{Names.Of(line.Protocol)}\"";
        if (!line.IsNetwork)
        {
            members += $", \"Baud\": {port.Baud}, \"Format\": \"{port.Format}\"";
        }

        if (port.Rs485)
        {
            members += ", \"Rs485\": true";
        }

        if (line.LinkAddressSize != 1)
        {
            members += $", \"LinkAddressSize\": {line.LinkAddressSize}";
        }

        return members;
    }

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
