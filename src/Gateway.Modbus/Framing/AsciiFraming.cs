using System.Buffers;
using Gateway.Serial;

namespace Gateway.Modbus;

/// <summary>A colon, then unit, PDU and LRC in hexadecimal, then CR LF.</summary>
internal sealed class AsciiFraming : ModbusFraming
{
    private const int MostBytes = 2048;
    private const byte Start = (byte)':';
    private const int StartLength = 1;
    private const int DigitsPerByte = 2;

    // The unit and the LRC.
    private const int BytesBesidePdu = 2;

    private static ReadOnlySpan<byte> End => "\r\n"u8;

    public override int FrameLength(int pduLength) =>
        StartLength + (DigitsPerByte * (pduLength + BytesBesidePdu)) + End.Length;

    public override int Encode(byte unit, ReadOnlySpan<byte> pdu, Span<byte> frame)
    {
        var lrc = (byte)-(unit + Sum(pdu));
        frame[0] = Start;
        var rest = frame[StartLength..];
        rest = WriteDigits([unit], rest);
        rest = WriteDigits(pdu, rest);
        rest = WriteDigits([lrc], rest);
        End.CopyTo(rest);
        return FrameLength(pdu.Length);
    }

    public override int Decode(ReadOnlySpan<byte> frame, out byte unit, Span<byte> pdu)
    {
        var bytes = Unpack(frame, stackalloc byte[MostBytes]);
        if (bytes.IsEmpty)
        {
            unit = 0;
            return 0;
        }

        unit = bytes[0];
        var fits = bytes[1..].TryCopyTo(pdu);
        return fits ? bytes.Length - 1 : 0;
    }

    internal override TimeSpan LongestPause(PortSettings port) => TimeSpan.FromSeconds(1);

    internal override Scan Scan(ReadOnlySpan<byte> received, in ExpectedReply expected)
    {
        Span<byte> buffer = stackalloc byte[MostBytes];
        var found = Serial.Scan.Nothing;
        var start = -1;
        for (var at = 0; at < received.Length; at++)
        {
            if (received[at] == Start)
            {
                start = at;
            }
            else if (received[at] == '\n' && start >= 0)
            {
                var bytes = Unpack(received[start..(at + 1)], buffer);
                if (!bytes.IsEmpty && bytes[0] == expected.Unit && expected.IsAnsweredBy(bytes[1..]))
                {
                    return Serial.Scan.Frame(start, at + 1 - start);
                }

                found = bytes.IsEmpty ? Serial.Scan.Corrupt : Serial.Scan.WrongFrame;
                start = -1;
            }
        }

        return start >= 0 ? Serial.Scan.NeedMore : found;
    }

    /// <returns>The room that is left.</returns>
    private static Span<byte> WriteDigits(scoped ReadOnlySpan<byte> bytes, Span<byte> room)
    {
        Convert.TryToHexString(bytes, room, out var written);
        return room[written..];
    }

    /// <returns>The unit and the PDU, or nothing if the frame is not sound.</returns>
    private static Span<byte> Unpack(ReadOnlySpan<byte> frame, Span<byte> buffer)
    {
        if (!frame.StartsWith(Start) || !frame.EndsWith(End))
        {
            return [];
        }

        var status = Convert.FromHexString(frame[StartLength..^End.Length], buffer, out _, out var count);
        if (status != OperationStatus.Done || count <= BytesBesidePdu || Sum(buffer[..count]) != 0)
        {
            return [];
        }

        return buffer[..(count - 1)];
    }

    private static byte Sum(ReadOnlySpan<byte> bytes)
    {
        byte sum = 0;
        foreach (var next in bytes)
        {
            sum += next;
        }

        return sum;
    }
}
