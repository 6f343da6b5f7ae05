using System.Text.Json.Nodes;
using Gateway.Drivers.Modbus;
using Gateway.Model;

namespace Gateway.Drivers.Micom;

/// <summary>Turns the relay's event records (F52) and fault records (F53) into events.</summary>
internal sealed class P220LogEvents(ModbusSession session, P220Time time)
{
    private const int SettingChange = 4;
    private const int FirstEarthFault = 3;
    private const int SecondEarthFault = 4;

    // The current transformers' ratings: the phases' primary, their secondary, and the earth's primary.
    private const int TransformersAddress = 0x0120;
    private const int PhasePrimaryAt = 0;
    private const int EarthPrimaryAt = 2;

    // The words of an event record.
    private const int EventCodeAt = 0;
    private const int EventValueAt = 1;
    private const int EventAddressAt = 2;

    // The words of a fault record.
    private const int NumberAt = 0;
    private const int SeasonAt = 5;
    private const int SettingGroupAt = 6;
    private const int PhasesAt = 7;
    private const int CauseAt = 8;
    private const int MagnitudeAt = 9;
    private const int CurrentAAt = 10;
    private const int CurrentBAt = 11;
    private const int CurrentCAt = 12;
    private const int CurrentNAt = 13;

    // F59: counts at the transformer's rated current.
    private const decimal PhaseCounts = 800;
    private const decimal EarthCounts = 32700;

    private Profile Profile => session.Context.Settings.Profile;

    /// <summary>A code's name in one of the profile's enumerations, or else its number.</summary>
    public static JsonNode NameOf(Profile profile, string enumeration, int code)
    {
        var name = profile.Enums.GetValueOrDefault(enumeration)?.Names.GetValueOrDefault(code);
        return name is null ? JsonValue.Create(code) : JsonValue.Create(name);
    }

    public DeviceEvent Event(ushort[] words)
    {
        var code = words[EventCodeAt];
        var value = words[EventValueAt];
        var address = words[EventAddressAt];
        var name = Profile.Enums.GetValueOrDefault("events")?.Names.GetValueOrDefault(code);
        var fields = new JsonObject
        {
            ["code"] = code,
            ["name"] = name,
            ["address"] = address,
        };
        if (!Profile.Modbus.Protected.Any(new AddressRange(ModbusTable.Holding, address, 1).Overlaps))
        {
            fields["value"] = value;
        }

        var signal = Profile.FindTag(name ?? "");
        if (signal is { IsReadable: true, Layout.IsBoolean: true })
        {
            fields["state"] = RegisterBits.IsSet(value, signal.Layout.Bit) ? "on" : "off";
        }

        if (code == SettingChange)
        {
            // F56 puts the setting's address in the value, and F52 has a word of its own for addresses.
            var setting = FindOnlyTagAt(address != 0 ? address : value);
            if (setting is not null)
            {
                fields["setting"] = setting.Name;
            }
        }

        return new DeviceEvent("event", fields, time.ToUtc(words.AsSpan(P220LogLayout.Events.TimeAt)));
    }

    public DeviceEvent Fault(ushort[] words)
    {
        // The record lacks the transformers' ratings, so today's stand in.
        var ratings = session.ReadHolding(TransformersAddress, EarthPrimaryAt + 1).Values
            ?? throw new DeviceLostException(
                "it refuses to give its current transformers' ratings, which its fault records need.",
                Reasons.DeviceError
            );
        double Phase(ushort counts) => (double)Math.Round(counts * (ratings[PhasePrimaryAt] / PhaseCounts), 3);
        double Earth(ushort counts) => (double)Math.Round(counts * (ratings[EarthPrimaryAt] / EarthCounts), 3);
        var isEarthFault = words[CauseAt] is FirstEarthFault or SecondEarthFault;
        var fields = new JsonObject
        {
            ["number"] = words[NumberAt],
            ["cause"] = NameOf(Profile, "fault_causes", words[CauseAt]),
            ["phases"] = NameOf(Profile, "fault_phases", words[PhasesAt]),
            ["settingGroup"] = words[SettingGroupAt],
            ["season"] = words[SeasonAt] switch
            {
                0 => "winter",
                1 => "summer",
                _ => null,
            },
            ["magnitude"] = isEarthFault ? Earth(words[MagnitudeAt]) : Phase(words[MagnitudeAt]),
            ["currentA"] = Phase(words[CurrentAAt]),
            ["currentB"] = Phase(words[CurrentBAt]),
            ["currentC"] = Phase(words[CurrentCAt]),
            ["currentN"] = Earth(words[CurrentNAt]),
        };
        return new DeviceEvent("fault", fields, time.ToUtc(words.AsSpan(P220LogLayout.Faults.TimeAt)));
    }

    private TagDefinition? FindOnlyTagAt(int address)
    {
        var register = new AddressRange(ModbusTable.Holding, address, 1);
        var tags = Profile.Tags.Where(tag => tag.Layout.Range?.Contains(register) == true).ToList();
        return tags.Count == 1 ? tags[0] : null;
    }
}
