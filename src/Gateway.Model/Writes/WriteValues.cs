using System.Text;

namespace Gateway.Model;

/// <param name="Reason">"invalid_value" or "out_of_range".</param>
public sealed record ValueRefusal(string Reason, string Message);

/// <summary>From a commanded value to its raw form. Nothing is rounded, clamped or wrapped.</summary>
public static class WriteValues
{
    private const int BytesPerRegister = 2;

    // Keeps the arithmetic clear of a decimal's own limit.
    private const double LargestNumber = 1e20;

    /// <summary>Checks type, enumeration, limits, step and fit.</summary>
    /// <param name="raw">In the form that <see cref="RawValues.ToReading"/> takes; a boolean is 0 or 1.</param>
    /// <returns>Null if the value may be written.</returns>
    public static ValueRefusal? ToRaw(this WriteRule rule, TagValue value, out TagValue raw)
    {
        raw = TagValue.Null;
        var layout = rule.Layout;
        if (rule.Values.Count > 0 && !rule.Values.Contains(value))
        {
            return Invalid($"The value must be one of: {string.Join(", ", rule.Values)}.");
        }

        if (layout.Enum is not null)
        {
            return FitName(layout, layout.Enum, value, out raw);
        }

        if (layout.IsText)
        {
            raw = value;
            return FitText(layout, value);
        }

        if (!layout.IsBoolean)
        {
            return FitNumber(rule, value, out raw);
        }

        if (value.Kind != ValueKind.Bool)
        {
            return Invalid("The value must be true or false.");
        }

        return FitInteger(layout, value.AsInteger, value, out raw);
    }

    private static ValueRefusal? FitName(TagLayout layout, Enumeration enumeration, TagValue value, out TagValue raw)
    {
        var code = value.Kind == ValueKind.Text ? enumeration.CodeOf(value.AsText) : null;
        if (code is not null)
        {
            return FitInteger(layout, code.Value, value, out raw);
        }

        raw = TagValue.Null;
        var writableNames = enumeration.Names.Values.Where(name => enumeration.CodeOf(name) is not null);
        return Invalid($"The value must be one of: {string.Join(", ", writableNames)}.");
    }

    private static ValueRefusal? FitText(TagLayout layout, TagValue value)
    {
        if (value.Kind != ValueKind.Text)
        {
            return Invalid("The value must be text.");
        }

        var size = layout.Count * BytesPerRegister;
        return layout.Type switch
        {
            TagType.Time => Invalid("A time cannot be written as a tag; see SetClock."),
            TagType.Bytes => FitHex(value.AsText, size),
            _ when layout.Encoding is not null => FitEncoded(value.AsText, layout.Encoding, size),
            _ => FitAscii(value.AsText, size),
        };
    }

    private static ValueRefusal? FitHex(string text, int size)
    {
        var digits = size * 2;
        var fits = text.Length == digits && text.All(char.IsAsciiHexDigit);
        return fits ? null : Invalid($"The value must be {digits} hexadecimal digits.");
    }

    private static ValueRefusal? FitAscii(string text, int size)
    {
        if (!Ascii.IsValid(text) || text.Any(char.IsControl))
        {
            return Invalid("The text must be printable ASCII.");
        }

        return text.Length > size ? OutOfRange($"The text is longer than {size} characters.") : null;
    }

    private static ValueRefusal? FitEncoded(string text, Encoding encoding, int size)
    {
        var bytes = encoding.GetBytes(text);
        if (text.Any(char.IsControl) || encoding.GetString(bytes) != text)
        {
            return Invalid($"The text must be printable, and have only characters of {encoding.WebName}.");
        }

        return bytes.Length > size ? OutOfRange($"The text is longer than {size} bytes in {encoding.WebName}.") : null;
    }

    private static ValueRefusal? FitNumber(WriteRule rule, TagValue value, out TagValue raw)
    {
        raw = TagValue.Null;
        var layout = rule.Layout;
        if (!value.IsNumeric || !double.IsFinite(value.AsDouble))
        {
            return Invalid("The value must be a number.");
        }

        var perCount = layout.UnitsPerCount();
        var roughCounts = (value.AsDouble - (double)layout.Offset) / (double)perCount;
        var isTooLarge = Math.Abs(value.AsDouble) > LargestNumber || Math.Abs(roughCounts) > LargestNumber;
        if (isTooLarge || !value.TryGetDecimal(out var number))
        {
            return OutOfRange($"{value} is too large or too close to 0 to be written.");
        }

        var refusal = CheckLimits(rule, number, value);
        if (refusal is not null)
        {
            return refusal;
        }

        var counts = (number - layout.Offset) / perCount;
        if (layout.IsFloat)
        {
            raw = NearestFloat(layout.Type, TagValue.Of(counts));
            return CheckReadsBack(layout, raw, value);
        }

        // The count is rounded because its value may have more digits than a double shows. The write is still exact: it
        // passes only if the tag would read back as the commanded value.
        return FitInteger(layout, decimal.Round(counts), value, out raw) ?? CheckReadsBack(layout, raw, value);
    }

    private static ValueRefusal? CheckLimits(WriteRule rule, decimal number, TagValue value)
    {
        if (number < rule.Min)
        {
            return OutOfRange($"{value} is below the minimum, {Show(rule.Min.Value)}.");
        }

        if (number > rule.Max)
        {
            return OutOfRange($"{value} is above the maximum, {Show(rule.Max.Value)}.");
        }

        var origin = rule.Min ?? 0;
        if (rule.Step is { } step && (number - origin) % step != 0)
        {
            return Invalid($"{value} is not a whole number of steps of {Show(step)} from {Show(origin)}.");
        }

        return null;
    }

    private static TagValue NearestFloat(TagType type, TagValue exact) =>
        type switch
        {
            TagType.F64 => exact,
            TagType.F16 => TagValue.Of((double)(Half)exact.AsDouble),
            _ => TagValue.OfFloat((float)exact.AsDouble),
        };

    private static ValueRefusal? CheckReadsBack(TagLayout layout, TagValue raw, TagValue value)
    {
        var nearest = layout.ToReading(raw).Value;
        return nearest == value ? null : Invalid($"{value} cannot be held exactly; the nearest value is {nearest}.");
    }

    private static ValueRefusal? FitInteger(TagLayout layout, decimal counts, TagValue value, out TagValue raw)
    {
        raw = TagValue.Of(counts);
        var (least, most) = RangeOf(layout);
        if (counts < least || counts > most)
        {
            return OutOfRange($"{value} does not fit the device's {Names.Of(layout.Type)}.");
        }

        if (layout.FindSentinel(raw) is not null)
        {
            return OutOfRange($"{value} would be the device's code for no value.");
        }

        return null;
    }

    private static (decimal Least, decimal Most) RangeOf(TagLayout layout)
    {
        decimal largestUnsigned = layout.WidthMask;
        var largestSigned = (largestUnsigned - 1) / 2;
        return layout switch
        {
            { Type: TagType.Bcd16 } => (0, 9999),
            { Type: TagType.Bcd32 or TagType.Mod10k32 } => (0, 99_999_999),
            { Type: TagType.Mod10k48 } => (0, 999_999_999_999),
            { Type: TagType.Mod10k64 } => (0, 9_999_999_999_999_999),
            { Type: TagType.Sm16 or TagType.Sm32 } => (-largestSigned, largestSigned),
            { IsSigned: true } => (-largestSigned - 1, largestSigned),
            _ => (0, largestUnsigned),
        };
    }

    private static TagValue Show(decimal number) => TagValue.Of(number);

    private static ValueRefusal Invalid(string message) => new("invalid_value", message);

    private static ValueRefusal OutOfRange(string message) => new("out_of_range", message);
}
