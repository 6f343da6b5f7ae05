namespace Gateway.Modbus;

/// <summary>How long the reply to a function is. RTU frames do not say, and gaps cannot be trusted to.</summary>
public sealed class ReplyRule
{
    // After the function come fixed bytes, or else a count and that many items.
    private readonly int _fixedBytes;
    private readonly int _countBytes;
    private readonly int _itemBytes;

    private ReplyRule(int fixedBytes, int countBytes, int itemBytes, int mostItems)
    {
        _fixedBytes = fixedBytes;
        _countBytes = countBytes;
        _itemBytes = itemBytes;
        Longest = LengthWith(mostItems);
    }

    /// <summary>One byte that counts the bytes after it, as in function 17.</summary>
    public static ReplyRule ByteCount { get; } =
        new(fixedBytes: 0, countBytes: 1, itemBytes: 1, mostItems: Pdu.MaxLength - Pdu.ReadDataOffset);

    /// <summary>The longest PDU.</summary>
    internal int Longest { get; }

    /// <summary>So many bytes after the function code: 1 for function 7.</summary>
    public static ReplyRule Fixed(int dataBytes) => new(dataBytes, countBytes: 0, itemBytes: 0, mostItems: 0);

    /// <summary>Two bytes, high first, that count the records after them.</summary>
    public static ReplyRule Records(int recordLength, int mostRecords) =>
        new(fixedBytes: 0, countBytes: 2, recordLength, mostRecords);

    /// <returns>The whole PDU's length, or as much of it as its first bytes tell.</returns>
    internal int Length(ReadOnlySpan<byte> pdu) => LengthWith(ItemsIn(pdu[Pdu.FunctionLength..]));

    private int LengthWith(int items) => Pdu.FunctionLength + _fixedBytes + _countBytes + (items * _itemBytes);

    private int ItemsIn(ReadOnlySpan<byte> data)
    {
        if (_countBytes == 0 || data.Length < _countBytes)
        {
            return 0;
        }

        return _countBytes == 1 ? data[0] : Pdu.Word(data, 0);
    }
}
