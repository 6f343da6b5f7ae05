namespace Gateway.Drivers.Modbus;

/// <summary>Takes registers apart into bytes and bits, and puts them together.</summary>
internal static class RegisterBits
{
    public static byte HighByte(int register) => (byte)(register >> 8);

    public static byte LowByte(int register) => (byte)register;

    public static ushort FromBytes(int high, int low) => (ushort)((high << 8) | (byte)low);

    public static uint FromWords(ushort high, ushort low) => ((uint)high << 16) | low;

    public static bool IsSet(int register, int bit) => ((register >> bit) & 1) != 0;

    public static int Field(int register, int firstBit, int width) => (register >> firstBit) & ((1 << width) - 1);

    /// <summary>The bytes of the registers as on the wire, each high byte first.</summary>
    public static byte[] ToBytes(ReadOnlySpan<ushort> registers)
    {
        var bytes = new byte[2 * registers.Length];
        for (var i = 0; i < registers.Length; i++)
        {
            bytes[2 * i] = HighByte(registers[i]);
            bytes[(2 * i) + 1] = LowByte(registers[i]);
        }

        return bytes;
    }
}
