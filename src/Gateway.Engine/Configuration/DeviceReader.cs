using Gateway.Drivers;
using Gateway.Model;

namespace Gateway.Engine.Configuration;

/// <summary>Reads the devices of a site, one after another.</summary>
/// <param name="lineNames">Those of broken lines too.</param>
internal sealed class DeviceReader(
    IReadOnlyList<LineSettings> lines,
    IReadOnlyList<string> lineNames,
    ProfileLibrary profiles,
    string folder
)
{
    private const int MaxModbusUnit = 255;

    // The highest IEC address of each size is the broadcast address.
    private const int MaxOneByteIecAddress = 254;
    private const int MaxTwoByteIecAddress = 65534;

    private readonly Dictionary<(string Line, int Address, int? Common), string> _deviceByAddress = [];
    private readonly Dictionary<string, int> _balancedAddresses = [];

    /// <returns>Null if it has no usable line or profile.</returns>
    public DeviceSettings? Read(DocumentNode node)
    {
        node.CheckName(node.Key);
        var line = FindLine(node.Required("Line"));
        var profile = FindProfile(node.Required("Profile"), line);
        var address = ReadAddress(node.Required("Address"), line, out var isAddressValid);
        var device = new DeviceSettings(node.Key, line?.Name ?? "", address, profile ?? new Profile("", default, []));
        var writable = node["Writable"];
        var parameters = node["Parameters"];
        var tags = node["Tags"];
        var maxCommonAddress = line?.FieldSizes.CommonAddress == 1 ? MaxOneByteIecAddress : MaxTwoByteIecAddress;
        device = device with
        {
            Label = node["Label"]?.Text(),
            CommonAddress = node["CommonAddress"]?.Integer(0, maxCommonAddress) ?? address,
            PollInterval = node["PollMs"]?.Milliseconds() ?? device.PollInterval,
            SlowPollInterval = node["SlowPollMs"]?.Milliseconds(min: 100) ?? device.SlowPollInterval,
            StaleAfter = node["StaleMs"]?.Milliseconds(min: 100) ?? device.StaleAfter,
            Timeout = node["TimeoutMs"]?.Milliseconds(1, SiteReader.MaxTimeoutMs) ?? line?.Timeout ?? device.Timeout,
            Gap = ReadGap(node, line, device.Profile),
            TimeZone = node["TimeZone"]?.TimeZone() ?? TimeZoneInfo.Utc,
            SetClock = node["SetClock"]?.Flag() ?? false,
        };
        if (line is not null && isAddressValid)
        {
            TakeAddress(node["Address"]!, line, device);
        }

        node.RefuseOtherKeys();
        if (profile is null)
        {
            return null;
        }

        profile = TagSettingsReader.AddComputedTags(profile, tags?.Members() ?? []);
        var secrets = ParameterReader.ReadSecrets(parameters, profile, folder);

        // A secret may come from a file, so a reload must see a change that the configuration does not show.
        var secretHashes = string.Join(' ', secrets.Values.Select(secret => secret.GetHashCode()));
        device = device with
        {
            Profile = profile,
            Writable = TagSettingsReader.ReadWritable(writable, profile),
            Parameters = ParameterReader.ReadValues(parameters, profile),
            Secrets = secrets,
            Tags = (tags?.Members() ?? []).ToDictionary(tag => tag.Key, tag => TagSettingsReader.Read(tag, profile)),
            Fingerprint = $"{node.Fingerprint()} {profile.Fingerprint} {secretHashes}",
        };
        parameters?.RefuseOtherKeys();
        if (line is null)
        {
            return null;
        }

        foreach (var mistake in DriverCatalog.Mistakes(line, device))
        {
            node.Report(mistake);
        }

        return device;
    }

    /// <summary>The longest gap that the device, its line or its profile asks for.</summary>
    private static TimeSpan ReadGap(DocumentNode device, LineSettings? line, Profile profile)
    {
        var own = device["GapMs"]?.Milliseconds(0, SiteReader.MaxGapMs) ?? TimeSpan.Zero;
        TimeSpan[] gaps = [own, line?.Gap ?? TimeSpan.Zero, profile.Modbus.Gap];
        return gaps.Max();
    }

    private LineSettings? FindLine(DocumentNode? node)
    {
        var name = node?.Text();
        if (name is not null && !lineNames.Contains(name))
        {
            node!.Report($"There is no line \"{name}\".{Names.Suggest(name, lineNames)}");
        }

        return lines.FirstOrDefault(line => line.Name == name);
    }

    private Profile? FindProfile(DocumentNode? node, LineSettings? line)
    {
        if (node?.Name() is not { } name)
        {
            return null;
        }

        var profile = profiles.Find(name);
        if (profile is null && !profiles.AllNames.Contains(name))
        {
            node.Report(
                $"There is no profile \"{name}\", built in or in the "
                    + $"ProfileDirectory.{Names.Suggest(name, profiles.AllNames)}"
            );
        }
        else if (profile is not null && !DriverCatalog.Knows(profile))
        {
            node.Report(
                $"Profile {name} names the driver \"{profile.Driver}\", "
                    + $"which does not exist for {Names.Of(profile.Protocol)}."
            );
        }
        else if (profile is not null && line is not null && profile.Protocol != line.ProfileProtocol)
        {
            node.Report(
                $"Profile {name} is for {Names.Of(profile.Protocol)}, "
                    + $"but line {line.Name} speaks {Names.Of(line.Protocol)}."
            );
        }

        return profile;
    }

    private static int ReadAddress(DocumentNode? node, LineSettings? line, out bool isValid)
    {
        // Unit 0 is the broadcast address of serial Modbus.
        var (least, most) = line switch
        {
            { Protocol: LineProtocol.ModbusTcp } => (0, MaxModbusUnit),
            { ProfileProtocol: ProfileProtocol.Modbus } => (1, MaxModbusUnit),
            { Protocol: LineProtocol.Iec104 } => (0, MaxTwoByteIecAddress),
            null or { Protocol: LineProtocol.Iec101, LinkAddressSize: not 1 } => (0, MaxTwoByteIecAddress),
            _ => (0, MaxOneByteIecAddress),
        };
        var address = node?.Integer(least, most);
        isValid = address is not null;
        return address ?? least;
    }

    /// <summary>Reports an address that another device of the line has, or that the line cannot have.</summary>
    private void TakeAddress(DocumentNode node, LineSettings line, DeviceSettings device)
    {
        if (line.Protocol == LineProtocol.Iec104 && device.CommonAddress != device.Address)
        {
            node.Report("On an iec104 line, Address is the common address. Set it, and remove CommonAddress.");
            return;
        }

        var onWire = line is { Protocol: LineProtocol.Iec101, LinkAddressSize: 0 } ? 0 : device.Address;
        var isIec = line.ProfileProtocol != ProfileProtocol.Modbus;
        var key = (line.Name, onWire, isIec ? device.CommonAddress : (int?)null);
        if (!_deviceByAddress.TryAdd(key, device.Name))
        {
            var canShare = isIec && line.Protocol != LineProtocol.Iec104;
            var advice = canShare ? " To share it, give each its own CommonAddress." : "";
            node.Report($"Device {_deviceByAddress[key]} already has this address on line {line.Name}.{advice}");
        }
        else if (line.Balanced)
        {
            _balancedAddresses.TryAdd(line.Name, onWire);
            var first = _balancedAddresses[line.Name];
            if (onWire != first)
            {
                node.Report($"Line {line.Name} is balanced, so all its devices have the Address {first}.");
            }
        }
    }
}
