namespace Gateway.Model;

/// <summary>From a raw value to a reading.</summary>
public static class RawValues
{
    private const decimal NormalizedFullScale = 32768;

    // A decimal overflows at 7.9e28.
    private const double LargestDecimalResult = 1e27;

    /// <summary>Checks sentinels, then applies the enumeration, or the scale and offset.</summary>
    /// <param name="raw">
    /// The signed or unsigned integer, float or text. A normalized value comes as its 16-bit integer.
    /// </param>
    /// <param name="factor">A further scale that is known only from the device, such as a transformer's ratio.</param>
    public static Reading ToReading(this TagLayout layout, TagValue raw, decimal factor = 1)
    {
        if (raw.Kind is ValueKind.Null or ValueKind.Text)
        {
            return Reading.Good(raw);
        }

        if (layout.FindSentinel(raw) is { } sentinel)
        {
            return Reading.Bad(sentinel.Reason);
        }

        if (layout.Enum is not null)
        {
            return NameCode(layout.Enum, raw);
        }

        if (layout.IsBoolean)
        {
            return Reading.Good(TagValue.Of(raw.AsDouble != 0));
        }

        return Reading.Good(Scale(raw, layout.UnitsPerCount() * factor, layout.Offset));
    }

    /// <summary>A sentinel may be written as the signed value or as its bits: -1 or 0xFFFF.</summary>
    internal static Sentinel? FindSentinel(this TagLayout layout, TagValue raw)
    {
        if (layout.Sentinels.Count == 0)
        {
            return null;
        }

        var comparable = raw.Kind == ValueKind.Bool ? TagValue.Of(raw.AsInteger) : raw;
        var hasValue = comparable.TryGetDecimal(out var value);
        decimal bits = layout.Type switch
        {
            TagType.F32 or TagType.Float => BitConverter.SingleToUInt32Bits((float)raw.AsDouble),
            TagType.F64 => BitConverter.DoubleToUInt64Bits(raw.AsDouble),
            TagType.F16 => BitConverter.HalfToUInt16Bits((Half)raw.AsDouble),
            _ when raw.Kind == ValueKind.Number => value,
            TagType.Sm16 or TagType.Sm32 when value < 0 => (ulong)-value | (1UL << (layout.Width - 1)),
            _ => (ulong)raw.AsInteger & layout.WidthMask,
        };
        for (var i = 0; i < layout.Sentinels.Count; i++)
        {
            var sentinel = layout.Sentinels[i];
            var valueMatches = hasValue && value >= sentinel.From && value <= sentinel.To;
            if (valueMatches || (bits >= sentinel.From && bits <= sentinel.To))
            {
                return sentinel;
            }
        }

        return null;
    }

    internal static decimal UnitsPerCount(this TagLayout layout) =>
        layout.Type == TagType.Normalized ? layout.Scale / NormalizedFullScale : layout.Scale;

    private static Reading NameCode(Enumeration enumeration, TagValue raw)
    {
        if (raw.Kind != ValueKind.Number && enumeration.Names.TryGetValue(raw.AsInteger, out var name))
        {
            return Reading.Good(TagValue.Of(name));
        }

        return Reading.Good(raw).Doubted(Reasons.UnknownCode);
    }

    // Decimal arithmetic gives 25.45 where doubles give 25.450000000000003.
    private static TagValue Scale(TagValue raw, decimal scale, decimal offset)
    {
        if (scale == 1 && offset == 0)
        {
            return raw;
        }

        var rough = (raw.AsDouble * (double)scale) + (double)offset;
        if (Math.Abs(rough) < LargestDecimalResult && raw.TryGetDecimal(out var exact))
        {
            return TagValue.Of((exact * scale) + offset);
        }

        return TagValue.Of(rough);
    }
}
