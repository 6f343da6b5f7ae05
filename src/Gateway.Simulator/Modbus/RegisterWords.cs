using System.Text;

namespace Gateway.Simulator;

/// <summary>Puts values into registers, and takes them out.</summary>
internal static class RegisterWords
{
    public static ushort[] HighFirst(long value) => [(ushort)(value >> 16), (ushort)value];

    public static ushort[] LowFirst(long value) => [(ushort)value, (ushort)(value >> 16)];

    public static int FromHighFirst(ReadOnlySpan<ushort> words) => (words[0] << 16) | words[1];

    public static ushort FromBytes(int high, int low) => (ushort)((high << 8) | (byte)low);

    public static bool IsSet(int word, int bit) => ((word >> bit) & 1) != 0;

    public static ushort WithBit(int word, int bit, bool on) => (ushort)(on ? word | (1 << bit) : word & ~(1 << bit));

    /// <summary>Two characters to a register, the first in the high byte, padded with zeros.</summary>
    public static ushort[] Text(string text, int registers)
    {
        var bytes = Encoding.Latin1.GetBytes(text.PadRight(registers * 2, '\0'));
        return [.. Enumerable.Range(0, registers).Select(i => PduFields.Word(bytes, i * 2))];
    }
}
