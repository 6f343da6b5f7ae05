using System.Text;

namespace Gateway.Mqtt.Tests.Sparkplug;

/// <summary>
/// Builds the fields of sparkplug_b.proto in hexadecimal, also in ways that no sound encoder would. It shares no code
/// with the gateway.
/// </summary>
internal static class Proto
{
    // Data types.
    public const ulong Int8 = 1;
    public const ulong Int16 = 2;
    public const ulong Int32 = 3;
    public const ulong Int64 = 4;
    public const ulong UInt8 = 5;
    public const ulong UInt32 = 7;
    public const ulong UInt64 = 8;
    public const ulong Float = 9;
    public const ulong Double = 10;
    public const ulong Template = 19;

    public enum PayloadField
    {
        Timestamp = 1,
        Metric = 2,
        Body = 5,
    }

    public enum MetricField
    {
        Name = 1,
        DataType = 4,
        IsNull = 7,
        Metadata = 8,
        Properties = 9,
        IntValue = 10,
        LongValue = 11,
        FloatValue = 12,
        DoubleValue = 13,
        StringValue = 15,
        TemplateValue = 18,
        Unknown = 1000,
    }

    public enum WireType
    {
        Varint = 0,
        Fixed64 = 1,
        LengthDelimited = 2,
        StartGroup = 3,
        Fixed32 = 5,
    }

    public static string Timestamp(ulong milliseconds) => Number(PayloadField.Timestamp, milliseconds);

    public static string Metric(string fields) => Nested(PayloadField.Metric, fields);

    public static string Name(string name) =>
        Nested(MetricField.Name, Convert.ToHexString(Encoding.UTF8.GetBytes(name)));

    public static string OfType(ulong type) => Number(MetricField.DataType, type);

    public static string IntValue(ulong bits) => Number(MetricField.IntValue, bits);

    public static string LongValue(ulong bits) => Number(MetricField.LongValue, bits);

    public static string FloatValue(float value) =>
        Key(MetricField.FloatValue, WireType.Fixed32) + Convert.ToHexString(BitConverter.GetBytes(value));

    public static string DoubleValue(double value) =>
        Key(MetricField.DoubleValue, WireType.Fixed64) + Convert.ToHexString(BitConverter.GetBytes(value));

    public static string Number(Enum field, ulong value) => Key(field, WireType.Varint) + Varint(value);

    public static string Nested(Enum field, string inner) =>
        Key(field, WireType.LengthDelimited) + Varint((ulong)inner.Length / 2) + inner;

    public static string Key(Enum field, WireType type) => Varint((Convert.ToUInt64(field, null) << 3) | (uint)type);

    public static string Varint(ulong value)
    {
        using var bytes = new MemoryStream();
        using var writer = new BinaryWriter(bytes);
        writer.Write7BitEncodedInt64((long)value);
        return Convert.ToHexString(bytes.ToArray());
    }
}
