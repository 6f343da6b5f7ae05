using System.Runtime.InteropServices;
using Gateway.Model;

namespace Gateway.Drivers;

/// <summary>
/// A log's cursor: a digest of each record that was stored lately. The relay does not number its events,
/// and its clock can go back, so only their content tells them apart.
/// </summary>
/// <param name="held">How many records the relay keeps.</param>
internal sealed class StoredRecords(IDeviceContext context, string log, int held)
{
    private string[]? _keys;

    /// <summary>Nothing has ever been stored for this log.</summary>
    public bool IsNew => Keys is null;

    private string[]? Keys => _keys ??= context.ReadCursor(log)?.Split(' ', StringSplitOptions.RemoveEmptyEntries);

    public static string KeyOf(ReadOnlySpan<ushort> words) =>
        $"{Digest.Of(MemoryMarshal.Cast<ushort, char>(words)):x16}";

    public int Count(string key) => Keys?.Count(stored => stored == key) ?? 0;

    /// <param name="afterGap">Puts a gap event before the others.</param>
    public bool TryAdd(IEnumerable<string> keys, IReadOnlyList<DeviceEvent> events, bool afterGap = false)
    {
        // The cursor keeps twice as many keys as the relay has records, since a record that is found late is stored out
        // of order.
        string[] next = [.. (Keys ?? []).Concat(keys).TakeLast(2 * held)];
        var cursor = new LogCursor(log, string.Join(' ', next));
        if (!context.TryRecord(afterGap ? [Gap(), .. events] : events, cursor))
        {
            return false;
        }

        _keys = next;
        return true;
    }

    private DeviceEvent Gap() =>
        CommonEvents.Gap(log, "Every record in the log is new, so earlier ones may have been overwritten.");
}
