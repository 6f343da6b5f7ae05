using Gateway.Model;

namespace Gateway.Drivers.Modbus;

/// <summary>One request, and the tags that it serves, by address.</summary>
public sealed record PlannedRead(AddressRange Range, TagDefinition[] Tags, bool IsBlock = false)
{
    /// <summary>A tag needs a high word or a scale factor besides its own registers.</summary>
    internal bool HasOtherParts => Array.Exists(Tags, tag => tag.OtherParts.Count > 0);
}

/// <summary>Merges tags into the reads that take the least wire time within the profile's limits.</summary>
public sealed class ReadPlanner(LineSettings line, DeviceSettings device)
{
    // The characters of a read and its reply, besides the data.
    private const int RtuOverhead = 8 + 5;
    private const int AsciiOverhead = 17 + 11;
    private static readonly TimeSpan NetworkRoundTrip = TimeSpan.FromMilliseconds(2);
    private readonly ModbusLimits _limits = device.Profile.Modbus;
    private readonly ILookup<ModbusTable, AddressRange> _readable = device
        .Profile.Tags.Where(tag => tag.IsReadable)
        .SelectMany(tag => new[] { tag.Layout.Range, tag.Layout.HighWord })
        .OfType<AddressRange>()
        .Distinct()
        .OrderBy(range => range.Address)
        .ToLookup(range => range.Table);

    private readonly AddressRange[] _written =
    [
        .. device.Profile.Tags.Select(tag => tag.Write?.Layout.Range).OfType<AddressRange>(),
    ];

    /// <summary>The request, the reply and both silent intervals. On a network it is a typical round trip.</summary>
    public TimeSpan WireTime(AddressRange range)
    {
        if (line.IsNetwork)
        {
            return NetworkRoundTrip + device.Gap;
        }

        var data = range.IsBits ? (range.Count + 7) / 8 : range.Count * 2;
        var characters = line.Protocol == LineProtocol.ModbusAscii ? AsciiOverhead + (2 * data) : RtuOverhead + data;
        return line.Port.WireTime(characters) + (2 * line.Port.SilentInterval) + device.Gap;
    }

    /// <summary>Tags without an address are left out.</summary>
    public List<PlannedRead> Plan(IEnumerable<TagDefinition> tags)
    {
        List<PlannedRead> reads = [];
        var placed = tags.Where(tag => tag.Layout.Table is not null);
        var groups = placed.GroupBy(tag => (tag.Layout.Table, Block: _limits.BlockOf(OwnRange(tag))));
        foreach (var group in groups)
        {
            if (group.Key.Block is { } block)
            {
                reads.Add(new PlannedRead(block, [.. InOrder(group, OwnRange)], IsBlock: true));
            }
            else
            {
                reads.AddRange(Merge(Atoms(group, JointRange)));
            }
        }

        return [.. reads.OrderBy(read => read.Range.Table).ThenBy(read => read.Range.Address)];
    }

    /// <summary>A read that the device refused, in smaller ones; or nothing, if it has no parts.</summary>
    internal static PlannedRead[] Split(PlannedRead read)
    {
        if (read.IsBlock)
        {
            return [];
        }

        var atoms = Atoms(read.Tags, tag =>
            tag.JointRange is { } joint && read.Range.Contains(joint) ? joint : OwnRange(tag)
        );
        if (atoms.Count > 1)
        {
            return [Join(atoms[..(atoms.Count / 2)]), Join(atoms[(atoms.Count / 2)..])];
        }

        // The parts of a value are separated last.
        atoms = Atoms(read.Tags, OwnRange);
        return atoms[0].Range == read.Range ? [] : [.. atoms];
    }

    private static AddressRange OwnRange(TagDefinition tag) => tag.Layout.Range!.Value;

    private static IEnumerable<TagDefinition> InOrder(
        IEnumerable<TagDefinition> tags,
        Func<TagDefinition, AddressRange> rangeOf
    ) => tags.OrderBy(tag => rangeOf(tag).Address).ThenByDescending(tag => rangeOf(tag).Count);

    /// <summary>
    /// The smallest reads that serve the tags. No such atom lies inside another, so they are in the order of their ends
    /// too, and the best reads are runs of neighbouring atoms.
    /// </summary>
    private static List<PlannedRead> Atoms(IEnumerable<TagDefinition> tags, Func<TagDefinition, AddressRange> rangeOf)
    {
        List<PlannedRead> atoms = [];
        foreach (var tag in InOrder(tags, rangeOf))
        {
            var range = rangeOf(tag);
            if (atoms.Count > 0 && atoms[^1].Range.Contains(range))
            {
                atoms[^1] = atoms[^1] with { Tags = [.. atoms[^1].Tags, tag] };
            }
            else
            {
                atoms.Add(new PlannedRead(range, [tag]));
            }
        }

        return atoms;
    }

    private static AddressRange Span(PlannedRead first, PlannedRead last) =>
        first.Range with
        {
            Count = last.Range.End - first.Range.Address,
        };

    private static PlannedRead Join(List<PlannedRead> atoms) =>
        new(Span(atoms[0], atoms[^1]), [.. atoms.SelectMany(atom => atom.Tags)]);

    // An address offset can put the wrap from 65535 to 0 between the parts of a value.
    private AddressRange JointRange(TagDefinition tag)
    {
        if (tag.JointRange is not { } joint || device.ToWire(joint).Wraps())
        {
            return OwnRange(tag);
        }

        return joint;
    }

    private IEnumerable<PlannedRead> Merge(List<PlannedRead> atoms)
    {
        var most = atoms[0].Range.IsBits ? _limits.MaxBits : _limits.MaxRegisters;
        var joinsPrevious = atoms.Select((atom, i) => i > 0 && CanCross(atoms[i - 1].Range, atom.Range)).ToArray();

        // best[n] is the cheapest way to read the first n atoms, and where its last read starts.
        var best = new (TimeSpan Cost, int Start)[atoms.Count + 1];
        for (var end = 1; end <= atoms.Count; end++)
        {
            best[end] = (best[end - 1].Cost + WireTime(atoms[end - 1].Range), end - 1);
            for (var start = end - 2; start >= 0 && joinsPrevious[start + 1]; start--)
            {
                var range = Span(atoms[start], atoms[end - 1]);
                if (range.Count > most)
                {
                    break;
                }

                var cost = best[start].Cost + WireTime(range);
                if (cost <= best[end].Cost)
                {
                    best[end] = (cost, start);
                }
            }
        }

        for (var end = atoms.Count; end > 0; end = best[end].Start)
        {
            yield return Join(atoms[best[end].Start..end]);
        }
    }

    private bool CanCross(AddressRange before, AddressRange after)
    {
        // An address offset can put the wrap from 65535 to 0 between two tags.
        if (device.ToWire(after).Address < device.ToWire(before).Address)
        {
            return false;
        }

        var gap = before with { Address = before.End, Count = after.Address - before.End };
        if (gap.Count <= 0)
        {
            return true;
        }

        if (_limits.Protected.Concat(_limits.Blocks).Any(gap.Overlaps))
        {
            return false;
        }

        // Tags that are polled at other times exist, so only the stretches between them are holes.
        var next = gap.Address;
        foreach (var known in _readable[gap.Table].Where(gap.Overlaps).Append(after))
        {
            var hole = gap with { Address = next, Count = known.Address - next };
            if (hole.Count > _limits.MaxHole || (hole.Count > 0 && _written.Any(hole.Overlaps)))
            {
                return false;
            }

            next = Math.Max(next, known.End);
        }

        return true;
    }
}
