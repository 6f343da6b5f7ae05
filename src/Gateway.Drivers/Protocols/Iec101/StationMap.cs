using System.Globalization;
using Gateway.Iec60870.Iec101;
using Gateway.Model;

namespace Gateway.Drivers.Iec101;

/// <summary>
/// Which tags each address on the wire stands for, after the site's offset and aliases, and which groups to
/// interrogate.
/// </summary>
internal sealed class StationMap
{
    private const int LastGroup = 16;
    private readonly Dictionary<int, List<TagDefinition>> _tags = [];
    private readonly DeviceSettings _settings;

    public StationMap(DeviceSettings settings, LineSettings line)
    {
        _settings = settings;
        Sizes = line.FieldSizes;
        if (settings.CommonAddress >= (1 << (8 * Sizes.CommonAddress)) - 1)
        {
            Mistakes.Add(
                $"Common address {settings.CommonAddress} does not fit the line's CommonAddressSize, "
                    + $"{Sizes.CommonAddress}. Set CommonAddress."
            );
        }

        foreach (var tag in settings.Profile.Tags)
        {
            if (tag is { IsReadable: true, Layout.Ioa: { } ioa })
            {
                Add(OnWire(ioa), tag);
            }

            CheckAddresses(tag);
        }

        for (var group = 1; group <= LastGroup; group++)
        {
            AddAliases(group);
        }

        foreach (var entry in settings.List("interrogation_groups"))
        {
            var group = ParseNumber(entry);
            if (group is >= 1 and <= LastGroup)
            {
                Groups.Add(group.Value);
            }
            else
            {
                Mistakes.Add($"interrogation_groups lists \"{entry}\", which is not a group from 1 to {LastGroup}.");
            }
        }
    }

    public FieldSizes Sizes { get; }

    /// <summary>Interrogated after the station as a whole.</summary>
    public SortedSet<int> Groups { get; } = [];

    /// <summary>What is wrong with the device's configuration.</summary>
    public List<string> Mistakes { get; } = [];

    /// <summary>
    /// An address that the station is likely to have. A station answers a read of any other with a refusal.
    /// </summary>
    public int AnyAddress =>
        _tags
            .FirstOrDefault(pair => pair.Value[0] is { Poll: not PollClass.Demand, Layout.Type: not TagType.Counter })
            .Key;

    public int OnWire(int ioa) => _settings.IoaOnWire(ioa);

    /// <summary>The address as a profile would give it, without the offset.</summary>
    public int InProfile(int address) =>
        address > ushort.MaxValue ? address - _settings.AddressOffset : (ushort)(address - _settings.AddressOffset);

    /// <summary>A read names no type, so it cannot tell such objects apart.</summary>
    public bool HasSeveralTypes(int address) =>
        At(address) is { } tags && tags.Exists(tag => tag.Layout.Type != tags[0].Layout.Type);

    public List<TagDefinition>? At(int address) => _tags.GetValueOrDefault(address);

    public void Add(int address, TagDefinition tag)
    {
        _tags.TryAdd(address, []);
        _tags[address].Add(tag);
    }

    private static int? ParseNumber(string text) =>
        int.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out var number) ? number : null;

    private bool IsTooLarge(int? ioa) => ioa is not null && OnWire(ioa.Value) > Sizes.MaxObjectAddress;

    private void CheckAddresses(TagDefinition tag)
    {
        if (IsTooLarge(tag.Layout.Ioa) || IsTooLarge(tag.Write?.Layout.Ioa))
        {
            Mistakes.Add(
                $"The address of {tag.Name} does not fit the line's ObjectAddressSize, {Sizes.ObjectAddress}."
            );
        }

        if (tag.Write is { SelectExecute: true, Layout.Type: TagType.Bitstring })
        {
            Mistakes.Add($"{tag.Name} has selectExecute, but a bitstring command cannot be selected.");
        }
    }

    // A group's objects repeat others, at consecutive addresses of their own.
    private void AddAliases(int group)
    {
        var members = _settings.List($"group_{group}");
        if (members.Length == 0)
        {
            return;
        }

        var first = _settings.Number($"group_{group}_ioa");
        if (first is null)
        {
            Mistakes.Add($"group_{group} needs the parameter group_{group}_ioa, the address of its first object.");
            return;
        }

        foreach (var (index, member) in members.Index())
        {
            var ioa = _settings.Profile.FindTag(member)?.Layout.Ioa ?? ParseNumber(member);
            if (ioa is null)
            {
                var suggestion = Names.Suggest(member, _settings.Profile.Tags.Select(tag => tag.Name));
                Mistakes.Add($"group_{group} lists \"{member}\", which is neither a tag nor an address.{suggestion}");
                continue;
            }

            foreach (var tag in _settings.Profile.Tags.Where(tag => tag.IsReadable && tag.Layout.Ioa == ioa))
            {
                Add(OnWire((int)first.Value + index), tag);
            }
        }
    }
}
