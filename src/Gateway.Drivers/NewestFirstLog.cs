using Gateway.Model;

namespace Gateway.Drivers;

/// <param name="Key">Tells the record from every other, such as its bytes in hexadecimal.</param>
internal sealed record LogRecord(string Key, DeviceEvent Event);

/// <summary>
/// A log that lists its records newest first and overwrites the oldest. The cursor is the key of the newest record
/// stored.
/// </summary>
internal sealed class NewestFirstLog(IDeviceContext context, string name)
{
    private const string WasEmpty = "empty";

    public string? Cursor => context.ReadCursor(name);

    /// <summary>
    /// Stores the records that precede the cursor's, oldest first. If the disk refuses, the next reading finds them
    /// again.
    /// </summary>
    /// <param name="isCutOff">There may have been older records than these.</param>
    /// <param name="follows">
    /// Whether the oldest record comes right after the one with this key, where the log can tell.
    /// </param>
    public void Store(IReadOnlyList<LogRecord> records, bool isCutOff, Func<string, bool>? follows = null)
    {
        var cursor = Cursor;
        var events = records.TakeWhile(record => record.Key != cursor).Select(record => record.Event).ToList();
        events.Reverse();
        if (events.Count == 0 && cursor is not null)
        {
            return;
        }

        if (cursor is not null && events.Count == records.Count)
        {
            var mayHaveGap = cursor == WasEmpty ? isCutOff : follows?.Invoke(cursor) != true;
            if (mayHaveGap)
            {
                events.Insert(
                    0,
                    CommonEvents.Gap(name, "The last record stored was not found again, so records may be missing.")
                );
            }
        }

        var newestKey = records.Count > 0 ? records[0].Key : WasEmpty;

        context.TryRecord(events, new LogCursor(name, newestKey));
    }
}
