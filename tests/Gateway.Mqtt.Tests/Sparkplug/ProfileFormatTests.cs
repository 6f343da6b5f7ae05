using Gateway.Testing;

namespace Gateway.Mqtt.Tests.Sparkplug;

/// <summary>A profile's rarer formats, as an outside codec reads and writes them.</summary>
public sealed class ProfileFormatTests
{
    // The rig needs the tags level and speed.
    private const string Profile = """
        { "protocol": "modbus", "defaults": { "table": "holding", "type": "u16" }, "tags": {
          "level":   { "address": 0 },
          "speed":   { "address": 1, "write": { "max": 1500 } },
          "u48":     { "address": 2, "type": "u48", "write": {} },
          "i48":     { "address": 5, "type": "i48" },
          "f16":     { "address": 8, "type": "f16", "write": {} },
          "sm16":    { "address": 9, "type": "sm16", "write": {} },
          "sm32":    { "address": 10, "type": "sm32" },
          "mod32":   { "address": 12, "type": "mod10k32", "write": {} },
          "mod48":   { "address": 14, "type": "mod10k48" },
          "mod64":   { "address": 17, "type": "mod10k64" },
          "apart":   { "address": 21, "highAddress": 23, "type": "u32" },
          "current": { "address": 22, "scaleBy": "factor" },
          "factor":  { "address": 24, "type": "i16" },
          "name":    { "address": 25, "type": "string", "length": 2, "encoding": "windows-1251", "write": {} },
          "twice":   { "compute": "current * 2" },
          "high":    { "compute": "current > 10" } } }
        """;

    [Fact]
    public async Task Each_format_has_a_type_that_holds_its_values_and_takes_its_commands()
    {
        using var broker = await Mosquitto.Run();
        using var host = await Host.Start(broker.Port);
        await using var rig = await CreateRig().Start(MqttRig.Section(broker, Host.Section));
        var first = await host.WaitForPump();
        await rig.EndOfPoll();
        await host.AskForRebirth();

        var birth = await host.WaitFor("DBIRTH pump", after: await host.WaitFor("NBIRTH", after: first));
        Assert.Equal(
            [
                "u48 Int64 281474976710654",
                "i48 Int64 -4294967296",
                "f16 Double 1.5",
                "sm16 Int64 -5",
                "sm32 Int64 -16777217",
                "mod32 Int64 99999999",
                "mod48 Int64 123456789012",
                "mod64 Int64 9999999999999999",
                "apart Int64 16777217",
                "current Double 1250",
                "factor Int64 0",
                "name String Цех",
                "twice Double 2500",
                "high Boolean true",
            ],
            birth.Metrics.Skip(2).Select(metric => $"{metric.Name} {metric.Type} {metric.Value}")
        );

        // The birth had a whole number, and the same metric must now hold a fraction.
        rig.Pump.Holding.Set(24, 0xFFFD);
        var data = await host.WaitFor("DDATA pump", data => data.Has("current", "1.25"), birth);
        Assert.Equal(("2.5", "false"), (data["twice"].Value, data["high"].Value));

        (string Metric, string Outcome)[] commands =
        [
            ("{'name':'u48','type':'Int64','value':4294967298}", "done"),
            ("{'name':'f16','type':'Double','value':-2}", "done"),
            ("{'name':'sm16','type':'Int64','value':-7}", "done"),
            ("{'name':'mod32','type':'Int64','value':12345678}", "done"),
            ("{'name':'name','type':'String','value':'Да'}", "done"),
            ("{'name':'name','type':'String','value':'泵'}", "invalid_value"),
            ("{'name':'sm16','type':'Int64','value':-32768}", "out_of_range"),
            ("{'name':'current','type':'Double','value':1}", "not_permitted"),
            ("{'name':'twice','type':'Double','value':1}", "not_permitted"),
        ];
        foreach (var (metric, outcome) in commands)
        {
            var record = await rig.Audited(() => host.Command(metric));
            Assert.Equal((metric, outcome), (metric, record.Outcome()));
        }

        Assert.Equal(
            ["2: 0001 0000 0002", "8: C000", "9: 8007", "12: 04D2 162E", "25: C4E0 0000"],
            rig.Pump.Writes.Select(write => $"{write.Address}: {string.Join(' ', write.Values.Select(InHex))}")
        );
    }

    private static string InHex(ushort register) => $"{register:X4}";

    private static MqttRig CreateRig()
    {
        var rig = new MqttRig { Writable = ["speed", "u48", "f16", "sm16", "mod32", "name"] };
        rig.Folder.Write("profiles/own.json", Profile);
        var holding = rig.Pump.Holding;
        holding.Set(2, 0xFFFF, 0xFFFF, 0xFFFE);
        holding.Set(5, 0xFFFF, 0x0000, 0x0000);
        holding.Set(8, 0x3E00);
        holding.Set(9, 0x8005);
        holding.Set(10, 0x8100, 0x0001);
        holding.Set(12, 9999, 9999);
        holding.Set(14, 1234, 5678, 9012);
        holding.Set(17, 9999, 9999, 9999, 9999);
        holding.Set(21, 0x0001, 1250, 0x0100, 0);
        holding.Set(25, 0xD6E5, 0xF500);
        return rig;
    }
}
