using Gateway.Drivers.Modbus;

namespace Gateway.Drivers.Energopribor;

/// <summary>The transducer's clock, in format Ф5.</summary>
internal sealed class EtClock(ModbusSession session)
{
    // Table 2.10 prints 0x0001, which is the port's format. The date that follows the time is at 0x001E.
    private const int Address = 0x001C;
    private const int Registers = 4;
    private const int InvalidBit = 7;
    private const int MinuteMask = 0x3F;
    private const int HourMask = 0x1F;
    private const int DayMask = 0x1F;
    private const int MonthMask = 0x0F;
    private const int WeekdayShift = 5;
    private const int Sunday = 7;

    private bool _wasRead;

    public static DateOnly? Date(ushort monthAndDay, ushort year)
    {
        var month = RegisterBits.HighByte(monthAndDay) & MonthMask;
        var day = monthAndDay & DayMask;
        var isValid = year is >= 2000 and <= 2099 && DeviceTimes.IsDate(year, month, day);
        return isValid ? new DateOnly(year, month, day) : null;
    }

    /// <summary>Null if the registers hold no time, or one that the transducer no longer trusts.</summary>
    public static DateTime? Decode(ReadOnlySpan<ushort> registers)
    {
        var (second, millisecond) = Math.DivRem((int)registers[0], 1000);
        var hourAndMinute = registers[1];
        var hour = RegisterBits.HighByte(hourAndMinute) & HourMask;
        var minute = hourAndMinute & MinuteMask;
        if (RegisterBits.IsSet(hourAndMinute, InvalidBit) || !DeviceTimes.IsTimeOfDay(hour, minute, second))
        {
            return null;
        }

        var date = Date(monthAndDay: registers[2], year: registers[3]);
        return date?.ToDateTime(new TimeOnly(hour, minute, second, millisecond));
    }

    public static ushort[] Encode(DateTime time)
    {
        var weekday = time.DayOfWeek == DayOfWeek.Sunday ? Sunday : (int)time.DayOfWeek;
        return
        [
            (ushort)((time.Second * 1000) + time.Millisecond),
            RegisterBits.FromBytes(time.Hour, time.Minute),
            RegisterBits.FromBytes(time.Month, (weekday << WeekdayShift) | time.Day),
            (ushort)time.Year,
        ];
    }

    public DateTime? Read()
    {
        var registers = session.ReadHolding(Address, Registers).Values;
        _wasRead = registers is not null;
        return registers is null ? null : Decode(registers);
    }

    /// <summary>The address is inferred, so it is written only after it has been read.</summary>
    public void Set()
    {
        if (_wasRead)
        {
            session.SetClock(Address, Encode);
        }
        else
        {
            session.Context.Notice(
                "clock",
                "its clock could not be set. Registers 0x001C to 0x001F, where it is taken to be, cannot be read."
            );
        }
    }
}
