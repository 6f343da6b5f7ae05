using System.Text;

namespace Gateway.Model;

/// <summary>Where a value lies in the device, and how its raw form relates to engineering units.</summary>
public sealed record TagLayout(TagType Type)
{
    /// <summary>Null for the IEC protocols, and for a tag that a vendor's procedure fills.</summary>
    public ModbusTable? Table { get; init; }

    public int Address { get; init; }

    /// <summary>
    /// The high word of a 32-bit value whose words lie apart. <see cref="Address"/> is then the low one.
    /// </summary>
    public int? HighAddress { get; init; }

    public WordOrder Order { get; init; }

    /// <summary>Of a string. Null reads valid UTF-8 as that, and anything else as Latin-1.</summary>
    public Encoding? Encoding { get; init; }

    /// <summary>The lowest bit of a bit field.</summary>
    public int Bit { get; init; }

    /// <summary>The width of a bit field. Null if the value takes its whole type.</summary>
    public int? Bits { get; init; }

    /// <summary>Registers of a string or of bytes.</summary>
    public int Length { get; init; } = 1;

    /// <summary>What a time's seconds count from, by the device's clock.</summary>
    public DateTime Epoch { get; init; } = DateTime.UnixEpoch;

    /// <summary>IEC 101's information object address.</summary>
    public int? Ioa { get; init; }

    /// <summary>IEC 103's function type.</summary>
    public int? Fun { get; init; }

    /// <summary>IEC 103's information number.</summary>
    public int? Inf { get; init; }

    /// <summary>Position among the measurands of an IEC 103 message, from 0.</summary>
    public int? Element { get; init; }

    public decimal Scale { get; init; } = 1;

    /// <summary>The tag that holds a power of ten, by which the scale is multiplied.</summary>
    public string? ScaleBy { get; init; }

    public decimal Offset { get; init; }

    public Enumeration? Enum { get; init; }

    public IReadOnlyList<Sentinel> Sentinels { get; init; } = [];

    /// <summary>Registers at <see cref="Address"/>, or one coil or input.</summary>
    public int Count => HighAddress is null ? Words : 1;

    /// <summary>Null unless the words lie apart.</summary>
    public AddressRange? HighWord =>
        Table is { } table && HighAddress is { } address ? new AddressRange(table, address, 1) : null;

    /// <summary>Registers of the whole value.</summary>
    internal int Words =>
        Type switch
        {
            TagType.U32 or TagType.I32 or TagType.F32 or TagType.Bcd32 or TagType.Time => 2,
            TagType.Sm32 or TagType.Mod10k32 => 2,
            TagType.U48 or TagType.I48 or TagType.Mod10k48 => 3,
            TagType.U64 or TagType.I64 or TagType.F64 or TagType.Mod10k64 => 4,
            TagType.String or TagType.Bytes => Length,
            _ => 1,
        };

    /// <summary>Null where there is no table.</summary>
    public AddressRange? Range => Table is { } table ? new AddressRange(table, Address, Count) : null;

    /// <summary>Bits of the raw value.</summary>
    public int Width =>
        Bits
        ?? Type switch
        {
            TagType.Single => 1,
            TagType.Double => 2,
            TagType.Step => 7,
            TagType.Bitstring or TagType.Float or TagType.Counter => 32,
            _ => Words * ProtocolLimits.BitsPerRegister,
        };

    /// <summary>The lowest <see cref="Width"/> bits, all set.</summary>
    internal ulong WidthMask => ulong.MaxValue >> (ProtocolLimits.BitsPerLargestValue - Width);

    public bool IsSigned =>
        Type
            is TagType.I8
                or TagType.I16
                or TagType.I32
                or TagType.I48
                or TagType.I64
                or TagType.Sm16
                or TagType.Sm32
                or TagType.Step
                or TagType.Normalized
                or TagType.Scaled
                or TagType.Counter;

    public bool IsFloat => Type is TagType.F16 or TagType.F32 or TagType.F64 or TagType.Float;

    public bool IsText => Type is TagType.String or TagType.Bytes or TagType.Time;

    public bool IsBoolean => Type is TagType.Bool or TagType.Single;

    /// <summary>What users see: "bool", "enum", "integer", "number", "string" or "time".</summary>
    public string ValueType =>
        this switch
        {
            { Enum: not null } => "enum",
            { IsBoolean: true } => "bool",
            { Type: TagType.Time } => "time",
            { IsText: true } => "string",
            { IsFloat: false, ScaleBy: null, Type: not TagType.Normalized }
                when decimal.IsInteger(Scale) && decimal.IsInteger(Offset) => "integer",
            _ => "number",
        };
}

/// <summary>Raw values, both ends included, that stand for "no value".</summary>
public sealed record Sentinel(decimal From, decimal To, string Reason);

/// <summary>Neighbouring addresses in one Modbus table.</summary>
public readonly record struct AddressRange(ModbusTable Table, int Address, int Count)
{
    /// <summary>The first address after the range.</summary>
    public int End => Address + Count;

    public bool IsBits => Table is ModbusTable.Coil or ModbusTable.Discrete;

    /// <summary>One address of the range, counted from 0, as a range of one.</summary>
    public AddressRange At(int index) => new(Table, Address + index, 1);

    /// <summary>Each address, as a range of one.</summary>
    public IEnumerable<AddressRange> Addresses() => Enumerable.Range(0, Count).Select(At);

    public bool Contains(AddressRange other) => Table == other.Table && Address <= other.Address && other.End <= End;

    public bool Overlaps(AddressRange other) => Table == other.Table && Address < other.End && other.Address < End;

    public override string ToString() =>
        Count > 1 ? $"{Names.Of(Table)} {Address}-{End - 1}" : $"{Names.Of(Table)} {Address}";
}
