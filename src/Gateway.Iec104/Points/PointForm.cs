using Gateway.Model;

namespace Gateway.Iec104;

/// <summary>A code on the wire, and the tag's value that it stands for.</summary>
internal readonly record struct PointState(long Code, TagValue Value);

/// <summary>How a tag's value relates to the raw value of an information object.</summary>
internal sealed record PointForm(PointType Type)
{
    private const double NormalizedFullScale = 32768;

    /// <summary>Value = raw × scale + offset. A normalized raw value runs from -1 to 1.</summary>
    public decimal Scale { get; init; } = 1;

    public decimal Offset { get; init; }

    /// <summary>If there are any, they replace the scale, and no other code or value has a meaning.</summary>
    public IReadOnlyList<PointState> States { get; init; } = [];

    /// <returns>Not yet rounded or limited to the type. Null if the value has no raw form.</returns>
    public double? ToRaw(TagValue value)
    {
        for (var i = 0; i < States.Count; i++)
        {
            if (States[i].Value == value)
            {
                return States[i].Code;
            }
        }

        var isNumber = value.IsNumeric || value.Kind == ValueKind.Bool;
        if (States.Count > 0 || !isNumber)
        {
            return null;
        }

        var raw = (value.AsDouble - (double)Offset) / (double)Scale;
        return Type == PointType.Normalized ? raw * NormalizedFullScale : raw;
    }

    /// <param name="raw">A normalized value is its 16-bit integer.</param>
    /// <returns>Null if it stands for no value of the tag.</returns>
    public TagValue? ToValue(double raw)
    {
        if (States.Count > 0)
        {
            return States.Where(state => state.Code == raw).Select(state => (TagValue?)state.Value).FirstOrDefault();
        }

        var layout = new TagLayout((TagType)Type) { Scale = Scale, Offset = Offset };
        var number = Type == PointType.Float ? TagValue.OfFloat((float)raw) : TagValue.Of(raw);
        var reading = layout.ToReading(number);
        return reading.IsGood ? reading.Value : null;
    }
}
