using Gateway.Engine.Configuration;
using Gateway.Model;

namespace Gateway.Scada;

/// <summary>What the SCADA engineer needs to know of a unit.</summary>
public static class RegisterList
{
    public static IEnumerable<RegisterRow> Of(UnitSettings unit, SiteSettings site) =>
        Rows(unit, site).OrderBy(row => (row.Layout.Table, row.Layout.Address, row.Layout.Bit));

    private static IEnumerable<RegisterRow> Rows(UnitSettings unit, SiteSettings site)
    {
        if (unit.Device is null)
        {
            return unit.Map.Select(entry => MapRow(unit, entry, site.FindDevice(entry.Device)!));
        }

        var device = site.FindDevice(unit.Device)!;
        return device.Profile.Tags.SelectMany(tag => DeviceRows(unit, device, tag));
    }

    /// <summary>A tag that is written elsewhere than it is read has two rows. A computed tag has none.</summary>
    private static IEnumerable<RegisterRow> DeviceRows(UnitSettings unit, DeviceSettings device, TagDefinition tag)
    {
        var read = tag.IsReadable ? tag.Layout : null;
        var written = device.Writable.Contains(tag.Name) ? tag.Write?.Layout : null;
        if (read is { Table: not null })
        {
            yield return DeviceRow(unit, device, tag, read, AccessOf(reads: true, writes: read == written));
        }

        if (written is { Table: not null } && written != read)
        {
            yield return DeviceRow(unit, device, tag, written, AccessOf(reads: false, writes: true));
        }
    }

    private static RegisterRow DeviceRow(
        UnitSettings unit,
        DeviceSettings device,
        TagDefinition tag,
        TagLayout layout,
        string access
    )
    {
        var onWire = layout with { Address = (layout.Address + device.OffsetOf(layout.Table)) & ushort.MaxValue };
        var selection = access == "read" ? null : Selection(unit, device, tag);
        var notes = Join(Codes(layout.Enum), OtherParts(device, layout), selection);
        return new RegisterRow(unit.Id, onWire, $"{device.Name}/{tag.Name}", access, tag.Unit, tag.Label, notes);
    }

    private static string AccessOf(bool reads, bool writes) =>
        (reads, writes) switch
        {
            (true, true) => "read-write",
            (true, false) => "read",
            (false, true) => "write",
            (false, false) => "none",
        };

    private static string? OtherParts(DeviceSettings device, TagLayout layout)
    {
        var highWord = (layout.HighAddress + device.OffsetOf(layout.Table)) & ushort.MaxValue;
        List<string> notes = [];
        if (highWord is not null)
        {
            notes.Add($"low word; the high word is at {highWord}");
        }

        if (layout.ScaleBy is not null)
        {
            notes.Add($"times 10 to the power of {device.Name}/{layout.ScaleBy}");
        }

        return Join(notes);
    }

    private static RegisterRow MapRow(UnitSettings unit, MapEntry entry, DeviceSettings device)
    {
        // Null for an IEC object that the profile does not name.
        var tag = device.Profile.FindTag(entry.Tag);
        var path = $"{entry.Device}/{entry.Tag}";
        if (entry.IsQuality)
        {
            var codes = entry.Layout.IsBoolean ? "quality: 1=good" : "quality: 0=bad 1=uncertain 2=good";
            return new RegisterRow(unit.Id, entry.Layout, path, "read", Measure: null, tag?.Label, codes);
        }

        var reads = tag?.IsReadable != false;
        var writes = device.Writable.Contains(entry.Tag);
        var readNames = reads ? tag?.Layout.Enum : null;
        var writtenNames = writes ? tag!.Write!.Layout.Enum : null;
        List<string?> notes = [Codes(readNames)];
        if (writtenNames is not null && writtenNames != readNames)
        {
            notes.Add($"write {Codes(writtenNames)}");
        }

        if (tag?.Layout.Type == TagType.Time && !entry.Layout.IsText)
        {
            notes.Add("seconds since 1970, UTC");
        }

        if (reads)
        {
            notes.Add($"bad: {DescribeBadValue(entry)}");
        }

        if (writes)
        {
            notes.Add(Selection(unit, device, tag!));
        }

        var access = AccessOf(reads, writes);
        return new RegisterRow(unit.Id, entry.Layout, path, access, tag?.Unit, tag?.Label, Join(notes));
    }

    private static string DescribeBadValue(MapEntry entry)
    {
        if (entry.BadValue is { } bad)
        {
            return bad.Kind == ValueKind.Text ? $"\"{bad}\"" : $"{bad}";
        }

        return entry.Layout.IsFloat ? "NaN" : "exception 0B";
    }

    private static string? Selection(UnitSettings unit, DeviceSettings device, TagDefinition tag)
    {
        var needsSelecting = tag.Write?.Select == true || device.Tags.GetValueOrDefault(tag.Name)?.Select == true;
        if (!needsSelecting)
        {
            return null;
        }

        if (unit.SelectUnit is null)
        {
            return "needs selecting, and the unit has no SelectUnit";
        }

        return $"select at unit {unit.SelectUnit} first";
    }

    private static string? Codes(Enumeration? names) =>
        names is null ? null : string.Join(' ', names.Names.Select(pair => $"{pair.Key}={pair.Value}"));

    private static string Join(params IEnumerable<string?> notes) =>
        string.Join("; ", notes.Where(note => !string.IsNullOrEmpty(note)));
}
