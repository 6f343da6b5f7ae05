using System.Text.Json.Nodes;
using Gateway.Drivers.Modbus;
using Gateway.Model;

namespace Gateway.Drivers.Caterpillar;

/// <summary>
/// One row of an event log. The controller keeps a row for each SPN and FMI, and updates it when the event recurs.
/// </summary>
/// <param name="Code">SPN × 32 + FMI.</param>
internal sealed record EmcpLogEntry(
    int Code,
    int Status,
    int Occurrences,
    DateTime? First,
    DateTime? Last,
    uint FirstHours,
    uint LastHours
)
{
    public const int Registers = 14;

    // Where a row keeps each field, in registers.
    private const int LastTimeAt = 0;
    private const int FirstTimeAt = 3;
    private const int LastHoursAt = 6;
    private const int FirstHoursAt = 8;
    private const int StatusAndCountAt = 10;
    private const int CodeAt = 11;

    private const int CodeMask = 0xFFFFFF;
    private const int NoCode = CodeMask;
    private const int StatusMask = 0xF;
    private const int StatusUnavailable = StatusMask;
    private const int FmiCount = 32;
    private const uint FirstFaultCode = 0xFB000000;
    private const double CountsInHour = 20;

    /// <summary>Stays the same for as long as the row is in the log.</summary>
    public string Identity => $"{Code}@{First?.Ticks / TimeSpan.TicksPerMillisecond}";

    /// <summary>Changes when the event recurs.</summary>
    public string Occurrence => $"{Occurrences}@{Last?.Ticks / TimeSpan.TicksPerMillisecond}";

    /// <returns>Null for an empty row.</returns>
    public static EmcpLogEntry? Decode(ushort[] row)
    {
        uint Pair(int offset) => RegisterBits.FromWords(row[offset], row[offset + 1]);

        var code = (int)(Pair(CodeAt) & CodeMask);
        var status = RegisterBits.HighByte(row[StatusAndCountAt]) & StatusMask;
        var occurrences = RegisterBits.LowByte(row[StatusAndCountAt]);
        var isEmpty = code == NoCode || status == StatusUnavailable || (code == 0 && occurrences == 0);
        if (isEmpty)
        {
            return null;
        }

        return new EmcpLogEntry(
            code,
            status,
            occurrences,
            First: EmcpTime.Decode(row.AsSpan(FirstTimeAt)),
            Last: EmcpTime.Decode(row.AsSpan(LastTimeAt)),
            FirstHours: Pair(FirstHoursAt),
            LastHours: Pair(LastHoursAt)
        );
    }

    /// <param name="recurred">False if only the status has changed, for which the controller keeps no time.</param>
    public DeviceEvent ToEvent(string module, DeviceSettings device, bool recurred)
    {
        string? Name(string list, int code) =>
            device.Profile.Enums.GetValueOrDefault(list)?.Names.GetValueOrDefault(code);
        var (spn, fmi) = Math.DivRem(Code, FmiCount);
        var firstTime = device.ToUtcOrNull(First);
        var fields = new JsonObject
        {
            ["module"] = module,
            ["code"] = Code,
            ["spn"] = spn,
            ["fmi"] = fmi,
            ["parameter"] = Name("spn", spn),
            ["failure"] = Name("fmi", fmi),
            ["status"] = Name("event_status", Status) ?? $"code_{Status}",
            ["occurrences"] = Occurrences,
            ["firstTime"] = firstTime is null ? null : IsoTime.Format(firstTime.Value),
            ["firstEngineHours"] = Hours(FirstHours),
            ["lastEngineHours"] = Hours(LastHours),
        };
        if (!recurred)
        {
            return new DeviceEvent("alarm_status", fields);
        }

        return new DeviceEvent("alarm", fields, device.ToUtcOrNull(Last));
    }

    private static double? Hours(uint counts) => counts < FirstFaultCode ? counts / CountsInHour : null;
}
