using System.Text;
using System.Text.Unicode;
using Google.Protobuf;
using static Google.Protobuf.WireFormat;

namespace Gateway.Mqtt.Sparkplug.Wire;

/// <summary>A metric as it was sent, before anything is made of its value.</summary>
internal sealed record SentMetric
{
    public string? Name { get; init; }

    public ulong? Alias { get; init; }

    public DataType Type { get; init; }

    public bool IsHistorical { get; init; }

    /// <summary>Null if it has no value, or is marked as null.</summary>
    public ValueField? ValueField { get; init; }

    /// <summary>A whole number or a boolean, or the bits of a float or a double.</summary>
    public ulong Bits { get; init; }

    public string? Text { get; init; }
}

/// <param name="Fault">Why it could not be read, in which case it has no metrics.</param>
internal sealed record SentPayload(ulong? Timestamp, IReadOnlyList<SentMetric> Metrics, string? Fault = null);

/// <summary>
/// Reads the payload of a command. It enters the metrics and nothing inside them, so nesting costs nothing.
/// </summary>
internal static class PayloadReader
{
    public const int MaxBytes = 16 * 1024;
    public const int MaxMetrics = 256;

    public static SentPayload Read(byte[] bytes)
    {
        if (bytes.Length > MaxBytes)
        {
            return Unreadable($"The payload has more than {MaxBytes} bytes.");
        }

        try
        {
            return ReadPayload(bytes);
        }
        catch (InvalidDataException error)
        {
            return Unreadable(error.Message);
        }
        catch (InvalidProtocolBufferException)
        {
            return Unreadable("The payload is cut short, or is not Sparkplug B protobuf.");
        }
    }

    private static SentPayload Unreadable(string fault) => new(Timestamp: null, Metrics: [], fault);

    private static SentPayload ReadPayload(byte[] bytes)
    {
        ulong? timestamp = null;
        List<SentMetric> metrics = [];
        foreach (var field in Fields(bytes))
        {
            if (field.Number == PayloadField.Timestamp)
            {
                timestamp = field.As(WireType.Varint);
            }
            else if (field.Number == PayloadField.Metrics)
            {
                if (metrics.Count >= MaxMetrics)
                {
                    throw new InvalidDataException($"The payload has more than {MaxMetrics} metrics.");
                }

                metrics.Add(ReadMetric(field.AsBytes()));
            }
        }

        return new SentPayload(timestamp, metrics);
    }

    private static SentMetric ReadMetric(byte[] bytes)
    {
        var metric = new SentMetric();
        var isNull = false;
        var seenFields = 0;
        foreach (var field in Fields(bytes).Where(field => field.Number <= MetricField.LastValue))
        {
            // Protobuf lets the last of two equal fields win, but a command with two names or two values is refused.
            // All value fields share one bit.
            var bit = 1 << Math.Min(field.Number, MetricField.FirstValue);
            if ((seenFields & bit) != 0)
            {
                throw new InvalidDataException("A metric has two values, or the same field twice.");
            }

            seenFields |= bit;
            if (field.Number == MetricField.IsNull)
            {
                isNull = field.As(WireType.Varint) != 0;
            }

            metric = field.Number switch
            {
                MetricField.Name => metric with { Name = NullIfEmpty(field.AsText()) },
                MetricField.Alias => metric with { Alias = field.As(WireType.Varint) },
                MetricField.DataType => metric with { Type = (DataType)field.As(WireType.Varint) },
                MetricField.IsHistorical => metric with { IsHistorical = field.As(WireType.Varint) != 0 },
                >= MetricField.FirstValue => WithValue(
                    metric,
                    (ValueField)(field.Number - MetricField.FirstValue),
                    field
                ),
                _ => metric,
            };
        }

        return isNull ? metric with { ValueField = null } : metric;
    }

    private static string? NullIfEmpty(string text) => text.Length == 0 ? null : text;

    private static SentMetric WithValue(SentMetric metric, ValueField valueField, Field field) =>
        valueField switch
        {
            >= ValueField.Other => metric with { ValueField = ValueField.Other },
            ValueField.String => metric with { ValueField = valueField, Text = field.AsText() },
            ValueField.Float => metric with { ValueField = valueField, Bits = field.As(WireType.Fixed32) },
            ValueField.Double => metric with { ValueField = valueField, Bits = field.As(WireType.Fixed64) },
            _ => metric with { ValueField = valueField, Bits = field.As(WireType.Varint) },
        };

    private static IEnumerable<Field> Fields(byte[] bytes)
    {
        using var input = new CodedInputStream(bytes);
        while (!input.IsAtEnd)
        {
            var tag = input.ReadTag();
            var field = new Field(GetTagFieldNumber(tag), GetTagWireType(tag));
            yield return field.Type switch
            {
                WireType.Varint => field with { Bits = input.ReadUInt64() },
                WireType.Fixed32 => field with { Bits = input.ReadFixed32() },
                WireType.Fixed64 => field with { Bits = input.ReadFixed64() },
                WireType.LengthDelimited => field with { Bytes = input.ReadBytes() },
                _ => throw new InvalidDataException("The payload is not Sparkplug B protobuf."),
            };
        }
    }

    private readonly record struct Field(int Number, WireType Type, ulong Bits = 0, ByteString? Bytes = null)
    {
        public ulong As(WireType expected) => Type == expected ? Bits : throw Mistyped();

        public byte[] AsBytes() => Bytes?.ToByteArray() ?? throw Mistyped();

        public string AsText()
        {
            var bytes = AsBytes();
            if (!Utf8.IsValid(bytes))
            {
                throw new InvalidDataException("A text in the payload is not UTF-8.");
            }

            return Encoding.UTF8.GetString(bytes);
        }

        private InvalidDataException Mistyped() => new($"Field {Number} is not encoded as Sparkplug B has it.");
    }
}
