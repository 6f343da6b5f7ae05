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
        MapEntry? farthest = null;
        var read = map.Items()
            .Select(node => (Node: node, Entry: ReadEntry(node, site)!))
            .Where(item => item.Entry is not null);
        foreach (var (node, entry) in read.OrderBy(item => (item.Entry.Range.Table, item.Entry.Range.Address)))
        {
            var overlaps = farthest?.Range.Overlaps(entry.Range) == true;
            if (overlaps)
            {
                node.Report($"{Describe(entry)} overlaps {Describe(farthest!)}.");
            }

            farthest = overlaps && farthest!.Range.End > entry.Range.End ? farthest : entry;
            entries.Add(entry);
        }

        return [.. entries];
    }

    private static string Describe(MapEntry entry) =>
        $"{entry.Device}/{entry.Tag} at "
        + $"{entry.Range.Address}{(entry.Range.Count > 1 ? $"-{entry.Range.End - 1}" : "")}";

    private static MapEntry? ReadEntry(DocumentNode node, SiteSettings site)
    {
        var address = node.Required("Address")?.Integer(0, ushort.MaxValue);
        var reference = ServerNodes.ReadTagReference(node.Required("Tag"), site);
        var tag = reference.Tag;
        var isQuality = node["Quality"]?.Flag() ?? false;
        var natural =
            isQuality ? new TagLayout(TagType.U16)
            : tag is null ? null
            : MapDraft.FormFor(tag.Layout);
        var type = node["Type"] is { } typeNode ? (TagType?)typeNode.Choice<EntryType>() : natural?.Type;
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
        var entry = new MapEntry(reference.Device, reference.Name, layout)
        {
            IsQuality = isQuality,
            BadValue = badValue is null || type is null ? null : ReadBadValue(badValue, layout),
        };
        node.RefuseOtherKeys();
        if (type is not null && Mismatch(entry, reference, hasLength: node["Length"] is not null) is { } mismatch)
        {
            node.Report(mismatch);
        }

        return address is null || type is null ? null : entry;
    }

    private static TagValue? ReadBadValue(DocumentNode node, TagLayout layout)
    {
        var value = layout.IsBoolean
            ? node.Flag() is { } flag
                ? TagValue.Of(flag)
                : null
            : layout.IsText
                ? node.Text() is { } text
                    ? TagValue.Of(text)
                    : null
                : node.Number() is { } number
                    ? TagValue.Of(number)
                    : (TagValue?)null;
        if (value is null)
        {
            return null;
        }

        var unscaled = layout with { Scale = 1 };
        var raw = EntryCodec.ToRaw(unscaled, null, value.Value);
        if (raw.IsNull || (value.Value.Kind == ValueKind.Number && !layout.IsFloat))
        {
            node.Report($"It does not fit the entry's type, {Names.Of(layout.Type)}.");
        }

        return raw;
    }

    private static string? Mismatch(MapEntry entry, TagReference reference, bool hasLength)
    {
        var tag = reference.Tag;
        var (layout, type) = (entry.Layout, Names.Of(entry.Layout.Type));
        var holds = tag?.Layout.ValueType;
        return layout switch
        {
            _ when entry.Range.End > ushort.MaxValue + 1 => "The entry runs past address 65535.",
            { IsText: false } when hasLength => "Only a string has a Length.",
            { Scale: <= 0 } => "Scale must be above 0.",
            { Scale: not 1 } when layout.IsText || layout.IsBoolean || entry.IsQuality || holds is "bool" or "enum" =>
                "Only a number has a Scale.",
            _ when entry.IsQuality && entry.BadValue is not null =>
                "A quality entry is never bad, so it has no BadValue.",
            _ when entry.IsQuality && tag is { IsReadable: false } =>
                $"{entry.Tag} is only written, so it has no quality.",
            _ when entry.IsQuality => layout.IsText ? "A quality entry is a bool or a number." : null,
            _ when holds is null => null,
            { IsBoolean: true } when holds != "bool" && !reference.IsUnnamed => Wrong(),
            { IsText: true } when holds is not ("string" or "time") => Wrong(),
            { IsText: false } when holds == "string" => Wrong(),
            { IsText: false } when holds == "time" && (layout.Count == 1 || layout.Type == TagType.F32) => Wrong(),
            _ => null,
        };

        string Wrong() =>
            $"{entry.Tag} is of type {holds}, which {type} cannot hold. "
            + $"Use {Names.Of(MapDraft.FormFor(tag!.Layout).Type)}.";
    }
}
