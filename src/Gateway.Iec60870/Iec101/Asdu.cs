namespace Gateway.Iec60870.Iec101;

public enum AsduParse
{
    Valid,

    /// <summary>Only the header could be read.</summary>
    UnknownType,

    /// <summary>The length does not fit the type, the count and the field sizes.</summary>
    WrongLength,
}

/// <summary>An IEC 101 ASDU, as a view of its bytes. Objects are decoded when asked for.</summary>
public readonly struct Asdu
{
    internal const int SinglesInAPack = 16;

    // The header is the type, the structure qualifier, the cause and the common address.
    internal const int QualifierOffset = 1;
    internal const int CauseOffset = 2;
    private const int CountBits = 0x7F;
    private const int SequenceBit = 0x80;
    private const int CauseBits = 0x3F;
    private const int NegativeBit = 0x40;
    private const int TestBit = 0x80;

    private readonly FieldSizes _sizes;
    private readonly ElementLayout _layout;

    private Asdu(ReadOnlyMemory<byte> bytes, FieldSizes sizes, ElementLayout layout)
    {
        Bytes = bytes;
        _sizes = sizes;
        _layout = layout;
    }

    public ReadOnlyMemory<byte> Bytes { get; }

    public AsduType Type => (AsduType)Bytes.Span[0];

    public ElementKind Kind => _layout.Kind;

    /// <summary>Whether it reports values, and does not answer a request.</summary>
    public bool IsMonitoring =>
        Kind != ElementKind.None && Type is < AsduType.SingleCommand or > AsduType.BitstringCommandTime56;

    public int Count => Bytes.Span[QualifierOffset] & CountBits;

    /// <summary>SQ: only the first object has an address, and the rest count up from it.</summary>
    public bool IsSequence => (Bytes.Span[QualifierOffset] & SequenceBit) != 0;

    public Cause Cause => (Cause)(Bytes.Span[CauseOffset] & CauseBits);

    /// <summary>The P/N bit, or a cause that says "unknown".</summary>
    public bool IsRefusal =>
        (Bytes.Span[CauseOffset] & NegativeBit) != 0 || Cause is >= Cause.UnknownType and <= Cause.UnknownObjectAddress;

    public bool IsTest => (Bytes.Span[CauseOffset] & TestBit) != 0;

    public int CommonAddress => LittleEndian.Read(Bytes.Span.Slice(CauseOffset + _sizes.Cause, _sizes.CommonAddress));

    /// <summary>Everything after the header.</summary>
    public ReadOnlySpan<byte> Body => Bytes.Span[_sizes.Header..];

    public InformationObject this[int index]
    {
        get
        {
            ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual((uint)index, (uint)Count, nameof(index));
            var body = Body;
            var addressSize = _sizes.ObjectAddress;
            int start;
            int address;
            if (IsSequence)
            {
                var step = Type == AsduType.PackedSingles ? SinglesInAPack : 1;
                start = addressSize + (index * _layout.Stride);
                address = (LittleEndian.Read(body[..addressSize]) + (index * step)) & _sizes.MaxObjectAddress;
            }
            else
            {
                start = addressSize + (index * (addressSize + _layout.Stride));
                address = LittleEndian.Read(body[(start - addressSize)..start]);
            }

            var timeStart = _layout.SharesTime ? body.Length - _layout.TimeSize : start + _layout.Size;
            TimeTag? time = _layout.TimeSize == 0 ? null : new TimeTag(body.Slice(timeStart, _layout.TimeSize));
            return _layout.Decode(Type, address, body.Slice(start, _layout.Size), time);
        }
    }

    /// <returns>Null if the bytes are too few for a header.</returns>
    internal static int? CommonAddressOf(ReadOnlySpan<byte> bytes, FieldSizes sizes) =>
        bytes.Length < sizes.Header
            ? null
            : LittleEndian.Read(bytes.Slice(CauseOffset + sizes.Cause, sizes.CommonAddress));

    internal static Cause? CauseOf(ReadOnlySpan<byte> bytes) =>
        bytes.Length > CauseOffset ? (Cause)(bytes[CauseOffset] & CauseBits) : null;

    public static AsduParse Parse(ReadOnlyMemory<byte> bytes, FieldSizes sizes, out Asdu asdu)
    {
        asdu = default;
        if (bytes.Length < sizes.Header)
        {
            return AsduParse.WrongLength;
        }

        var knownLayout = ElementLayout.Of((AsduType)bytes.Span[0]);
        if (knownLayout is null)
        {
            asdu = new Asdu(bytes, sizes, default);
            return AsduParse.UnknownType;
        }

        var layout = knownLayout.Value;
        var candidate = new Asdu(bytes, sizes, layout);
        var addresses = candidate.IsSequence ? Math.Min(1, candidate.Count) : candidate.Count;
        var length =
            (addresses * sizes.ObjectAddress)
            + (candidate.Count * layout.Stride)
            + (layout.SharesTime ? layout.TimeSize : 0);
        if (candidate.Body.Length != length || (!candidate.IsMonitoring && candidate.Count != 1))
        {
            return AsduParse.WrongLength;
        }

        asdu = candidate;
        return AsduParse.Valid;
    }
}
