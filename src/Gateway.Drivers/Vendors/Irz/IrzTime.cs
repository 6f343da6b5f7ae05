namespace Gateway.Drivers.Irz;

/// <summary>
/// Second, minute, hour, day, month and year of the century: a register each in the tables, a byte each in the
/// histories.
/// </summary>
internal static class IrzTime
{
    public const int Length = 6;
    private const int Century = 2000;

    public static DateTime? Decode(ReadOnlySpan<ushort> fields)
    {
        if (fields is not [var second, var minute, var hour, var day, var month, var yearOfCentury, ..])
        {
            return null;
        }

        var year = Century + yearOfCentury;
        var isValid =
            yearOfCentury < 100
            && DeviceTimes.IsDate(year, month, day)
            && DeviceTimes.IsTimeOfDay(hour, minute, second);
        return isValid ? new DateTime(year, month, day, hour, minute, second) : null;
    }

    public static ushort[] Encode(DateTime time) =>
        [
            (ushort)time.Second,
            (ushort)time.Minute,
            (ushort)time.Hour,
            (ushort)time.Day,
            (ushort)time.Month,
            (ushort)(time.Year % 100),
        ];
}
