using Gateway.Model;

namespace Gateway.Drivers.Modbus;

/// <summary>Publishes a device's calendar clock, and sets it when it is wrong and the site allows that.</summary>
/// <param name="read">The device's local time, or null if it holds no valid one.</param>
/// <param name="set">Sends the time.</param>
internal sealed class ClockKeeper(IDeviceContext context, Func<DateTime?> read, Action set)
{
    private static readonly TimeSpan Tolerance = TimeSpan.FromSeconds(3);

    // Bounds the writes to a clock that does not take or keep the time.
    private readonly Recurrence _nextSetting = new(context.Time, TimeSpan.FromMinutes(10));

    public void Read(TagDefinition tag) => Publish(tag, read());

    public void ReadAndCorrect(TagDefinition tag)
    {
        var time = read();
        var isRight =
            time is { } held
            && (held - context.Settings.ToDeviceClock(context.Time.GetUtcNow())).Duration() <= Tolerance;
        if (context.MaySetClock && !isRight && _nextSetting.IsDue)
        {
            context.Explain("setting its clock, which is invalid or more than 3 s off.");
            _nextSetting.Done();
            set();
            time = read();
        }

        Publish(tag, time);
    }

    private void Publish(TagDefinition tag, DateTime? time) =>
        context.Set(tag, context.Settings.ToTimeReading(time, Reasons.Invalid));
}
