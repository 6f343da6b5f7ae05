namespace Gateway.Modbus;

/// <summary>The checksum of Modbus RTU.</summary>
internal static class Crc16
{
    public const int Length = 2;
    private const ushort InitialValue = 0xFFFF;
    private const int ReversedPolynomial = 0xA001;
    private static readonly ushort[] Table = [.. Enumerable.Range(0, byte.MaxValue + 1).Select(RemainderOf)];

    /// <summary>Over a whole frame, its own checksum included, the result is 0.</summary>
    public static ushort Of(ReadOnlySpan<byte> bytes)
    {
        var crc = InitialValue;
        foreach (var next in bytes)
        {
            crc = (ushort)((crc >> 8) ^ Table[(byte)(crc ^ next)]);
        }

        return crc;
    }

    private static ushort RemainderOf(int value)
    {
        for (var bit = 0; bit < 8; bit++)
        {
            var carries = (value & 1) != 0;
            value >>= 1;
            if (carries)
            {
                value ^= ReversedPolynomial;
            }
        }

        return (ushort)value;
    }
}
