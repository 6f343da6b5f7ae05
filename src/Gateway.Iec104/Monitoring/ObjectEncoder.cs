using Gateway.Iec60870.Iec101;
using Gateway.Model;

namespace Gateway.Iec104;

/// <summary>A point's value as it goes on the wire.</summary>
/// <param name="Raw">Within the range of the point's type, and whole unless that is float.</param>
internal readonly record struct ObjectValue(MonitoredPoint Point, double Raw, QualityBits Quality);

/// <summary>Turns readings into raw values and quality bits. Used under the outstation's lock.</summary>
internal sealed class ObjectEncoder
{
    private const int LeastStep = -64;
    private const int GreatestStep = 63;
    private const int IntermediateState = 0;
    private const string Transient = "transient";
    private const string Adjusted = "adjusted";

    private static readonly (QualityFlags Flag, QualityBits Bit)[] BitsOfFlags =
    [
        (QualityFlags.Overflow, QualityBits.Overflow),
        (QualityFlags.NotTopical, QualityBits.NotTopical),
        (QualityFlags.Substituted, QualityBits.Substituted),
        (QualityFlags.Blocked, QualityBits.Blocked),
    ];

    // A bad reading has no value, and a breaker that cannot be reached should not seem to open.
    private readonly Dictionary<(int Station, int Ioa, PointType Type), double> _lastRaw = [];

    /// <summary>For a new map, in which an address may show another tag.</summary>
    public void Forget() => _lastRaw.Clear();

    public ObjectValue Encode(MonitoredPoint point, in Reading reading)
    {
        var type = point.Form.Type;
        var key = (point.CommonAddress, point.Ioa, type);
        var quality = QualityOf(reading, type) | BitsOf(reading.OtherFlags);
        var raw = point.Form.ToRaw(reading.Value);
        if (raw is null && type == PointType.Double && reading.IsGood)
        {
            raw = IntermediateState;
        }

        if (raw is null)
        {
            return new ObjectValue(point, _lastRaw.GetValueOrDefault(key), Narrow(quality | QualityBits.Invalid, type));
        }

        var rounded = type == PointType.Float ? raw.Value : Math.Round(raw.Value, MidpointRounding.AwayFromZero);
        var (least, greatest) = RangeOf(type);
        var limited = Math.Clamp(rounded, least, greatest);
        if (limited != rounded)
        {
            quality |= QualityBits.Overflow;
        }

        _lastRaw[key] = limited;
        return new ObjectValue(point, limited, Narrow(quality, type));
    }

    private static QualityBits QualityOf(in Reading reading, PointType type)
    {
        if (reading.IsGood)
        {
            return QualityBits.None;
        }

        // A bad reading has no value, so it gets IV as well.
        return reading.Reason switch
        {
            Reasons.Overflow => QualityBits.Overflow,
            Reasons.Substituted => QualityBits.Substituted,
            Reasons.Blocked => QualityBits.Blocked,
            Reasons.NotTopical or Reasons.Stale or Reasons.Waiting or Reasons.NotRequested => QualityBits.NotTopical,
            Reasons.NoResponse or Reasons.PortDown or Reasons.Stopped => QualityBits.NotTopical,
            Transient when type == PointType.Step => QualityBits.Transient,
            Adjusted when type == PointType.Counter => QualityBits.Adjusted,
            _ => QualityBits.Invalid,
        };
    }

    private static QualityBits BitsOf(QualityFlags flags)
    {
        var bits = QualityBits.None;
        foreach (var (flag, bit) in BitsOfFlags)
        {
            if ((flags & flag) != 0)
            {
                bits |= bit;
            }
        }

        return bits;
    }

    /// <summary>Puts IV in place of any bit that the type lacks, so that no doubt is lost.</summary>
    private static QualityBits Narrow(QualityBits quality, PointType type)
    {
        var lacking = type switch
        {
            PointType.Single or PointType.Double => QualityBits.Overflow,
            PointType.Counter => ~(QualityBits.Invalid | QualityBits.Adjusted),
            _ => QualityBits.None,
        };
        if ((quality & lacking) == 0)
        {
            return quality;
        }

        return (quality & ~lacking) | QualityBits.Invalid;
    }

    private static (double Least, double Greatest) RangeOf(PointType type) =>
        type switch
        {
            PointType.Single => (0, 1),
            PointType.Double => (0, 3),
            PointType.Step => (LeastStep, GreatestStep),
            PointType.Bitstring => (0, uint.MaxValue),
            PointType.Normalized or PointType.Scaled => (short.MinValue, short.MaxValue),
            PointType.Counter => (int.MinValue, int.MaxValue),

            // Without the casts the other limits would be rounded to floats.
            _ => ((double)float.MinValue, (double)float.MaxValue),
        };
}
