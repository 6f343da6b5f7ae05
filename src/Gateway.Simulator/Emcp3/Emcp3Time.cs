namespace Gateway.Simulator;

/// <summary>
/// The clock's six bytes: quarter seconds, minute, hour, month, quarter days from 1, and years since 1985.
/// </summary>
internal static class Emcp3Time
{
    private const int FirstYear = 1985;

    public static ushort[] Encode(DateTime time)
    {
        var quarterSeconds = (time.Second * 4) + (time.Millisecond / 250);
        var quarterDays = ((time.Day - 1) * 4) + (time.Hour / 6) + 1;
        return
        [
            RegisterWords.FromBytes(quarterSeconds, time.Minute),
            RegisterWords.FromBytes(time.Hour, time.Month),
            RegisterWords.FromBytes(quarterDays, time.Year - FirstYear),
        ];
    }

    public static DateTime? Decode(ReadOnlySpan<ushort> words)
    {
        if (
            PduFields.Bytes(words)
            is not [var quarterSeconds, var minute, var hour, var month, var quarterDays, var years]
        )
        {
            return null;
        }

        if (quarterSeconds >= 240 || minute >= 60 || hour >= 24 || month is < 1 or > 12 || years > 250)
        {
            return null;
        }

        var year = FirstYear + years;
        var day = (quarterDays + 3) / 4;
        if (day < 1 || day > DateTime.DaysInMonth(year, month))
        {
            return null;
        }

        var startOfMinute = new DateTime(year, month, day, hour, minute, 0, DateTimeKind.Unspecified);
        return startOfMinute.AddMilliseconds(quarterSeconds * 250);
    }
}
