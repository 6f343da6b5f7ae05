using System.Buffers.Binary;
using System.Text;
using Gateway.Model;

namespace Gateway.Engine.Delivery;

/// <summary>
/// Reads a record of version 2, a tag at a time and without copying. It throws <see cref="InvalidDataException"/> for a
/// damaged one.
/// </summary>
internal ref struct RecordReader
{
    private int _flags;

    public RecordReader(ReadOnlySpan<byte> record)
    {
        Rest = record[1..];
        Gateway = ReadText();
        Boot = (long)ReadNumber();
        Seq = (long)ReadNumber();
    }

    public ReadOnlySpan<byte> Gateway { get; }

    public long Boot { get; }

    public long Seq { get; }

    /// <summary>What has not been read yet. At first it is the body.</summary>
    public ReadOnlySpan<byte> Rest { get; private set; }

    public ReadOnlySpan<byte> Name { get; private set; }

    public readonly bool HasUnit => (_flags & RecordFormat.HasUnit) != 0;

    public ReadOnlySpan<byte> Unit { get; private set; }

    public TagValue Value { get; private set; }

    public readonly bool IsGood => (_flags & RecordFormat.HasReason) == 0;

    public ReadOnlySpan<byte> Reason { get; private set; }

    public DateTimeOffset? SourceTime { get; private set; }

    public QualityFlags OtherFlags { get; private set; }

    public TagType? Type { get; private set; }

    public static bool IsSound(ReadOnlySpan<byte> record, MessageKind kind)
    {
        try
        {
            var reader = new RecordReader(record);
            if (kind != MessageKind.Data)
            {
                return reader.Rest is [(byte)'{', .., (byte)'}'];
            }

            while (reader.ReadTag()) { }

            return true;
        }
        catch (InvalidDataException)
        {
            return false;
        }
    }

    /// <returns>No tags if the record is damaged.</returns>
    public static List<StoredTag> ReadTags(ReadOnlySpan<byte> record)
    {
        try
        {
            List<StoredTag> tags = [];
            var reader = new RecordReader(record);
            while (reader.ReadTag())
            {
                var unit = reader.HasUnit ? Encoding.UTF8.GetString(reader.Unit) : null;
                var reason = reader.IsGood ? null : Encoding.UTF8.GetString(reader.Reason);
                var reading = ToReading(reader.Value, reason, reader.SourceTime) with
                {
                    OtherFlags = reader.OtherFlags,
                };
                tags.Add(new StoredTag(Encoding.UTF8.GetString(reader.Name), unit, reading) { Type = reader.Type });
            }

            return tags;
        }
        catch (InvalidDataException)
        {
            return [];
        }
    }

    /// <param name="reason">Null for a good reading.</param>
    public static Reading ToReading(TagValue value, string? reason, DateTimeOffset? sourceTime)
    {
        var reading = Reading.Good(value);
        if (reason is not null)
        {
            reading = value.IsNull ? Reading.Bad(reason) : reading.Doubted(reason);
        }

        return reading with
        {
            SourceTime = sourceTime,
        };
    }

    /// <returns>False after the last tag.</returns>
    public bool ReadTag()
    {
        if (Rest.IsEmpty)
        {
            return false;
        }

        _flags = Take(1)[0];
        Name = ReadText();
        Unit = HasUnit ? ReadText() : default;
        Value = ReadValue((StoredValue)(_flags & RecordFormat.ValueMask));
        Reason = IsGood ? default : ReadText();
        SourceTime = (_flags & RecordFormat.HasSourceTime) == 0 ? null : ReadTime();
        OtherFlags = (_flags & RecordFormat.HasQualityFlags) == 0 ? QualityFlags.None : (QualityFlags)Take(1)[0];
        Type = (_flags & RecordFormat.HasType) == 0 ? null : (TagType)Take(1)[0];
        return true;
    }

    private static InvalidDataException Damaged() => new("The record is damaged.");

    private TagValue ReadValue(StoredValue type) =>
        type switch
        {
            StoredValue.Null when !IsGood => TagValue.Null,
            StoredValue.False => TagValue.Of(false),
            StoredValue.True => TagValue.Of(true),
            StoredValue.Integer => TagValue.Of(ReadZigzag()),
            StoredValue.Unsigned => TagValue.OfUnsigned(ReadNumber()),
            StoredValue.Number => TagValue.Of(ReadDouble()),
            StoredValue.Text => TagValue.Of(Encoding.UTF8.GetString(ReadText())),
            _ => throw Damaged(),
        };

    private double ReadDouble()
    {
        var number = BinaryPrimitives.ReadDoubleLittleEndian(Take(sizeof(double)));
        return double.IsFinite(number) ? number : throw Damaged();
    }

    private DateTimeOffset ReadTime()
    {
        var ticks = ReadNumber();
        if (ticks > (ulong)DateTime.MaxValue.Ticks)
        {
            throw Damaged();
        }

        return new DateTimeOffset((long)ticks, TimeSpan.Zero);
    }

    private long ReadZigzag()
    {
        var number = ReadNumber();
        return (long)(number >> 1) ^ -(long)(number & 1);
    }

    private ReadOnlySpan<byte> ReadText() => Take(ReadNumber());

    private ulong ReadNumber()
    {
        ulong number = 0;
        for (var shift = 0; shift < 64; shift += RecordFormat.BitsPerDigit)
        {
            var digit = Take(1)[0];
            number |= (ulong)(digit & RecordFormat.DigitMask) << shift;
            if ((digit & RecordFormat.MoreDigits) == 0)
            {
                return number;
            }
        }

        throw Damaged();
    }

    private ReadOnlySpan<byte> Take(ulong count)
    {
        if (count > (ulong)Rest.Length)
        {
            throw Damaged();
        }

        var taken = Rest[..(int)count];
        Rest = Rest[(int)count..];
        return taken;
    }
}
