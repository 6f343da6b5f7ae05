using Gateway.Iec60870.Iec101;
using Gateway.Iec60870.Iec104;
using Gateway.Model;
using Gateway.Serial;

namespace Gateway.Drivers;

public enum LineProtocol
{
    ModbusRtu,
    ModbusAscii,
    Iec101,
    Iec103,
    ModbusTcp,
    Iec104,
}

public sealed record LineSettings(string Name, LineProtocol Protocol, PortSettings Port)
{
    /// <summary>For a reply's first byte.</summary>
    public TimeSpan Timeout { get; init; } = TimeSpan.FromMilliseconds(500);

    /// <summary>The least silence before a request, where the standard's is too short.</summary>
    public TimeSpan Gap { get; init; }

    /// <summary>
    /// Repeats of an unanswered read or link frame before the device counts as lost. A Modbus write has none.
    /// </summary>
    public int Retries { get; init; } = 2;

    /// <summary>IEC 101 only: the line has one station, and both ends send when they like.</summary>
    public bool Balanced { get; init; }

    public int LinkAddressSize { get; init; } = 1;

    public int CommonAddressSize { get; init; } = 1;

    public int CauseSize { get; init; } = 1;

    public int ObjectAddressSize { get; init; } = 2;

    /// <summary>
    /// The protocol is made for TCP, so the line has no baud rate and no silent intervals. This is false for a serial
    /// protocol that a serial server tunnels through TCP.
    /// </summary>
    public bool IsNetwork => Protocol is LineProtocol.ModbusTcp or LineProtocol.Iec104;

    public ProfileProtocol ProfileProtocol =>
        Protocol switch
        {
            LineProtocol.Iec101 or LineProtocol.Iec104 => ProfileProtocol.Iec101,
            LineProtocol.Iec103 => ProfileProtocol.Iec103,
            _ => ProfileProtocol.Modbus,
        };

    /// <summary>IEC 104 only: the window and the timers.</summary>
    internal Iec104Parameters Iec104 { get; init; } = new();

    /// <summary>Of an IEC 101 or IEC 104 line.</summary>
    internal FieldSizes FieldSizes
    {
        get
        {
            if (Protocol == LineProtocol.Iec104)
            {
                return Iec104Parameters.Sizes;
            }

            return new FieldSizes(LinkAddressSize, CommonAddressSize, CauseSize, ObjectAddressSize);
        }
    }

    /// <summary>An IEC 104 station is often behind a mobile network, and a timeout there ends the connection.</summary>
    public static TimeSpan DefaultTimeout(LineProtocol protocol) =>
        TimeSpan.FromMilliseconds(protocol == LineProtocol.Iec104 ? 2000 : 500);

    public static SerialFormat DefaultFormat(LineProtocol protocol) =>
        protocol is LineProtocol.Iec101 or LineProtocol.Iec103 ? SerialFormat.EightEvenOne : SerialFormat.EightNoneOne;
}
