using System.Buffers.Binary;
using System.Globalization;

namespace Gateway.Iec60870;

/// <summary>A reading of a station's own clock: CP24Time2a (3 bytes), CP32Time2a (4) or CP56Time2a (7).</summary>
public readonly record struct TimeTag
{
    public const int FullSize = 7;
    internal const int MinutesSize = 3;
    internal const int HoursSize = 4;
    private const int SummerBit = 0x80;
    private const int WeekdayShift = 5;
    private const int Sunday = 7;

    // A short tag lies in the past, except for as much as the station's clock may run ahead of ours.
    private static readonly TimeSpan LeadWithoutHour = TimeSpan.FromMinutes(5);
    private static readonly TimeSpan LeadWithoutDate = TimeSpan.FromHours(1);

    private readonly ulong _bits;
    private readonly int _size;

    public TimeTag(ReadOnlySpan<byte> bytes)
    {
        if (bytes.Length is not (MinutesSize or HoursSize or FullSize))
        {
            throw new ArgumentException("A time tag has 3, 4 or 7 bytes.", nameof(bytes));
        }

        Span<byte> padded = stackalloc byte[sizeof(ulong)];
        bytes.CopyTo(padded);
        _bits = BinaryPrimitives.ReadUInt64LittleEndian(padded);
        _size = bytes.Length;
    }

    /// <summary>The station does not trust its own clock.</summary>
    public bool IsInvalid => Field(23, 1) == 1;

    private int Milliseconds => Field(0, 16);

    private int Minute => Field(16, 6);

    private int Hour => Field(24, 5);

    private bool Summer => Field(31, 1) == 1;

    private int Day => Field(32, 5);

    private int Month => Field(40, 4);

    private int Year => 2000 + Field(48, 7);

    private bool HasRealDate =>
        Year <= 2099 && Month is >= 1 and <= 12 && Day >= 1 && Day <= DateTime.DaysInMonth(Year, Month);

    /// <summary>
    /// Writes the seven bytes that a clock in <paramref name="zone"/> shows at <paramref name="time"/>.
    /// </summary>
    public static void Write(Span<byte> bytes, DateTimeOffset time, TimeZoneInfo zone)
    {
        var local = TimeZoneInfo.ConvertTime(time, zone);
        var (winter, summer) = Offsets(zone, local.Year);
        var isSummer = summer != winter && local.Offset == summer;
        var weekday = local.DayOfWeek == DayOfWeek.Sunday ? Sunday : (int)local.DayOfWeek;
        BinaryPrimitives.WriteUInt16LittleEndian(bytes, (ushort)((local.Second * 1000) + local.Millisecond));
        bytes[2] = (byte)local.Minute;
        bytes[3] = (byte)(isSummer ? local.Hour | SummerBit : local.Hour);
        bytes[4] = (byte)(local.Day | (weekday << WeekdayShift));
        bytes[5] = (byte)local.Month;
        bytes[6] = (byte)(local.Year % 100);
    }

    /// <param name="now">Supplies the hour or the date that a short tag lacks.</param>
    /// <returns>Null if the station marks the time invalid, or no such time exists.</returns>
    public DateTimeOffset? ToUtc(DateTimeOffset now, TimeZoneInfo zone)
    {
        if (IsInvalid || Milliseconds > 59999 || Minute > 59 || Hour > 23)
        {
            return null;
        }

        var sinceMidnight = new TimeSpan(0, Hour, Minute, 0, Milliseconds);
        return _size switch
        {
            MinutesSize => SupplyHour(sinceMidnight, now + LeadWithoutHour, zone),
            HoursSize => SupplyDate(sinceMidnight, now + LeadWithoutDate, zone),
            _ when !HasRealDate => null,
            _ => FromLocal(new DateTime(Year, Month, Day) + sinceMidnight, zone),
        };
    }

    public override string ToString()
    {
        var date = _size == FullSize ? $"{Year}-{Month:00}-{Day:00} " : "";
        var hour = _size == MinutesSize ? "--" : $"{Hour:00}";
        var seconds = (Milliseconds / 1000.0).ToString("00.000", CultureInfo.InvariantCulture);
        var summer = Summer ? " summer" : "";
        var invalid = IsInvalid ? " invalid" : "";
        return $"{date}{hour}:{Minute:00}:{seconds}{summer}{invalid}";
    }

    private static DateTimeOffset SupplyHour(TimeSpan sinceHour, DateTimeOffset latest, TimeZoneInfo zone)
    {
        // Some zones' hours begin at half past UTC's.
        var intoHour = TimeSpan.FromTicks(TimeZoneInfo.ConvertTime(latest, zone).Ticks % TimeSpan.TicksPerHour);
        var time = latest.ToUniversalTime() - intoHour + sinceHour;
        return time > latest ? time.AddHours(-1) : time;
    }

    private static (TimeSpan Winter, TimeSpan Summer) Offsets(TimeZoneInfo zone, int year)
    {
        var january = zone.GetUtcOffset(new DateTime(year, 1, 15, 0, 0, 0, DateTimeKind.Utc));
        var july = zone.GetUtcOffset(new DateTime(year, 7, 15, 0, 0, 0, DateTimeKind.Utc));
        return january < july ? (january, july) : (july, january);
    }

    private DateTimeOffset SupplyDate(TimeSpan sinceMidnight, DateTimeOffset latest, TimeZoneInfo zone)
    {
        var local = TimeZoneInfo.ConvertTime(latest, zone).Date + sinceMidnight;
        var time = FromLocal(local, zone);
        return time > latest ? FromLocal(local.AddDays(-1), zone) : time;
    }

    // Many stations never set the summer bit, so a clear bit decides only the hour that autumn repeats.
    private DateTimeOffset FromLocal(DateTime local, TimeZoneInfo zone)
    {
        var offset = zone.GetUtcOffset(local);
        if (Summer || zone.IsAmbiguousTime(local))
        {
            var (winter, summer) = Offsets(zone, local.Year);
            if (summer == winter && winter != TimeSpan.Zero)
            {
                // The station still changes its clock in a zone that has given that up.
                summer += TimeSpan.FromHours(1);
            }

            offset = Summer ? summer : winter;
        }

        return new DateTimeOffset(local - offset, TimeSpan.Zero);
    }

    private int Field(int firstBit, int bits) => (int)(_bits >> firstBit) & ((1 << bits) - 1);
}
