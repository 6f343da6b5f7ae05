using Gateway.Drivers.Modbus;
using Gateway.Engine.Devices;
using Gateway.Model;

namespace Gateway.Engine.Commands;

/// <summary>
/// The bits that a command sets in a Modbus device. The other bits of those registers stay as the device holds them.
/// </summary>
internal sealed class OutgoingBits
{
    // For each register: which bits the command sets, and to what.
    private readonly RegisterImage _masks = new();
    private readonly RegisterImage _values = new();

    public OutgoingBits(IEnumerable<TagWrite> writes, TagOverlaps overlaps)
    {
        foreach (var write in writes)
        {
            var layout = write.Rule.Layout;
            if (layout.Range is not { } range)
            {
                continue;
            }

            var values = CopyOf(_values, range);
            RegisterCodec.Encode(layout, write.Raw, values);
            _values.Put(range, values);

            var masks = CopyOf(_masks, range)
                .Zip(overlaps.FootprintOf(layout), (old, ownBits) => (ushort)(old | ownBits));
            _masks.Put(range, [.. masks]);
        }
    }

    /// <summary>False if another write of the command has set some of this one's bits otherwise.</summary>
    public bool Keeps(TagWrite write)
    {
        if (write.Rule.Layout.Range is not { } range)
        {
            return true;
        }

        var values = CopyOf(_values, range);
        RegisterCodec.Encode(write.Rule.Layout, write.Raw, values);
        return values.SequenceEqual(CopyOf(_values, range));
    }

    public bool SetsAllOf(AddressRange address) => _masks.Find(address) == ushort.MaxValue;

    /// <summary>One register after the write. Bits that neither the command nor the image has are 0.</summary>
    public ushort After(AddressRange address, RegisterImage held)
    {
        var kept = (held.Find(address) ?? 0) & ~(_masks.Find(address) ?? 0);
        return (ushort)(kept | (_values.Find(address) ?? 0));
    }

    /// <returns>A tag's raw value after the write, or null if it has bits that are not known.</returns>
    public TagValue? RawAfter(TagLayout layout, RegisterImage held)
    {
        var range = layout.Range!.Value;
        var ownBits = TagOverlaps.MaskOf(layout);
        var values = new ushort[range.Count];
        foreach (var (i, address) in range.Addresses().Index())
        {
            var keepsSomeBits = (ownBits[i] & ~(_masks.Find(address) ?? 0)) != 0;
            if (keepsSomeBits && held.Find(address) is null)
            {
                return null;
            }

            values[i] = After(address, held);
        }

        return RegisterCodec.Decode(layout, values);
    }

    /// <summary>False only if the image shows that the tag's bits are as the command sets them.</summary>
    public bool MayChange(TagLayout layout, RegisterImage held)
    {
        var ownBits = TagOverlaps.MaskOf(layout);
        foreach (var (i, address) in layout.Range!.Value.Addresses().Index())
        {
            var set = ownBits[i] & (_masks.Find(address) ?? 0);
            var before = held.Find(address);
            var differing = before is null ? ushort.MaxValue : before.Value ^ After(address, held);
            if ((set & differing) != 0)
            {
                return true;
            }
        }

        return false;
    }

    private static ushort[] CopyOf(RegisterImage image, AddressRange range) =>
        [.. range.Addresses().Select(address => image.Find(address) ?? 0)];
}
