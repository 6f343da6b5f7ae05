using System.Text;
using Gateway.Drivers;
using Gateway.Modbus;

namespace Gateway.Inspection;

/// <summary>Writes frames as a pcap of Wireshark's exported PDUs. Each names its dissector and its direction.</summary>
internal sealed class CaptureFile : IDisposable
{
    private const uint PcapMagic = 0xA1B2C3D4;
    private const ushort PcapMajorVersion = 2;
    private const ushort PcapMinorVersion = 4;
    private const uint ExportedPduLinkType = 252;
    private const int DissectorNameLength = 16;

    // The kinds of tag that come before an exported PDU.
    private const byte EndOfTags = 0;
    private const byte DissectorName = 12;
    private const byte DissectorTableName = 14;
    private const byte SourceAddress = 20;
    private const byte DestinationAddress = 21;
    private const byte PortType = 24;
    private const byte SourcePort = 25;
    private const byte DestinationPort = 26;
    private const byte DissectorTableKey = 32;

    private const int PortTypeTcp = 2;
    private const int ModbusServerPort = 502;
    private const int Iec104ServerPort = 2404;
    private const int ClientPort = 49152;
    private static readonly byte[] Master = [127, 0, 0, 1];
    private static readonly byte[] Station = [127, 0, 0, 2];
    private readonly BinaryWriter _file;

    public CaptureFile(Stream stream)
    {
        _file = new BinaryWriter(stream);
        const int TimeZone = 0;
        const int TimeAccuracy = 0;
        const int LongestPacket = ushort.MaxValue;
        _file.Write(PcapMagic);
        _file.Write(PcapMajorVersion);
        _file.Write(PcapMinorVersion);
        _file.Write(TimeZone);
        _file.Write(TimeAccuracy);
        _file.Write(LongestPacket);
        _file.Write(ExportedPduLinkType);
        _file.Flush();
    }

    /// <summary>
    /// Wireshark 4.0 reaches its IEC dissectors only by "Decode As", from a serial header such as RTAC's.
    /// </summary>
    public static string DecodeOption(LineProtocol? protocol) =>
        protocol switch
        {
            LineProtocol.Iec101 => " -d rtacser.data,iec60870_101",
            LineProtocol.Iec103 => " -d rtacser.data,iec60870_5_103",
            _ => "",
        };

    /// <param name="protocol">Null for bytes that are no whole frame.</param>
    public void Write(long unixMicroseconds, bool isSent, LineProtocol? protocol, byte[] frame)
    {
        var (dissector, bytes) = protocol switch
        {
            LineProtocol.ModbusRtu => ("mbrtu", frame),
            LineProtocol.ModbusTcp => ("mbtcp", frame),

            LineProtocol.ModbusAscii => ("mbrtu", AsRtu(frame)),
            LineProtocol.Iec101 or LineProtocol.Iec103 => ("rtacser", WithRtacHeader(frame, isSent)),
            _ => ("data", frame),
        };
        byte[] packet =
        [
            .. protocol == LineProtocol.Iec104 ? DissectorOfPort(Iec104ServerPort) : NameTag(DissectorName, dissector),
            .. Tag(SourceAddress, isSent ? Master : Station),
            .. Tag(DestinationAddress, isSent ? Station : Master),
            .. PortsOf(protocol, isSent),
            .. Tag(EndOfTags, []),
            .. bytes,
        ];
        _file.Write((uint)(unixMicroseconds / 1_000_000));
        _file.Write((uint)(unixMicroseconds % 1_000_000));

        // The length in the file, and then the length on the wire.
        _file.Write(packet.Length);
        _file.Write(packet.Length);
        _file.Write(packet);
        _file.Flush();
    }

    public void Dispose() => _file.Dispose();

    private static byte[] Tag(byte kind, byte[] value) => [0, kind, 0, (byte)value.Length, .. value];

    private static byte[] NumberTag(byte kind, int value) => Tag(kind, [0, 0, (byte)(value >> 8), (byte)value]);

    private static byte[] NameTag(byte kind, string name) =>
        Tag(kind, Encoding.ASCII.GetBytes(name.PadRight(DissectorNameLength, '\0')));

    // Wireshark 4.0 has no name for its IEC 104 dissector, and finds it only by the port.
    private static byte[] DissectorOfPort(int port) =>
        [.. NameTag(DissectorTableName, "tcp.port"), .. NumberTag(DissectorTableKey, port)];

    // Wireshark tells a request from a reply by the protocol's usual port, whatever port the device really has.
    private static byte[] PortsOf(LineProtocol? protocol, bool isSent) =>
        protocol switch
        {
            LineProtocol.ModbusTcp => TcpPorts(ModbusServerPort, isSent),
            LineProtocol.Iec104 => TcpPorts(Iec104ServerPort, isSent),
            _ => [],
        };

    private static byte[] TcpPorts(int serverPort, bool isSent) =>
        [
            .. NumberTag(PortType, PortTypeTcp),
            .. NumberTag(SourcePort, isSent ? ClientPort : serverPort),
            .. NumberTag(DestinationPort, isSent ? serverPort : ClientPort),
        ];

    private static byte[] WithRtacHeader(byte[] frame, bool isSent)
    {
        const byte DataSent = 1;
        const byte DataReceived = 2;
        var timestamp = new byte[8];
        var controlLinesAndFooter = new byte[3];
        return [.. timestamp, isSent ? DataSent : DataReceived, .. controlLinesAndFooter, .. frame];
    }

    // Wireshark has no dissector for Modbus ASCII.
    private static byte[] AsRtu(byte[] frame)
    {
        var pdu = new byte[frame.Length];
        var length = ModbusFraming.Ascii.Decode(frame, out var unit, pdu);
        return length > 0 ? ModbusFraming.Rtu.Encode(unit, pdu.AsSpan(0, length)) : frame;
    }
}
