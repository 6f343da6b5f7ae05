using Gateway.Model;

namespace Gateway.Mqtt.Sparkplug.Wire;

/// <param name="Value">Null, or one that the type holds. A time is in milliseconds since 1970.</param>
internal readonly record struct Metric(
    string? Name,
    ulong? Alias,
    DataType Type,
    TagValue Value,
    DateTimeOffset Time,
    bool IsHistorical = false
);

/// <summary>Writes Sparkplug B payloads: each metric's properties, then that metric, and at last the end.</summary>
internal sealed class PayloadWriter : IDisposable
{
    private readonly MessageWriter _payload = new();
    private readonly MessageWriter _metric = new();
    private readonly MessageWriter _properties = new();
    private readonly MessageWriter _property = new();
    private bool _hasProperties;

    /// <summary>For the next metric. A null value adds nothing.</summary>
    public void AddProperty(string key, DataType type, TagValue value)
    {
        if (!value.IsNull)
        {
            _property.Varint(PropertyField.Type, (ulong)type);
            WriteValue(_property, PropertyField.FirstValue, type, value);
            _properties.Text(PropertySetField.Keys, key);
            _properties.Nest(PropertySetField.Values, _property);
            _hasProperties = true;
        }
    }

    public void Add(in Metric metric)
    {
        if (metric.Name is not null)
        {
            _metric.Text(MetricField.Name, metric.Name);
        }

        if (metric.Alias is { } alias)
        {
            _metric.Varint(MetricField.Alias, alias);
        }

        _metric.Varint(MetricField.Timestamp, Milliseconds(metric.Time));

        // The specification would leave the type to the births, but without it Tahu's JavaScript decoder finds no
        // value.
        _metric.Varint(MetricField.DataType, (ulong)metric.Type);
        if (metric.IsHistorical)
        {
            _metric.Varint(MetricField.IsHistorical, 1);
        }

        if (_hasProperties)
        {
            _metric.Nest(MetricField.Properties, _properties);
            _hasProperties = false;
        }

        if (metric.Value.IsNull)
        {
            _metric.Varint(MetricField.IsNull, 1);
        }
        else
        {
            WriteValue(_metric, MetricField.FirstValue, metric.Type, metric.Value);
        }

        _payload.Nest(PayloadField.Metrics, _metric);
    }

    public byte[] End(DateTimeOffset time, byte? seq)
    {
        _payload.Varint(PayloadField.Timestamp, Milliseconds(time));
        if (seq is not null)
        {
            _payload.Varint(PayloadField.Seq, seq.Value);
        }

        return _payload.End().ToArray();
    }

    public void Dispose()
    {
        _payload.Dispose();
        _metric.Dispose();
        _properties.Dispose();
        _property.Dispose();
    }

    private static ulong Milliseconds(DateTimeOffset time) => (ulong)Math.Max(0, time.ToUnixTimeMilliseconds());

    private static void WriteValue(MessageWriter writer, int firstField, DataType type, TagValue value)
    {
        switch (type)
        {
            case DataType.String:
                writer.Text(firstField + (int)ValueField.String, value.AsText);
                break;
            case DataType.Double:
                writer.Double(firstField + (int)ValueField.Double, value.AsDouble);
                break;
            case DataType.Int32:
                writer.Varint(firstField + (int)ValueField.Int, (uint)value.AsInteger);
                break;
            case DataType.Boolean:
                writer.Varint(firstField + (int)ValueField.Boolean, (ulong)value.AsInteger);
                break;
            default:
                writer.Varint(firstField + (int)ValueField.Long, (ulong)value.AsInteger);
                break;
        }
    }
}
