namespace Gateway.Iec60870.Ft12;

internal enum Ft12Parse
{
    Frame,
    NeedMore,
    Invalid,
}

/// <summary>One FT1.2 frame, as a view of the bytes that it was parsed from.</summary>
internal readonly ref struct Ft12Frame
{
    public const int MaxLength = 261;

    internal const byte PrimaryBit = 0x40;
    internal const byte FcbBit = 0x20;
    internal const byte FcvBit = 0x10;

    internal const byte FunctionBits = 0x0F;

    // The body is the control field, the address and any ASDU. The checksum and the end byte follow it.
    private const int FixedHeaderLength = 1;
    private const int VariableHeaderLength = 4;
    private const int TrailerLength = 2;

    private const byte SingleCharacter = 0xE5;
    private const byte FixedStart = 0x10;
    private const byte VariableStart = 0x68;
    private const byte End = 0x16;

    /// <summary>Its size on the wire.</summary>
    public int Length { get; private init; }

    public byte Control { get; private init; }

    public int Address { get; private init; }

    /// <summary>Empty unless the frame is of variable length.</summary>
    public ReadOnlySpan<byte> Asdu { get; private init; }

    /// <summary>E5, which stands for "acknowledged" or "no data" and carries no address.</summary>
    public bool IsSingleCharacter => Length == 1;

    public bool IsPrimary => (Control & PrimaryBit) != 0;

    public int Function => Control & FunctionBits;

    /// <summary>ACD: the station has class 1 data. A master's frame has FCB in this place.</summary>
    public bool AccessDemand => (Control & FcbBit) != 0;

    /// <summary>DFC: the station can take no more messages. A master's frame has FCV in this place.</summary>
    public bool BufferFull => (Control & FcvBit) != 0;

    /// <summary>Parses the frame that starts at the first byte. More bytes may follow it.</summary>
    public static Ft12Parse Parse(ReadOnlySpan<byte> bytes, int addressSize, out Ft12Frame frame)
    {
        frame = default;
        switch (bytes)
        {
            case [SingleCharacter, ..]:
                frame = new Ft12Frame { Length = 1 };
                return Ft12Parse.Frame;
            case [FixedStart, ..]:
                return ParseBody(bytes, FixedHeaderLength, 1 + addressSize, addressSize, out frame);
            case [VariableStart, var length, var again, VariableStart, ..] when length == again && length > addressSize:
                return ParseBody(bytes, VariableHeaderLength, length, addressSize, out frame);
            case [] or [VariableStart] or [VariableStart, _]:
            case [VariableStart, var length, var again] when length == again:
                return Ft12Parse.NeedMore;
            default:
                return Ft12Parse.Invalid;
        }
    }

    /// <summary>Writes a frame, of fixed length if <paramref name="asdu"/> is empty.</summary>
    /// <returns>Its length.</returns>
    public static int Write(Span<byte> bytes, byte control, int address, int addressSize, ReadOnlySpan<byte> asdu)
    {
        var start = asdu.IsEmpty ? FixedHeaderLength : VariableHeaderLength;
        var length = 1 + addressSize + asdu.Length;
        ArgumentOutOfRangeException.ThrowIfGreaterThan(length, byte.MaxValue, nameof(asdu));
        if (asdu.IsEmpty)
        {
            bytes[0] = FixedStart;
        }
        else
        {
            ReadOnlySpan<byte> header = [VariableStart, (byte)length, (byte)length, VariableStart];
            header.CopyTo(bytes);
        }

        var body = bytes.Slice(start, length);
        body[0] = control;
        LittleEndian.Write(body.Slice(1, addressSize), address);
        asdu.CopyTo(body[(1 + addressSize)..]);
        bytes[start + length] = Checksum(body);
        bytes[start + length + 1] = End;
        return start + length + TrailerLength;
    }

    /// <summary>The length on the wire that a sound header of a variable-length frame announces.</summary>
    internal static int? DeclaredLength(ReadOnlySpan<byte> bytes)
    {
        if (bytes is [VariableStart, var length, var again, VariableStart, ..] && length == again)
        {
            return VariableHeaderLength + length + TrailerLength;
        }

        return null;
    }

    internal static int FixedLength(int addressSize) => FixedHeaderLength + 1 + addressSize + TrailerLength;

    /// <summary>A line that switches direction can give such bytes, which are no sign of a damaged frame.</summary>
    internal static bool IsIdleNoise(ReadOnlySpan<byte> bytes) => !bytes.ContainsAnyExcept((byte)0x00, (byte)0xFF);

    private static Ft12Parse ParseBody(
        ReadOnlySpan<byte> bytes,
        int start,
        int length,
        int addressSize,
        out Ft12Frame frame
    )
    {
        frame = default;
        if (bytes.Length < start + length + TrailerLength)
        {
            return Ft12Parse.NeedMore;
        }

        var body = bytes.Slice(start, length);
        if (bytes[start + length] != Checksum(body) || bytes[start + length + 1] != End)
        {
            return Ft12Parse.Invalid;
        }

        frame = new Ft12Frame
        {
            Length = start + length + TrailerLength,
            Control = body[0],
            Address = LittleEndian.Read(body.Slice(1, addressSize)),
            Asdu = body[(1 + addressSize)..],
        };
        return Ft12Parse.Frame;
    }

    private static byte Checksum(ReadOnlySpan<byte> body)
    {
        var sum = 0;
        foreach (var value in body)
        {
            sum += value;
        }

        return (byte)sum;
    }
}
