using Gateway.Engine.Configuration;
using Gateway.Iec60870.Iec104;
using Gateway.Model;

namespace Gateway.Iec104;

/// <summary>Reads the Iec104 section.</summary>
internal static class Iec104Reader
{
    private const int MaxGroups = 16;
    private const int MaxStations = 1024;

    /// <returns>Fit to use only if no problem was reported.</returns>
    public static Iec104Settings Read(DocumentNode node, SiteSettings site)
    {
        var defaults = new Iec104Settings();
        var writers = node["Writers"]?.Networks() ?? [];
        var readers = node["Readers"]?.Networks();
        var stations = ReadStations(node["Stations"], site);
        var settings = new Iec104Settings
        {
            Listen = node["Listen"]?.Endpoint() ?? defaults.Listen,
            Allowed = readers?.Concat(writers).ToList(),
            Writers = writers,
            MaxConnections = node["MaxConnections"]?.Integer(1, 256) ?? defaults.MaxConnections,
            Tls = ReadTls(node["Tls"], site.Folder),
            Parameters = ReadParameters(node),
            TimeZone = node["TimeZone"]?.TimeZone() ?? defaults.TimeZone,
            CommandAge = node["CommandAgeMs"]?.Milliseconds(100, 600_000) ?? defaults.CommandAge,
            RequireTimeTags = node["RequireTimeTags"]?.Flag() ?? false,
            RedundancyGroups = ReadGroups(node["RedundancyGroups"]),
            Stations = stations,
            StationsFingerprint = node["Stations"]?.Fingerprint() + FingerprintDevices(stations, site),
        };
        node.RefuseOtherKeys();
        return settings;
    }

    private static ServerTls? ReadTls(DocumentNode? node, string folder)
    {
        if (node is null)
        {
            return null;
        }

        if (node["CertificateFile"] is null && node["KeyFile"] is null)
        {
            node.Report("TLS needs CertificateFile and KeyFile.");
        }

        var certificate = KeyPair.Read(node, folder);
        var authorities = KeyPair.ReadAuthorities(node["CaFile"], folder);
        node.RefuseOtherKeys();
        return certificate is null ? null : new ServerTls(certificate, authorities);
    }

    private static Iec104Parameters ReadParameters(DocumentNode node)
    {
        var parameters = Iec104LineReader.Read(node);
        return parameters with { T0 = node["T0Ms"]?.Milliseconds(1000, 255_000) ?? parameters.T0 };
    }

    private static List<GroupSettings> ReadGroups(DocumentNode? node)
    {
        List<GroupSettings> groups = [];
        foreach (var member in node?.Members() ?? [])
        {
            member.CheckName(member.Key);
            var group = new GroupSettings(member.Key, member.Networks());
            var overlapping = groups.Find(other => Overlap(other, group));
            if (overlapping is not null)
            {
                member.Report($"It shares an address with group {overlapping.Name}. A client belongs to one group.");
            }

            groups.Add(group);
        }

        if (groups.Count > MaxGroups)
        {
            node!.Report($"There may be at most {MaxGroups}.");
        }

        return groups;
    }

    private static bool Overlap(GroupSettings first, GroupSettings second) =>
        first.Members.Any(one =>
            second.Members.Any(other => one.Contains(other.BaseAddress) || other.Contains(one.BaseAddress))
        );

    private static List<StationSettings> ReadStations(DocumentNode? node, SiteSettings site)
    {
        List<StationSettings> stations = [];
        foreach (var member in node?.Members() ?? [])
        {
            var station = StationReader.Read(member, site);
            if (station is null)
            {
                continue;
            }

            if (stations.Exists(other => other.CommonAddress == station.CommonAddress))
            {
                member.Report($"Common address {station.CommonAddress} is used twice.");
            }

            stations.Add(station);
        }

        if (stations.Count > MaxStations)
        {
            node!.Report($"There may be at most {MaxStations}.");
        }

        return stations;
    }

    private static string FingerprintDevices(List<StationSettings> stations, SiteSettings site)
    {
        var shown = stations.SelectMany(station => station.Points).Select(point => point.Device).ToHashSet();
        shown.UnionWith(stations.Select(station => station.Device?.Name).OfType<string>());
        var devices = site.Devices.Where(device => shown.Contains(device.Name));
        return string.Concat(devices.Select(device => device.Fingerprint));
    }
}
