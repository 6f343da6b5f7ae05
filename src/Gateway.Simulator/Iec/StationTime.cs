namespace Gateway.Simulator.Iec;

/// <summary>What a station's clock shows. It knows no time zone.</summary>
public readonly record struct StationTime(DateTime Local, bool Invalid = false, bool Summer = false)
{
    /// <summary>1 is Monday, 7 is Sunday.</summary>
    internal int Weekday => (((int)Local.DayOfWeek + 6) % 7) + 1;

    /// <returns>Null if there is no such moment between 1994 and 2099.</returns>
    internal static StationTime? From(
        int year,
        int month,
        int day,
        int hour,
        int minute,
        int milliseconds,
        bool summer = false
    )
    {
        var isMonth = year is >= 1994 and <= 2099 && month is >= 1 and <= 12;
        var isDate = isMonth && day >= 1 && day <= DateTime.DaysInMonth(year, month);
        var isTime = hour < 24 && minute < 60 && milliseconds < 60000;
        if (!isDate || !isTime)
        {
            return null;
        }

        var local = new DateTime(year, month, day, hour, minute, 0).AddMilliseconds(milliseconds);
        return new StationTime(local, Summer: summer);
    }
}
