using Gateway.Iec60870.Iec101;
using Gateway.Model;

namespace Gateway.Drivers.Iec101;

/// <summary>
/// Turns a station's objects into readings as the standard has it. A vendor's class overrides what its device does
/// otherwise.
/// </summary>
internal class Iec101Dialect(IDeviceContext context)
{
    private static readonly (QualityBits Bit, string Reason)[] DoubtsByGravity =
    [
        (QualityBits.Overflow, Reasons.Overflow),
        (QualityBits.NotTopical, Reasons.NotTopical),
        (QualityBits.Substituted, Reasons.Substituted),
        (QualityBits.Blocked, Reasons.Blocked),
        (QualityBits.Adjusted, "adjusted"),
        (QualityBits.Transient, "transient"),
    ];

    private static readonly (QualityBits Bit, QualityFlags Flag)[] FlagsOfBits =
    [
        (QualityBits.Overflow, QualityFlags.Overflow),
        (QualityBits.NotTopical, QualityFlags.NotTopical),
        (QualityBits.Substituted, QualityFlags.Substituted),
        (QualityBits.Blocked, QualityFlags.Blocked),
    ];

    /// <summary>The most messages that can wait in this model of station, if that is known.</summary>
    public virtual int? QueueDepth => null;

    protected IDeviceContext Context => context;

    /// <summary>
    /// The tag that takes a named object's value when it comes with this cause. Null drops the value.
    /// </summary>
    public virtual TagDefinition? TagFor(TagDefinition tag, Cause cause) => tag;

    /// <summary>The driver adds the source time.</summary>
    /// <param name="sent">
    /// The type that the object came as, which a device's settings may make differ from the tag's.
    /// </param>
    /// <param name="raw">Unscaled. A normalized value is its 16-bit integer.</param>
    public virtual Reading ToReading(TagDefinition tag, TagType sent, TagValue raw, QualityBits quality)
    {
        if (sent == tag.Layout.Type)
        {
            return Qualify(tag.Layout.ToReading(raw), quality);
        }

        // The tag's scale belongs to its type, so the value would be wrong.
        context.Notice(
            NoticeSubjects.WrongType(tag),
            $"{tag.Name} arrives as {Names.Of(sent)}, and its profile says {Names.Of(tag.Layout.Type)}: "
                + $"correct the tag's \"type\"."
        );
        return Reading.Bad(Reasons.Invalid);
    }

    /// <summary>
    /// The gravest of the quality bits becomes the reason. The others are kept for the IEC 104 server.
    /// </summary>
    protected static Reading Qualify(Reading reading, QualityBits quality)
    {
        if ((quality & QualityBits.Invalid) != 0)
        {
            return Reading.Bad(Reasons.Invalid) with { OtherFlags = FlagsOf(quality) };
        }

        foreach (var (bit, reason) in DoubtsByGravity)
        {
            if ((quality & bit) != 0)
            {
                return reading.Doubted(reason) with { OtherFlags = FlagsOf(quality & ~bit) };
            }
        }

        return reading;
    }

    private static QualityFlags FlagsOf(QualityBits quality)
    {
        var flags = QualityFlags.None;
        foreach (var (bit, flag) in FlagsOfBits)
        {
            if ((quality & bit) != 0)
            {
                flags |= flag;
            }
        }

        return flags;
    }
}
