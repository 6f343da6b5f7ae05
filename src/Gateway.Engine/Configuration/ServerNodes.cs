using System.Net;
using Gateway.Model;

namespace Gateway.Engine.Configuration;

/// <summary>What a "device/tag" in a server's map refers to.</summary>
/// <param name="Tag">Null if there is no such tag, which has been reported.</param>
/// <param name="IsUnnamed">
/// It is an IEC object that the profile does not name. Its type is unknown until the station sends it.
/// </param>
public sealed record TagReference(string Device, string Name, TagDefinition? Tag, bool IsUnnamed = false);

/// <summary>Values that the sections of the servers share: allow-lists, and references to devices and tags.</summary>
public static class ServerNodes
{
    private const int MaxNetworks = 256;
    private const int NoIndex = -1;
    private const string UnnamedPrefix = "ioa_";

    /// <summary>A list of addresses and networks, such as 10.0.0.5 and 10.0.0.0/24.</summary>
    public static IReadOnlyList<IPNetwork> Networks(this DocumentNode list)
    {
        var items = list.Items();
        if (items.Count > MaxNetworks)
        {
            list.Report($"There may be at most {MaxNetworks}.");
        }

        return [.. items.Select(ReadNetwork).OfType<IPNetwork>()];
    }

    /// <returns>Null if there is no such device, which has been reported.</returns>
    public static DeviceSettings? FindDevice(this DocumentNode node, string name, SiteSettings site)
    {
        var device = site.FindDevice(name);
        if (device is null && !site.BrokenDevices.Contains(name))
        {
            var suggestion = Names.Suggest(name, site.Devices.Select(other => other.Name));
            node.Report($"There is no device \"{name}\".{suggestion}");
        }

        return device;
    }

    /// <summary>Reads "device/tag".</summary>
    /// <param name="node">Null if it is missing, which the caller has reported.</param>
    public static TagReference ReadTagReference(DocumentNode? node, SiteSettings site)
    {
        if (node?.Text() is not { } path)
        {
            return new TagReference("", "", null);
        }

        if (path.Split('/') is not [var device, var name])
        {
            node.Report("Expected device/tag, such as genset/frequency.");
            return new TagReference("", "", null);
        }

        var profile = node.FindDevice(device, site)?.Profile;
        var tag = profile?.FindTag(name);
        if (profile is null || tag is not null)
        {
            return new TagReference(device, name, tag);
        }

        if (IsUnnamedObject(name, profile))
        {
            var standIn = new TagDefinition(NoIndex, name, new TagLayout(TagType.Float));
            return new TagReference(device, name, standIn, IsUnnamed: true);
        }

        var suggestion = Names.Suggest(name, profile.Tags.Select(other => other.Name));
        node.Report($"Device {device} has no tag \"{name}\".{suggestion}");
        return new TagReference(device, name, null);
    }

    private static bool IsUnnamedObject(string name, Profile profile) =>
        profile.Protocol == ProfileProtocol.Iec101
        && name.StartsWith(UnnamedPrefix, StringComparison.Ordinal)
        && int.TryParse(name.AsSpan(UnnamedPrefix.Length), out var ioa)
        && name == $"{UnnamedPrefix}{ioa}"
        && !profile.Tags.Any(other => other.Layout.Ioa == ioa);

    // .NET reads 10.1 as 10.0.0.1 and 010.0.0.1 as 8.0.0.1, and would widen 10.0.0.5/8 to the whole network.
    private static IPNetwork? ReadNetwork(DocumentNode node)
    {
        if (node.Text() is not { } text)
        {
            return null;
        }

        var host = text.Split('/')[0];
        var isV6 = text.Contains(':');
        var hostBits = isV6 ? 128 : 32;
        var withPrefix = text.Contains('/') ? text : $"{host}/{hostBits}";
        if (
            !IPAddress.TryParse(host, out var address)
            || (!isV6 && address.ToString() != host)
            || !IPNetwork.TryParse(withPrefix, out var network)
        )
        {
            node.Report("Expected an address or a network, such as 10.0.0.5 or 10.0.0.0/24.");
            return null;
        }

        if (!network.BaseAddress.Equals(address))
        {
            node.Report($"Write {address} for the one host, or {network} for the whole network.");
        }

        return network;
    }
}
