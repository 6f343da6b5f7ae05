namespace Gateway.Simulator;

/// <summary>Finds where a request ends, by its length and checksum.</summary>
internal static class RequestDelimiter
{
    private const int RtuFixedRequestLength = 8;

    // The unit, the function, the address, the count, the byte count and the checksum.
    private const int RtuWriteOverhead = 9;

    private const byte Ft12FixedStart = 0x10;
    private const byte Ft12VariableStart = 0x68;
    private const byte Ft12End = 0x16;
    private const int Ft12VariableHeader = 4;
    private const int Ft12Trailer = 2;

    /// <returns>The length of the undamaged request that the bytes start with, or 0.</returns>
    public static int Length(Framing framing, ReadOnlySpan<byte> bytes) =>
        framing switch
        {
            Framing.ModbusRtu => Checked(framing, bytes, RtuLength(bytes)),
            Framing.ModbusAscii => Checked(framing, bytes, bytes.IndexOf((byte)'\n') + 1),
            _ => Ft12Length(bytes),
        };

    private static int Checked(Framing framing, ReadOnlySpan<byte> bytes, int length) =>
        length <= bytes.Length && !ModbusFrames.Unwrap(framing, bytes[..length]).IsEmpty ? length : 0;

    // A function of unknown length takes all that has come, as a slave that frames by silence does.
    private static int RtuLength(ReadOnlySpan<byte> bytes) =>
        bytes switch
        {
            [_, >= ModbusFunction.ReadCoils and <= ModbusFunction.WriteRegister, ..] => RtuFixedRequestLength,
            [_, ModbusFunction.WriteCoils or ModbusFunction.WriteRegisters, _, _, _, _, var size, ..] =>
                RtuWriteOverhead + size,
            _ => bytes.Length,
        };

    private static int Ft12Length(ReadOnlySpan<byte> bytes)
    {
        if (bytes is [Ft12VariableStart, var size, var sizeAgain, Ft12VariableStart, ..])
        {
            var isWhole = size == sizeAgain && Ft12Ends(bytes[Ft12VariableHeader..], size);
            return isWhole ? Ft12VariableHeader + size + Ft12Trailer : 0;
        }

        if (bytes is not [Ft12FixedStart, .. var body])
        {
            return 0;
        }

        // A fixed frame holds the control byte and a link address of up to two bytes.
        for (var fixedSize = 3; fixedSize >= 1; fixedSize--)
        {
            if (Ft12Ends(body, fixedSize))
            {
                return 1 + fixedSize + Ft12Trailer;
            }
        }

        return 0;
    }

    private static bool Ft12Ends(ReadOnlySpan<byte> bytes, int size)
    {
        if (bytes.Length < size + Ft12Trailer)
        {
            return false;
        }

        byte sum = 0;
        foreach (var value in bytes[..size])
        {
            sum += value;
        }

        return bytes[size] == sum && bytes[size + 1] == Ft12End;
    }
}
