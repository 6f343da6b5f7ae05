using System.Runtime.CompilerServices;
using Gateway.Drivers;
using Gateway.Drivers.Modbus;
using Gateway.Model;

namespace Gateway.Engine.Devices;

/// <summary>Which tags of a profile share bits of a register, or the address of an IEC command.</summary>
internal sealed class TagOverlaps
{
    private static readonly ConditionalWeakTable<Profile, TagOverlaps> Known = [];
    private readonly ProfileProtocol _protocol;
    private readonly bool _addressesNameObjects;
    private readonly ILookup<Cell, TagDefinition> _written;
    private readonly ILookup<Cell, TagDefinition> _read;

    private TagOverlaps(Profile profile)
    {
        _protocol = profile.Protocol;
        _addressesNameObjects = DriverCatalog.WritesObjects(profile);
        _written = Index(profile.Tags.Where(tag => tag.Write is not null), tag => WrittenCells(tag.Write!.Layout));
        _read = Index(profile.Tags.Where(tag => tag.IsReadable), tag => CellsOf(tag.Layout));
    }

    public static TagOverlaps Of(Profile profile) => Known.GetValue(profile, key => new TagOverlaps(key));

    /// <summary>The bits that a Modbus tag occupies in each of its registers.</summary>
    public static ushort[] MaskOf(TagLayout layout)
    {
        var mask = new ushort[layout.Count];
        RegisterCodec.Mark(layout, mask);
        return mask;
    }

    /// <summary>
    /// Whether two tags are buttons of one command: they lie in the same place, and each lists its own values.
    /// </summary>
    public static bool AreAlternatives(WriteRule one, WriteRule other) =>
        ListsValues(one)
        && ListsValues(other)
        && one.Layout.Range == other.Layout.Range
        && (one.Layout.Range is null || MaskOf(one.Layout).SequenceEqual(MaskOf(other.Layout)));

    /// <summary>Whether the raw value is one of those that the rule lists.</summary>
    public static bool Lists(WriteRule rule, TagValue raw)
    {
        var reading = rule.Layout.ToReading(raw);
        return reading.IsGood && (rule.Values.Count == 0 || rule.Values.Contains(reading.Value));
    }

    /// <summary>Whether the image has a bit set that is also in the masks, which lie over the range.</summary>
    public static bool SharesBits(RegisterImage image, AddressRange range, ushort[] masks) =>
        masks.Where((mask, offset) => (mask & image.Find(range.At(offset))) > 0).Any();

    /// <summary>Whether some tag reads a part of the range. Other registers may not be readable at all.</summary>
    public bool IsRead(AddressRange range) => range.Addresses().Any(address => _read.Contains(CellOf(address)));

    /// <summary>
    /// The bits that a write of a Modbus tag sets. In a register that is not read, a field's neighbours go out as 0.
    /// </summary>
    public ushort[] FootprintOf(TagLayout layout)
    {
        if (IsRead(layout.Range!.Value))
        {
            return MaskOf(layout);
        }

        return MaskOf(layout with { Bits = null });
    }

    /// <summary>The tags that can be written at this address.</summary>
    public IEnumerable<TagDefinition> WrittenAt(AddressRange address) => _written[CellOf(address)];

    /// <summary>The other tags with a write rule that a write of this one can change.</summary>
    public IEnumerable<TagDefinition> WrittenWith(TagDefinition tag)
    {
        var layout = tag.Write!.Layout;
        return WrittenCells(layout)
            .SelectMany(cell => _written[cell])
            .Where(other => other.Index != tag.Index && Reaches(layout, other.Write!.Layout))
            .DistinctBy(other => other.Index);
    }

    /// <summary>The readable tags that can show a write of this one, itself included.</summary>
    public IEnumerable<TagDefinition> Showing(TagDefinition tag)
    {
        var layout = tag.Write!.Layout;
        var atItsAddress = WrittenCells(layout)
            .SelectMany(cell => _read[cell])
            .Where(other => Reaches(layout, other.Layout));
        return atItsAddress
            .Concat(WrittenWith(tag))
            .Prepend(tag)
            .Where(other => other.IsReadable)
            .DistinctBy(other => other.Index);
    }

    private static bool ListsValues(WriteRule rule) => rule.Layout.Enum is not null || rule.Values.Count > 0;

    private static Cell CellOf(AddressRange address) => new((int)address.Table, address.Address);

    private static ILookup<Cell, TagDefinition> Index(
        IEnumerable<TagDefinition> tags,
        Func<TagDefinition, IEnumerable<Cell>> cellsOf
    ) => tags.SelectMany(cellsOf, (tag, cell) => (tag, cell)).ToLookup(pair => pair.cell, pair => pair.tag);

    private bool Reaches(TagLayout written, TagLayout other)
    {
        if (written.Range is not { } range)
        {
            // A tag without a function type takes the relay's own, which may be the other's.
            return written.Fun is null || other.Fun is null || written.Fun == other.Fun;
        }

        var footprint = new RegisterImage(range, FootprintOf(written));
        var otherRange = other.Range!.Value;
        return SharesBits(footprint, otherRange, MaskOf(other));
    }

    private IEnumerable<Cell> WrittenCells(TagLayout layout) =>
        _addressesNameObjects ? CellsOf(layout).Take(1) : CellsOf(layout);

    // IEC 101 numbers each type of command apart. IEC 103 has one type of command.
    private IEnumerable<Cell> CellsOf(TagLayout layout) =>
        (_protocol, layout) switch
        {
            (ProfileProtocol.Modbus, { Range: { } range }) => range.Addresses().Select(CellOf),
            (ProfileProtocol.Iec101, { Ioa: { } ioa }) => [new Cell((int)layout.Type, ioa)],
            (ProfileProtocol.Iec103, { Inf: { } information }) => [new Cell(0, information)],
            _ => [],
        };

    /// <param name="Space">A Modbus table, or an IEC 101 type.</param>
    private readonly record struct Cell(int Space, int Address);
}
