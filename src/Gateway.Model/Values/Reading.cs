namespace Gateway.Model;

public enum Quality : byte
{
    Bad,
    Uncertain,
    Good,
}

/// <summary>
/// Doubts that a device can report several of at once. These numbers are stored, so they never change.
/// </summary>
[Flags]
public enum QualityFlags : byte
{
    None = 0,
    Overflow = 1,
    NotTopical = 2,
    Substituted = 4,
    Blocked = 8,
}

/// <summary>A value with its quality. A bad reading has no value, and only a good one has no reason.</summary>
public readonly record struct Reading
{
    private Reading(TagValue value, Quality quality, string? reason)
    {
        Value = value;
        Quality = quality;
        Reason = reason;
    }

    public TagValue Value { get; }

    public Quality Quality { get; }

    public string? Reason { get; }

    /// <summary>What the device has reported besides <see cref="Reason"/>. A good reading has none.</summary>
    public QualityFlags OtherFlags { get; init; }

    /// <summary>The device's own time for the value.</summary>
    public DateTimeOffset? SourceTime { get; init; }

    public bool IsGood => Quality == Quality.Good;

    /// <summary>"good", "uncertain" or "bad".</summary>
    public string QualityName =>
        Quality switch
        {
            Quality.Good => "good",
            Quality.Uncertain => "uncertain",
            _ => "bad",
        };

    /// <summary>NaN and infinity come out bad.</summary>
    public static Reading Good(TagValue value)
    {
        var isNotFinite = value.Kind == ValueKind.Number && !double.IsFinite(value.AsDouble);
        if (value.IsNull || isNotFinite)
        {
            return Bad(Reasons.Invalid);
        }

        return new Reading(value, Quality.Good, reason: null);
    }

    public static Reading Bad(string reason) => new(TagValue.Null, Quality.Bad, reason);

    /// <summary>Lowers a good reading to uncertain. A worse one stays as it is.</summary>
    public Reading Doubted(string reason) =>
        IsGood ? new(Value, Quality.Uncertain, reason) { SourceTime = SourceTime } : this;
}
