using System.Text.Json.Nodes;
using Gateway.Drivers.Modbus;
using Gateway.Model;

namespace Gateway.Drivers.Irz;

/// <summary>
/// Decodes the records of functions 104 and 105. All begin alike: time, status word, insulation and line voltages,
/// little-endian.
/// </summary>
internal sealed class IrzRecords(DeviceSettings device)
{
    public const int HistoryLength = 24;
    public const int RunLength = 41;
    private const int StartLength = 17;

    // Where a record, or a half of a run's record, keeps each field, in bytes.
    private const int StatusAt = 6;
    private const int InsulationAt = 8;
    private const int VoltagesAt = 10;
    private const int CurrentsAt = 16;
    private const int LoadFactorAt = 22;
    private const int PowerFactorAt = 22;

    private const int CapacitiveBit = 7;
    private const byte Erased = 0xFF;

    /// <returns>Nothing for an unused record.</returns>
    public IEnumerable<LogRecord> History(byte[] record)
    {
        if (!IsBlank(record))
        {
            var fields = CommonFields(record, Word(record, StatusAt));
            AddCurrents(fields, record);
            fields["load_factor"] = Word(record, LoadFactorAt);
            yield return ToLogRecord("history", record, fields);
        }
    }

    /// <returns>The stop, if there has been one, and then its start.</returns>
    public IEnumerable<LogRecord> Run(byte[] record)
    {
        var start = record[..StartLength];
        var stop = record[StartLength..RunLength];

        // Until the motor stops, that half may still hold the stop of the record that was overwritten.
        var isLeftOver = TimeOf(stop) < TimeOf(start);
        if (!IsBlank(stop) && !isLeftOver)
        {
            var fields = CommonFields(stop, RunStatus(stop));
            AddCurrents(fields, stop);
            fields["power_factor"] = RegisterBits.Field(stop[PowerFactorAt], firstBit: 0, width: CapacitiveBit) / 100.0;
            fields["power_factor_capacitive"] = RegisterBits.IsSet(stop[PowerFactorAt], CapacitiveBit);
            yield return ToLogRecord("stop", stop, fields);
        }

        if (!IsBlank(start))
        {
            yield return ToLogRecord("start", start, CommonFields(start, RunStatus(start)));
        }
    }

    // An unused record has only zeros, or erased memory, in place of its time.
    private static bool IsBlank(byte[] record)
    {
        var time = record.AsSpan(0, IrzTime.Length);
        return !time.ContainsAnyExcept((byte)0) || !time.ContainsAnyExcept(Erased);
    }

    private static DateTime? TimeOf(byte[] record) => IrzTime.Decode([.. record.Take(IrzTime.Length)]);

    private static int Word(byte[] record, int offset) =>
        RegisterBits.FromBytes(high: record[offset + 1], low: record[offset]);

    // Unlike every other word, table 7 has the state first and the code of table 3 second.
    private static int RunStatus(byte[] half) => RegisterBits.FromBytes(high: half[StatusAt], low: half[StatusAt + 1]);

    private static void AddCurrents(JsonObject fields, byte[] record)
    {
        fields["current_a"] = Word(record, CurrentsAt) / 10.0;
        fields["current_b"] = Word(record, CurrentsAt + 2) / 10.0;
        fields["current_c"] = Word(record, CurrentsAt + 4) / 10.0;
    }

    private JsonObject CommonFields(byte[] record, int status)
    {
        var stopReason = RegisterBits.LowByte(status);
        var cause = RegisterBits.Field(status, firstBit: 8, width: 3);
        return new JsonObject
        {
            ["status_word"] = status,
            ["stop_reason"] = device.Profile.Enums["stop_reason"].Names.GetValueOrDefault(stopReason),
            ["status_cause"] = device.Profile.Enums["cause"].Names.GetValueOrDefault(cause),
            ["insulation_resistance"] = Word(record, InsulationAt),
            ["voltage_ab"] = Word(record, VoltagesAt),
            ["voltage_bc"] = Word(record, VoltagesAt + 2),
            ["voltage_ca"] = Word(record, VoltagesAt + 4),
        };
    }

    private LogRecord ToLogRecord(string kind, byte[] record, JsonObject fields) =>
        new(Convert.ToHexString(record), new DeviceEvent(kind, fields, device.ToUtcOrNull(TimeOf(record))));
}
