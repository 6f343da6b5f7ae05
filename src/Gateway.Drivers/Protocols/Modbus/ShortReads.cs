using Gateway.Model;

namespace Gateway.Drivers.Modbus;

/// <summary>Picks from a profile the reads that are sent only to see whether they are answered.</summary>
internal sealed class ShortReads
{
    private const int TagsConsidered = 32;
    private const int MostProbes = 8;
    private const int MostMarkers = 4;
    private const int BitsInByte = 8;
    private readonly DeviceSettings _settings;

    public ShortReads(DeviceSettings settings, ReadPlanner planner)
    {
        _settings = settings;
        var pollClasses = settings
            .Profile.Tags.Where(tag => tag.IsReadable && tag.Layout.Table is not null)
            .GroupBy(tag => tag.Poll)
            .OrderBy(tags => tags.Key)
            .Select(tags => Spread([.. tags]))
            .ToList();
        if (pollClasses.Count == 0)
        {
            Probes = [new AddressRange(ModbusTable.Holding, 0, 1)];
            Markers = Probes;
            return;
        }

        Probes = [.. pollClasses.SelectMany(tags => Alternate(ReadsOfEach(tags, planner))).Distinct().Take(MostProbes)];
        var known = ReadsOfEach(pollClasses[0], planner)
            .Concat(planner.Plan(pollClasses[0]).Select(read => read.Range));
        Markers = ChooseMarkers([.. known.OrderBy(range => range.Count)]);
    }

    /// <summary>Those of the tags that are polled most often come first, and the shortest of them leads.</summary>
    public IReadOnlyList<AddressRange> Probes { get; }

    /// <summary>
    /// Reads whose replies differ in length. See <see cref="Gateway.Modbus.ModbusClient.UseMarkers"/>.
    /// </summary>
    public IReadOnlyList<AddressRange> Markers { get; }

    /// <summary>Picks evenly spaced tags, so that a large profile takes little time.</summary>
    private static List<TagDefinition> Spread(List<TagDefinition> tags)
    {
        var step = (tags.Count + TagsConsidered - 1) / TagsConsidered;
        return [.. tags.Where((_, index) => index % step == 0)];
    }

    private static List<AddressRange> ReadsOfEach(List<TagDefinition> tags, ReadPlanner planner) =>
        [
            .. tags.Select(tag => planner.Plan([tag with { JointRange = null }])[0].Range)
                .Distinct()
                .OrderBy(range => range.Count),
        ];

    // A device that lacks one address often lacks its neighbours, so the next probe comes from the other end.
    private static IEnumerable<AddressRange> Alternate(List<AddressRange> ranges) =>
        ranges.Select((_, index) => index % 2 == 0 ? ranges[index / 2] : ranges[^((index / 2) + 1)]);

    private static int StepOf(AddressRange range) => range.IsBits ? BitsInByte : 1;

    /// <summary>Two reads of the same shape get replies that look alike.</summary>
    private static (ModbusTable Table, int Length) ShapeOf(AddressRange range) =>
        (range.Table, (range.Count + StepOf(range) - 1) / StepOf(range));

    private List<AddressRange> ChooseMarkers(List<AddressRange> known)
    {
        var shortest = known[0];
        List<AddressRange> markers = [.. known.DistinctBy(ShapeOf).Take(MostMarkers)];
        if (markers.Count > 1)
        {
            return markers;
        }

        // All reads look alike, so one is altered. It takes in an unknown address only if it cannot be shortened.
        var step = StepOf(shortest);
        var altered = shortest with { Count = shortest.Count > step ? shortest.Count - step : shortest.Count + step };
        if (IsAllowed(altered))
        {
            markers.Add(altered);
        }

        return markers;
    }

    private bool IsAllowed(AddressRange range)
    {
        var limits = _settings.Profile.Modbus;
        var most = range.IsBits ? limits.MaxBits : limits.MaxRegisters;
        return range.Count <= most
            && !_settings.ToWire(range).Wraps()
            && !limits.Protected.Concat(limits.Blocks).Any(range.Overlaps);
    }
}
