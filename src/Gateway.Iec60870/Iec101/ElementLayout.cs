using System.Buffers.Binary;

namespace Gateway.Iec60870.Iec101;

/// <summary>How an ASDU type lays out each object after its address.</summary>
/// <param name="Size">The bytes before the time tag.</param>
/// <param name="SharesTime">One time tag ends the ASDU and stands for all its objects.</param>
internal readonly record struct ElementLayout(ElementKind Kind, int Size, int TimeSize = 0, bool SharesTime = false)
{
    /// <summary>From a command's type to that of the same command with a time tag.</summary>
    public const int TimedCommandOffset = AsduType.SingleCommandTime56 - AsduType.SingleCommand;
    private const int SingleBits = 0x01;
    private const int DoubleBits = 0x03;
    private const int SelectBit = 0x80;
    private const int ElapsedTimeInvalid = 0x08;
    private const int SingleEventSize = 3;
    private const int PackedEventsSize = 4;

    // IV, NT, SB and BL. A measurand's descriptor has OV too.
    private const int StatusQualityBits = 0xF0;
    private const int MeasurandQualityBits = 0xF1;
    private const int TransientBit = 0x80;
    private const int CounterCarryBit = 0x20;
    private const int CounterAdjustedBit = 0x40;

    private static readonly ElementLayout Single = new(ElementKind.Single, Size: 1);
    private static readonly ElementLayout Double = new(ElementKind.Double, Size: 1);
    private static readonly ElementLayout Step = new(ElementKind.Step, Size: 2);
    private static readonly ElementLayout Bitstring = new(ElementKind.Bitstring, Size: 5);
    private static readonly ElementLayout Normalized = new(ElementKind.Normalized, Size: 3);
    private static readonly ElementLayout Scaled = new(ElementKind.Scaled, Size: 3);
    private static readonly ElementLayout Float = new(ElementKind.Float, Size: 5);
    private static readonly ElementLayout Counter = new(ElementKind.Counter, Size: 5);
    private static readonly ElementLayout SingleEvent = new(ElementKind.Protection, SingleEventSize);
    private static readonly ElementLayout PackedEvents = new(ElementKind.Protection, PackedEventsSize);

    public int Stride => SharesTime ? Size : Size + TimeSize;

    /// <returns>Null for a type that is not decoded.</returns>
    public static ElementLayout? Of(AsduType type) =>
        type switch
        {
            AsduType.Single => Single,
            AsduType.SingleTime24 => Single.WithTime24(),
            AsduType.SingleTime56 => Single.WithTime56(),
            AsduType.Double => Double,
            AsduType.DoubleTime24 => Double.WithTime24(),
            AsduType.DoubleTime56 => Double.WithTime56(),
            AsduType.Step => Step,
            AsduType.StepTime24 => Step.WithTime24(),
            AsduType.StepTime56 => Step.WithTime56(),
            AsduType.Bitstring => Bitstring,
            AsduType.BitstringTime24 => Bitstring.WithTime24(),
            AsduType.BitstringTime56 => Bitstring.WithTime56(),
            AsduType.Normalized => Normalized,
            AsduType.NormalizedTime24 => Normalized.WithTime24(),
            AsduType.NormalizedTime56 => Normalized.WithTime56(),
            AsduType.Scaled => Scaled,
            AsduType.ScaledTime24 => Scaled.WithTime24(),
            AsduType.ScaledTime56 => Scaled.WithTime56(),
            AsduType.Float => Float,
            AsduType.FloatTime24 => Float.WithTime24(),
            AsduType.FloatTime56 => Float.WithTime56(),
            AsduType.Counter => Counter,
            AsduType.CounterTime24 => Counter.WithTime24(),
            AsduType.CounterTime56 => Counter.WithTime56(),
            AsduType.ProtectionEventTime24 => SingleEvent.WithTime24(),
            AsduType.ProtectionEventTime56 => SingleEvent.WithTime56(),
            AsduType.ProtectionStartsTime24 or AsduType.ProtectionOutputsTime24 => PackedEvents.WithTime24(),
            AsduType.ProtectionStartsTime56 or AsduType.ProtectionOutputsTime56 => PackedEvents.WithTime56(),
            AsduType.PackedSingles => Bitstring,
            AsduType.NormalizedWithoutQuality => new(ElementKind.Normalized, Size: 2),
            AsduType.NormalizedSharedTime => Normalized.WithSharedTime(),
            AsduType.ScaledSharedTime => Scaled.WithSharedTime(),
            AsduType.FloatSharedTime => Float.WithSharedTime(),
            AsduType.SingleCommand => Single,
            AsduType.DoubleCommand => Double,
            AsduType.StepCommand => new(ElementKind.Step, Size: 1),
            AsduType.NormalizedSetpoint => Normalized,
            AsduType.ScaledSetpoint => Scaled,
            AsduType.FloatSetpoint => Float,
            AsduType.BitstringCommand => new(ElementKind.Bitstring, Size: 4),
            >= AsduType.SingleCommandTime56 and <= AsduType.BitstringCommandTime56 => OfTimedCommand(type),
            AsduType.EndOfInitialisation => new(ElementKind.None, Size: 1),
            AsduType.Interrogation or AsduType.CounterInterrogation => new(ElementKind.None, Size: 1),
            AsduType.Read => new(ElementKind.None, Size: 0),
            AsduType.ClockSync => new(ElementKind.None, Size: 0, TimeTag.FullSize),
            _ => null,
        };

    public InformationObject Decode(AsduType type, int address, ReadOnlySpan<byte> element, TimeTag? time)
    {
        if (Kind == ElementKind.Protection)
        {
            return DecodeProtection(address, element, time);
        }

        var value = ValueOf(type, element);
        if (type is >= AsduType.SingleCommand and <= AsduType.BitstringCommandTime56)
        {
            var isSelection = Kind != ElementKind.Bitstring && (element[^1] & SelectBit) != 0;
            return new InformationObject(address, value, Time: time, Select: isSelection);
        }

        var quality = type == AsduType.NormalizedWithoutQuality ? QualityBits.None : QualityOf(element);
        return new InformationObject(address, value, quality, time);
    }

    private static ElementLayout? OfTimedCommand(AsduType type) => Of(type - TimedCommandOffset)?.WithTime56();

    // A single event shares its byte with the quality. Packed ones have a byte each. The elapsed time follows.
    private static InformationObject DecodeProtection(int address, ReadOnlySpan<byte> element, TimeTag? time)
    {
        var quality = element[^3];
        var value = element.Length == SingleEventSize ? element[0] & DoubleBits : element[0];
        return new InformationObject(address, value, (QualityBits)(quality & StatusQualityBits), time)
        {
            ElapsedMs = (quality & ElapsedTimeInvalid) == 0 ? LittleEndian.Read(element[^2..]) : null,
        };
    }

    // The low seven bits are a signed number.
    private static int StepPosition(byte element) => (sbyte)(element << 1) >> 1;

    private static QualityBits FlagIf(int bit, QualityBits flag) => bit != 0 ? flag : QualityBits.None;

    private ElementLayout WithTime24() => this with { TimeSize = TimeTag.MinutesSize };

    private ElementLayout WithTime56() => this with { TimeSize = TimeTag.FullSize };

    private ElementLayout WithSharedTime() => this with { TimeSize = TimeTag.FullSize, SharesTime = true };

    private double ValueOf(AsduType type, ReadOnlySpan<byte> element) =>
        Kind switch
        {
            ElementKind.Single => element[0] & SingleBits,
            ElementKind.Double => element[0] & DoubleBits,
            ElementKind.Step when type is AsduType.StepCommand or AsduType.StepCommandTime56 => element[0] & DoubleBits,
            ElementKind.Step => StepPosition(element[0]),

            // The upper half of packed singles only says which of them changed.
            ElementKind.Bitstring when type == AsduType.PackedSingles => LittleEndian.Read(element[..2]),
            ElementKind.Bitstring => BinaryPrimitives.ReadUInt32LittleEndian(element),
            ElementKind.Normalized or ElementKind.Scaled => BinaryPrimitives.ReadInt16LittleEndian(element),
            ElementKind.Float => (double)BinaryPrimitives.ReadSingleLittleEndian(element),
            ElementKind.Counter => BinaryPrimitives.ReadInt32LittleEndian(element),
            _ => element.IsEmpty ? 0 : element[0],
        };

    private QualityBits QualityOf(ReadOnlySpan<byte> element)
    {
        switch (Kind)
        {
            case ElementKind.None:
                return QualityBits.None;
            case ElementKind.Single or ElementKind.Double:
                return (QualityBits)(element[0] & StatusQualityBits);
            case ElementKind.Step:
                var transient = FlagIf(element[0] & TransientBit, QualityBits.Transient);
                return (QualityBits)(element[^1] & MeasurandQualityBits) | transient;
            case ElementKind.Counter:
                var carry = FlagIf(element[^1] & CounterCarryBit, QualityBits.Carry);
                var adjusted = FlagIf(element[^1] & CounterAdjustedBit, QualityBits.Adjusted);
                return ((QualityBits)element[^1] & QualityBits.Invalid) | carry | adjusted;
            default:
                return (QualityBits)(element[^1] & MeasurandQualityBits);
        }
    }
}
