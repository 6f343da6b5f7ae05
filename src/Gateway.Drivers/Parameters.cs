using Gateway.Model;

namespace Gateway.Drivers;

/// <summary>Parameters that a profile may or may not declare.</summary>
internal static class Parameters
{
    private const double DefaultClockPeriodMs = 3_600_000;

    public static double? Number(this DeviceSettings settings, string name)
    {
        var value = settings.Parameters.GetValueOrDefault(name);
        return value.IsNumeric ? value.AsDouble : null;
    }

    public static TimeSpan ClockPeriod(this DeviceSettings settings) =>
        TimeSpan.FromMilliseconds(settings.Number("clock_period_ms") ?? DefaultClockPeriodMs);

    /// <summary>The entries of a list such as "1, 2".</summary>
    public static string[] List(this DeviceSettings settings, string name)
    {
        var value = settings.Parameters.GetValueOrDefault(name);
        return value.IsNull ? [] : value.ToString().Split([',', ' '], StringSplitOptions.RemoveEmptyEntries);
    }
}
