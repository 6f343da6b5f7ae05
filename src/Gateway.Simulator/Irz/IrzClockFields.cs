namespace Gateway.Simulator;

/// <summary>A time as six fields: second, minute, hour, day, month, and the year within this century.</summary>
internal static class IrzClockFields
{
    public const int Length = 6;

    public static ushort[] Encode(DateTime time) =>
        [
            (ushort)time.Second,
            (ushort)time.Minute,
            (ushort)time.Hour,
            (ushort)time.Day,
            (ushort)time.Month,
            (ushort)(time.Year % 100),
        ];

    /// <returns>The index of a field that makes the time impossible, or null.</returns>
    public static int? FindInvalid(ReadOnlySpan<ushort> fields) =>
        fields switch
        {
            [> 59, ..] => 0,
            [_, > 59, ..] => 1,
            [_, _, > 23, ..] => 2,
            [.., 0 or > 12, _] => 4,
            [.., > 99] => 5,
            [.., var day, var month, var year] when day == 0 || day > DateTime.DaysInMonth(2000 + year, month) => 3,
            _ => null,
        };

    public static DateTime Decode(ReadOnlySpan<ushort> fields) =>
        new(2000 + fields[5], fields[4], fields[3], fields[2], fields[1], fields[0], DateTimeKind.Unspecified);
}
