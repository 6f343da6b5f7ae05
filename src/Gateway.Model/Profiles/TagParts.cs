namespace Gateway.Model;

/// <summary>Ties a tag to the registers that it needs besides its own: a high word, and a scale factor.</summary>
internal sealed class TagParts(IReadOnlyList<TagDefinition> tags, ModbusLimits limits)
{
    private readonly Dictionary<string, TagDefinition> _byName = tags.DistinctBy(tag => tag.Name)
        .ToDictionary(tag => tag.Name);

    private readonly AddressRange[] _readable =
    [
        .. tags.Where(tag => tag.IsReadable)
            .SelectMany(tag => new[] { tag.Layout.Range, tag.Layout.HighWord })
            .OfType<AddressRange>(),
    ];

    private readonly AddressRange[] _onlyWritten =
    [
        .. tags.Where(tag => !tag.IsReadable || tag.Write?.Layout.Range != tag.Layout.Range)
            .Select(tag => tag.Write?.Layout.Range)
            .OfType<AddressRange>(),
    ];

    public static bool AreNeededBy(TagLayout layout) => layout.HighAddress is not null || layout.ScaleBy is not null;

    /// <param name="node">Where the tag was written.</param>
    public TagDefinition Link(TagDefinition tag, DocumentNode node)
    {
        if (tag.Layout.Range is not { } own)
        {
            node.Report("\"highAddress\" and \"scaleBy\" need an \"address\".");
            return tag;
        }

        List<AddressRange> parts = [];
        if (tag.Layout.HighWord is { } highWord)
        {
            parts.Add(highWord);
        }

        var factor = tag.Layout.ScaleBy is null ? null : FindFactor(tag.Layout.ScaleBy, node);
        if (factor is not null)
        {
            parts.Add(factor.Value);
        }

        // Parts that one read can take with the tag come from the same moment as its value.
        var joint = own;
        foreach (var part in parts.Where(part => part.Table == own.Table))
        {
            var start = Math.Min(joint.Address, part.Address);
            var wider = own with { Address = start, Count = Math.Max(joint.End, part.End) - start };
            if (CanBeOneRead(wider))
            {
                joint = wider;
            }
        }

        return tag with
        {
            OtherParts = parts,
            JointRange = joint,
        };
    }

    private AddressRange? FindFactor(string name, DocumentNode node)
    {
        if (!_byName.TryGetValue(name, out var factor))
        {
            node.Report($"\"scaleBy\" names no tag \"{name}\".{Names.Suggest(name, _byName.Keys)}");
            return null;
        }

        if (!factor.IsReadable || factor.Layout is not { ValueType: "integer", Table: not null, HighAddress: null })
        {
            node.Report($"\"scaleBy\" needs a whole number that is read from one address, which {name} is not.");
            return null;
        }

        return factor.Layout.Range;
    }

    private bool CanBeOneRead(AddressRange range)
    {
        if (limits.Blocks.Any(range.Overlaps))
        {
            return false;
        }

        return range.Count <= limits.MaxRegisters
            && !limits.Protected.Concat(_onlyWritten).Any(range.Overlaps)
            && (!limits.StatesMaxHole || LongestHole(range) <= limits.MaxHole);
    }

    private int LongestHole(AddressRange range)
    {
        var longest = 0;
        var next = range.Address;
        foreach (var known in _readable.Where(range.Overlaps).OrderBy(known => known.Address))
        {
            longest = Math.Max(longest, known.Address - next);
            next = Math.Max(next, known.End);
        }

        return longest;
    }
}
