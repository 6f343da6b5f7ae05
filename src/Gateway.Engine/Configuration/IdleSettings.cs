using Gateway.Drivers;
using Gateway.Model;

namespace Gateway.Engine.Configuration;

/// <summary>Finds the settings that are valid but have no effect, and says why.</summary>
internal static class IdleSettings
{
    private static readonly string[] PollingKeys = ["Retries", "GapMs"];

    private static readonly string[] FieldSizeKeys =
    [
        "LinkAddressSize",
        "CommonAddressSize",
        "CauseSize",
        "ObjectAddressSize",
    ];

    /// <param name="lineNodes">They tell a key that was given from a default.</param>
    public static List<SettingWarning> Find(
        SiteSettings site,
        IReadOnlyList<DocumentNode> lineNodes,
        IReadOnlyList<DocumentNode> deviceNodes
    )
    {
        var nodeOfLine = lineNodes.ToLookup(node => node.Key);
        var nodeOfDevice = deviceNodes.ToLookup(node => node.Key);
        List<SettingWarning> warnings = [];
        foreach (var line in site.Lines)
        {
            var ofLine = OfLine(line, nodeOfLine[line.Name].First());
            warnings.AddRange(ofLine.Select(message => new SettingWarning(line.Name, null, message)));
            foreach (var device in site.DevicesOn(line.Name))
            {
                var messages = OfDevice(site, device, nodeOfDevice[device.Name].First());
                warnings.AddRange(messages.Select(message => new SettingWarning(line.Name, device.Name, message)));
            }
        }

        return warnings;
    }

    private static IEnumerable<string> OfLine(LineSettings line, DocumentNode node)
    {
        if (line.Port.Rs485 && line.Port.Port.StartsWith("tcp://", StringComparison.Ordinal))
        {
            yield return "Rs485 has no effect on a tcp:// port. Set the mode in the serial server.";
        }

        if (line.Protocol == LineProtocol.Iec104)
        {
            foreach (var key in PollingKeys.Where(key => node[key] is not null))
            {
                yield return $"{key} has no effect, since iec104 does not poll or repeat frames.";
            }
        }

        if (line.Protocol != LineProtocol.Iec101)
        {
            foreach (var key in FieldSizeKeys.Where(key => node[key] is not null))
            {
                yield return $"{key} has no effect, since only iec101 has field sizes to set.";
            }
        }
    }

    private static IEnumerable<string> OfDevice(SiteSettings site, DeviceSettings device, DocumentNode node)
    {
        if (site.ReadOnly && device.Writable.Count > 0)
        {
            yield return "Writable has no effect while the gateway is ReadOnly.";
        }

        if (device.Profile.Protocol == ProfileProtocol.Modbus && node["CommonAddress"] is not null)
        {
            yield return "CommonAddress has no effect, since Modbus has none.";
        }

        var isUnitZero = device is { Profile.Protocol: ProfileProtocol.Modbus, Address: 0 };
        if (isUnitZero && device.Writable.Count > 0 && site.DevicesOn(device.Line).Count() > 1)
        {
            yield return "Address 0 may be a broadcast behind a converter, "
                + "so a write could reach every unit of the line.";
        }

        if (node["GapMs"]?.Milliseconds(0, SiteReader.MaxGapMs) < device.Gap)
        {
            yield return $"GapMs has no effect, since the line or the profile asks for "
                + $"{device.Gap.TotalMilliseconds:0} ms.";
        }

        var ofTags = device.Tags.SelectMany(pair => OfTag(device, pair.Key, pair.Value));
        foreach (var message in ofTags.Concat(DriverCatalog.Warnings(device)))
        {
            yield return message;
        }
    }

    private static IEnumerable<string> OfTag(DeviceSettings device, string name, TagSettings settings)
    {
        if (device.Profile.FindTag(name) is not { } tag)
        {
            yield break;
        }

        if (settings.Deadband > 0 && !tag.IsReadable)
        {
            yield return $"The Deadband of {name} has no effect, since the tag is never read.";
        }
        else if (settings.Deadband > 0 && tag.Layout.ValueType is not ("integer" or "number"))
        {
            yield return $"The Deadband of {name} has no effect, since the tag is not a number.";
        }

        if (settings.HasWriteRules && !device.Writable.Contains(name))
        {
            yield return $"The write rules of {name} have no effect, since it is not listed in Writable.";
        }
        else if (settings.MinInterval > TimeSpan.Zero && settings.MinInterval < tag.Write?.MinInterval)
        {
            yield return $"The MinIntervalMs of {name} has no effect, "
                + $"since the profile asks for {tag.Write!.MinInterval.TotalMilliseconds:0} ms.";
        }
    }
}
