using System.Globalization;
using Gateway.Drivers.Modbus;
using Gateway.Model;

namespace Gateway.Drivers.Caterpillar;

/// <summary>
/// Turns changes in a module's event log into events. The log has no order, so the cursor lists the rows that were
/// seen.
/// </summary>
internal sealed class EmcpEventLog(ModbusSession session)
{
    private const int SelectAddress = 1497;
    private const int SelectedAddress = 1498;
    private const int FirstRowAddress = 1499;
    private const int Rows = 20;
    private const int RowsInRead = 8;

    // More than the log holds: rows vanish while a module restarts, and must not count as new when they return.
    private const int RowsRemembered = 3 * Rows;

    private IDeviceContext Context => session.Context;

    public void Read(int module, string name)
    {
        var log = $"events_{name}";
        var rows = ReadRows(module);
        if (rows is null)
        {
            Context.Notice(log, $"the event log of {name} cannot be read.");
            return;
        }

        Context.Notice(log, null);
        var cursor = Context.ReadCursor(log);
        var seen = ParseCursor(cursor ?? "");
        List<DeviceEvent> events = [];
        var hasKnownRow = rows.Exists(row => seen.Exists(old => old.Identity == row.Identity));
        if (cursor is not null && rows.Count == Rows && !hasKnownRow)
        {
            events.Add(
                CommonEvents.Gap(log, "Every row of the log is new, so earlier ones may have been overwritten.")
            );
        }

        var changed = rows.Where(row => !seen.Contains(SeenRow.Of(row))).OrderBy(row => row.Last);
        foreach (var row in changed)
        {
            var isOnlyStatusNew = seen.Exists(old => old.Identity == row.Identity && old.Occurrence == row.Occurrence);
            events.Add(row.ToEvent(name, Context.Settings, recurred: !isOnlyStatusNew));
        }

        if (events.Count > 0 || cursor is null)
        {
            Context.TryRecord(events, new LogCursor(log, FormatCursor(rows, seen)));
        }
    }

    private static List<SeenRow> ParseCursor(string cursor)
    {
        List<SeenRow> seen = [];
        foreach (var item in cursor.Split(','))
        {
            if (item.Split(' ') is [var identity, var occurrence, var status])
            {
                seen.Add(new SeenRow(identity, occurrence, status));
            }
        }

        return seen;
    }

    /// <summary>Lists the log's rows, and after them the ones that were seen earlier and have vanished.</summary>
    private static string FormatCursor(List<EmcpLogEntry> rows, List<SeenRow> seen)
    {
        var vanished = seen.Where(old => !rows.Exists(row => row.Identity == old.Identity));
        var kept = rows.Select(SeenRow.Of).Concat(vanished).Take(RowsRemembered);
        return string.Join(',', kept.Select(row => $"{row.Identity} {row.Occurrence} {row.Status}"));
    }

    private List<EmcpLogEntry>? ReadRows(int module)
    {
        if (!IsSelected(module))
        {
            session.Write(ModbusTable.Holding, SelectAddress, [(ushort)module], permit: null);
            if (!IsSelected(module))
            {
                return null;
            }
        }

        List<EmcpLogEntry> rows = [];
        for (var row = 0; row < Rows; row += RowsInRead)
        {
            var count = Math.Min(RowsInRead, Rows - row) * EmcpLogEntry.Registers;
            var values = session.ReadHolding(FirstRowAddress + (row * EmcpLogEntry.Registers), count).Values;
            if (values is null)
            {
                return null;
            }

            rows.AddRange(values.Chunk(EmcpLogEntry.Registers).Select(EmcpLogEntry.Decode).OfType<EmcpLogEntry>());
        }

        // A restart of the controller meanwhile would have shown another module's rows. A row that moved may show
        // twice.
        return IsSelected(module) ? [.. rows.Distinct()] : null;
    }

    private bool IsSelected(int module) => session.ReadHolding(SelectedAddress, 1).Values?[0] == module;

    private sealed record SeenRow(string Identity, string Occurrence, string Status)
    {
        public static SeenRow Of(EmcpLogEntry row) =>
            new(row.Identity, row.Occurrence, row.Status.ToString(CultureInfo.InvariantCulture));
    }
}
