using System.Globalization;

namespace Gateway.Model;

/// <summary>Reads a profile's file, reporting every error in it.</summary>
public static class ProfileReader
{
    public const int MaxTags = 20_000;
    private const int MaxRepetitions = 1000;
    private const int MaxFirstNumber = 1_000_000;
    private const int MaxBitStride = 32;

    /// <returns>Null if the profile has errors.</returns>
    public static Profile? Read(string name, ReadOnlySpan<byte> bytes, string file, Problems problems)
    {
        var problemsBefore = problems.Count;
        var root = DocumentParser.Parse(bytes, file, problems);
        if (root is null)
        {
            return null;
        }

        root.Allow("$schema");
        var protocol = root.Required("protocol")?.Choice<ProfileProtocol>() ?? ProfileProtocol.Modbus;
        var label = root["label"]?.Text();
        var driver = root["driver"]?.Name();
        var identity = root["identity"]?.Condition();
        var limitsNode = protocol == ProfileProtocol.Modbus ? root["modbus"] : null;
        var limits = limitsNode is null ? new ModbusLimits() : ReadLimits(limitsNode);
        var parameters = (root["parameters"]?.Members() ?? []).Select(ReadParameter).ToList();
        var enums = (root["enums"]?.Members() ?? []).ToDictionary(node => node.Key, LayoutReader.ReadEnumeration);
        var formats = (root["formats"]?.Members() ?? []).ToDictionary(node => node.Key);
        var layouts = new LayoutReader(protocol, enums, hasDriver: driver is not null);
        var sizeLimit = new ProfileSizeLimit(problems);
        var reader = new TagReader(layouts, formats, limits, sizeLimit);
        var defaults = root["defaults"];
        foreach (var node in root["tags"]?.Members() ?? [])
        {
            reader.Read(node, defaults, Repetition.None);
        }

        foreach (var group in root["groups"]?.Items() ?? [])
        {
            if (sizeLimit.IsExceeded)
            {
                break;
            }

            ReadGroup(group, defaults, reader, sizeLimit);
        }

        reader.LinkParts();
        root.RefuseOtherKeys();
        if (problems.Count > problemsBefore)
        {
            return null;
        }

        var hasTagToPoll = reader.Tags.Exists(tag => tag.IsReadable && tag.Compute is null);
        if (protocol == ProfileProtocol.Modbus && driver is null && !hasTagToPoll)
        {
            root.Report(
                "A Modbus profile needs at least one tag that can be read, to tell whether the device is there."
            );
            return null;
        }

        return new Profile(name, protocol, reader.Tags)
        {
            Label = label,
            Driver = driver,
            Identity = identity,
            Modbus = limits,
            Parameters = parameters,
            Enums = enums,
            Fingerprint = root.Fingerprint(),
        };
    }

    private static void ReadGroup(
        DocumentNode group,
        DocumentNode? profileDefaults,
        TagReader reader,
        ProfileSizeLimit sizeLimit
    )
    {
        var defaults = group["defaults"]?.WithDefaults(profileDefaults) ?? profileDefaults;
        var texts = ReadRepetitionTexts(group);
        var stride = group["stride"]?.Integer(0, ProtocolLimits.MaxObjectAddress) ?? 1;
        var bitStride = group["bitStride"]?.Integer(1, MaxBitStride);
        var tags = group.Required("tags")?.Members() ?? [];
        group.RefuseOtherKeys();
        if (!sizeLimit.TryAddGroup(group, (texts?.Count ?? 1) + (defaults?.Children.Length ?? 0)))
        {
            return;
        }

        var problemsBefore = group.Problems.Count;
        foreach (var repetition in texts?.Select(ToRepetition) ?? [Repetition.None])
        {
            foreach (var node in tags)
            {
                reader.Read(node, defaults, repetition);
            }

            // The other repetitions would only report the same errors again.
            if (group.Problems.Count > problemsBefore)
            {
                return;
            }
        }

        Repetition ToRepetition(string text, int index)
        {
            if (bitStride is null)
            {
                return new Repetition(text, AddressShift: (long)index * stride, BitShift: 0);
            }

            return new Repetition(text, AddressShift: 0, BitShift: index * bitStride.Value);
        }
    }

    /// <returns>What replaces {n} in each repetition, or null if the group is not repeated.</returns>
    private static List<string>? ReadRepetitionTexts(DocumentNode group)
    {
        var count = group["count"]?.Integer(1, MaxRepetitions);
        var first = group["first"]?.Integer(0, MaxFirstNumber) ?? 1;
        var each = group["each"];
        if (each is not null)
        {
            List<string> texts = [.. each.Items().Take(MaxRepetitions).Select(item => item.Text() ?? "")];
            if (each.Children.Length > MaxRepetitions)
            {
                each.Report($"A group repeats at most {MaxRepetitions} times.");
            }

            return texts;
        }

        if (count is null)
        {
            return null;
        }

        return [.. Enumerable.Range(first, count.Value).Select(n => n.ToString(CultureInfo.InvariantCulture))];
    }

    private static ModbusLimits ReadLimits(DocumentNode node)
    {
        var standard = new ModbusLimits();
        var limits = new ModbusLimits
        {
            MaxRegisters = node["maxRegisters"]?.Integer(1, standard.MaxRegisters) ?? standard.MaxRegisters,
            MaxBits = node["maxBits"]?.Integer(1, standard.MaxBits) ?? standard.MaxBits,
            MaxHole = node["maxHole"]?.Integer(0, standard.MaxBits) ?? 0,
            StatesMaxHole = node["maxHole"] is not null,
            Blocks = ReadRanges(node["blocks"], standard.MaxRegisters, standard.MaxBits),
            Protected = ReadRanges(
                node["protected"],
                ProtocolLimits.ModbusAddressCount,
                ProtocolLimits.ModbusAddressCount
            ),
            WriteFunction = node["writeFunction"]?.Choice<WriteFunction>() ?? WriteFunction.Auto,
            BusyCodes = node["busyCodes"]?.Items().Select(ReadExceptionCode).ToArray() ?? standard.BusyCodes,
            Gap = node["gapMs"]?.Milliseconds(max: 10_000) ?? TimeSpan.Zero,
        };
        node.RefuseOtherKeys();
        return limits;
    }

    private static int ReadExceptionCode(DocumentNode node) => node.Integer(1, ProtocolLimits.MaxExceptionCode) ?? 0;

    private static List<AddressRange> ReadRanges(DocumentNode? list, int maxRegisters, int maxBits)
    {
        List<AddressRange> ranges = [];
        foreach (var node in list?.Items() ?? [])
        {
            var table = node["table"]?.Choice<ModbusTable>() ?? ModbusTable.Holding;
            var address = node.Required("address")?.Integer(0, ProtocolLimits.MaxModbusAddress) ?? 0;
            var range = new AddressRange(table, address, Count: 1);
            var longest = range.IsBits ? maxBits : maxRegisters;
            var count = node["count"]?.Integer(1, Math.Min(longest, ProtocolLimits.ModbusAddressCount - address));
            ranges.Add(range with { Count = count ?? 1 });
            node.RefuseOtherKeys();
        }

        return ranges;
    }

    private static ProfileParameter ReadParameter(DocumentNode node)
    {
        node.CheckName(node.Key);
        var isSecret = node["secret"]?.Flag() ?? false;
        var defaultValue = isSecret ? null : node.Required("default")?.Value();
        var parameter = new ProfileParameter(node.Key, defaultValue ?? TagValue.Null)
        {
            IsSecret = isSecret,
            Label = node["label"]?.Text(),
            Min = node["min"]?.Number(),
            Max = node["max"]?.Number(),
            Values = node["values"]?.Values() ?? [],
        };
        node.RefuseOtherKeys();
        return parameter;
    }
}
