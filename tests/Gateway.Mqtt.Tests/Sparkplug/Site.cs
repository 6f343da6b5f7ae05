using Gateway.Engine.Audit;
using Gateway.Testing;

namespace Gateway.Mqtt.Tests.Sparkplug;

/// <summary>A pump with a tag of every data type.</summary>
internal static class Site
{
    public const string Profile = """
        { "protocol": "modbus", "defaults": { "table": "holding", "type": "u16" }, "tags": {
          "level":   { "address": 0, "scale": 0.05, "unit": "°C", "label": "Уровень <b>",
            "sentinels": [{ "value": 65535 }] },
          "speed":   { "address": 1, "unit": "rpm", "write": { "min": 0, "max": 1500, "stop": [0] } },
          "tilt":    { "address": 2, "type": "i16", "write": {} },
          "mode":    { "address": 3, "enum": { "0": "stop", "1": "auto" },
            "write": { "when": "value == 'stop' or speed < 1000" } },
          "running": { "address": 4, "type": "bool" },
          "trim":    { "address": 5, "scale": 0.1, "write": {} },
          "breaker": { "address": 6, "type": "bool", "write": { "select": true } },
          "reset":   { "address": 7, "type": "bool", "poll": "never", "write": {} },
          "energy":  { "address": 8, "type": "u64" },
          "clock":   { "address": 12, "type": "time" },
          "name":    { "address": 14, "type": "string", "length": 2 } } }
        """;

    public static MqttRig Create()
    {
        var rig = new MqttRig { Writable = ["speed", "tilt", "mode", "trim", "breaker", "reset"] };
        rig.Folder.Write("profiles/own.json", Profile);
        var holding = rig.Pump.Holding;
        holding.Set(0, 509, 7, 0xFFFB, 1, 1, 123, 0, 0);
        holding.Set(8, 0xFFFF, 0xFFFF, 0xFFFF, 0xFFFE); // energy
        holding.Set(12, 0x6553, 0xF100); // clock
        holding.Set(14, 0x4142, 0x4344); // name
        return rig;
    }

    /// <summary>Readings show one by one, but reach the store, and get their time, only when their poll ends.</summary>
    public static Task EndOfPoll(this MqttRig rig)
    {
        var heard = rig.Pump.Requests;
        return Wait.Until(
            () => rig.Pump.Requests.Skip(heard.Count).Any(request => request.Address == heard[^1].Address),
            "the next poll"
        );
    }

    /// <summary>Sends a command, and waits for its record to be complete.</summary>
    public static async Task<AuditRecord> Audited(this MqttRig rig, Func<Task> send)
    {
        var before = rig.Audit().Count;
        await send();
        return await Wait.For(
            () => rig.Audit().ElementAtOrDefault(before) is { Result: not null } record ? record : null,
            "the audit record"
        );
    }

    public static List<AuditRecord> Audit(this MqttRig rig) =>
        [.. AuditReader.Read(rig.Folder.Combine("data"), new AuditFilter())];

    public static string Outcome(this AuditRecord record) =>
        record.Result!.Reason ?? Model.Names.Of(record.Result.Status);

    /// <summary>Waits until the host has the pump's values, by its birth or just after it.</summary>
    public static async Task<Heard> WaitForPump(this Host host, Heard? after = null)
    {
        var birth = await host.WaitFor("DBIRTH pump", after: after);
        return birth["level"].Value is not null
            ? birth
            : await host.WaitFor(
                "DDATA pump",
                data => data.Metrics.Any(metric => metric is { Name: "level", Value: not null, IsHistorical: false }),
                birth
            );
    }
}
