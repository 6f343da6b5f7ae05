using System.Buffers.Binary;
using System.Text;
using Gateway.Engine.Devices;
using Gateway.Model;

namespace Gateway.Engine.Delivery;

/// <summary>Writes one record of the newest <see cref="RecordFormat"/>.</summary>
internal ref struct RecordWriter
{
    private const string UnnamedObjectPrefix = "ioa_";

    private ScratchBuffer _buffer = new();

    public RecordWriter(string gateway, long boot, long seq)
    {
        _buffer.Add(RecordFormat.Version);
        WriteText(gateway);
        WriteNumber((ulong)boot);
        WriteNumber((ulong)seq);
    }

    public byte[] FinishWithTags(ReadOnlySpan<TagChange> tags)
    {
        foreach (ref readonly var change in tags)
        {
            WriteTag(change.Tag, change.Reading);
        }

        return _buffer.Finish();
    }

    /// <param name="members">A JSON object that is not empty.</param>
    public byte[] FinishWithMembers(ReadOnlySpan<byte> members)
    {
        _buffer.Add(members);
        return _buffer.Finish();
    }

    private static StoredValue TypeOf(TagValue value) =>
        value.Kind switch
        {
            ValueKind.Bool => value.AsBool ? StoredValue.True : StoredValue.False,
            ValueKind.Integer => StoredValue.Integer,
            ValueKind.Unsigned => StoredValue.Unsigned,
            ValueKind.Number => StoredValue.Number,
            ValueKind.Text => StoredValue.Text,
            _ => StoredValue.Null,
        };

    // Maps 0, -1, 1, -2 to 0, 1, 2, 3, so that a small negative number is short too.
    private static ulong ToZigzag(long number) => (ulong)((number << 1) ^ (number >> 63));

    private static int FlagsOf(TagDefinition tag, in Reading reading)
    {
        var flags = (int)TypeOf(reading.Value);
        if (tag.Unit is not null)
        {
            flags |= RecordFormat.HasUnit;
        }

        if (!reading.IsGood)
        {
            flags |= RecordFormat.HasReason;
        }

        if (reading.SourceTime is not null)
        {
            flags |= RecordFormat.HasSourceTime;
        }

        if (reading.OtherFlags != QualityFlags.None)
        {
            flags |= RecordFormat.HasQualityFlags;
        }

        if (tag.Name.StartsWith(UnnamedObjectPrefix, StringComparison.Ordinal))
        {
            flags |= RecordFormat.HasType;
        }

        return flags;
    }

    private void WriteTag(TagDefinition tag, Reading reading)
    {
        var flags = FlagsOf(tag, reading);
        _buffer.Add((byte)flags);
        WriteText(tag.Name);
        if (tag.Unit is not null)
        {
            WriteText(tag.Unit);
        }

        WriteValue((StoredValue)(flags & RecordFormat.ValueMask), reading.Value);
        if (!reading.IsGood)
        {
            WriteText(reading.Reason ?? Reasons.Invalid);
        }

        if (reading.SourceTime is { } time)
        {
            WriteNumber((ulong)time.UtcTicks);
        }

        if ((flags & RecordFormat.HasQualityFlags) != 0)
        {
            _buffer.Add((byte)reading.OtherFlags);
        }

        if ((flags & RecordFormat.HasType) != 0)
        {
            _buffer.Add((byte)tag.Layout.Type);
        }
    }

    private void WriteValue(StoredValue type, TagValue value)
    {
        switch (type)
        {
            case StoredValue.Integer:
                WriteNumber(ToZigzag(value.AsInteger));
                break;
            case StoredValue.Unsigned:
                WriteNumber((ulong)value.AsInteger);
                break;
            case StoredValue.Number:
                BinaryPrimitives.WriteDoubleLittleEndian(_buffer.Reserve(sizeof(double)), value.AsDouble);
                _buffer.Advance(sizeof(double));
                break;
            case StoredValue.Text:
                WriteText(value.AsText);
                break;
        }
    }

    private void WriteText(string text)
    {
        var length = Encoding.UTF8.GetByteCount(text);
        WriteNumber((ulong)length);
        _buffer.Advance(Encoding.UTF8.GetBytes(text, _buffer.Reserve(length)));
    }

    private void WriteNumber(ulong number)
    {
        while (number > RecordFormat.DigitMask)
        {
            _buffer.Add((byte)(number | RecordFormat.MoreDigits));
            number >>= RecordFormat.BitsPerDigit;
        }

        _buffer.Add((byte)number);
    }
}
