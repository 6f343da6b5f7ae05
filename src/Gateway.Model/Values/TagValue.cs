using System.Globalization;
using System.Text.Json;

namespace Gateway.Model;

public enum ValueKind : byte
{
    Null,
    Bool,
    Integer,

    /// <summary>A whole number above <see cref="long.MaxValue"/>.</summary>
    Unsigned,
    Number,
    Text,
}

/// <summary>
/// A value of a tag. A whole number that a double holds exactly is always an integer, so 5 equals 5.0.
/// </summary>
public readonly record struct TagValue
{
    private const int DoubleMantissaBits = 53;
    private const double LargestExactWhole = 1L << DoubleMantissaBits;
    private const int LargestExactPowerOfTen = 22;

    // A decimal has 28 places, so below this it cannot hold a double's 17 digits.
    private const double SmallestDecimal = 1e-11;
    private const int MaxNumberLength = 32;

    // The whole number, the boolean as 0 or 1, or the bits of the double.
    private readonly long _bits;
    private readonly string? _text;

    private TagValue(ValueKind kind, long bits, string? text = null)
    {
        Kind = kind;
        _bits = bits;
        _text = text;
    }

    public static TagValue Null => default;

    public ValueKind Kind { get; }

    public bool IsNull => Kind == ValueKind.Null;

    public bool IsNumeric => Kind is ValueKind.Integer or ValueKind.Unsigned or ValueKind.Number;

    public bool AsBool => Kind == ValueKind.Bool ? _bits != 0 : throw NotA("boolean");

    /// <summary>The whole number, or 0 or 1 for a boolean. An unsigned one gives its 64 bits.</summary>
    public long AsInteger =>
        Kind is ValueKind.Integer or ValueKind.Unsigned or ValueKind.Bool ? _bits : throw NotA("whole number");

    public double AsDouble =>
        Kind switch
        {
            ValueKind.Integer or ValueKind.Bool => _bits,
            ValueKind.Unsigned => (ulong)_bits,
            ValueKind.Number => BitConverter.Int64BitsToDouble(_bits),
            _ => throw NotA("number"),
        };

    public string AsText => _text ?? throw NotA("text");

    public static TagValue Of(bool value) => new(ValueKind.Bool, value ? 1 : 0);

    public static TagValue Of(long value) => new(ValueKind.Integer, value);

    public static TagValue OfUnsigned(ulong value) =>
        new(value > long.MaxValue ? ValueKind.Unsigned : ValueKind.Integer, (long)value);

    public static TagValue Of(string value) => new(ValueKind.Text, 0, value);

    public static TagValue Of(DateTimeOffset time) => Of(IsoTime.Format(time));

    public static TagValue Of(double value)
    {
        if (double.IsInteger(value) && Math.Abs(value) <= LargestExactWhole)
        {
            return Of((long)value);
        }

        return new TagValue(ValueKind.Number, BitConverter.DoubleToInt64Bits(value));
    }

    /// <summary>Keeps the float's own digits: 49.14, where widening would give 49.13999938964844.</summary>
    public static TagValue OfFloat(float value)
    {
        Span<char> digits = stackalloc char[MaxNumberLength];
        if (float.IsFinite(value) && value.TryFormat(digits, out var length, provider: CultureInfo.InvariantCulture))
        {
            return Of(double.Parse(digits[..length], CultureInfo.InvariantCulture));
        }

        return Of((double)value);
    }

    public static TagValue Of(decimal value)
    {
        if (decimal.IsInteger(value) && value >= long.MinValue && value <= ulong.MaxValue)
        {
            return value < 0 ? Of((long)value) : OfUnsigned((ulong)value);
        }

        // A cast divides the decimal's 96-bit integer by a power of ten. That is exact while a double holds both;
        // otherwise it can be a digit off, and the text is parsed instead.
        Span<int> parts = stackalloc int[4];
        decimal.GetBits(value, parts);
        var middleBits = (uint)parts[1];
        var highBits = parts[2];
        var integerFits = highBits == 0 && middleBits < 1 << (DoubleMantissaBits - 32);
        if (integerFits && value.Scale <= LargestExactPowerOfTen)
        {
            return Of((double)value);
        }

        return Of(double.Parse(value.ToString(CultureInfo.InvariantCulture), CultureInfo.InvariantCulture));
    }

    /// <summary>
    /// The number with the digits that it is shown with. False for other kinds, and where a decimal would lose it.
    /// </summary>
    public bool TryGetDecimal(out decimal value)
    {
        value = Kind switch
        {
            ValueKind.Integer => _bits,
            ValueKind.Unsigned => (ulong)_bits,
            _ => 0m,
        };
        if (Kind != ValueKind.Number)
        {
            return IsNumeric;
        }

        Span<char> digits = stackalloc char[MaxNumberLength];
        return Math.Abs(AsDouble) >= SmallestDecimal
            && AsDouble.TryFormat(digits, out var length, provider: CultureInfo.InvariantCulture)
            && decimal.TryParse(digits[..length], NumberStyles.Float, CultureInfo.InvariantCulture, out value);
    }

    public void WriteTo(Utf8JsonWriter json)
    {
        switch (Kind)
        {
            case ValueKind.Bool:
                json.WriteBooleanValue(AsBool);
                break;
            case ValueKind.Integer:
                json.WriteNumberValue(_bits);
                break;
            case ValueKind.Unsigned:
                json.WriteNumberValue((ulong)_bits);
                break;
            case ValueKind.Number when double.IsFinite(AsDouble):
                json.WriteNumberValue(AsDouble);
                break;
            case ValueKind.Text:
                json.WriteStringValue(_text);
                break;
            default:
                json.WriteNullValue();
                break;
        }
    }

    public override string ToString() =>
        Kind switch
        {
            ValueKind.Bool => AsBool ? "true" : "false",
            ValueKind.Integer => _bits.ToString(CultureInfo.InvariantCulture),
            ValueKind.Unsigned => ((ulong)_bits).ToString(CultureInfo.InvariantCulture),
            ValueKind.Number => AsDouble.ToString(CultureInfo.InvariantCulture),
            _ => _text ?? "null",
        };

    private InvalidOperationException NotA(string wanted) => new($"A value of kind {Kind} is not a {wanted}.");
}
