using Gateway.Model;
using Gateway.Mqtt.Sparkplug.Wire;

namespace Gateway.Mqtt.Sparkplug;

/// <summary>Reads the value of a metric in a command. Whether it suits the tag is for the guard to say.</summary>
internal static class SentValue
{
    /// <returns>A null value, unless what was sent has exactly one meaning in that type.</returns>
    public static TagValue Read(SentMetric sent, DataType type) =>
        (type, sent.ValueField) switch
        {
            (DataType.Boolean, ValueField.Boolean) when sent.Bits <= 1 => TagValue.Of(sent.Bits == 1),
            (DataType.String or DataType.Text, ValueField.String) => TagValue.Of(sent.Text!),
            (DataType.Int8, ValueField.Int) => ReadSigned(sent.Bits, sbyte.MinValue, sbyte.MaxValue),
            (DataType.Int16, ValueField.Int) => ReadSigned(sent.Bits, short.MinValue, short.MaxValue),
            (DataType.Int32, ValueField.Int) => ReadSigned(sent.Bits, int.MinValue, int.MaxValue),
            (DataType.Int64, ValueField.Long) => TagValue.Of((long)sent.Bits),
            (DataType.UInt8, ValueField.Int) => ReadUnsigned(sent.Bits, byte.MaxValue),
            (DataType.UInt16, ValueField.Int) => ReadUnsigned(sent.Bits, ushort.MaxValue),
            // Encoders differ on which field a UInt32 goes in.
            (DataType.UInt32, ValueField.Int or ValueField.Long) => ReadUnsigned(sent.Bits, uint.MaxValue),
            (DataType.UInt64, ValueField.Long) => TagValue.OfUnsigned(sent.Bits),
            (DataType.Double, ValueField.Double) => ReadDouble(sent.Bits),
            (DataType.Float, ValueField.Float) => ReadFloat(sent.Bits),
            _ => TagValue.Null,
        };

    // A negative number comes with its sign extended to 32 bits or to 64. An Int8 of 200 could mean 200 or -56.
    private static TagValue ReadSigned(ulong bits, long min, long max)
    {
        var value = bits <= uint.MaxValue ? (int)bits : (long)bits;
        if (value < min || value > max)
        {
            return TagValue.Null;
        }

        return TagValue.Of(value);
    }

    private static TagValue ReadUnsigned(ulong bits, ulong max) =>
        bits <= max ? TagValue.OfUnsigned(bits) : TagValue.Null;

    private static TagValue ReadDouble(ulong bits)
    {
        var number = BitConverter.UInt64BitsToDouble(bits);
        return double.IsFinite(number) ? TagValue.Of(number) : TagValue.Null;
    }

    // 12.5 passes. A float near 0.1 could mean 0.1 or 0.100000001, and choosing would be rounding.
    private static TagValue ReadFloat(ulong bits)
    {
        var number = BitConverter.UInt32BitsToSingle((uint)bits);
        if (!float.IsFinite(number))
        {
            return TagValue.Null;
        }

        var exact = TagValue.Of((double)number);
        return TagValue.OfFloat(number) == exact ? exact : TagValue.Null;
    }
}
