using Gateway.Drivers.Modbus;

namespace Gateway.Drivers.Caterpillar;

/// <summary>Six bytes: quarter seconds, minute, hour, month, quarter days from 1, and years from 1985.</summary>
internal static class EmcpTime
{
    public const int Registers = 3;
    private const int FirstYear = 1985;
    private const int MostYears = 250;
    private const int Quarters = 4;
    private const int MillisecondsInQuarterSecond = 250;
    private const int HoursInQuarterDay = 6;

    public static DateTime? Decode(ReadOnlySpan<ushort> registers)
    {
        var quarterSeconds = RegisterBits.HighByte(registers[0]);
        var minute = RegisterBits.LowByte(registers[0]);
        var hour = RegisterBits.HighByte(registers[1]);
        var month = RegisterBits.LowByte(registers[1]);
        var quarterDays = RegisterBits.HighByte(registers[2]);
        var years = RegisterBits.LowByte(registers[2]);

        var year = FirstYear + years;
        var day = (quarterDays + Quarters - 1) / Quarters;
        var second = quarterSeconds / Quarters;
        if (
            years > MostYears
            || !DeviceTimes.IsDate(year, month, day)
            || !DeviceTimes.IsTimeOfDay(hour, minute, second)
        )
        {
            return null;
        }

        var millisecond = quarterSeconds % Quarters * MillisecondsInQuarterSecond;
        return new DateTime(year, month, day, hour, minute, second, millisecond);
    }

    public static ushort[] Encode(DateTime time)
    {
        var quarterSeconds = (time.Second * Quarters) + (time.Millisecond / MillisecondsInQuarterSecond);
        var quarterDays = ((time.Day - 1) * Quarters) + (time.Hour / HoursInQuarterDay) + 1;
        return
        [
            RegisterBits.FromBytes(quarterSeconds, time.Minute),
            RegisterBits.FromBytes(time.Hour, time.Month),
            RegisterBits.FromBytes(quarterDays, time.Year - FirstYear),
        ];
    }
}
