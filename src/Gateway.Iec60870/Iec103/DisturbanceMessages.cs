using System.Buffers.Binary;

namespace Gateway.Iec60870.Iec103;

/// <summary>TOO: what an order asks for, how a transmission ended, or what an acknowledgement says.</summary>
internal enum DisturbanceOrder
{
    SelectFault = 1,
    RequestData = 2,
    AbortData = 3,
    RequestChannel = 8,
    RequestTags = 16,
    DataEnded = 32,
    ChannelEnded = 35,
    TagsEnded = 38,
    DataReceived = 64,
    DataNotReceived = 65,
    ChannelReceived = 66,
    ChannelNotReceived = 67,
    TagsReceived = 68,
    TagsNotReceived = 69,
}

/// <summary>An entry of ASDU 23.</summary>
/// <param name="Key">The bytes of its number and time, which together tell it from any other.</param>
internal sealed record RecordedFault(int Function, int Number, bool HasTrip, bool IsTest, TimeTag Time, string Key);

/// <summary>ASDU 26.</summary>
/// <param name="Start">Of the first sample.</param>
internal sealed record RecordHeader(int GridFault, int Channels, int Samples, int IntervalMicroseconds, TimeTag Start);

/// <summary>ASDU 27.</summary>
/// <param name="Reference">RFA: a raw value divided by the secondary value that it stands for.</param>
internal sealed record ChannelHeader(int Channel, float Primary, float Secondary, float Reference);

/// <summary>A signal in ASDU 29.</summary>
/// <param name="Position">The first sample at which it has this state.</param>
internal readonly record struct SignalChange(int Position, int Function, int Information, bool IsOn);

/// <summary>The bodies of ASDU 23 to 31, which carry disturbance records.</summary>
internal static class DisturbanceMessages
{
    private const int ListEntrySize = 10;
    private const int RecordHeaderSize = 14;
    private const int ChannelHeaderSize = 16;
    private const int TagsHeaderSize = 5;
    private const int TagSize = 3;
    private const int ValuesHeaderSize = 7;
    private const byte InstantaneousValues = 1;
    private const int TripBit = 0x01;
    private const int TestBit = 0x04;

    /// <summary>ASDU 26, 27 and 30 begin with an unused byte, which some implementations leave out.</summary>
    /// <returns>Null for another type.</returns>
    public static bool? Fits(RelayAsduType type, ReadOnlySpan<byte> body) =>
        type switch
        {
            RelayAsduType.DisturbanceOrder or RelayAsduType.DisturbanceAcknowledgement => body.Length == 5,
            RelayAsduType.RecordReady => body.Length is RecordHeaderSize or RecordHeaderSize + 1,
            RelayAsduType.ChannelReady => body.Length is ChannelHeaderSize or ChannelHeaderSize + 1,
            RelayAsduType.TagsReady => body.Length == 4,
            RelayAsduType.Tags => body.Length >= TagsHeaderSize && body.Length == TagsHeaderSize + (TagSize * body[2]),
            RelayAsduType.Samples => body.Length >= ValuesHeaderSize && FitsItsCount(Unpadded(type, body)),
            RelayAsduType.TransmissionEnd => body.Length == 5,
            _ => null,
        };

    /// <summary>Builds ASDU 24, or 25 for an acknowledgement.</summary>
    public static byte[] Order(byte commonAddress, RecordedFault fault, DisturbanceOrder order, int channel = 0)
    {
        var isAcknowledgement = order >= DisturbanceOrder.DataReceived;
        return
        [
            (byte)(isAcknowledgement ? RelayAsduType.DisturbanceAcknowledgement : RelayAsduType.DisturbanceOrder),
            RelayRequests.OneObject,
            (byte)RelayCause.DisturbanceData,
            commonAddress,
            (byte)fault.Function,
            0,
            (byte)order,
            InstantaneousValues,
            (byte)fault.Number,
            (byte)(fault.Number >> 8),
            (byte)channel,
        ];
    }

    public static List<RecordedFault> ReadList(in RelayAsdu asdu)
    {
        List<RecordedFault> faults = [];
        for (var rest = asdu.Body; !rest.IsEmpty; rest = rest[ListEntrySize..])
        {
            var time = rest[3..ListEntrySize];
            faults.Add(
                new RecordedFault(
                    asdu.Function,
                    LittleEndian.Read(rest[..2]),
                    HasTrip: (rest[2] & TripBit) != 0,
                    IsTest: (rest[2] & TestBit) != 0,
                    new TimeTag(time),
                    Convert.ToHexString(rest[..2]) + Convert.ToHexString(time)
                )
            );
        }

        return faults;
    }

    /// <summary>FAN of ASDU 26 to 31.</summary>
    public static int ReadFaultNumber(in RelayAsdu asdu)
    {
        var at = asdu.Type switch
        {
            RelayAsduType.Tags => 0,
            RelayAsduType.TagsReady or RelayAsduType.TransmissionEnd => 2,
            _ => 1,
        };
        return LittleEndian.Read(Unpadded(asdu.Type, asdu.Body).Slice(at, 2));
    }

    public static RecordHeader ReadRecordHeader(in RelayAsdu asdu)
    {
        var body = Unpadded(asdu.Type, asdu.Body);
        return new RecordHeader(
            GridFault: LittleEndian.Read(body[3..5]),
            Channels: body[5],
            Samples: LittleEndian.Read(body[6..8]),
            IntervalMicroseconds: LittleEndian.Read(body[8..10]),
            new TimeTag(body[10..])
        );
    }

    public static ChannelHeader ReadChannelHeader(in RelayAsdu asdu)
    {
        var body = Unpadded(asdu.Type, asdu.Body);
        return new ChannelHeader(
            Channel: body[3],
            Primary: BinaryPrimitives.ReadSingleLittleEndian(body[4..]),
            Secondary: BinaryPrimitives.ReadSingleLittleEndian(body[8..]),
            Reference: BinaryPrimitives.ReadSingleLittleEndian(body[12..])
        );
    }

    public static List<SignalChange> ReadTags(in RelayAsdu asdu)
    {
        var position = LittleEndian.Read(asdu.Body[3..TagsHeaderSize]);
        List<SignalChange> tags = [];
        for (var rest = asdu.Body[TagsHeaderSize..]; !rest.IsEmpty; rest = rest[TagSize..])
        {
            tags.Add(new SignalChange(position, rest[0], rest[1], IsOn: RelayState.Of(rest[2]) == RelayState.On));
        }

        return tags;
    }

    /// <param name="first">NFE: the position of the first of them.</param>
    /// <returns>Signed fractions of 32768.</returns>
    public static ushort[] ReadSamples(in RelayAsdu asdu, out int channel, out int first)
    {
        var body = Unpadded(asdu.Type, asdu.Body);
        channel = body[3];
        first = LittleEndian.Read(body[5..ValuesHeaderSize]);
        var samples = new ushort[body[4]];
        for (var i = 0; i < samples.Length; i++)
        {
            samples[i] = BinaryPrimitives.ReadUInt16LittleEndian(body[(ValuesHeaderSize + (2 * i))..]);
        }

        return samples;
    }

    /// <summary>Of ASDU 31.</summary>
    public static DisturbanceOrder ReadEnd(in RelayAsdu asdu) => (DisturbanceOrder)asdu.Body[0];

    private static bool FitsItsCount(ReadOnlySpan<byte> values) => values.Length == ValuesHeaderSize + (2 * values[4]);

    private static ReadOnlySpan<byte> Unpadded(RelayAsduType type, ReadOnlySpan<byte> body) =>
        type switch
        {
            RelayAsduType.RecordReady => body[^RecordHeaderSize..],
            RelayAsduType.ChannelReady => body[^ChannelHeaderSize..],
            RelayAsduType.Samples when body.Length % 2 == 0 => body[1..],
            _ => body,
        };
}
