using System.Buffers;
using System.Buffers.Binary;
using System.Text;

namespace Gateway.Simulator;

/// <summary>A slave's side of RTU and ASCII framing. A body is the address followed by the PDU.</summary>
internal static class ModbusFrames
{
    private const int CrcPolynomial = 0xA001;

    // A unit, a function and the checksum.
    private const int LeastRtuBytes = 4;
    private const int LeastAsciiDigits = 6;

    public static byte[] Wrap(Framing framing, ReadOnlySpan<byte> body)
    {
        if (framing == Framing.ModbusAscii)
        {
            return Encoding.ASCII.GetBytes($":{Convert.ToHexString(body)}{(byte)-Sum(body):X2}\r\n");
        }

        var crc = Crc(body);
        return [.. body, (byte)crc, (byte)(crc >> 8)];
    }

    /// <returns>The body, or nothing if the frame is damaged.</returns>
    public static ReadOnlySpan<byte> Unwrap(Framing framing, ReadOnlySpan<byte> frame) =>
        framing == Framing.ModbusAscii ? UnwrapAscii(frame) : UnwrapRtu(frame);

    private static ReadOnlySpan<byte> UnwrapRtu(ReadOnlySpan<byte> frame)
    {
        if (frame.Length < LeastRtuBytes)
        {
            return [];
        }

        var body = frame[..^2];
        return Crc(body) == BinaryPrimitives.ReadUInt16LittleEndian(frame[^2..]) ? body : [];
    }

    private static ReadOnlySpan<byte> UnwrapAscii(ReadOnlySpan<byte> frame)
    {
        if (
            frame is not [(byte)':', .. var digits, (byte)'\r', (byte)'\n']
            || digits.Length < LeastAsciiDigits
            || digits.Length % 2 != 0
        )
        {
            return [];
        }

        var bytes = new byte[digits.Length / 2];
        var status = Convert.FromHexString(digits, bytes, out _, out _);
        return status == OperationStatus.Done && Sum(bytes) == 0 ? bytes.AsSpan(..^1) : [];
    }

    private static byte Sum(ReadOnlySpan<byte> bytes)
    {
        byte sum = 0;
        foreach (var value in bytes)
        {
            sum += value;
        }

        return sum;
    }

    private static ushort Crc(ReadOnlySpan<byte> bytes)
    {
        var crc = 0xFFFF;
        foreach (var value in bytes)
        {
            crc ^= value;
            for (var bit = 0; bit < 8; bit++)
            {
                crc = (crc & 1) == 0 ? crc >> 1 : (crc >> 1) ^ CrcPolynomial;
            }
        }

        return (ushort)crc;
    }
}
