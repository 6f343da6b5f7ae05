using Gateway.Hosting;
using Gateway.Model;
using Gateway.Scada;

namespace Gateway.Cli;

/// <summary>What "gateway map" prints for the Modbus TCP server.</summary>
internal static class RegisterListing
{
    private static readonly ListColumn<RegisterRow>[] Columns =
    [
        new("Unit", row => TagValue.Of(row.Unit)),
        new("Table", row => TagValue.Of(Names.Of(row.Layout.Table!.Value))),
        new("Address", row => TagValue.Of(row.Layout.Address)),
        new("Reference", row => TagValue.Of(row.Reference)),
        new("Count", row => TagValue.Of(row.Layout.Count)),
        new("Type", row => TagValue.Of(Names.Of(row.Layout.Type))),
        new("Order", row => HasOrder(row.Layout) ? TagValue.Of(Names.Of(row.Layout.Order)) : TagValue.Null),
        new("Bit", row => IsField(row.Layout) ? TagValue.Of(row.Layout.Bit) : TagValue.Null),
        new("Bits", row => IsField(row.Layout) ? TagValue.Of(row.Layout.Width) : TagValue.Null),
        new("Scale", row => TagValue.Of(row.Layout.Scale), Usual: TagValue.Of(1)),
        new("Offset", row => TagValue.Of(row.Layout.Offset), Usual: TagValue.Of(0)),
        new("Tag", row => TagValue.Of(row.Tag)),
        new("Measure", row => Listing.Text(row.Measure)),
        new("Access", row => TagValue.Of(row.Access)),
        new("Label", row => Listing.Text(row.Label)),
        new("Notes", row => Listing.Text(row.Notes)),
    ];

    /// <param name="id">Null prints every unit.</param>
    public static void Print(GatewaySettings settings, int? id, ListFormat format)
    {
        var units = settings.ModbusTcp?.Units ?? [];
        if (units.Count == 0)
        {
            throw new UsageException(
                "The configuration has no ModbusTcp units. \"gateway map --draft DEVICE\" drafts one."
            );
        }

        var chosen = units.Where(unit => id is null || unit.Id == id || unit.SelectUnit == id).ToList();
        if (chosen.Count == 0)
        {
            var ids = string.Join(", ", units.Select(unit => unit.Id));
            throw new UsageException($"There is no unit {id}. The units are: {ids}.");
        }

        Listing.Print(Columns, [.. chosen.SelectMany(unit => RegisterList.Of(unit, settings.Site))], format);
    }

    /// <returns>The JSON members of each entry.</returns>
    public static IEnumerable<IEnumerable<string>> Draft(DeviceSettings device) =>
        MapDraft.For(device).Select(MembersOf);

    private static IEnumerable<string> MembersOf(MapEntry entry)
    {
        yield return $"\"Address\": {entry.Layout.Address}";
        yield return $"\"Tag\": \"{entry.Device}/{entry.Tag}\"";
        yield return $"\"Type\": \"{Names.Of(entry.Layout.Type)}\"";
        if (entry.Layout.IsText)
        {
            yield return $"\"Length\": {entry.Layout.Length}";
            yield return "\"BadValue\": \"\"";
        }
        else if (entry.BadValue is { } bad)
        {
            yield return $"\"BadValue\": {bad}";
        }
    }

    private static bool HasOrder(TagLayout layout) => layout.Count > 1 || layout.Order != default;

    private static bool IsField(TagLayout layout) => layout.Bits is not null && layout.Range?.IsBits == false;
}
