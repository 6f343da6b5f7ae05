using Gateway.Model;

namespace Gateway.Verification;

/// <summary>Judges one tag by itself: by its bits, its stated range and the usual values of its unit.</summary>
internal sealed class Plausibility(TagDefinition tag, Meaning meaning, UsualValues usual)
{
    private const double SmallestReal = 1e-9;
    private const double LargestReal = 1e16;

    // So small a weight only breaks ties between changes.
    private const double Hint = 0.3;

    private bool IsCounter => meaning.Quantity is Quantity.Energy or Quantity.Duration;

    private bool HasRange => (tag.Min ?? tag.Max) is not null;

    /// <summary>Whether anything is known of the values that it may have.</summary>
    public bool HasCriteria =>
        HasRange || tag.Layout.Enum is not null || (meaning.Quantity != Quantity.Unknown && !meaning.IsSetting);

    public Doubt Judge(Sample sample) =>
        sample.State switch
        {
            SampleState.Refused => new Doubt(9, "the device refuses that address, or does not answer for it"),
            SampleState.Malformed => Doubt.Suspect("its registers are no value of its type"),
            SampleState.Unread or SampleState.Missing => Doubt.Unusual,
            _ when sample.Reading.Reason == Reasons.UnknownCode => Doubt.Odd("its enumeration lacks that code"),
            _ when sample.IsZero => Doubt.Silent,
            _ when !sample.HasNumber => Doubt.Possible,
            _ => JudgeNumber(sample),
        };

    // Half of a float, joined to half of its neighbour, has a random exponent.
    private static Doubt JudgeFloat(Sample sample)
    {
        var isAbsurd = sample.Value != 0 && sample.Size is < SmallestReal or > LargestReal;
        if (isAbsurd)
        {
            return Doubt.Impossible("no instrument gives such a number");
        }

        return Doubt.None;
    }

    // A float that a device has rounded shows few digits only when both of its words belong to it.
    private static double FloatHint(Sample sample)
    {
        if ((ushort)sample.Bits == 0)
        {
            return Hint;
        }

        var digits = sample.Reading.Value.ToString().Trim('-', '0', '.').Count(char.IsAsciiDigit);
        return digits <= 5 ? -Hint : 0;
    }

    private Doubt JudgeNumber(Sample sample)
    {
        var doubt = usual.Judge(meaning, sample.Value);
        if (HasRange)
        {
            doubt = JudgeByRange(sample.Reading.Value.AsDouble, doubt);
        }

        if (!sample.Layout.IsFloat)
        {
            return Doubt.Worst(doubt, JudgeInteger(sample));
        }

        doubt = Doubt.Worst(doubt, JudgeFloat(sample));
        if (doubt.IsStrong)
        {
            return doubt;
        }

        return new Doubt(doubt.Weight + FloatHint(sample));
    }

    private Doubt JudgeByRange(double value, Doubt byUnit)
    {
        var least = (double?)tag.Min ?? double.NegativeInfinity;
        var most = (double?)tag.Max ?? double.PositiveInfinity;
        var excess = Math.Max(least - value, value - most);
        if (excess <= 0)
        {
            // The profile's author knows the device, but a stated range is often wide enough for a wrong scale.
            return usual.IsNarrow(meaning) ? byUnit : Doubt.Possible;
        }

        var bound = Math.Abs(value < least ? least : most);
        var yardstick = bound > 0 ? bound : Math.Min(most - least, 100);
        var isSlight = excess <= yardstick / 4;
        var byRange = isSlight ? Doubt.Unusual : Doubt.Suspect("that is outside the tag's min and max");
        return Doubt.Worst(byUnit, byRange);
    }

    private Doubt JudgeInteger(Sample sample)
    {
        var layout = sample.Layout;
        if (layout.Bits is not null || layout.Offset != 0 || (tag.Unit is null && !HasCriteria))
        {
            return Doubt.None;
        }

        if (LooksNegative(sample))
        {
            return Doubt.Unlikely("its registers look like a small negative number");
        }

        if (layout.Width >= 32 && IsTopHeavy(sample))
        {
            return Doubt.Suspect("its low word is almost empty, and its high word is not");
        }

        return Doubt.None;
    }

    // Read as unsigned, a small negative number is near the top of the type's range.
    private bool LooksNegative(Sample sample)
    {
        var layout = sample.Layout;
        var isWithinMax = tag.Max is { } max && sample.Reading.Value.AsDouble <= (double)max;
        if (layout.IsSigned || IsCounter || isWithinMax || meaning.IsSetting || usual.IsNarrow(meaning))
        {
            return false;
        }

        var allOnes = ulong.MaxValue >> (64 - layout.Width);
        var nearTop = layout.Width == 16 ? allOnes / 4 : allOnes / 64;
        return sample.Bits > allOnes - nearTop;
    }

    // A small number in the wrong place has its digits in the high word, and almost none in the low one.
    private bool IsTopHeavy(Sample sample)
    {
        const int SmallLowWord = 128;
        const int HugeCount = 1 << 26;
        int lowWord = (short)sample.Bits;
        var counts = sample.Size / sample.Step;
        if (counts > ushort.MaxValue && lowWord is 0 or -1)
        {
            return true;
        }

        var isLargeForItsKind = !IsCounter || usual.Judge(meaning, sample.Value).Weight > Doubt.Possible.Weight;
        return Math.Abs(lowWord) < SmallLowWord && counts > HugeCount && isLargeForItsKind;
    }
}
