using System.Buffers.Binary;
using System.Text;
using Gateway.Iec60870.Iec101;

namespace Gateway.Iec60870.Iec103;

/// <param name="State">1 off, 2 on; 0 and 3 are not defined.</param>
/// <param name="Reference">SIN: the number of the interrogation or command that this answers.</param>
/// <param name="RelativeMs">Since the protection started. Only ASDU 2 has it, and the fault's number.</param>
public readonly record struct RelayEvent(
    int State,
    TimeTag Time,
    byte Reference,
    int? RelativeMs = null,
    int? FaultNumber = null
);

/// <param name="Value">A fraction of full scale, or for ASDU 77 the float as sent.</param>
public readonly record struct Measurand(double Value, bool Overflow = false, bool Error = false);

/// <param name="Value">The short-circuit location, in the standard as a reactance in primary ohms.</param>
internal readonly record struct FaultLocation(float Value, int RelativeMs, int FaultNumber, TimeTag Time);

public sealed record RelayIdentity(int CompatibilityLevel, string Manufacturer, string Software);

/// <summary>
/// An IEC 103 ASDU, as a view of its bytes. Which of the body's readers applies depends on <see cref="Type"/>.
/// </summary>
public readonly struct RelayAsdu
{
    private const int HeaderSize = 6;
    private const int CountBits = 0x7F;

    // A measurand is 13 signed bits above three flags.
    private const int OverflowBit = 0x01;
    private const int ErrorBit = 0x02;
    private const int MeasurandShift = 3;
    private const double MeasurandFullScale = 4096;

    private RelayAsdu(ReadOnlyMemory<byte> bytes) => Bytes = bytes;

    public ReadOnlyMemory<byte> Bytes { get; }

    public RelayAsduType Type => (RelayAsduType)Bytes.Span[0];

    public RelayCause Cause => (RelayCause)Bytes.Span[2];

    public int CommonAddress => Bytes.Span[3];

    /// <summary>FUN.</summary>
    public int Function => Bytes.Span[4];

    /// <summary>INF.</summary>
    public int Information => Bytes.Span[5];

    public ReadOnlySpan<byte> Body => Bytes.Span[HeaderSize..];

    /// <summary>Of ASDU 3, 9 and 77.</summary>
    public int MeasurandCount => Body.Length / (Type == RelayAsduType.Floats ? sizeof(float) : sizeof(short));

    /// <returns>Null if the bytes are too few for a header.</returns>
    internal static int? CommonAddressOf(ReadOnlySpan<byte> bytes) => bytes.Length < HeaderSize ? null : bytes[3];

    internal static RelayCause? CauseOf(ReadOnlySpan<byte> bytes) =>
        bytes.Length < HeaderSize ? null : (RelayCause)bytes[2];

    public static AsduParse Parse(ReadOnlyMemory<byte> bytes, out RelayAsdu asdu)
    {
        asdu = default;
        if (bytes.Length < HeaderSize)
        {
            return AsduParse.WrongLength;
        }

        asdu = new RelayAsdu(bytes);
        var length = asdu.Body.Length;
        var count = bytes.Span[1] & CountBits;
        bool? fits = asdu.Type switch
        {
            RelayAsduType.Event => length == 6,
            RelayAsduType.FaultEvent => length == 10,
            RelayAsduType.Measurands1 or RelayAsduType.Measurands2 => length == sizeof(short) * count,
            RelayAsduType.FaultLocation => length == 12,
            RelayAsduType.Identification => length == 13,
            RelayAsduType.ClockSync => length == TimeTag.FullSize,
            RelayAsduType.Interrogation or RelayAsduType.InterrogationEnd => length == 1,
            RelayAsduType.Command => length == 2,
            RelayAsduType.DisturbanceList => length == 10 * count,

            // The layout is not published, so the qualifier may count the floats or the one object that holds them.
            RelayAsduType.Floats => length == sizeof(float) * count || (count == 1 && length % sizeof(float) == 0),
            _ => DisturbanceMessages.Fits(asdu.Type, asdu.Body),
        };
        return fits switch
        {
            true => AsduParse.Valid,
            false => AsduParse.WrongLength,
            null => AsduParse.UnknownType,
        };
    }

    /// <summary>Of ASDU 1 and 2.</summary>
    public RelayEvent ReadEvent()
    {
        var body = Body;
        var plain = new RelayEvent(RelayState.Of(body[0]), new TimeTag(body[^5..^1]), body[^1]);
        if (Type == RelayAsduType.Event)
        {
            return plain;
        }

        return plain with
        {
            RelativeMs = LittleEndian.Read(body[1..3]),
            FaultNumber = LittleEndian.Read(body[3..5]),
        };
    }

    public Measurand ReadMeasurand(int index)
    {
        if (Type == RelayAsduType.Floats)
        {
            return new Measurand(BinaryPrimitives.ReadSingleLittleEndian(Body[(sizeof(float) * index)..]));
        }

        var word = BinaryPrimitives.ReadInt16LittleEndian(Body[(sizeof(short) * index)..]);
        var fraction = (word >> MeasurandShift) / MeasurandFullScale;
        return new Measurand(fraction, Overflow: (word & OverflowBit) != 0, Error: (word & ErrorBit) != 0);
    }

    /// <summary>Of ASDU 5.</summary>
    public RelayIdentity ReadIdentity() => new(Body[0], Text(Body[1..9]), Text(Body[9..]));

    /// <summary>Of ASDU 4.</summary>
    internal FaultLocation ReadFaultLocation() =>
        new(
            BinaryPrimitives.ReadSingleLittleEndian(Body),
            RelativeMs: LittleEndian.Read(Body[4..6]),
            FaultNumber: LittleEndian.Read(Body[6..8]),
            new TimeTag(Body[8..])
        );

    // The software field is free for the maker to use, and need not be text.
    private static string Text(ReadOnlySpan<byte> field)
    {
        var trimmed = field.Trim("\0 "u8);
        var isText = !trimmed.ContainsAnyExceptInRange((byte)' ', (byte)'~');
        return isText ? Encoding.ASCII.GetString(trimmed) : Convert.ToHexString(field);
    }
}
