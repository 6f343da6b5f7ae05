namespace Gateway.Mqtt.Sparkplug.Wire;

/// <summary>The scalar data types of Sparkplug B, by their codes.</summary>
internal enum DataType : ulong
{
    Unknown = 0,
    Int8 = 1,
    Int16 = 2,
    Int32 = 3,
    Int64 = 4,
    UInt8 = 5,
    UInt16 = 6,
    UInt32 = 7,
    UInt64 = 8,
    Float = 9,
    Double = 10,
    Boolean = 11,
    String = 12,
    DateTime = 13,
    Text = 14,
}

/// <summary>The fields that can hold a value, in the order in which a metric and a property both number them.</summary>
internal enum ValueField
{
    Int,
    Long,
    Float,
    Double,
    Boolean,
    String,

    /// <summary>Bytes, a data set, a template or an extension.</summary>
    Other,
}

// The field numbers of sparkplug_b.proto follow, one class for each message.
internal static class PayloadField
{
    public const int Timestamp = 1;
    public const int Metrics = 2;
    public const int Seq = 3;
}

internal static class MetricField
{
    public const int Name = 1;
    public const int Alias = 2;
    public const int Timestamp = 3;
    public const int DataType = 4;
    public const int IsHistorical = 5;
    public const int IsNull = 7;
    public const int Properties = 9;
    public const int FirstValue = 10;
    public const int LastValue = 19;
}

internal static class PropertySetField
{
    public const int Keys = 1;
    public const int Values = 2;
}

internal static class PropertyField
{
    public const int Type = 1;
    public const int FirstValue = 3;
}
