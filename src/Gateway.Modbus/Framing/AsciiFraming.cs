using System.Buffers;
using Gateway.Serial;

namespace Gateway.Modbus;

/// <summary>A colon, then unit, PDU and LRC in hexadecimal, then CR LF.</summary>
internal sealed class AsciiFraming : ModbusFraming
{
    private const int MostBytes = 2048;

    public override int FrameLength(int pduLength) => 1 + (2 * (pduLength + 2)) + 2;

    public override int Encode(byte unit, ReadOnlySpan<byte> pdu, Span<byte> frame)
    {
        var length = FrameLength(pdu.Length);
        frame[0] = (byte)':';
        Convert.TryToHexString([unit], frame[1..], out _);
        Convert.TryToHexString(pdu, frame[3..], out _);
        Convert.TryToHexString([(byte)-(unit + Sum(pdu))], frame[(length - 4)..], out _);
        "\r\n"u8.CopyTo(frame[(length - 2)..]);
        return length;
    }

    public override int Decode(ReadOnlySpan<byte> frame, out byte unit, Span<byte> pdu)
    {
        var bytes = Unpack(frame, stackalloc byte[MostBytes]);
        unit = bytes.IsEmpty ? default : bytes[0];
        return !bytes.IsEmpty && bytes[1..].TryCopyTo(pdu) ? bytes.Length - 1 : 0;
    }

    internal override TimeSpan LongestPause(PortSettings port) => TimeSpan.FromSeconds(1);

    internal override Scan Scan(ReadOnlySpan<byte> received, in ExpectedReply expected)
    {
        Span<byte> buffer = stackalloc byte[MostBytes];
        var found = Serial.Scan.Nothing;
        var start = -1;
        for (var at = 0; at < received.Length; at++)
        {
            if (received[at] == ':')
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

    

    /// <returns>The unit and the PDU, or nothing if the frame is not sound.</returns>
    private static Span<byte> Unpack(ReadOnlySpan<byte> frame, Span<byte> buffer) =>
        frame is [(byte)':', .. var digits, (byte)'\r', (byte)'\n']
        && Convert.FromHexString(digits, buffer, out _, out var count) == OperationStatus.Done
        && count >= 3
        && Sum(buffer[..count]) == 0
            ? buffer[..(count - 1)]
            : [];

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
