using Gateway.Serial;

namespace Gateway.Drivers.Discovery;

/// <summary>What a scan tries. Each list has its likeliest entry first.</summary>
public sealed record ScanPlan(string Port)
{
    private const string LineName = "bus1";
    private const int HighestSerialAddress = 247;

    // The rates from this place in the list on are all equally unlikely.
    private const int WorstBaudRank = 4;

    // One step down the ranks of addresses counts as much as this many down those of settings.
    private const int AddressWeight = 2;

    public IReadOnlyList<LineProtocol> Protocols { get; init; } =
    [LineProtocol.ModbusRtu, LineProtocol.Iec101, LineProtocol.Iec103];

    public IReadOnlyList<int> Bauds { get; init; } = [9600, 19200, 115200, 38400, 57600, 4800, 2400, 1200];

    /// <summary>Null tries each protocol's usual ones.</summary>
    public IReadOnlyList<SerialFormat>? Formats { get; init; }

    public IReadOnlyList<int> Addresses { get; init; } = [.. Enumerable.Range(1, HighestSerialAddress)];

    public TimeSpan Timeout { get; init; } = TimeSpan.FromMilliseconds(100);

    public bool Rs485 { get; init; }

    /// <summary>
    /// Goes on to other settings after a device has answered. A line's devices normally share theirs.
    /// </summary>
    public bool Exhaustive { get; init; }

    /// <summary>Every setting with every address, the likeliest pairs first.</summary>
    internal List<(LineSettings Line, int Address)> Probes()
    {
        var probes =
            from setting in RankedSettings()
            from address in Addresses
            orderby setting.Rank + (AddressWeight * RankOf(address))
            select (setting.Line, address);
        return [.. probes];
    }

    // Factory settings, then small numbers, are far likelier than the rest. Only Modbus TCP has 0 and 255.
    private static int RankOf(int address) =>
        address switch
        {
            1 => 0,
            2 or 3 or HighestSerialAddress or byte.MaxValue => 1,
            <= 16 => 2,
            <= 32 or 100 or 200 => 3,
            _ => 4,
        };

    private static SerialFormat[] UsualFormats(LineProtocol protocol)
    {
        var standard = LineSettings.DefaultFormat(protocol);
        return protocol switch
        {
            LineProtocol.ModbusRtu => [standard, SerialFormat.EightEvenOne, new(8, 'N', 2), new(8, 'O', 1)],
            LineProtocol.ModbusAscii => [new(7, 'E', 1), standard],
            _ => [standard, SerialFormat.EightNoneOne],
        };
    }

    /// <summary>A lower rank is likelier.</summary>
    private IEnumerable<(LineSettings Line, int Rank)> RankedSettings()
    {
        foreach (var protocol in Protocols)
        {
            // The probe for IEC 101 finds IEC 103 relays too.
            if (protocol == LineProtocol.Iec103 && Protocols.Contains(LineProtocol.Iec101))
            {
                continue;
            }

            var protocolRank = protocol == Protocols[0] ? 0 : 1;
            var longestLinkAddress = protocol == LineProtocol.Iec101 ? 2 : 1;
            foreach (var (port, portRank) in RankedPorts(protocol))
            {
                for (var size = 1; size <= longestLinkAddress; size++)
                {
                    var line = new LineSettings(LineName, protocol, port) { LinkAddressSize = size, Timeout = Timeout };
                    yield return (line, protocolRank + portRank + size);
                }
            }
        }
    }

    private IEnumerable<(PortSettings Port, int Rank)> RankedPorts(LineProtocol protocol)
    {
        if (protocol == LineProtocol.ModbusTcp)
        {
            return [(PortSettings.ForNetwork(Port), 0)];
        }

        var ports =
            from baud in Bauds.Index()
            from format in (Formats ?? UsualFormats(protocol)).Index()
            let port = new PortSettings(Port, baud.Item, format.Item) { Rs485 = Rs485 }
            select (port, Math.Min(baud.Index, WorstBaudRank) + format.Index);

        // A serial server has its own settings, so trying more of them would change nothing.
        var isTunnelled = Port.Contains("://", StringComparison.Ordinal);
        return isTunnelled ? ports.Take(1) : ports;
    }
}
