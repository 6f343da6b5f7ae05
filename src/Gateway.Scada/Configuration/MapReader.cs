using Gateway.Engine.Configuration;
using Gateway.Modbus;
using Gateway.Model;

namespace Gateway.Scada;

/// <summary>Reads a map unit's entries.</summary>
internal static class MapReader
{
    private enum EntryType
    {
        Bool = TagType.Bool,
        U16 = TagType.U16,
        I16 = TagType.I16,
        U32 = TagType.U32,
        I32 = TagType.I32,
        U64 = TagType.U64,
        I64 = TagType.I64,
        F32 = TagType.F32,
        F64 = TagType.F64,
        String = TagType.String,
    }

    /// <returns>The entries in order of table and address.</returns>
    public static MapEntry[] Read(DocumentNode map, SiteSettings site)
    {
        List<MapEntry> entries = [];
        List<(DocumentNode Node, MapEntry Entry)> read = [];
        foreach (var node in map.Items())
        {
            if (ReadEntry(node, site) is { } entry)
            {
                read.Add((node, entry));
            }
        }

        // Of the entries so far in this table, the one that ends last.
        MapEntry? farthest = null;
        foreach (var (node, entry) in read.OrderBy(item => (item.Entry.Range.Table, item.Entry.Range.Address)))
        {
            entries.Add(entry);
            if (farthest is null || !farthest.Range.Overlaps(entry.Range))
            {
                farthest = entry;
                continue;
            }

            node.Report($"{Describe(entry)} overlaps {Describe(farthest)}.");
            if (entry.Range.End >= farthest.Range.End)
            {
                farthest = entry;
            }
        }

        return [.. entries];
    }

    private static string Describe(MapEntry entry)
    {
        var start = $"{entry.Device}/{entry.Tag} at {entry.Range.Address}";
        return entry.Range.Count > 1 ? $"{start}-{entry.Range.End - 1}" : start;
    }

    private static MapEntry? ReadEntry(DocumentNode node, SiteSettings site)
    {
        var address = node.Required("Address")?.Integer(0, ushort.MaxValue);
        var reference = ServerNodes.ReadTagReference(node.Required("Tag"), site);
        var isQuality = node["Quality"]?.Flag() ?? false;
        var natural = DefaultLayout(reference.Tag, isQuality);
        var type = natural?.Type;
        if (node["Type"] is { } typeNode)
        {
            type = (TagType?)typeNode.Choice<EntryType>();
        }

        var layout = new TagLayout(type ?? TagType.F32)
        {
            Table = type == TagType.Bool ? ModbusTable.Coil : ModbusTable.Holding,
            Address = address ?? 0,
            Order = node["Order"]?.Choice<WordOrder>() ?? default,
            Scale = node["Scale"]?.Number() ?? 1,
            Length = node["Length"]?.Integer(1, Pdu.MaxReadRegisters) ?? natural?.Length ?? 1,
            Encoding = natural?.Encoding,
        };
        var badValue = node["BadValue"];
        var entry = new MapEntry(reference.Device, reference.Name, layout) { IsQuality = isQuality };
        if (badValue is not null && type is not null)
        {
            entry = entry with { BadValue = ReadBadValue(badValue, layout) };
        }

        node.RefuseOtherKeys();
        if (type is null)
        {
            return null;
        }

        var fault = FindFault(entry, reference, hasLength: node["Length"] is not null);
        if (fault is not null)
        {
            node.Report(fault);
        }

        return address is null ? null : entry;
    }

    private static TagLayout? DefaultLayout(TagDefinition? tag, bool isQuality)
    {
        if (isQuality)
        {
            return new TagLayout(TagType.U16);
        }

        return tag is null ? null : MapDraft.FormFor(tag.Layout);
    }

    private static TagValue? ReadValue(DocumentNode node, TagLayout layout)
    {
        if (layout.IsBoolean)
        {
            return node.Flag() is { } flag ? TagValue.Of(flag) : null;
        }

        if (layout.IsText)
        {
            return node.Text() is { } text ? TagValue.Of(text) : null;
        }

        return node.Number() is { } number ? TagValue.Of(number) : null;
    }

    private static TagValue? ReadBadValue(DocumentNode node, TagLayout layout)
    {
        var value = ReadValue(node, layout);
        if (value is null)
        {
            return null;
        }

        var unscaled = layout with { Scale = 1 };
        var raw = EntryCodec.ToRaw(unscaled, null, value.Value);
        var wouldBeRounded = value.Value.Kind == ValueKind.Number && !layout.IsFloat;
        if (raw.IsNull || wouldBeRounded)
        {
            node.Report($"It does not fit the entry's type, {Names.Of(layout.Type)}.");
        }

        return raw;
    }

    private static string? FindFault(MapEntry entry, TagReference reference, bool hasLength)
    {
        var layout = entry.Layout;
        var tag = reference.Tag;
        if (entry.Range.End > ushort.MaxValue + 1)
        {
            return "The entry runs past address 65535.";
        }

        if (hasLength && !layout.IsText)
        {
            return "Only a string has a Length.";
        }

        if (layout.Scale <= 0)
        {
            return "Scale must be above 0.";
        }

        var isNumber =
            !layout.IsText && !layout.IsBoolean && !entry.IsQuality && tag?.Layout.ValueType is not ("bool" or "enum");
        if (layout.Scale != 1 && !isNumber)
        {
            return "Only a number has a Scale.";
        }

        if (entry.IsQuality)
        {
            return FindQualityFault(entry, tag);
        }

        if (tag is null || CanHold(layout, tag, reference.IsUnnamed))
        {
            return null;
        }

        return $"{entry.Tag} is of type {tag.Layout.ValueType}, which {Names.Of(layout.Type)} cannot hold. "
            + $"Use {Names.Of(MapDraft.FormFor(tag.Layout).Type)}.";
    }

    private static string? FindQualityFault(MapEntry entry, TagDefinition? tag)
    {
        if (entry.BadValue is not null)
        {
            return "A quality entry is never bad, so it has no BadValue.";
        }

        if (tag is { IsReadable: false })
        {
            return $"{entry.Tag} is only written, so it has no quality.";
        }

        return entry.Layout.IsText ? "A quality entry is a bool or a number." : null;
    }

    /// <param name="isUnnamed">It is an IEC object that the profile does not name, and so has no type yet.</param>
    private static bool CanHold(TagLayout entry, TagDefinition tag, bool isUnnamed)
    {
        var valueType = tag.Layout.ValueType;
        if (entry.IsText)
        {
            return valueType is "string" or "time";
        }

        if (entry.IsBoolean)
        {
            return valueType == "bool" || isUnnamed;
        }

        if (valueType == "time")
        {
            // Seconds since 1970 need 32 exact bits.
            return entry.Count > 1 && entry.Type != TagType.F32;
        }

        return valueType != "string";
    }
}
