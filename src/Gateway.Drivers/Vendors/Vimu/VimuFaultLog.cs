using System.Text.Json.Nodes;
using Gateway.Drivers.Modbus;
using Gateway.Model;

namespace Gateway.Drivers.Vimu;

/// <summary>
/// The last thirty faults. The actuator has no calendar: a record holds the number of the power-on, and the seconds
/// since.
/// </summary>
/// <param name="readState">Null if the device refuses the read.</param>
internal sealed class VimuFaultLog(ModbusSession session, Func<VimuState?> readState)
{
    private const int Address = 1500;
    private const int Records = 30;
    private const int RecordLength = 4;
    private const int NoFault = 0;
    private readonly NewestFirstLog _log = new(session.Context, "faults");

    public void Read()
    {
        var context = session.Context;
        var block = session.ReadHolding(Address, Records * RecordLength).Values;
        var state = block is null ? null : readState();
        if (block is null || state is null)
        {
            context.Notice("faults", "its fault log cannot be read.");
            return;
        }

        context.Notice("faults", null);
        var now = context.Time.GetUtcNow();
        var rows = block.Chunk(RecordLength).Where(row => CodeOf(row) != NoFault).ToList();
        _log.Store([.. rows.Select(row => ToRecord(row, state, now))], isCutOff: rows.Count == Records, follows: key =>
            Follows(rows[^1], key)
        );
    }

    private static int CodeOf(ushort[] row) => RegisterBits.HighByte(row[0]);

    private static int NumberOf(ushort[] row) => RegisterBits.LowByte(row[0]);

    /// <summary>Whether the row comes right after the record with this key. Numbers wrap after 255.</summary>
    private static bool Follows(ushort[] row, string key)
    {
        var previousNumber = (byte)(NumberOf(row) - 1);
        return key.StartsWith($"{previousNumber}:", StringComparison.Ordinal);
    }

    private LogRecord ToRecord(ushort[] row, VimuState state, DateTimeOffset now)
    {
        var code = CodeOf(row);
        var number = NumberOf(row);
        int powerOn = row[1];
        long seconds = RegisterBits.FromWords(row[2], row[3]);
        var fields = new JsonObject
        {
            ["code"] = code,
            ["fault"] = session.Context.Settings.Profile.Enums["fault"].Names.GetValueOrDefault(code),
            ["number"] = number,
            ["powerOn"] = powerOn,
            ["uptimeSeconds"] = seconds,
        };

        // How long the power was off is unknown, so only this power-on's records have a time.
        var isOfThisPowerOn = powerOn == state.PowerOnCount && seconds <= state.UptimeSeconds;
        DateTimeOffset? time = isOfThisPowerOn ? now.AddSeconds(seconds - state.UptimeSeconds) : null;
        return new LogRecord($"{number}:{code}:{powerOn}:{seconds}", new DeviceEvent("fault", fields, time));
    }
}
