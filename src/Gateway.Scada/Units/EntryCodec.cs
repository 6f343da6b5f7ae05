using System.Globalization;
using Gateway.Drivers.Modbus;
using Gateway.Model;

namespace Gateway.Scada;

/// <summary>Converts between a tag's value, in engineering units, and a map entry's registers.</summary>
internal static class EntryCodec
{
    // Above this, a quotient is left to floating point, because decimal arithmetic could overflow.
    private const double LargestExactQuotient = 1e20;

    // 7FC0 0000 as a float, which is what PLCs look for. The runtime's own NaN has the sign bit set.
    private static readonly TagValue NotANumber = TagValue.Of(double.CopySign(double.NaN, 1));

    /// <returns>False if the tag is bad or does not fit, and the entry has no way to say so.</returns>
    public static bool TryEncode(MapEntry entry, Enumeration? names, in Reading reading, Span<ushort> registers)
    {
        var layout = entry.Layout;
        var raw = entry.IsQuality ? QualityCode(layout, reading.Quality) : ToRaw(layout, names, reading.Value);
        if (raw.IsNull)
        {
            raw = StandInForBad(entry);
        }

        if (raw.IsNull)
        {
            return false;
        }

        RegisterCodec.Encode(layout, raw, registers);
        return true;
    }

    /// <summary>A whole-number type takes the nearest count.</summary>
    /// <returns>Null for what does not fit: nothing is clamped, wrapped or cut short.</returns>
    public static TagValue ToRaw(TagLayout layout, Enumeration? names, TagValue value)
    {
        if (layout.IsText)
        {
            var fits =
                value.Kind == ValueKind.Text
                && TextEncodings.Encode(value.AsText, layout.Encoding).Length <= 2 * layout.Length;
            return fits ? value : TagValue.Null;
        }

        value = value.Kind switch
        {
            ValueKind.Text when names is not null => FirstCode(names, value.AsText),
            ValueKind.Text => UnixSeconds(value.AsText),
            ValueKind.Bool => TagValue.Of(value.AsInteger),
            _ => value,
        };
        if (value.IsNull)
        {
            return value;
        }

        var counts = layout.Scale == 1 ? value : Divide(value, layout.Scale);
        return layout.Type switch
        {
            TagType.F64 => counts,
            TagType.F32 => float.IsFinite((float)counts.AsDouble) ? counts : TagValue.Null,
            _ => ToWholeNumber(layout.Type, counts),
        };
    }

    /// <summary>
    /// What a client means by writing these registers. A value that the tag lacks is left for the guard to refuse.
    /// </summary>
    /// <returns>Null for NaN or infinity.</returns>
    public static TagValue Decode(MapEntry entry, TagLayout written, ReadOnlySpan<ushort> registers)
    {
        var value = entry.Layout.ToReading(RegisterCodec.Decode(entry.Layout, registers)).Value;
        if (value.Kind is not (ValueKind.Integer or ValueKind.Bool))
        {
            return value;
        }

        if (written.Enum is { } names)
        {
            return names.Names.TryGetValue(value.AsInteger, out var name) ? TagValue.Of(name) : value;
        }

        if (written.IsBoolean && value.AsInteger is 0 or 1)
        {
            return TagValue.Of(value.AsInteger == 1);
        }

        return value;
    }

    // Good is not 0, so that registers that were never read do not pass for it.
    private static TagValue StandInForBad(MapEntry entry)
    {
        if (entry.BadValue is { } badValue)
        {
            return badValue;
        }

        return entry.Layout.IsFloat ? NotANumber : TagValue.Null;
    }

    // Good is not 0, so that registers that were never read do not pass for it.
    private static TagValue QualityCode(TagLayout layout, Quality quality)
    {
        if (layout.IsBoolean)
        {
            return TagValue.Of(quality == Quality.Good ? 1 : 0);
        }

        var code = quality switch
        {
            Quality.Good => 2,
            Quality.Uncertain => 1,
            _ => 0,
        };
        return TagValue.Of(code);
    }

    private static TagValue Divide(TagValue value, decimal scale)
    {
        var rough = value.AsDouble / (double)scale;
        if (Math.Abs(rough) < LargestExactQuotient && value.TryGetDecimal(out var exact))
        {
            return TagValue.Of(exact / scale);
        }

        return TagValue.Of(rough);
    }

    /// <returns>Null if the type cannot hold it.</returns>
    private static TagValue ToWholeNumber(TagType type, TagValue counts)
    {
        if (counts.Kind == ValueKind.Number)
        {
            counts = TagValue.Of(Math.Round(counts.AsDouble, MidpointRounding.AwayFromZero));
        }

        var fits = counts.Kind switch
        {
            ValueKind.Unsigned => type == TagType.U64,
            ValueKind.Integer => IsInRange(type, counts.AsInteger),
            _ => false,
        };
        return fits ? counts : TagValue.Null;
    }

    private static bool IsInRange(TagType type, long number) =>
        type switch
        {
            TagType.Bool => number is 0 or 1,
            TagType.U16 => number is >= 0 and <= ushort.MaxValue,
            TagType.I16 => number is >= short.MinValue and <= short.MaxValue,
            TagType.U32 => number is >= 0 and <= uint.MaxValue,
            TagType.I32 => number is >= int.MinValue and <= int.MaxValue,
            TagType.U64 => number >= 0,
            TagType.I64 => true,
            _ => false,
        };

    private static TagValue FirstCode(Enumeration names, string name)
    {
        foreach (var (code, candidate) in names.Names)
        {
            if (candidate == name)
            {
                return TagValue.Of(code);
            }
        }

        return TagValue.Null;
    }

    private static TagValue UnixSeconds(string text)
    {
        if (!DateTimeOffset.TryParse(text, CultureInfo.InvariantCulture, DateTimeStyles.AssumeUniversal, out var time))
        {
            return TagValue.Null;
        }

        return TagValue.Of(time.ToUnixTimeSeconds());
    }
}
