using Gateway.Serial;

namespace Gateway.Modbus;

/// <summary>How a unit and a PDU travel on a serial line. Pure: bytes in, bytes out.</summary>
public abstract class ModbusFraming
{
    private protected ModbusFraming() { }

    public static ModbusFraming Rtu { get; } = new RtuFraming();

    public static ModbusFraming Ascii { get; } = new AsciiFraming();

    /// <summary>The bytes on the wire for a PDU of this length.</summary>
    public abstract int FrameLength(int pduLength);

    /// <returns>The frame's length.</returns>
    public abstract int Encode(byte unit, ReadOnlySpan<byte> pdu, Span<byte> frame);

    /// <summary>Takes exactly one frame apart.</summary>
    /// <returns>The PDU's length, or 0 if the frame is not sound or its PDU does not fit.</returns>
    public abstract int Decode(ReadOnlySpan<byte> frame, out byte unit, Span<byte> pdu);

    public byte[] Encode(byte unit, ReadOnlySpan<byte> pdu)
    {
        var frame = new byte[FrameLength(pdu.Length)];
        Encode(unit, pdu, frame);
        return frame;
    }

    /// <summary>One line for a trace, such as "unit 1 read holding registers 201 x1".</summary>
    public string Describe(ReadOnlySpan<byte> frame, bool isRequest)
    {
        var pdu = new byte[frame.Length];
        var length = Decode(frame, out var unit, pdu);
        if (length == 0)
        {
            return $"not a frame ({frame.Length} bytes)";
        }

        return $"unit {unit} {PduText.Describe(pdu.AsSpan(0, length), isRequest)}";
    }

    /// <summary>Between two characters of a frame.</summary>
    internal abstract TimeSpan LongestPause(PortSettings port);

    internal abstract Scan Scan(ReadOnlySpan<byte> received, in ExpectedReply expected);
}
