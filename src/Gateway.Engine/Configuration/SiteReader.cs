using Gateway.Drivers;
using Gateway.Engine.Commands;
using Gateway.Engine.Commands.Conditions;
using Gateway.Engine.Conditions;
using Gateway.Model;
using Gateway.Serial;

namespace Gateway.Engine.Configuration;

/// <summary>
/// Reads the engine's part of the Gateway section. Other parts read theirs, and then the host refuses what is left.
/// </summary>
public static class SiteReader
{
    public const int MaxLines = 1024;
    public const int MaxDevices = 8192;

    /// <returns>Whatever could be read; it is fit to run only if no problem was reported.</returns>
    public static SiteSettings Read(DocumentNode gateway, string folder)
    {
        var id = gateway.Required("Id")?.Name() ?? "gateway";
        var data = gateway["DataDirectory"]?.FullPath(folder) ?? Path.Combine(folder, "data");
        var profiles = gateway["ProfileDirectory"]?.FullPath(folder) ?? Path.Combine(folder, "profiles");
        var lineNodes = Bounded(gateway["Lines"], MaxLines);
        List<LineSettings> lines = [];
        foreach (var node in lineNodes)
        {
            if (ReadLine(node, folder) is { } line)
            {
                if (lines.Find(other => other.Port.Port == line.Port.Port) is { } first)
                {
                    node.Report($"Line {first.Name} already uses this port.");
                }

                lines.Add(line);
            }
        }

        var reader = new DeviceReader(
            lines,
            [.. lineNodes.Select(node => node.Key)],
            new ProfileLibrary(profiles, gateway.Problems),
            folder
        );
        var deviceNodes = Bounded(gateway["Devices"], MaxDevices);
        var devices = deviceNodes.Select(node => (node.Key, Settings: reader.Read(node))).ToList();
        List<string> broken = [.. devices.Where(device => device.Settings is null).Select(device => device.Key)];
        List<DeviceSettings> usable = [.. devices.Select(device => device.Settings).OfType<DeviceSettings>()];
        var site = new SiteSettings(id, folder, data, lines, Formulas.Resolve(usable, broken, gateway.Problems))
        {
            ProfileDirectory = profiles,
            ReadOnly = gateway["ReadOnly"]?.Flag() ?? false,
            Commands = CommandSettings.Read(gateway["Commands"]),
            BrokenDevices = broken,
        };
        SiteConditions.Check(site, gateway.Problems);
        return site with { Warnings = IdleSettings.Find(site, lineNodes, deviceNodes) };
    }

    private static IReadOnlyList<DocumentNode> Bounded(DocumentNode? section, int most)
    {
        var members = section?.Members() ?? [];
        if (members.Count <= most)
        {
            return members;
        }

        section!.Report($"There may be at most {most}.");
        return [];
    }

    private static LineSettings? ReadLine(DocumentNode node, string folder)
    {
        node.CheckName(node.Key);
        var protocol = node.Required("Protocol")?.Choice<LineProtocol>();
        var port = protocol is LineProtocol.ModbusTcp or LineProtocol.Iec104
            ? NetworkPortReader.Read(node, protocol.Value)
            : ReadSerialPort(node, protocol, folder);
        var line = new LineSettings(node.Key, protocol ?? default, port);
        line = line with
        {
            Timeout = node["TimeoutMs"]?.Milliseconds(1, 60_000) ?? LineSettings.DefaultTimeout(line.Protocol),
            Gap = node["GapMs"]?.Milliseconds(0, 10_000) ?? line.Gap,
            Retries = node["Retries"]?.Integer(0, 10) ?? line.Retries,
            Balanced = ReadBalanced(node["Balanced"], protocol),
            LinkAddressSize = node["LinkAddressSize"]?.Integer(0, 2) ?? line.LinkAddressSize,
            CommonAddressSize = node["CommonAddressSize"]?.Integer(1, 2) ?? line.CommonAddressSize,
            CauseSize = node["CauseSize"]?.Integer(1, 2) ?? line.CauseSize,
            ObjectAddressSize = node["ObjectAddressSize"]?.Integer(1, 3) ?? line.ObjectAddressSize,
            Iec104 = Iec104LineReader.Read(node, protocol),
        };
        node.RefuseOtherKeys();
        return protocol is null ? null : line;
    }

    private static PortSettings ReadSerialPort(DocumentNode node, LineProtocol? protocol, string folder)
    {
        var format = LineSettings.DefaultFormat(protocol ?? default);
        if (node["Format"] is { } formatNode && formatNode.Text() is { } text)
        {
            if (!SerialFormat.TryParse(text, out format))
            {
                formatNode.Report(
                    "Expected data bits (7 or 8), parity (N, E or O) and stop bits (1 or 2), such as 8E1."
                );
                format = SerialFormat.EightNoneOne;
            }
            else if (format.DataBits == 7 && protocol is not (null or LineProtocol.ModbusAscii))
            {
                formatNode.Report("Only modbus-ascii can run with 7 data bits.");
            }
        }

        var port = new PortSettings(
            ReadPort(node.Required("Port"), folder) ?? node.Key,
            node["Baud"]?.Integer(PortSettings.MinBaud, PortSettings.MaxBaud) ?? 9600,
            format
        )
        {
            Rs485 = node["Rs485"]?.Flag() ?? false,
            Rs485Switching = ReadSwitching(node),
            Dtr = node["Dtr"]?.Flag(),
            Rts = node["Rts"]?.Flag(),
            Echo = node["Echo"]?.Flag(),
        };
        CheckModemLines(node, port);
        return port;
    }

    private static Rs485Switching ReadSwitching(DocumentNode node) =>
        new()
        {
            InSoftware = node["Rs485Software"]?.Flag() ?? false,
            RtsOnSend = node["Rs485RtsOnSend"]?.Flag(),
            DelayBefore = node["Rs485BeforeMs"]?.Milliseconds(0, Rs485Switching.MaxDelayMs),
            DelayAfter = node["Rs485AfterMs"]?.Milliseconds(0, Rs485Switching.MaxDelayMs),
        };

    private static void CheckModemLines(DocumentNode node, PortSettings port)
    {
        var hasSwitching = port.Rs485Switching != default;
        if (port.Port.Contains("://", StringComparison.Ordinal) && (hasSwitching || (port.Dtr ?? port.Rts) is not null))
        {
            node.Report("Dtr, Rts and the Rs485 settings cannot act over TCP. Set them on the serial server.");
        }
        else if (hasSwitching && !port.Rs485)
        {
            node.Report("Rs485Software, Rs485RtsOnSend, Rs485BeforeMs and Rs485AfterMs need \"Rs485\": true.");
        }
        else if (port is { Rs485: true, Rts: not null })
        {
            node["Rts"]!.Report("With Rs485, RTS switches the transceiver. Use Rs485RtsOnSend for its polarity.");
        }
    }

    private static bool ReadBalanced(DocumentNode? node, LineProtocol? protocol)
    {
        var isBalanced = node?.Flag() ?? false;
        if (isBalanced && protocol is not (null or LineProtocol.Iec101))
        {
            node!.Report("Only an iec101 line can be balanced.");
        }

        return isBalanced;
    }

    private static string? ReadPort(DocumentNode? node, string folder)
    {
        if (node?.Text() is not { } text || !text.Contains("://", StringComparison.Ordinal))
        {
            return node?.FullPath(folder);
        }

        if (PortSettings.IsTcpAddress(text))
        {
            return text;
        }

        node.Report("Expected a device such as /dev/ttyUSB0, or tcp://host:port.");
        return null;
    }
}
