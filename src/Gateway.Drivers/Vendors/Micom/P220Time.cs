using System.Buffers.Binary;
using Gateway.Drivers.Modbus;
using Gateway.Model;

namespace Gateway.Drivers.Micom;

/// <summary>The relay's times: the stamps of its records, and the setting of its clock, which cannot be read.</summary>
internal sealed class P220Time(ModbusSession session)
{
    public const int Words = 4;
    private const int PrivateDateFormat = 0;
    private const int ClockAddress = 0x0800;
    private const int DateFormatAddress = 0x0145;
    private static readonly DateTime Epoch = new(1994, 1, 1);
    private static readonly TimeSpan RetryAfterSilence = TimeSpan.FromMinutes(1);
    private readonly Recurrence _setting = new(session.Context.Time, session.Context.Settings.ClockPeriod());
    private bool _isFormatKnown;

    private IDeviceContext Context => session.Context;

    /// <summary>Four words: seconds, then milliseconds, each with its low word first.</summary>
    public static DateTime Decode(ReadOnlySpan<ushort> words)
    {
        var seconds = RegisterBits.FromWords(high: words[1], low: words[0]);
        var milliseconds = RegisterBits.FromWords(high: words[3], low: words[2]);
        return Epoch.AddSeconds(seconds).AddMilliseconds(milliseconds);
    }

    /// <summary>The year and the milliseconds go low byte first (§1.8.9).</summary>
    public static ushort[] Encode(DateTime time)
    {
        static ushort Swapped(int value) => BinaryPrimitives.ReverseEndianness((ushort)value);
        return
        [
            Swapped(time.Year),
            RegisterBits.FromBytes(time.Month, time.Day),
            RegisterBits.FromBytes(time.Hour, time.Minute),
            Swapped((time.Second * 1000) + time.Millisecond),
        ];
    }

    /// <summary>The relay may have restarted.</summary>
    public void StartAfresh()
    {
        _setting.MakeDue();
        CheckFormat();
    }

    /// <summary>The manual names a second date format, and does not describe it.</summary>
    public void CheckFormat()
    {
        var format = session.ReadHolding(DateFormatAddress, 1).Values?[0];
        _isFormatKnown = format is null or PrivateDateFormat;
        if (_isFormatKnown)
        {
            Context.Notice("date format", null);
            return;
        }

        Context.Notice(
            "date format",
            "its date format is not PRIVATE, so its records get no sourceTime and its clock is not set."
        );
    }

    public DateTimeOffset? ToUtc(ReadOnlySpan<ushort> words) =>
        _isFormatKnown ? Context.Settings.FromDeviceClock(Decode(words)) : null;

    public void SetClockIfDue()
    {
        if (_isFormatKnown && _setting.IsDue && Context.MaySetClock)
        {
            var wasAnswered = session.SetClock(ClockAddress, Encode).Status is WriteStatus.Done or WriteStatus.Failed;
            _setting.Done(againWithin: wasAnswered ? null : RetryAfterSilence);
        }
    }
}
