using System.Buffers.Binary;

namespace Gateway.Modbus;

/// <summary>
/// The header of Modbus TCP, which the standard calls MBAP: transaction id, protocol id, length and unit.
/// </summary>
internal readonly record struct Mbap(ushort Transaction, byte Unit)
{
    public const int HeaderLength = 7;
    public const int LongestFrame = HeaderLength + Pdu.MaxLength;
    public const int NeedMore = 0;
    public const int NotModbus = -1;

    private const int ProtocolOffset = 2;
    private const ushort ModbusProtocol = 0;

    // The length field counts the bytes from the unit on.
    private const int LengthOffset = 4;
    private const int UnitOffset = 6;

    /// <returns>
    /// The length of the frame that the bytes start with, <see cref="NeedMore"/> or <see cref="NotModbus"/>.
    /// </returns>
    public static int Parse(ReadOnlySpan<byte> bytes, out Mbap header)
    {
        header = default;
        if (bytes.Length < UnitOffset)
        {
            return NeedMore;
        }

        var length = UnitOffset + Pdu.Word(bytes, LengthOffset);
        if (Pdu.Word(bytes, ProtocolOffset) != ModbusProtocol || length is <= HeaderLength or > LongestFrame)
        {
            return NotModbus;
        }

        if (bytes.Length < length)
        {
            return NeedMore;
        }

        header = new Mbap(Pdu.Word(bytes, 0), bytes[UnitOffset]);
        return length;
    }

    /// <summary>Puts the header before a PDU that is in place already.</summary>
    /// <returns>The frame's length.</returns>
    public int Write(Span<byte> frame, int pduLength)
    {
        var length = HeaderLength + pduLength;
        BinaryPrimitives.WriteUInt16BigEndian(frame, Transaction);
        BinaryPrimitives.WriteUInt16BigEndian(frame[ProtocolOffset..], ModbusProtocol);
        BinaryPrimitives.WriteUInt16BigEndian(frame[LengthOffset..], (ushort)(length - UnitOffset));
        frame[UnitOffset] = Unit;
        return length;
    }
}
