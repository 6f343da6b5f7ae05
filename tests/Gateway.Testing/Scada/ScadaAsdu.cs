using System.Globalization;

namespace Gateway.Testing;

/// <summary>The type identifications of IEC 60870-5-101, table 8 and after.</summary>
public enum ScadaType
{
    SinglePoint = 1,
    DoublePoint = 3,
    Step = 5,
    Bits = 7,
    Normalized = 9,
    Scaled = 11,
    Real = 13,
    Counter = 15,
    TimedSingle = 30,
    TimedDouble = 31,
    TimedStep = 32,
    TimedBits = 33,
    TimedNormalized = 34,
    TimedScaled = 35,
    TimedReal = 36,
    TimedCounter = 37,
    SingleCommand = 45,
    DoubleCommand = 46,
    StepCommand = 47,
    NormalizedSetpoint = 48,
    ScaledSetpoint = 49,
    RealSetpoint = 50,
    BitsCommand = 51,
    Interrogation = 100,
    CounterInterrogation = 101,
    Read = 102,
    Clock = 103,
    ResetProcess = 105,
    TimedTest = 107,
}

public enum ScadaCause
{
    Background = 2,
    Spontaneous = 3,
    Request = 5,
    Activation = 6,
    Confirmation = 7,
    Deactivation = 8,
    Deactivated = 9,
    Termination = 10,
    Interrogated = 20,
    Counted = 37,
    UnknownType = 44,
    UnknownCause = 45,
    UnknownStation = 46,
    UnknownAddress = 47,
}

[Flags]
public enum ScadaQuality
{
    Good = 0,
    OV = 0x01,
    BL = 0x10,
    SB = 0x20,
    NT = 0x40,
    IV = 0x80,
}

/// <summary>A monitored object as a SCADA gets it.</summary>
public sealed record ScadaValue(int Station, int Ioa, double Value, ScadaQuality Quality, ScadaCause Cause)
{
    public DateTime? Time { get; init; }

    /// <summary>As in "100=49.5" or "100=0 NT, IV".</summary>
    public override string ToString()
    {
        var text = string.Create(CultureInfo.InvariantCulture, $"{Ioa}={Value}");
        return Quality == ScadaQuality.Good ? text : $"{text} {Quality}";
    }
}

/// <summary>An ASDU from a server, read without any of the product's code.</summary>
public sealed record ScadaAsdu(byte[] Bytes)
{
    private const int HeaderLength = 6;
    private const int AddressLength = 3;
    private const int TimeLength = 7;

    public ScadaType Type => (ScadaType)Bytes[0];

    public ScadaCause Cause => (ScadaCause)(Bytes[2] & 0x3F);

    public bool IsNegative => (Bytes[2] & 0x40) != 0;

    public bool IsTest => (Bytes[2] & 0x80) != 0;

    public int Originator => Bytes[3];

    public int Station => BitConverter.ToUInt16(Bytes, 4);

    /// <summary>It mirrors a request, and holds no values.</summary>
    public bool IsAnswer => Type >= ScadaType.SingleCommand || IsNegative;

    /// <summary>As in "Confirmation" or "negative Termination".</summary>
    public string Verdict => IsNegative ? $"negative {Cause}" : $"{Cause}";

    public static DateTime ReadTime(ReadOnlySpan<byte> time) =>
        new DateTime(2000 + time[6], time[5], time[4] & 0x1F, time[3] & 0x1F, time[2] & 0x3F, 0).AddMilliseconds(
            BitConverter.ToUInt16(time)
        );

    /// <summary>Whether it equals the request in all but its cause.</summary>
    public bool Mirrors(byte[] request) => Bytes[0] == request[0] && Bytes.AsSpan(3).SequenceEqual(request.AsSpan(3));

    public List<ScadaValue> ReadValues()
    {
        List<ScadaValue> values = [];
        if (IsAnswer)
        {
            return values;
        }

        var isTimed = Type >= ScadaType.TimedSingle;
        var plainType = isTimed ? (ScadaType)((2 * (Type - ScadaType.TimedSingle)) + 1) : Type;
        var size = AddressLength + ElementLength(plainType) + (isTimed ? TimeLength : 0);
        if (Bytes[1] == 0 || Bytes.Length != HeaderLength + (Bytes[1] * size))
        {
            throw new InvalidDataException($"The length does not fit the count: {Hex.Format(Bytes)}");
        }

        for (var start = HeaderLength; start < Bytes.Length; start += size)
        {
            var item = Bytes.AsSpan(start, size);
            var ioa = item[0] | (item[1] << 8) | (item[2] << 16);
            var (value, quality) = ReadElement(plainType, item[AddressLength..]);
            values.Add(
                new ScadaValue(Station, ioa, value, (ScadaQuality)quality, Cause)
                {
                    Time = isTimed ? ReadTime(item[^TimeLength..]) : null,
                }
            );
        }

        return values;
    }

    private static int ElementLength(ScadaType type) =>
        type switch
        {
            ScadaType.SinglePoint or ScadaType.DoublePoint => 1,
            ScadaType.Step => 2,
            ScadaType.Normalized or ScadaType.Scaled => 3,
            ScadaType.Bits or ScadaType.Real or ScadaType.Counter => 5,
            _ => throw new InvalidDataException($"The server sent type {type}."),
        };

    private static (double Value, int Quality) ReadElement(ScadaType type, ReadOnlySpan<byte> element) =>
        type switch
        {
            ScadaType.SinglePoint or ScadaType.DoublePoint => (element[0] & 0x0F, element[0] & 0xF0),
            ScadaType.Step => ((element[0] & 0x3F) - (element[0] & 0x40), element[1]),
            ScadaType.Normalized or ScadaType.Scaled => (BitConverter.ToInt16(element), element[2]),
            ScadaType.Bits => (BitConverter.ToUInt32(element), element[4]),
            ScadaType.Counter => (BitConverter.ToInt32(element), element[4]),
            _ => (BitConverter.ToSingle(element), element[4]),
        };
}
