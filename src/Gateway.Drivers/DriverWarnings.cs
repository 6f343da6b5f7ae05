using Gateway.Drivers.Vimu;
using Gateway.Model;

namespace Gateway.Drivers;

/// <summary>What a device's driver will not act on, and what it finds risky, from the settings alone.</summary>
internal static class DriverWarnings
{
    private const string ClockPeriod = "clock_period_ms";

    private static readonly Dictionary<ProfileProtocol, string[]> ProtocolParameters = new()
    {
        [ProfileProtocol.Modbus] = ["address_offset", "holding_offset", "watchdog_ms"],
        [ProfileProtocol.Iec101] =
        [
            "address_offset",
            "watchdog_ms",
            ClockPeriod,
            "confirm_timeout_ms",
            "queue_depth",
            "interrogation_groups",
            "counter_freeze",
            .. Enumerable.Range(1, 16).SelectMany(group => new[] { $"group_{group}", $"group_{group}_ioa" }),
        ],
        [ProfileProtocol.Iec103] =
        [
            "watchdog_ms",
            ClockPeriod,
            "confirm_timeout_ms",
            "queue_depth",
            "function_type",
            "nominal_frequency",
            "disturbance_records",
        ],
    };

    public static IEnumerable<string> For(DeviceSettings device) =>
        [.. OfClock(device), .. OfParameters(device), .. OfVendor(device)];

    private static string[] VendorParameters(Profile profile) =>
        (profile.Protocol, profile.Driver) switch
        {
            (_, "cat-emcp3") => ["password", "event_logs"],
            (_, "irz-esp") => ["history_limit", "telemetry_max_age_ms"],
            (_, "vimu-actuator") => ["password", "position_sensor", "torque_sensor"],
            (_, "micom-p220") =>
            [
                "word_order",
                "temperature_sensors",
                "samples_per_cycle",
                "earth_sample_divisor",
                ClockPeriod,
            ],
            (ProfileProtocol.Modbus, "energopribor-et") => ["digital_inputs"],
            (ProfileProtocol.Iec101, "energopribor-et") =>
            [
                "series",
                "connection",
                "voltage_unit",
                "power_unit",
                "nominal_current",
                "nominal_voltage",
                "current_ratio",
                "voltage_ratio",
            ],
            _ => [],
        };

    private static IEnumerable<string> OfClock(DeviceSettings device)
    {
        var profile = device.Profile;
        var hasClock =
            profile.Protocol != ProfileProtocol.Modbus
            || profile.Driver is "cat-emcp3" or "energopribor-et" or "irz-esp" or "micom-p220";
        if (hasClock)
        {
            yield break;
        }

        if (device.SetClock)
        {
            yield return $"SetClock has no effect, since profile {profile.Name} has no clock that can be set.";
        }

        var hasTimes = profile.Tags.Any(tag => tag.Layout.Type == TagType.Time);
        if (!hasTimes && !device.TimeZone.HasSameRules(TimeZoneInfo.Utc))
        {
            yield return $"TimeZone has no effect, since profile {profile.Name} reads no time from the device.";
        }
    }

    private static IEnumerable<string> OfParameters(DeviceSettings device)
    {
        var profile = device.Profile;
        var changed = profile.Parameters.Where(parameter => IsChanged(device, parameter));
        foreach (var name in changed.Select(parameter => parameter.Name))
        {
            var isUsed =
                ProtocolParameters[profile.Protocol].Contains(name)
                || VendorParameters(profile).Contains(name)
                || profile.Tags.Any(tag => tag.Vendor.Values.Contains(TagValue.Of(name)));
            if (!isUsed)
            {
                yield return $"The parameter {name} has no effect, "
                    + $"since the driver of profile {profile.Name} never uses it.";
            }
            else if (name == ClockPeriod && !device.SetClock)
            {
                yield return $"The parameter {ClockPeriod} has no effect without SetClock.";
            }
        }
    }

    private static bool IsChanged(DeviceSettings device, ProfileParameter parameter)
    {
        if (parameter.IsSecret)
        {
            return device.Secrets.ContainsKey(parameter.Name);
        }

        return device.Parameters.GetValueOrDefault(parameter.Name, parameter.Default) != parameter.Default;
    }

    private static IEnumerable<string> OfVendor(DeviceSettings device) =>
        (device.Profile.Protocol, device.Profile.Driver) switch
        {
            (_, "micom-p220") => OfP220(device),
            (_, "vimu-actuator") => OfVimu(device),
            (ProfileProtocol.Iec101, "energopribor-et") => OfEtStation(device),
            _ => [],
        };

    private static IEnumerable<string> OfP220(DeviceSettings device)
    {
        foreach (var name in device.Writable.Where(CanDisarmP220).Order(StringComparer.Ordinal))
        {
            var needsSelect =
                device.Profile.FindTag(name)?.Write?.Select == true
                || device.Tags.GetValueOrDefault(name)?.Select == true;
            if (!needsSelect)
            {
                yield return $"One write to {name} can leave the motor unprotected. Set Select for it under Tags.";
            }
        }
    }

    private static bool CanDisarmP220(string tag) =>
        tag is "relays_for_trip" or "start_limit" or "start_spacing"
        || tag.EndsWith("_protection", StringComparison.Ordinal)
        || tag.EndsWith("_inhibit", StringComparison.Ordinal);

    private static IEnumerable<string> OfVimu(DeviceSettings device)
    {
        if (!VimuDriver.TryGetPassword(device, out _))
        {
            yield return "The parameter password is not a number from 0 to 65535, so settings cannot be saved.";
        }
    }

    private static IEnumerable<string> OfEtStation(DeviceSettings device)
    {
        if (device.Number("current_ratio") > 0 && device.Number("nominal_current") == 0)
        {
            yield return "The parameter current_ratio has no effect, since nominal_current is 0.";
        }
    }
}
