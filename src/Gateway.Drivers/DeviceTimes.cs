using Gateway.Model;

namespace Gateway.Drivers;

/// <summary>Checks and converts the calendar times that devices keep.</summary>
internal static class DeviceTimes
{
    public static bool IsDate(int year, int month, int day) =>
        month is >= 1 and <= 12 && day >= 1 && day <= DateTime.DaysInMonth(year, month);

    public static bool IsTimeOfDay(int hour, int minute, int second) => hour < 24 && minute < 60 && second < 60;

    /// <summary>Converts a time of the device's own clock, if it gave one.</summary>
    public static DateTimeOffset? ToUtcOrNull(this DeviceSettings device, DateTime? local) =>
        local is null ? null : device.FromDeviceClock(local.Value);

    /// <summary>A time of the device's own clock as a reading, which is bad for this reason if there is none.</summary>
    public static Reading ToTimeReading(this DeviceSettings device, DateTime? local, string reasonIfNone)
    {
        var utc = device.ToUtcOrNull(local);
        return utc is null ? Reading.Bad(reasonIfNone) : Reading.Good(TagValue.Of(utc.Value));
    }
}
