namespace Gateway.Simulator.Iec;

/// <summary>An FT1.2 frame. One without an ASDU has the fixed length.</summary>
internal sealed record LinkFrame(byte Control, int Address, byte[] Asdu)
{
    public const byte SingleCharacter = 0xE5;
    private const byte FixedStart = 0x10;
    private const byte VariableStart = 0x68;
    private const byte End = 0x16;
    private const int FunctionBits = 0x0F;

    public int Function => Control & FunctionBits;

    /// <returns>Null unless the bytes are exactly one sound frame.</returns>
    public static LinkFrame? Parse(ReadOnlySpan<byte> bytes, int addressSize)
    {
        var start = bytes switch
        {
            [FixedStart, .., End] when bytes.Length == 4 + addressSize => 1,
            [VariableStart, var length, var again, VariableStart, .., End]
                when length == again && length > 1 + addressSize && bytes.Length == length + 6 => 4,
            _ => 0,
        };
        if (start == 0)
        {
            return null;
        }

        var body = bytes[start..^2];
        if (Sum(body) != bytes[^2])
        {
            return null;
        }

        var address = IecBytes.ReadNumber(body.Slice(1, addressSize));
        return new LinkFrame(body[0], address, body[(1 + addressSize)..].ToArray());
    }

    public byte[] ToBytes(int addressSize)
    {
        byte[] body = [Control, .. IecBytes.Number(Address, addressSize), .. Asdu];
        var length = checked((byte)body.Length);
        byte[] header = Asdu.Length == 0 ? [FixedStart] : [VariableStart, length, length, VariableStart];
        return [.. header, .. body, Sum(body), End];
    }

    private static byte Sum(ReadOnlySpan<byte> bytes)
    {
        byte sum = 0;
        foreach (var one in bytes)
        {
            sum += one;
        }

        return sum;
    }
}
