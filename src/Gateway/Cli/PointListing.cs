using Gateway.Hosting;
using Gateway.Iec104;
using Gateway.Model;

namespace Gateway.Cli;

/// <summary>What "gateway map" prints for the IEC 104 server.</summary>
internal static class PointListing
{
    private static readonly ListColumn<PointRow>[] Columns =
    [
        new("Station", row => TagValue.Of(row.Station)),
        new("Ioa", row => TagValue.Of(row.Ioa)),
        new("Type", row => TagValue.Of(Names.Of(row.Form.Type))),
        new("Asdu", row => TagValue.Of((int)row.Plain)),
        new("TimedAsdu", row => TagValue.Of((int)row.Timed)),
        new("Group", row => row.Group is { } group ? TagValue.Of(group) : TagValue.Null),
        new("Scale", row => TagValue.Of(row.Form.Scale), Usual: TagValue.Of(1)),
        new("Offset", row => TagValue.Of(row.Form.Offset), Usual: TagValue.Of(0)),
        new("Tag", row => Listing.Text(row.Tag)),
        new("Measure", row => Listing.Text(row.Measure)),
        new("Access", row => TagValue.Of(row.Access)),
        new("Label", row => Listing.Text(row.Label)),
        new("Notes", row => Listing.Text(row.States)),
    ];

    /// <param name="commonAddress">Null prints every station.</param>
    public static void Print(GatewaySettings settings, int? commonAddress, ListFormat format)
    {
        var stations = settings.Iec104?.Stations ?? [];
        if (stations.Count == 0)
        {
            throw new UsageException(
                "The configuration has no Iec104 stations. \"gateway map --iec104 --draft DEVICE\" drafts one."
            );
        }

        var chosen = stations
            .Where(station => commonAddress is null || station.CommonAddress == commonAddress)
            .ToList();
        if (chosen.Count == 0)
        {
            var addresses = string.Join(", ", stations.Select(station => station.CommonAddress));
            throw new UsageException($"There is no station {commonAddress}. The stations are: {addresses}.");
        }

        Listing.Print(Columns, [.. chosen.SelectMany(station => PointList.Of(station, settings.Site))], format);
    }

    /// <returns>The JSON members of each entry.</returns>
    public static IEnumerable<IEnumerable<string>> Draft(DeviceSettings device) =>
        PointList.Draft(device).Select(MembersOf);

    public static void WarnOfLostDigits(DeviceSettings device)
    {
        var entries = PointList.Draft(device).FindAll(entry => entry.LosesDigits);
        if (entries.Count == 0)
        {
            return;
        }

        Console.Error.WriteLine(
            "Warning: A float holds about seven digits, and these tags can have more. "
                + "For a meter reading, set \"Type\" to \"counter\", and \"Scale\" to the value of one count."
        );
        foreach (var entry in entries)
        {
            Console.Error.WriteLine($"  {entry.Tag} (its profile's scale is {entry.TagScale})");
        }
    }

    private static IEnumerable<string> MembersOf(DraftEntry entry)
    {
        if (entry.Ioa is not null)
        {
            yield return $"\"Ioa\": {entry.Ioa}";
        }

        yield return $"\"Tag\": \"{entry.Tag}\"";
        yield return $"\"Type\": \"{Names.Of(entry.Type)}\"";
        if (entry.CommandIoa is not null)
        {
            yield return $"\"CommandIoa\": {entry.CommandIoa}";
        }

        if (entry.CommandType is { } commandType && commandType != entry.Type)
        {
            yield return $"\"CommandType\": \"{Names.Of(commandType)}\"";
        }
    }
}
