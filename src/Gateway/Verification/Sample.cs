using Gateway.Drivers.Modbus;
using Gateway.Model;

namespace Gateway.Verification;

internal enum SampleState
{
    Unread,
    Refused,

    /// <summary>The registers hold a code for "no value".</summary>
    Missing,

    /// <summary>The registers are no value of the type, as with a BCD digit above 9.</summary>
    Malformed,
    Present,
}

/// <summary>What a tag would read with one layout.</summary>
internal sealed record Sample(TagLayout Layout, SampleState State)
{
    private const int LargestExponent = 12;

    public Reading Reading { get; private init; }

    /// <summary>The raw value's bits, the most significant word first.</summary>
    public ulong Bits { get; private init; }

    /// <summary>In the base unit of its quantity. NaN if there is no number.</summary>
    public double Value { get; private init; } = double.NaN;

    /// <summary>One count, in the same unit.</summary>
    public double Step { get; private init; }

    public bool HasNumber => !double.IsNaN(Value);

    public double Size => Math.Abs(Value);

    public bool IsZero => State == SampleState.Present && Bits == 0;

    /// <param name="exponent">The sample of the tag's scale factor, if it has one.</param>
    public static Sample Take(TagLayout layout, Meaning meaning, RegisterSurvey survey, Sample? exponent)
    {
        var range = layout.Range!.Value;
        if (survey.IsRefused(range) || (layout.HighWord is { } part && survey.IsRefused(part)))
        {
            return new Sample(layout, SampleState.Refused);
        }

        var registers = FindRegisters(layout, survey);
        if (registers is null)
        {
            return new Sample(layout, SampleState.Unread);
        }

        var joined = AsOneRange(layout);
        var raw = RegisterCodec.Decode(joined, registers);
        var bits = layout.IsText ? registers[0] : BitsOf(joined, registers);
        if (exponent is not null && exponent is not { HasNumber: true, Size: <= LargestExponent })
        {
            return new Sample(layout, SampleState.Missing);
        }

        var factor = Math.Pow(10, exponent?.Value ?? 0);
        var reading = layout.ToReading(raw, (decimal)factor);
        if (reading.Quality == Quality.Bad || IsUsualMarker(layout, bits))
        {
            return new Sample(layout, raw.IsNull ? SampleState.Malformed : SampleState.Missing);
        }

        var toBaseUnit = meaning.Quantity == Quantity.Unknown ? 1 : meaning.ToBaseUnit;
        var isNumber = reading.IsGood && reading.Value.IsNumeric;
        return new Sample(layout, SampleState.Present)
        {
            Reading = reading,
            Bits = bits,
            Value = isNumber ? reading.Value.AsDouble * toBaseUnit : double.NaN,
            Step = layout.IsFloat ? 0 : Math.Abs((double)layout.Scale) * factor * toBaseUnit,
        };
    }

    /// <returns>With a separate high word first. Null if any register has not been read.</returns>
    private static ushort[]? FindRegisters(TagLayout layout, RegisterSurvey survey)
    {
        var own = survey.Find(layout.Range!.Value);
        if (own is null || layout.HighWord is not { } highWord)
        {
            return own;
        }

        var high = survey.Find(highWord);
        return high is null ? null : [.. high, .. own];
    }

    /// <summary>The layout that decodes the result of <see cref="FindRegisters"/>.</summary>
    private static TagLayout AsOneRange(TagLayout layout)
    {
        if (layout.HighWord is null)
        {
            return layout;
        }

        var swapsBytes = layout.Order is WordOrder.BADC or WordOrder.DCBA;
        return layout with { HighAddress = null, Order = swapsBytes ? WordOrder.BADC : WordOrder.ABCD };
    }

    private static ulong BitsOf(TagLayout layout, ushort[] registers)
    {
        TagType[] unsigned = [TagType.U16, TagType.U32, TagType.U48, TagType.U64];
        return (ulong)RegisterCodec.Decode(layout with { Type = unsigned[registers.Length - 1] }, registers).AsInteger;
    }

    // Many devices mark what they do not measure with a type's extreme, and many profiles do not list it.
    private static bool IsUsualMarker(TagLayout layout, ulong bits)
    {
        if (layout.IsFloat || layout.Bits is not null || layout.ValueType is not ("integer" or "number"))
        {
            return false;
        }

        var allOnes = ulong.MaxValue >> (64 - layout.Width);
        if (!layout.IsSigned)
        {
            return bits == allOnes;
        }

        var mostPositive = allOnes / 2;
        var mostNegative = mostPositive + 1;
        return bits == mostPositive || bits == mostNegative;
    }
}
