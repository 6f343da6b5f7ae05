using System.Buffers.Binary;
using Gateway.Serial;

namespace Gateway.Modbus;

/// <summary>Unit, PDU and CRC. Frames are found by length and checksum, since adapters do not keep the gaps.</summary>
internal sealed class RtuFraming : ModbusFraming
{
    private const int PduOffset = 1;
    private const int Overhead = PduOffset + Crc16.Length;
    private const int ShortExceptionFrame = Pdu.ExceptionLength + Overhead;
    private const int LongExceptionFrame = Pdu.LongExceptionLength + Overhead;

    // The function and one byte of status.
    private const int StatusReplyFrame = 2 + Overhead;

    public override int FrameLength(int pduLength) => pduLength + Overhead;

    public override int Encode(byte unit, ReadOnlySpan<byte> pdu, Span<byte> frame)
    {
        var crcOffset = PduOffset + pdu.Length;
        frame[0] = unit;
        pdu.CopyTo(frame[PduOffset..]);
        BinaryPrimitives.WriteUInt16LittleEndian(frame[crcOffset..], Crc16.Of(frame[..crcOffset]));
        return pdu.Length + Overhead;
    }

    public override int Decode(ReadOnlySpan<byte> frame, out byte unit, Span<byte> pdu)
    {
        unit = frame.IsEmpty ? default : frame[0];
        var pduLength = frame.Length - Overhead;
        if (pduLength <= 0 || pduLength > pdu.Length || Crc16.Of(frame) != 0)
        {
            return 0;
        }

        frame.Slice(PduOffset, pduLength).CopyTo(pdu);
        return pduLength;
    }

    internal override TimeSpan LongestPause(PortSettings port) => port.CharacterPause;

    internal override Scan Scan(ReadOnlySpan<byte> received, in ExpectedReply expected)
    {
        var found = Serial.Scan.Nothing;
        for (var at = 0; at < received.Length; at++)
        {
            var rest = received[at..];
            var length = ReplyLength(rest, expected);
            if (length > rest.Length)
            {
                // One byte alone may be the last of a damaged frame that was found before it.
                if (rest.Length == 1 && found.Status != ScanStatus.Nothing)
                {
                    return found;
                }

                // Look no further: the rest is this reply's data, whatever it resembles.
                return Serial.Scan.Lacks(length - rest.Length);
            }

            if (IsSound(rest, length))
            {
                return Serial.Scan.Frame(at, length);
            }

            var otherLength = OtherReplyLength(rest);
            if (IsSound(rest, otherLength))
            {
                at += otherLength - 1;
                if (found.Status != ScanStatus.Corrupt)
                {
                    found = Serial.Scan.WrongFrame;
                }
            }
            else if (length > 0)
            {
                found = Serial.Scan.Corrupt;
            }
        }

        return found;
    }

    /// <returns>The length of the expected reply if it starts here, as far as the bytes tell. Otherwise 0.</returns>
    private static int ReplyLength(ReadOnlySpan<byte> frame, in ExpectedReply expected)
    {
        if (frame[0] != expected.Unit)
        {
            return 0;
        }

        var pdu = frame[PduOffset..];
        if (pdu.IsEmpty)
        {
            return ShortExceptionFrame;
        }

        if (expected.IsException(pdu[0]))
        {
            return ExceptionLength(frame);
        }

        var pduLength = expected.Length(pdu);
        return pduLength > 0 ? pduLength + Overhead : 0;
    }

    private static int ExceptionLength(ReadOnlySpan<byte> frame)
    {
        var isLong = !IsSound(frame, ShortExceptionFrame) && IsSound(frame, LongExceptionFrame);
        return isLong ? LongExceptionFrame : ShortExceptionFrame;
    }

    /// <returns>The length of any standard reply that starts here, or 0.</returns>
    private static int OtherReplyLength(ReadOnlySpan<byte> frame)
    {
        if (frame.Length < ShortExceptionFrame)
        {
            return 0;
        }

        var pdu = frame[PduOffset..];
        if (pdu[0] > Pdu.ExceptionFlag)
        {
            return ExceptionLength(frame);
        }

        var function = (FunctionCode)pdu[0];
        if (function == FunctionCode.ReadStatus)
        {
            return StatusReplyFrame;
        }

        if (function.IsRead() || function == FunctionCode.ReportServerId)
        {
            return Pdu.ReadDataOffset + pdu[Pdu.ReadByteCountOffset] + Overhead;
        }

        return function.IsWrite() ? Pdu.HeaderLength + Overhead : 0;
    }

    /// <summary>Whether the bytes start with a frame of this length whose checksum is right.</summary>
    private static bool IsSound(ReadOnlySpan<byte> bytes, int length) =>
        length > 0 && length <= bytes.Length && Crc16.Of(bytes[..length]) == 0;
}
