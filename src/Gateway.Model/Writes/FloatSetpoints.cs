namespace Gateway.Model;

/// <summary>Finds the value that a PLC means by a 32-bit float, which cannot hold most decimals exactly.</summary>
public static class FloatSetpoints
{
    // Between one and two units of a float's last place. A product of two floats is off by no more.
    private const double Precision = 1.0 / (1 << 23);
    private const double LargestCount = 1e20;

    /// <param name="value">In engineering units, from a 32-bit float.</param>
    /// <returns>The tag's step that lies within the float's precision, or else the value as it is.</returns>
    public static TagValue ToStepOf(this TagValue value, WriteRule rule)
    {
        var layout = rule.Layout;
        var perCount = layout.UnitsPerCount();
        var needsRounding = value.IsNumeric && rule.ToRaw(value, out _) is not null;
        if (!needsRounding || !value.TryGetDecimal(out var number))
        {
            return value;
        }

        // The divisions below must not overflow a decimal.
        var smallestStep = Math.Min(Math.Abs(perCount), rule.Step ?? decimal.MaxValue);
        if (Math.Abs(value.AsDouble) >= LargestCount * Math.Min(1, (double)smallestStep))
        {
            return value;
        }

        if (rule.Step is { } step)
        {
            var origin = rule.Min ?? 0;
            number = origin + (decimal.Round((number - origin) / step) * step);
        }

        var nearest = layout.ToReading(NearestRaw(layout, (number - layout.Offset) / perCount)).Value;
        var isClose =
            nearest.IsNumeric && Math.Abs(nearest.AsDouble - value.AsDouble) <= Math.Abs(value.AsDouble) * Precision;
        return isClose ? nearest : value;
    }

    private static TagValue NearestRaw(TagLayout layout, decimal counts) =>
        layout.Type switch
        {
            TagType.F32 => TagValue.OfFloat((float)(double)counts),
            _ when layout.IsFloat => TagValue.Of(counts),
            _ => TagValue.Of(decimal.Round(counts)),
        };
}
