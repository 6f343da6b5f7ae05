using Gateway.Engine.Devices;
using Gateway.Model;

namespace Gateway.Engine.Lines;

/// <summary>Tells which of a device's writable tags change other tags too.</summary>
internal static class OverlapWarnings
{
    private const int MaxNames = 8;

    public static IEnumerable<string> For(DeviceSettings device)
    {
        foreach (var tag in device.Profile.Tags.Where(tag => device.Writable.Contains(tag.Name)))
        {
            if (tag.Write is null)
            {
                continue;
            }

            foreach (var overlap in DescribeOverlaps(device.Profile, tag))
            {
                yield return $"{device.Name}/{tag.Name} overlaps {overlap}";
            }
        }
    }

    private static IEnumerable<string> DescribeOverlaps(Profile profile, TagDefinition tag)
    {
        var overlaps = TagOverlaps.Of(profile);
        var others = overlaps.WrittenWith(tag);
        var zeroed = ListNames(others.Where(other => IsZeroed(tag, other) && HasValueForZero(other)));
        if (zeroed is not null)
        {
            yield return $"{zeroed} in a register that no tag reads. Each write sets those bits to 0.";
        }

        var changed = ListNames(others.Where(other => !IsZeroed(tag, other) && SharesValues(tag, other)));
        if (changed is not null)
        {
            yield return $"{changed}. A write must pass the rules of each tag that it changes.";
        }

        // An IEC point that is only read is apart from the command of the same number.
        if (profile.Protocol != ProfileProtocol.Modbus)
        {
            yield break;
        }

        var readOnly = ListNames(overlaps.Showing(tag).Where(other => other.Write is null));
        if (readOnly is not null)
        {
            yield return $"the read-only {readOnly}, which a write changes unchecked.";
        }
    }

    private static string? ListNames(IEnumerable<TagDefinition> tags)
    {
        var names = tags.Take(MaxNames + 1).Select(tag => tag.Name).ToList();
        if (names.Count == 0)
        {
            return null;
        }

        var listed = string.Join(", ", names.Take(MaxNames));
        return names.Count > MaxNames ? $"{listed} and more" : listed;
    }

    /// <summary>The other tag has none of this one's bits, so only the zeros around this one reach it.</summary>
    private static bool IsZeroed(TagDefinition tag, TagDefinition other)
    {
        var layout = tag.Write!.Layout;
        var otherLayout = other.Write!.Layout;
        if (layout.Range is not { } range || otherLayout.Range is not { } otherRange)
        {
            return false;
        }

        var own = new RegisterImage(range, TagOverlaps.MaskOf(layout));
        return !TagOverlaps.SharesBits(own, otherRange, TagOverlaps.MaskOf(otherLayout));
    }

    private static bool HasValueForZero(TagDefinition tag) => TagOverlaps.Lists(tag.Write!, TagValue.Of(0));

    private static bool SharesValues(TagDefinition tag, TagDefinition other)
    {
        var rule = tag.Write!;
        if (!TagOverlaps.AreAlternatives(rule, other.Write!))
        {
            return true;
        }

        var values = rule.Values.Count > 0 ? rule.Values : rule.Layout.Enum!.Names.Values.Select(TagValue.Of);
        foreach (var value in values)
        {
            var refusal = rule.ToRaw(value, out var raw);
            if (refusal is null && TagOverlaps.Lists(other.Write!, raw))
            {
                return true;
            }
        }

        return false;
    }
}
