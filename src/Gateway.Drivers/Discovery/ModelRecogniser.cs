using Gateway.Drivers.Modbus;
using Gateway.Modbus;
using Gateway.Model;
using Gateway.Serial;

namespace Gateway.Drivers.Discovery;

/// <summary>
/// Tells a built-in Modbus model by its map: the device answers that profile's first reads, and refuses an address that
/// none has. The library's maps are too alike for that, so its devices are told only by their <see cref="Nameplates"/>.
/// </summary>
internal sealed class ModelRecogniser
{
    private const int ReadsOfEachClass = 6;
    private const int UnlikelyAddress = 0xFDE7;
    private static readonly ExchangeOptions Patient = new(TimeSpan.FromMilliseconds(500));
    private readonly Lazy<Profile[]> _profiles = new(LoadProfilesWithDrivers);

    public string? Recognise(ModbusClient client, LineSettings line, int address)
    {
        var unit = (byte)address;
        foreach (var profile in _profiles.Value)
        {
            if (HasMapOf(client, unit, FirstReads(line, address, profile)))
            {
                return profile.Name;
            }
        }

        foreach (var nameplate in Nameplates.All.Where(nameplate => MayRead(nameplate.Range)))
        {
            var reply = Read(client, unit, nameplate.Range);
            if (reply.IsOk && nameplate.Matches(reply.ToRegisters()))
            {
                return nameplate.Profile;
            }
        }

        return null;
    }

    /// <summary>
    /// The largest come first: a large map can hold a small one by chance, but hardly the other way round.
    /// </summary>
    private static Profile[] LoadProfilesWithDrivers()
    {
        var library = new ProfileLibrary(null, new Problems());
        return
        [
            .. ProfileLibrary
                .BuiltInNames.Select(library.Find)
                .OfType<Profile>()
                .Where(profile => profile is { Protocol: ProfileProtocol.Modbus, Driver: not null })
                .OrderByDescending(profile => profile.Tags.Count),
        ];
    }

    private static ModbusResult Read(ModbusClient client, byte unit, AddressRange range) =>
        client.Read(unit, range.Table.ReadFunction(), range.Address, range.Count, Patient);

    private static bool HasMapOf(ModbusClient client, byte unit, List<AddressRange> reads)
    {
        if (reads.Count == 0)
        {
            return false;
        }

        foreach (var range in reads)
        {
            if (!Read(client, unit, range).IsOk)
            {
                return false;
            }
        }

        // A device that answers every address would match every profile.
        var unlikely = reads[0] with { Address = UnlikelyAddress, Count = 1 };
        return !Read(client, unit, unlikely).IsOk;
    }

    private List<AddressRange> FirstReads(LineSettings line, int address, Profile profile)
    {
        var planner = new ReadPlanner(line, new DeviceSettings("scan", line.Name, address, profile));
        var plan = planner.Plan(profile.Tags.Where(tag => tag.Poll < PollClass.Demand));
        var firstOfEachClass = plan.GroupBy(read => read.Tags[0].Poll)
            .SelectMany(reads => reads.Take(ReadsOfEachClass));
        return [.. firstOfEachClass.Select(read => read.Range).Where(MayRead)];
    }

    /// <summary>
    /// The device may be any of the models, so what one of them protects is not read, in either table.
    /// </summary>
    private bool MayRead(AddressRange range)
    {
        var protectedRanges = _profiles.Value.SelectMany(profile => profile.Modbus.Protected);
        var sameKind = protectedRanges.Where(other => other.IsBits == range.IsBits);
        return !sameKind.Any(other => range.Overlaps(other with { Table = range.Table }));
    }
}
