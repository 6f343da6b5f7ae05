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
    /// <param name="metrics">Null for a device that no longer exists.</param>
    /// <param name="losesValues">Whether a tag that is left out has a value.</param>
    public static List<MetricReading> Read(Message message, DeviceMetrics? metrics, out bool losesValues)
    {
        List<MetricReading> readings = [];
        losesValues = false;
        foreach (var tag in message.ReadTags())
        {
            var metric = metrics?.Find(tag.Name);
            if (metric is not null && metric.Unit == tag.Unit)
            {
                readings.Add(new MetricReading(metric, tag.Reading));
            }
            else if (!tag.Reading.Value.IsNull)
            {
                losesValues = true;
            }
        }

        return readings;
    }
}
