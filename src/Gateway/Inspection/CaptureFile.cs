using System.Text;
using Gateway.Drivers;
using Gateway.Modbus;

namespace Gateway.Inspection;

/// <summary>Writes frames as a pcap of Wireshark's exported PDUs. Each names its dissector and its direction.</summary>
internal sealed class CaptureFile : IDisposable
{
    private const int ExportedPdu = 252;
    private const byte DissectorName = 12;
    private const byte SourceAddress = 20;
    private const byte DestinationAddress = 21;
    private const byte PortType = 24;
    private const byte SourcePort = 25;
    private const byte DestinationPort = 26;
    private const int PortTypeTcp = 2;
    private const int ModbusServerPort = 502;
    private const int ClientPort = 49152;
    private static readonly byte[] Master = [127, 0, 0, 1];
    private static readonly byte[] Station = [127, 0, 0, 2];
    private readonly BinaryWriter _file;

    public CaptureFile(Stream stream)
    {
        _file = new BinaryWriter(stream);
        foreach (var word in (uint[])[0xA1B2C3D4, 0x0004_0002, 0, 0, ushort.MaxValue, ExportedPdu])
        {
            _file.Write(word);
        }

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
            LineProtocol.Iec101 or LineProtocol.Iec103 => (
                "rtacser",
                [.. new byte[8], isSent ? (byte)1 : (byte)2, 0, 0, 0, .. frame]
            ),
            _ => ("data", frame),
        };
        byte[] packet =
        [
            .. Tag(DissectorName, Encoding.ASCII.GetBytes(dissector.PadRight(16, '\0'))),
            .. Tag(SourceAddress, isSent ? Master : Station),
            .. Tag(DestinationAddress, isSent ? Station : Master),
            .. protocol == LineProtocol.ModbusTcp ? ModbusTcpPorts(isSent) : [],
            .. Tag(0, []),
            .. bytes,
        ];
        _file.Write((uint)(unixMicroseconds / 1_000_000));
        _file.Write((uint)(unixMicroseconds % 1_000_000));
        _file.Write(packet.Length);
        _file.Write(packet.Length);
        _file.Write(packet);
        _file.Flush();
    }

    public void Dispose() => _file.Dispose();

    private static byte[] Tag(byte kind, byte[] value) => [0, kind, 0, (byte)value.Length, .. value];

    private static byte[] NumberTag(byte kind, int value) => Tag(kind, [0, 0, (byte)(value >> 8), (byte)value]);

    // Wireshark tells a request from a reply by port 502, whatever port the device really has.
    private static byte[] ModbusTcpPorts(bool isSent) =>
        [
            .. NumberTag(PortType, PortTypeTcp),
            .. NumberTag(SourcePort, isSent ? ClientPort : ModbusServerPort),
            .. NumberTag(DestinationPort, isSent ? ModbusServerPort : ClientPort),
        ];

    // Wireshark has no dissector for Modbus ASCII.
    private static byte[] AsRtu(byte[] frame)
    {
        var pdu = new byte[frame.Length];
        return ModbusFraming.Ascii.Decode(frame, out var unit, pdu) is > 0 and var length
            ? ModbusFraming.Rtu.Encode(unit, pdu.AsSpan(0, length))
            : frame;
    }
}
