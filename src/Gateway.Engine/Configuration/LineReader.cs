using Gateway.Drivers;
using Gateway.Model;
using Gateway.Serial;

namespace Gateway.Engine.Configuration;

/// <summary>Reads the lines of a site, with their ports.</summary>
internal static class LineReader
{
    private const int DefaultBaud = 9600;
    private const int MaxRetries = 10;

    /// <returns>Those that have a protocol.</returns>
    public static List<LineSettings> ReadAll(IReadOnlyList<DocumentNode> nodes, string folder)
    {
        List<LineSettings> lines = [];
        foreach (var node in nodes)
        {
            var line = ReadLine(node, folder);
            if (line is null)
            {
                continue;
            }

            var samePort = lines.Find(other => other.Port.Port == line.Port.Port);
            if (samePort is not null)
            {
                node.Report($"Line {samePort.Name} already uses this port.");
            }

            lines.Add(line);
        }

        return lines;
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
            Timeout = node["TimeoutMs"]?.Milliseconds(1, SiteReader.MaxTimeoutMs)
                ?? LineSettings.DefaultTimeout(line.Protocol),
            Gap = node["GapMs"]?.Milliseconds(0, SiteReader.MaxGapMs) ?? line.Gap,
            Retries = node["Retries"]?.Integer(0, MaxRetries) ?? line.Retries,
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
        var format = ReadFormat(node["Format"], protocol);
        var port = new PortSettings(
            ReadPort(node.Required("Port"), folder) ?? node.Key,
            node["Baud"]?.Integer(PortSettings.MinBaud, PortSettings.MaxBaud) ?? DefaultBaud,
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

    private static SerialFormat ReadFormat(DocumentNode? node, LineProtocol? protocol)
    {
        var text = node?.Text();
        if (text is null)
        {
            return LineSettings.DefaultFormat(protocol ?? default);
        }

        if (!SerialFormat.TryParse(text, out var format))
        {
            node!.Report("Expected data bits (7 or 8), parity (N, E or O) and stop bits (1 or 2), such as 8E1.");
            return SerialFormat.EightNoneOne;
        }

        if (format.DataBits == 7 && protocol is not (null or LineProtocol.ModbusAscii))
        {
            node!.Report("Only modbus-ascii can run with 7 data bits.");
        }

        return format;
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
        var setsModemLines = port.Dtr is not null || port.Rts is not null;
        if (IsUrl(port.Port) && (hasSwitching || setsModemLines))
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

    private static bool IsUrl(string port) => port.Contains("://", StringComparison.Ordinal);

    private static string? ReadPort(DocumentNode? node, string folder)
    {
        var text = node?.Text();
        if (text is null || !IsUrl(text))
        {
            return node?.FullPath(folder);
        }

        if (PortSettings.IsTcpAddress(text))
        {
            return text;
        }

        node!.Report("Expected a device such as /dev/ttyUSB0, or tcp://host:port.");
        return null;
    }
}
