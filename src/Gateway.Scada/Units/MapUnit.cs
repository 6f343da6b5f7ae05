using Gateway.Drivers.Modbus;
using Gateway.Engine;
using Gateway.Engine.Devices;
using Gateway.Modbus;
using Gateway.Model;

namespace Gateway.Scada;

/// <summary>Chosen tags at fixed addresses.</summary>
internal sealed class MapUnit : IServedUnit
{
    private readonly LineShare _share;
    private readonly BoundEntry[] _bits;
    private readonly BoundEntry[] _registers;

    /// <param name="map">In order of address within each table.</param>
    public MapUnit(IReadOnlyList<MapEntry> map, Plant plant, LineShare share)
    {
        BoundEntry[] entries = [.. map.Select(entry => new BoundEntry(entry, plant.FindDevice(entry.Device)))];
        _share = share;
        _bits = Array.FindAll(entries, bound => bound.Entry.Range.IsBits);
        _registers = Array.FindAll(entries, bound => !bound.Entry.Range.IsBits);
    }

    public ExceptionCode Read(AddressRange range, in RequestOrigin origin, Span<ushort> values)
    {
        if (!MayHave(range))
        {
            return ExceptionCode.IllegalAddress;
        }

        var entries = Touched(range);
        FetchOnDemand(entries, origin);
        Span<ushort> encoded = stackalloc ushort[Pdu.MaxReadRegisters];
        foreach (var bound in entries)
        {
            var entry = bound.Entry;
            var tag = bound.Tag;
            if (tag is { IsReadable: false })
            {
                continue;
            }

            // The status is checked after the reading, so that a device that is lost in between gives exception 0B and
            // not a bad value.
            var reading = tag is null ? Reading.Bad(Reasons.Waiting) : bound.Device!.Read(tag).Reading;
            if (!entry.IsQuality && bound.Device?.Status.IsOnline != true)
            {
                return ExceptionCode.TargetSilent;
            }

            if (!EntryCodec.TryEncode(entry, tag?.Layout.Enum, reading, encoded))
            {
                return ExceptionCode.TargetSilent;
            }

            // A read may begin or end in the middle of an entry.
            var start = Math.Max(range.Address, entry.Range.Address);
            var end = Math.Min(range.End, entry.Range.End);
            encoded.Slice(start - entry.Range.Address, end - start).CopyTo(values[(start - range.Address)..]);
        }

        return ExceptionCode.None;
    }

    public UnitWrite Decode(AddressRange range, ushort[] values)
    {
        var entries = Touched(range);
        var device = entries.IsEmpty ? "" : entries[0].Entry.Device;
        List<(TagDefinition Tag, TagValue Value)> writes = [];
        var next = range.Address;
        foreach (var bound in entries)
        {
            var entry = bound.Entry;
            if (entry.Range.Address > next)
            {
                return RefuseHole(device, range, next);
            }

            if (FindWriteFault(bound, range, device) is { } fault)
            {
                return UnitWrite.Refused(device, fault);
            }

            if (writes.Exists(write => write.Tag.Name == entry.Tag))
            {
                return UnitWrite.Refused(device, $"The write sets {entry.Tag} twice.");
            }

            writes.Add((bound.Tag!, ValueOf(entry, bound.Tag!.Write!, values.AsSpan(next - range.Address))));
            next = entry.Range.End;
        }

        if (next < range.End)
        {
            return RefuseHole(device, range, next);
        }

        foreach (var (tag, value) in writes)
        {
            if (value.IsNull)
            {
                return UnitWrite.Refused(device, $"The value for {tag.Name} is not a number.", isBadValue: true);
            }
        }

        return new UnitWrite(device, writes);
    }

    public UnitWrite Decode(MaskWriteRequest request, in RequestOrigin origin, out ExceptionCode failure)
    {
        var range = new AddressRange(ModbusTable.Holding, request.Address, 1);
        var served = new ushort[1];
        failure = Read(range, origin, served);
        if (failure != ExceptionCode.None)
        {
            return UnitWrite.Refused("", $"The register could not be read: {failure.Describe()}.");
        }

        var before = Decode(range, served);
        if (before.Values is not [var (tag, value)])
        {
            return before;
        }

        // The served value is as old as the last poll, so the device must be found to hold it still.
        var held = RegistersHolding(tag, value);
        if (held is null)
        {
            return UnitWrite.Refused(before.Device, $"Bits of {tag.Name} cannot be kept. Write all of it.");
        }

        return Decode(range, [request.Apply(served[0])]) with
        {
            RestsOn = held,
        };
    }

    public bool MayHave(AddressRange range)
    {
        var entries = EntriesFor(range);
        return entries.Length > 0 && range.End <= entries[^1].Entry.Range.End;
    }

    private static UnitWrite RefuseHole(string device, AddressRange range, int address) =>
        UnitWrite.Refused(device, $"No tag covers {range with { Address = address, Count = 1 }}.");

    private static string? FindWriteFault(BoundEntry bound, AddressRange range, string device)
    {
        var entry = bound.Entry;
        if (!range.Contains(entry.Range))
        {
            return $"The write covers only a part of {entry.Tag}.";
        }

        if (entry.Device != device)
        {
            return $"One write cannot span two devices, {device} and {entry.Device}.";
        }

        if (entry.IsQuality)
        {
            return $"The quality of {entry.Tag} cannot be written.";
        }

        return bound.Tag?.Write is null ? $"{entry.Tag} cannot be written." : null;
    }

    /// <returns>
    /// The device's registers when the tag has this value. Null unless the tag is read and written as the same whole
    /// registers.
    /// </returns>
    private static RegisterImage? RegistersHolding(TagDefinition tag, TagValue value)
    {
        var layout = tag.Write!.Layout;
        var isWholeRegisters = tag.IsReadable && layout.Bits is null && layout.Range == tag.Layout.Range;
        if (!isWholeRegisters || layout.Range is not { } range)
        {
            return null;
        }

        // The present value need not be within the limits for writing.
        var refusal = new WriteRule(layout).ToRaw(value, out var raw);
        if (refusal is not null)
        {
            return null;
        }

        var registers = new ushort[range.Count];
        RegisterCodec.Encode(layout, raw, registers);
        return new RegisterImage(range, registers);
    }

    private static TagValue ValueOf(MapEntry entry, WriteRule rule, ReadOnlySpan<ushort> registers)
    {
        var value = EntryCodec.Decode(entry, rule.Layout, registers);
        return entry.Layout.Type == TagType.F32 ? value.ToStepOf(rule) : value;
    }

    private BoundEntry[] EntriesFor(AddressRange range) => range.IsBits ? _bits : _registers;

    /// <summary>The entries that overlap the range. The first is found by binary search.</summary>
    private ReadOnlySpan<BoundEntry> Touched(AddressRange range)
    {
        var entries = EntriesFor(range);
        var first = 0;
        var past = entries.Length;
        while (first < past)
        {
            var middle = (first + past) / 2;
            if (entries[middle].Entry.Range.End <= range.Address)
            {
                first = middle + 1;
            }
            else
            {
                past = middle;
            }
        }

        while (past < entries.Length && entries[past].Entry.Range.Address < range.End)
        {
            past++;
        }

        return entries.AsSpan(first..past);
    }

    /// <summary>
    /// Tags that are never polled are read when a client asks for them and the last reading has lapsed.
    /// </summary>
    private void FetchOnDemand(ReadOnlySpan<BoundEntry> entries, in RequestOrigin origin)
    {
        List<BoundEntry>? lapsed = null;
        foreach (var bound in entries)
        {
            if (bound.NeedsFetching())
            {
                lapsed ??= [];
                lapsed.Add(bound);
            }
        }

        if (lapsed is null)
        {
            return;
        }

        foreach (var tags in lapsed.GroupBy(bound => bound.Device!, bound => bound.Tag!))
        {
            var device = tags.Key;
            _share.Run(device, origin, cancel => device.RefreshAsync([.. tags.Distinct()], cancel), whenBusy: false);
        }
    }

    /// <summary>An entry with its running device.</summary>
    /// <param name="device">Null only in the middle of a reload.</param>
    private sealed class BoundEntry(MapEntry entry, Device? device)
    {
        public MapEntry Entry => entry;

        public Device? Device => device;

        /// <summary>An object that the profile does not name appears only when the station first sends it.</summary>
        public TagDefinition? Tag => field ??= device?.FindTag(entry.Tag);

        public bool NeedsFetching() =>
            Tag is { Poll: PollClass.Demand } tag
            && device!.Status.IsOnline
            && device.Read(tag).Reading.Quality == Quality.Bad;
    }
}
