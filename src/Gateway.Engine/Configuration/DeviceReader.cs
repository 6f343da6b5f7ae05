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
    private readonly Dictionary<(string Line, int Address, int? Common), string> _taken = [];
    private readonly Dictionary<string, int> _balancedAddresses = [];

    /// <returns>Null if it has no usable line or profile.</returns>
    public DeviceSettings? Read(DocumentNode node)
    {
        node.CheckName(node.Key);
        var line = FindLine(node.Required("Line"));
        var profile = FindProfile(node.Required("Profile"), line);
        var address = ReadAddress(node.Required("Address"), line, out var isAddressValid);
        var device = new DeviceSettings(node.Key, line?.Name ?? "", address, profile ?? new Profile("", default, []));
        var (writable, parameters, tags) = (node["Writable"], node["Parameters"], node["Tags"]);
        device = device with
        {
            Label = node["Label"]?.Text(),
            CommonAddress = node["CommonAddress"]?.Integer(0, line?.FieldSizes.CommonAddress == 1 ? 254 : 65534)
                ?? address,
            PollInterval = node["PollMs"]?.Milliseconds() ?? device.PollInterval,
            SlowPollInterval = node["SlowPollMs"]?.Milliseconds(min: 100) ?? device.SlowPollInterval,
            StaleAfter = node["StaleMs"]?.Milliseconds(min: 100) ?? device.StaleAfter,
            Timeout = node["TimeoutMs"]?.Milliseconds(1, 60_000) ?? line?.Timeout ?? device.Timeout,
            Gap = new[] { node["GapMs"]?.Milliseconds(0, 10_000), line?.Gap, device.Profile.Modbus.Gap }.Max()!.Value,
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

        profile = AddComputedTags(profile, tags?.Members() ?? []);
        var secrets = profile
            .Parameters.Where(parameter => parameter.IsSecret)
            .Select(parameter => (parameter.Name, Value: parameters?.Secret(parameter.Name, folder)))
            .Where(secret => secret.Value is not null)
            .ToDictionary(secret => secret.Name, secret => secret.Value!);
        device = device with
        {
            Profile = profile,
            Writable = (writable?.Items() ?? [])
                .Select(item => FindTag(item, item.Text(), profile, toWrite: true)?.Name)
                .OfType<string>()
                .ToHashSet(),
            Parameters = profile
                .Parameters.Where(parameter => !parameter.IsSecret)
                .ToDictionary(
                    parameter => parameter.Name,
                    parameter => ReadParameter(parameters?[parameter.Name], parameter)
                ),
            Secrets = secrets,
            Tags = (tags?.Members() ?? []).ToDictionary(member => member.Key, member => ReadTag(member, profile)),
            Fingerprint =
                $"{node.Fingerprint()} {profile.Fingerprint} "
                + $"{string.Join(' ', secrets.Values.Select(secret => secret.GetHashCode()))}",
        };
        parameters?.RefuseOtherKeys();
        foreach (var mistake in line is null ? [] : DriverCatalog.Mistakes(line, device))
        {
            node.Report(mistake);
        }

        return line is null ? null : device;
    }

    private static TagDefinition? FindTag(DocumentNode node, string? name, Profile profile, bool toWrite)
    {
        var tag = name is null ? null : profile.FindTag(name);
        if (name is not null && tag is null)
        {
            node.Report(
                $"Profile {profile.Name} has no tag "
                    + $"\"{name}\".{Names.Suggest(name, profile.Tags.Select(other => other.Name))}"
            );
        }
        else if (toWrite && tag is { Write: null })
        {
            node.Report($"Profile {profile.Name} cannot write {name}.");
        }

        return tag;
    }

    private static Profile AddComputedTags(Profile profile, IReadOnlyList<DocumentNode> nodes)
    {
        List<TagDefinition> added = [];
        foreach (var node in nodes)
        {
            var formula = node["Compute"]?.Condition();
            var unit = node["Unit"]?.Text();
            var label = node["Label"]?.Text();
            if (formula is null)
            {
                node.Expect((unit ?? label) is null, "Unit and Label only beside Compute");
            }
            else if (profile.Tags.Any(tag => tag.Name.Equals(node.Key, StringComparison.OrdinalIgnoreCase)))
            {
                node.Report(
                    $"Profile {profile.Name} already has a tag {node.Key}. Give the computed tag another name."
                );
            }
            else if (node.CheckName(node.Key))
            {
                var index = profile.Tags.Count + added.Count;
                added.Add(
                    new TagDefinition(index, node.Key, new TagLayout(TagType.F64))
                    {
                        Compute = formula,
                        Unit = unit,
                        Label = label,
                    }
                );
            }
        }

        return added.Count == 0 ? profile : profile.WithTags([.. profile.Tags, .. added]);
    }

    private static TagSettings ReadTag(DocumentNode node, Profile profile)
    {
        var settings = new TagSettings
        {
            Deadband = node["Deadband"]?.Number() is { } deadband ? (double)Math.Abs(deadband) : null,
            Min = node["Min"]?.Number(),
            Max = node["Max"]?.Number(),
            Values = node["Values"]?.Values() ?? [],
            When = node["When"]?.Condition(),
            Select = node["Select"]?.Flag() ?? false,
            MinInterval = node["MinIntervalMs"]?.Milliseconds() ?? TimeSpan.Zero,
            SkipUnchanged = node["SkipUnchanged"]?.Flag() ?? false,
        };
        node.RefuseOtherKeys();
        if (FindTag(node, node.Key, profile, WriteRules.AreIn(settings))?.Write is not { } rule)
        {
            return settings;
        }

        if (settings.SkipUnchanged && profile.FindTag(node.Key) is { IsReadable: false })
        {
            node.Report("SkipUnchanged needs a tag that is read, and this one is only written.");
        }

        if (settings.Min < rule.Min || settings.Max > rule.Max)
        {
            node.Report($"A site can only tighten the profile's limits, {rule.Min} to {rule.Max}.");
        }
        else if ((settings.Min ?? rule.Min) > (settings.Max ?? rule.Max))
        {
            node.Report("The minimum is above the maximum.");
        }
        else if ((settings.Min ?? settings.Max) is not null && rule.Layout.ValueType is not ("integer" or "number"))
        {
            node.Report("Min and Max are for numbers. Use Values for this tag.");
        }

        foreach (var value in settings.Values)
        {
            if (rule.ToRaw(value, out _) is { } refusal)
            {
                node.Report($"Values lists {value}, which cannot be written. {refusal.Message}");
            }
        }

        return settings;
    }

    private static TagValue ReadParameter(DocumentNode? node, ProfileParameter parameter)
    {
        TagValue? given = parameter.Default.Kind switch
        {
            ValueKind.Text => node?.Text() is { } text ? TagValue.Of(text) : null,
            ValueKind.Bool => node?.Flag() is { } flag ? TagValue.Of(flag) : null,
            _ => node?.Number() is { } number ? TagValue.Of(number) : null,
        };
        if (given is not { } value)
        {
            return parameter.Default;
        }

        if (parameter.Values.Count > 0 && !parameter.Values.Contains(value))
        {
            node!.Report($"Expected one of: {string.Join(", ", parameter.Values)}.");
        }
        else if (value.TryGetDecimal(out var number) && (number < parameter.Min || number > parameter.Max))
        {
            var lower = parameter.Min is { } min ? $" from {min}" : "";
            var upper = parameter.Max is { } max ? $" up to {max}" : "";
            node!.Report($"Expected a number{lower}{upper}.");
        }
        else if (DeviceSettings.IsWholeParameter(parameter.Name) && value.Kind != ValueKind.Integer)
        {
            node!.Report("Expected a whole number.");
        }

        return value;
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
        // Each protocol's broadcast address is left out.
        var (least, most) = line switch
        {
            { Protocol: LineProtocol.ModbusTcp } => (0, 255),
            { ProfileProtocol: ProfileProtocol.Modbus } => (1, 255),
            { Protocol: LineProtocol.Iec104 } => (0, 65534),
            null or { Protocol: LineProtocol.Iec101, LinkAddressSize: not 1 } => (0, 65534),
            _ => (0, 254),
        };
        var address = node?.Integer(least, most);
        isValid = address is not null;
        return address ?? least;
    }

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
        if (!_taken.TryAdd(key, device.Name))
        {
            var canShare = isIec && line.Protocol != LineProtocol.Iec104;
            var advice = canShare ? " To share it, give each its own CommonAddress." : "";
            node.Report($"Device {_taken[key]} already has this address on line {line.Name}.{advice}");
        }
        else if (
            line.Balanced
            && !_balancedAddresses.TryAdd(line.Name, onWire)
            && _balancedAddresses[line.Name] != onWire
        )
        {
            node.Report(
                $"Line {line.Name} is balanced, so all its devices have the Address {_balancedAddresses[line.Name]}."
            );
        }
    }
}
