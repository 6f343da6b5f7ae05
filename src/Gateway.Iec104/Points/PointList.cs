using Gateway.Engine.Configuration;
using Gateway.Iec60870.Iec101;
using Gateway.Model;

namespace Gateway.Iec104;

/// <summary>One information object, as the engineer of the SCADA needs it.</summary>
/// <param name="Access">"read", "command", or "command (not writable)" if the site does not allow the write.</param>
internal sealed record PointRow(int Station, int Ioa, PointForm Form, AsduType Plain, AsduType Timed, string Access)
{
    /// <summary>As device/tag.</summary>
    public string? Tag { get; init; }

    public string? Measure { get; init; }

    public string? Label { get; init; }

    public int? Group { get; init; }

    public string States => string.Join(' ', Form.States.Select(state => $"{state.Code}={state.Value}"));
}

/// <summary>One entry of a drafted map.</summary>
internal sealed record DraftEntry(string Tag, PointType Type)
{
    public int? Ioa { get; init; }

    public int? CommandIoa { get; init; }

    public PointType? CommandType { get; init; }

    /// <summary>The tag has more digits than the drafted type holds.</summary>
    public bool LosesDigits { get; init; }

    /// <summary>The scale in the tag's profile.</summary>
    public decimal TagScale { get; init; }
}

/// <summary>Lists a station's points, and drafts a map.</summary>
internal static class PointList
{
    private const int DraftBlock = 10_000;

    // A float holds every whole number up to 2^24.
    private const int BitsInFloat = 24;

    public static IEnumerable<PointRow> Of(StationSettings station, SiteSettings site)
    {
        List<PointRow> values = [.. station.Points.Select(point => RowOf(point, site))];
        if (station.LossIoa is { } ioa)
        {
            var form = new PointForm(PointType.Single);
            var row = new PointRow(station.CommonAddress, ioa, form, AsduType.Single, AsduType.SingleTime56, "read");
            values.Add(row with { Label = "Goes on and off where changes were lost" });
        }

        var commands = station.Commands.Select(point => RowOf(point, site));
        return values.OrderBy(row => row.Ioa).Concat(commands.OrderBy(row => row.Ioa));
    }

    /// <summary>
    /// Every tag that is polled or that the site lets be written, in the profile's order. Text is left out.
    /// </summary>
    public static List<DraftEntry> Draft(DeviceSettings device)
    {
        List<DraftEntry> entries = [];
        var commandOffset = DraftBlock * (1 + (device.Profile.Tags.Count / DraftBlock));
        foreach (var tag in device.Profile.Tags.Where(tag => !tag.Layout.IsText))
        {
            var isPolled = tag.Poll is not (PollClass.Demand or PollClass.Never);
            var ioa = entries.Count + 1;
            var entry = new DraftEntry($"{device.Name}/{tag.Name}", PointForms.NaturalType(tag.Layout));
            if (isPolled)
            {
                entry = entry with { Ioa = ioa, LosesDigits = LosesDigits(tag.Layout), TagScale = tag.Layout.Scale };
            }

            if (tag.Write is { } rule && device.Writable.Contains(tag.Name))
            {
                entry = entry with
                {
                    CommandIoa = commandOffset + ioa,
                    CommandType = PointForms.NaturalType(rule.Layout),
                };
            }

            if (isPolled || entry.CommandIoa is not null)
            {
                entries.Add(entry);
            }
        }

        return entries;
    }

    private static bool LosesDigits(TagLayout layout)
    {
        var isFloatAlready = layout.Type is TagType.F32 or TagType.Float;
        return PointForms.NaturalType(layout) == PointType.Float && !isFloatAlready && layout.Width > BitsInFloat;
    }

    private static PointRow RowOf(MonitoredPoint point, SiteSettings site)
    {
        var type = point.Form.Type;
        var row = new PointRow(point.CommonAddress, point.Ioa, point.Form, type.WithoutTime(), type.WithTime(), "read");
        return Describe(row, site.FindDevice(point.Device)!, point.Tag) with { Group = point.Group };
    }

    private static PointRow RowOf(CommandPoint point, SiteSettings site)
    {
        var device = site.FindDevice(point.Device)!;
        var type = point.Form.Type;
        var access = device.Writable.Contains(point.Tag) ? "command" : "command (not writable)";
        var row = new PointRow(
            point.CommonAddress,
            point.Ioa,
            point.Form,
            type.Command(),
            type.CommandWithTime(),
            access
        );
        return Describe(row, device, point.Tag);
    }

    private static PointRow Describe(PointRow row, DeviceSettings device, string tagName)
    {
        var tag = device.Profile.FindTag(tagName);
        return row with { Tag = $"{device.Name}/{tagName}", Measure = tag?.Unit, Label = tag?.Label };
    }
}
