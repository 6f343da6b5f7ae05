namespace Gateway.Model;

/// <summary>What a profile says about writing a tag. Limits are in engineering units.</summary>
/// <param name="Layout">The tag's own, with whatever differs for writing.</param>
public sealed record WriteRule(TagLayout Layout)
{
    public decimal? Min { get; init; }

    public decimal? Max { get; init; }

    /// <summary>Values lie a whole number of steps from the minimum, or from 0 without one.</summary>
    public decimal? Step { get; init; }

    /// <summary>If not empty, the only values allowed.</summary>
    public IReadOnlyList<TagValue> Values { get; init; } = [];

    /// <summary>Values that stop or trip the machine.</summary>
    public IReadOnlyList<TagValue> Stop { get; init; } = [];

    /// <summary>The interlock, which must hold for a write to be sent.</summary>
    public Condition? When { get; init; }

    /// <summary>The gateway demands select before operate.</summary>
    public bool Select { get; init; }

    public TimeSpan MinInterval { get; init; }

    /// <summary>The value is read after the write, and must match for the command to be done.</summary>
    public bool ReadBack { get; init; }

    /// <summary>
    /// How long the device may take to show a written value. It is read back three times in any case.
    /// </summary>
    public TimeSpan ReadBackWithin { get; init; }

    /// <summary>A value that the device freshly holds is done without a write, unless it is a stop.</summary>
    public bool SkipUnchanged { get; init; }

    /// <summary>Must come true within <see cref="FeedbackWithin"/> for the command to be done.</summary>
    public Condition? Feedback { get; init; }

    public TimeSpan FeedbackWithin { get; init; }

    /// <summary>Overrides the profile's choice of Modbus function.</summary>
    public WriteFunction? Function { get; init; }

    /// <summary>The IEC 101 station demands its own select, then execute.</summary>
    public bool SelectExecute { get; init; }

    /// <summary>The IEC 101 command carries the time of its sending.</summary>
    public bool HasTimeTag { get; init; }

    /// <summary>The QU or QL of an IEC 101 command.</summary>
    public int Qualifier { get; init; }
}

public enum WriteFunction
{
    /// <summary>Function 5 or 6 for one address, 15 or 16 for more.</summary>
    Auto,
    Single,
    Multiple,
}

/// <summary>An expression over tags, and where it was written.</summary>
public sealed record Condition(string Text, Place Place);
