using System.Globalization;
using System.Text;
using Gateway.Model;
using Gateway.Mqtt.Sparkplug.Wire;

namespace Gateway.Mqtt.Sparkplug;

/// <summary>A tag as a birth declares it.</summary>
internal sealed record TagMetric(string Name, ulong Alias, DataType Type, string? Unit, string? Label, bool IsWritable)
{
    // Sparkplug's codes for the property Quality.
    private const int Bad = 0;
    private const int Good = 192;
    private const int Stale = 500;

    // JavaScript holds this many bits of a number exactly.
    private const int AliasBits = 53;

    public static TagMetric Of(DeviceSettings device, TagDefinition tag)
    {
        var type = TypeOf(tag.Layout);
        var isWritable = tag.Write is not null && device.Writable.Contains(tag.Name);
        return new TagMetric(tag.Name, AliasOf(device, tag, type), type, tag.Unit, tag.Label, isWritable);
    }

    public void WriteBirth(PayloadWriter writer, in Reading reading, DateTimeOffset time, bool hasAlias = true)
    {
        writer.AddProperty("engUnit", DataType.String, Text(Unit));
        writer.AddProperty("Documentation", DataType.String, Text(Label));
        writer.AddProperty("readOnly", DataType.Boolean, TagValue.Of(!IsWritable));
        var value = Convert(reading.Value);
        AddQuality(writer, reading, value);
        writer.Add(new Metric(Name, hasAlias ? Alias : null, Type, value, time));
    }

    public void WriteData(
        PayloadWriter writer,
        in Reading reading,
        DateTimeOffset time,
        bool isHistorical,
        bool hasAlias = true
    )
    {
        var value = Convert(reading.Value);
        AddQuality(writer, reading, value);
        var metric = new Metric(Name, Alias: null, Type, value, time, isHistorical);
        if (hasAlias)
        {
            metric = metric with { Name = null, Alias = Alias };
        }

        writer.Add(metric);
    }

    private static DataType TypeOf(TagLayout layout) =>
        layout.ValueType switch
        {
            "bool" => DataType.Boolean,
            "time" => DataType.DateTime,
            "enum" or "string" => DataType.String,
            "number" => DataType.Double,
            // A driver may multiply an IEC scaled value by a ratio that only the device knows.
            _ when layout.Type == TagType.Scaled => DataType.Double,
            _ when layout is { Type: TagType.U64, Width: 64, Scale: > 0, Offset: >= 0 } => DataType.UInt64,
            _ => DataType.Int64,
        };

    // The alias is a hash, because a counter would give an old alias to another tag after a reload.
    private static ulong AliasOf(DeviceSettings device, TagDefinition tag, DataType type)
    {
        var hash = AliasHash.Of(Encoding.UTF8.GetBytes($"{device.Name}/{tag.Name}/{(int)type}/{tag.Unit}"));
        return hash >> (64 - AliasBits);
    }

    private static TagValue Text(string? text) => text is null ? TagValue.Null : TagValue.Of(text);

    private static TagValue Milliseconds(DateTimeOffset? time)
    {
        var milliseconds = time?.ToUnixTimeMilliseconds();
        return milliseconds >= 0 ? TagValue.Of(milliseconds.Value) : TagValue.Null;
    }

    private static TagValue ParseTime(string text)
    {
        var isTime = DateTimeOffset.TryParse(
            text,
            CultureInfo.InvariantCulture,
            DateTimeStyles.AssumeUniversal,
            out var time
        );
        return isTime ? Milliseconds(time) : TagValue.Null;
    }

    /// <summary>Adds the properties that go with every value. A value that could not be converted is bad.</summary>
    private static void AddQuality(PayloadWriter writer, in Reading reading, TagValue converted)
    {
        var isUnfit = converted.IsNull && !reading.Value.IsNull;
        var shown = isUnfit ? Reading.Bad(Reasons.Invalid) : reading;
        var quality = shown.Quality switch
        {
            Quality.Good => Good,
            Quality.Uncertain => Stale,
            _ => Bad,
        };
        writer.AddProperty("Quality", DataType.Int32, TagValue.Of(quality));
        writer.AddProperty("reason", DataType.String, Text(shown.Reason));
        writer.AddProperty("sourceTime", DataType.DateTime, Milliseconds(reading.SourceTime));
    }

    /// <returns>The value in this metric's type, or a null value. A fraction is never cut to fit an integer.</returns>
    private TagValue Convert(TagValue value) =>
        (Type, value.Kind) switch
        {
            (DataType.Boolean, ValueKind.Bool) => value,
            (DataType.Int64, ValueKind.Integer) => value,
            (DataType.UInt64, ValueKind.Unsigned) => value,
            (DataType.UInt64, ValueKind.Integer) when value.AsInteger >= 0 => value,
            (DataType.Double, ValueKind.Number or ValueKind.Integer or ValueKind.Unsigned) => value,
            (DataType.String, ValueKind.Text) => value,
            // A code that the enumeration lacks.
            (DataType.String, ValueKind.Integer or ValueKind.Unsigned or ValueKind.Number) => Text(value.ToString()),
            (DataType.DateTime, ValueKind.Text) => ParseTime(value.AsText),
            _ => TagValue.Null,
        };
}
