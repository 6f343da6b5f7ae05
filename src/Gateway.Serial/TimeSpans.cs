namespace Gateway.Serial;

/// <summary>What <see cref="Math"/> has for numbers.</summary>
internal static class TimeSpans
{
    public static TimeSpan Min(TimeSpan one, TimeSpan other) => one < other ? one : other;

    public static TimeSpan Max(TimeSpan one, TimeSpan other) => one > other ? one : other;

    public static TimeSpan Clamp(TimeSpan value, TimeSpan least, TimeSpan most) =>
        TimeSpan.FromTicks(Math.Clamp(value.Ticks, least.Ticks, most.Ticks));
}
