using System.Globalization;

namespace Gateway.Model;

public static class IsoTime
{
    private const int LengthUpToMilliseconds = 23;

    /// <summary>UTC in milliseconds, as in 2026-03-01T10:00:00.123Z.</summary>
    public static string Format(DateTimeOffset time) =>
        string.Concat(
            time.UtcDateTime.ToString("O", CultureInfo.InvariantCulture).AsSpan(0, LengthUpToMilliseconds),
            "Z"
        );
}
