using Gateway.Engine.Delivery;
using Gateway.Model;

namespace Gateway.Mqtt.Sparkplug;

internal readonly record struct MetricReading(TagMetric Metric, Reading Reading);

/// <summary>Matches the tags of a data record with the metrics of its device's birth.</summary>
internal static class StoredData
{
    /// <summary>
    /// Leaves out a tag that has gone or changed its unit since, as the birth would give its value another meaning.
    /// </summary>
    public static List<MetricReading> Read(Message message, DeviceMetrics metrics)
    {
        List<MetricReading> readings = [];
        foreach (var tag in message.ReadTags())
        {
            if (metrics.Find(tag.Name) is { } metric && metric.Unit == tag.Unit)
            {
                readings.Add(new MetricReading(metric, tag.Reading));
            }
        }

        return readings;
    }
}
