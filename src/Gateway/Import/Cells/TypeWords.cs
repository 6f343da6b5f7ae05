using System.Globalization;
using System.Text.RegularExpressions;
using Gateway.Model;

namespace Gateway.Import;

/// <summary>What a type's spelling says.</summary>
internal sealed record SpelledType(TagType Type)
{
    /// <summary>In the words of an order column. Empty if the spelling names none.</summary>
    public string Order { get; init; } = "";

    public int? Bit { get; init; }

    public int? Length { get; init; }

    /// <summary>The spelling gives no width, as BITMAP does, so the row's length may.</summary>
    public bool CanWiden { get; init; }
}

/// <summary>The spellings of types.</summary>
internal static partial class TypeWords
{
    public const string LittleEndian = "little endian";

    private static readonly Dictionary<string, TagType> ModbusTypes = CellText.Index(
        new Dictionary<TagType, string>
        {
            [TagType.Bool] = "bool boolean bit flag бит",
            [TagType.U8] = "u8 uint8 byte usint",
            [TagType.I8] = "i8 s8 int8 sint8",
            [TagType.U16] =
                "u16 uint16 uint16t int16u word uint ushort unsigned16 unsignedshort 16bitunsigned unsigned16bit",
            [TagType.I16] = "i16 s16 int16 int16t sint16 int short signed16 signedshort 16bitsigned signed16bit",
            [TagType.U32] =
                "u32 uint32 uint32t int32u dword udint ulong unsigned32 unsignedlong 32bitunsigned unsigned32bit",
            [TagType.I32] = "i32 s32 int32 int32t sint32 dint long signed32 signedlong 32bitsigned signed32bit",
            [TagType.U64] = "u64 uint64 uint64t int64u qword lword ulint",
            [TagType.I64] = "i64 s64 int64 int64t sint64 lint",
            [TagType.F32] = "f32 float float32 real real32 single fp32 ieee754 32bitfloat",
            [TagType.F64] = "f64 double float64 lreal real64 64bitfloat",
            [TagType.Bcd16] = "bcd bcd16",
            [TagType.Bcd32] = "bcd32",
            [TagType.String] = "string str ascii text",
        }
    );

    private static readonly Dictionary<string, TagType> IecTypes = CellText.Index(
        new Dictionary<TagType, string>
        {
            [TagType.Single] = "single singlepoint di yx тс sp bool boolean 1 2 30 mspna1 mspta1 msptb1",
            [TagType.Double] = "double doublepoint dp 3 4 31 mdpna1 mdpta1 mdptb1",
            [TagType.Step] = "step stepposition 5 6 32 mstna1 mstta1 msttb1",
            [TagType.Bitstring] = "bitstring 7 8 33 mbona1 mbota1 mbotb1",
            [TagType.Normalized] = "normalized normalised 9 10 21 34 mmena1 mmeta1 mmend1 mmetd1",
            [TagType.Scaled] = "scaled 11 12 35 mmenb1 mmetb1 mmete1",
            [TagType.Float] = "float shortfloat float32 f32 real 13 14 36 mmenc1 mmetc1 mmetf1",
            [TagType.Counter] = "counter pi ym integratedtotal 15 16 37 mitna1 mitta1 mittb1",
        }
    );

    public static TagType? Iec(string cell) => IecTypes.TryGetValue(CellText.Letters(cell), out var type) ? type : null;

    /// <summary>A measured value, without saying in which of the three forms it comes.</summary>
    public static bool IsMeasured(string cell) =>
        CellText.Letters(cell) is "ai" or "yc" or "ти" or "analog" or "measured";

    public static bool IsIecKind(string cell) =>
        IsMeasured(cell) || cell.ToUpperInvariant() is "DI" or "DO" or "AO" or "PI" or "YX" or ['M' or 'C', '_', ..];

    public static SpelledType? Modbus(string cell)
    {
        const int LongestSpelling = 60;
        if (cell.Length > LongestSpelling)
        {
            return null;
        }

        var code = StructCode().Match(cell);
        if (code.Success)
        {
            return OfStructCode(code);
        }

        var text = Text().Match(cell);
        if (text.Success)
        {
            return new SpelledType(TagType.String) { Length = Number(text.Groups["length"]) };
        }

        var bit = OneBit().Match(cell);
        if (bit.Success)
        {
            return new SpelledType(TagType.Bool) { Bit = Number(bit.Groups["bit"]) };
        }

        if (Array().IsMatch(cell))
        {
            return null;
        }

        // A remark in brackets is not dropped: it may name a word order.
        var key = CellText.Letters(cell);
        if (WithoutOrder(key) is { } plain)
        {
            return plain;
        }

        var ordered = OrderSuffix().Match(key);
        if (!ordered.Success)
        {
            return null;
        }

        var type = WithoutOrder(key[..ordered.Index]);
        if (type is null)
        {
            return null;
        }

        return type with
        {
            Order = OrderOf(ordered.Value),
        };
    }

    private static SpelledType? WithoutOrder(string key)
    {
        if (ModbusTypes.TryGetValue(key, out var known))
        {
            return new SpelledType(known);
        }

        // The profile's own names count from U48 on. Earlier ones, such as "time" and "bytes", mean too many things in
        // makers' lists.
        var own = Names.Parse<TagType>(key);
        if (own >= TagType.U48)
        {
            return new SpelledType(own.Value);
        }

        return TypeParts.Read(key);
    }

    private static string OrderOf(string suffix) =>
        suffix switch
        {
            "sw" or "r" => "CDAB",
            "sb" => "BADC",
            "le" or "littleendian" => LittleEndian,
            _ => suffix,
        };

    // The codes of Python's struct module, which VOLTTRON and other tools use.
    private static SpelledType OfStructCode(Match code)
    {
        var type = code.Groups["code"].Value switch
        {
            "h" => TagType.I16,
            "H" => TagType.U16,
            "i" or "l" => TagType.I32,
            "I" or "L" => TagType.U32,
            "q" => TagType.I64,
            "Q" => TagType.U64,
            "e" => TagType.F16,
            "f" => TagType.F32,
            _ => TagType.F64,
        };
        return new SpelledType(type) { Order = code.Value[0] == '<' ? LittleEndian : "ABCD" };
    }

    private static int? Number(Group digits) =>
        digits.Success ? int.Parse(digits.Value, CultureInfo.InvariantCulture) : null;

    [GeneratedRegex("^[<>!](?<code>[hHiIlLqQefd])(:%.*)?$")]
    private static partial Regex StructCode();

    [GeneratedRegex(@"^(string|str|ascii|text|utf-?8)( ?[\[(](?<length>[0-9]{1,3})[\])])?$", RegexOptions.IgnoreCase)]
    private static partial Regex Text();

    [GeneratedRegex(@"^(bool(ean)?[ ,(]*)?bit ?(?<bit>1[0-5]|[0-9])\)?$", RegexOptions.IgnoreCase)]
    private static partial Regex OneBit();

    [GeneratedRegex(@"^\D+\[[0-9]+\]")]
    private static partial Regex Array();

    [GeneratedRegex(
        "(abcd|cdab|badc|dcba|bigendian|littleendian|mswfirst|lswfirst|wordswap(ped)?|be|le|sw|sb|(?<=word|fp32)r)$"
    )]
    private static partial Regex OrderSuffix();
}
