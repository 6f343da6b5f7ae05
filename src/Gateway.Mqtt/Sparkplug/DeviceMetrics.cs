using System.Runtime.CompilerServices;
using Gateway.Engine.Devices;
using Gateway.Model;
using Gateway.Mqtt.Sparkplug.Wire;

namespace Gateway.Mqtt.Sparkplug;

/// <summary>
/// The metrics of one device: the tags that can be read, and those that the site lets a command write.
/// </summary>
internal sealed class DeviceMetrics
{
    private static readonly ConditionalWeakTable<Device, DeviceMetrics> Cache = [];
    private readonly int _tagCount;
    private readonly Dictionary<string, TagMetric> _byName;
    private readonly ILookup<ulong, TagMetric> _byAlias;

    public DeviceMetrics(DeviceSettings device, IReadOnlyList<TagDefinition> tags)
    {
        _tagCount = tags.Count;
        All =
        [
            .. tags.Where(tag => tag.IsReadable || device.Writable.Contains(tag.Name))
                .Select(tag => TagMetric.Of(device, tag)),
        ];
        _byName = All.ToDictionary(metric => metric.Name);
        _byAlias = All.ToLookup(metric => metric.Alias);
    }

    public IReadOnlyList<TagMetric> All { get; }

    /// <summary>The same object until the device gains a tag.</summary>
    public static DeviceMetrics Of(Device device)
    {
        var tags = device.Tags;
        if (!Cache.TryGetValue(device, out var metrics) || metrics._tagCount != tags.Count)
        {
            metrics = new DeviceMetrics(device.Settings, tags);
            Cache.AddOrUpdate(device, metrics);
        }

        return metrics;
    }

    public TagMetric? Find(string name) => _byName.GetValueOrDefault(name);

    /// <summary>
    /// Finds it by its alias, or by its name if it has none. An alias that two metrics share finds neither.
    /// </summary>
    public TagMetric? Find(SentMetric sent)
    {
        if (sent.Alias is not { } alias)
        {
            return Find(sent.Name ?? "");
        }

        var matches = _byAlias[alias].ToList();
        return matches.Count == 1 ? matches[0] : null;
    }
}
