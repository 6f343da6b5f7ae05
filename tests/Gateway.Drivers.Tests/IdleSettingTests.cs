using Gateway.Rig;
using Gateway.Simulator;

namespace Gateway.Drivers.Tests;

public sealed class IdleSettingTests
{
    private const string Plain = """
        { "protocol": "modbus", "parameters": { "gain": { "default": 1 }, "address_offset": { "default": 0 } },
          "tags": { "on": { "table": "coil", "address": 0, "type": "bool" },
                    "speed": { "table": "holding", "address": 0, "type": "u16", "min": 0, "max": 99,
                               "write": { "minIntervalMs": 500 } } } }
        """;

    [Theory]
    [InlineData(Plain, """ "SetClock": true """, "", "SetClock has no effect")]
    [InlineData(Plain, """ "TimeZone": "Europe/Minsk" """, "", "TimeZone has no effect")]
    [InlineData(Plain, """ "CommonAddress": 3 """, "", "CommonAddress has no effect")]
    [InlineData(Plain, """ "GapMs": 5 """, """ "GapMs": 20 """, "asks for 20 ms")]
    [InlineData(Plain, "", """ "CauseSize": 2 """, "CauseSize has no effect")]
    [InlineData(Plain, """ "Tags": { "on": { "Deadband": 1 } } """, "", "not a number")]
    [InlineData(Plain, """ "Tags": { "speed": { "Max": 50 } } """, "", "not listed in Writable")]
    [InlineData(Plain, """ "Writable": ["speed"], "Tags": { "speed": { "MinIntervalMs": 9 } } """, "", "for 500 ms")]
    [InlineData(Plain, """ "Parameters": { "gain": 2 } """, "", "never uses it")]
    [InlineData("vimu-actuator", """ "SetClock": true """, "", "SetClock has no effect")]
    [InlineData("micom-p220", """ "Parameters": { "clock_period_ms": 60000 } """, "", "without SetClock")]
    [InlineData("micom-p220", """ "Writable": ["relays_for_trip"] """, "", "Set Select")]
    [InlineData("micom-p220", """ "Writable": ["group_2_stall_protection"] """, "", "Set Select")]
    public void A_setting_that_cannot_act_says_why(string profile, string device, string line, string why)
    {
        using var rig = PlantRig.For(profile, device: device, line: line).Start();

        var warning = Assert.Single(rig.Site.Warnings).Message;
        Assert.Contains(why, warning, StringComparison.Ordinal);
        Assert.Equal([warning], rig.Device.Notices);
        Assert.Single(rig.Log.Lines, logged => logged.Contains(warning, StringComparison.Ordinal));
    }

    [Theory]
    [InlineData(Plain, """ "Parameters": { "address_offset": 1 }, "Tags": { "speed": { "Deadband": 2 } } """)]
    [InlineData(
        "micom-p220",
        """ "Writable": ["relays_for_trip"], "Tags": { "relays_for_trip": { "Select": true } } """
    )]
    [InlineData("irz-esp", """ "SetClock": true, "TimeZone": "Europe/Minsk" """)]
    public void A_setting_that_acts_says_nothing(string profile, string device)
    {
        using var rig = PlantRig.For(profile, device: device);

        Assert.Empty(rig.Site.Warnings);
    }

    [Theory]
    [InlineData("cat-emcp3", "modbus-rtu")]
    [InlineData("energopribor-et", "modbus-rtu")]
    [InlineData("energopribor-et-iec101", "iec101")]
    [InlineData("irz-esp", "modbus-rtu")]
    [InlineData("micom-p220", "modbus-rtu")]
    [InlineData("micom-p220-iec103", "iec103")]
    [InlineData("vimu-actuator", "modbus-rtu")]
    public void Every_parameter_of_a_built_in_profile_is_known_to_be_used(string profile, string protocol)
    {
        using var rig = PlantRig.For(profile, protocol);
        var device = rig.Site.Devices[0];

        var changed = device.Parameters.ToDictionary(pair => pair.Key, _ => Model.TagValue.Of(12345));

        Assert.Empty(
            DriverCatalog.Warnings(device with { SetClock = profile != "vimu-actuator", Parameters = changed })
        );
    }

    [Fact]
    public void RS485_on_a_serial_server_says_why()
    {
        using var rig = new PlantRig(Site(port: "tcp://127.0.0.1:1", line: """, "Rs485": true"""));

        Assert.StartsWith("bus: Rs485 has no effect", $"{Assert.Single(rig.Site.Warnings)}", StringComparison.Ordinal);
    }

    [Fact]
    public void A_reload_that_keeps_the_line_still_changes_its_notices()
    {
        using var rig = new PlantRig(Site()).Start();
        var device = rig.Device;

        rig.Reload(Site(gateway: """ "ReadOnly": true, """));
        Assert.Equal(["Writable has no effect while the gateway is ReadOnly."], device.Notices);

        rig.Reload(Site());
        Assert.Empty(device.Notices);
    }

    [Fact]
    public void Set_clock_says_that_it_waits_for_the_host_s_clock()
    {
        using var rig = PlantRig.For("irz-esp", device: """ "SetClock": true """);
        rig.Bus.Add(new IrzDevice(1, rig.Time));
        rig.ClockIsSynchronised = false;

        rig.Start().RunFor(70);
        Assert.Contains("not synchronised", Assert.Single(rig.Device.Notices), StringComparison.Ordinal);
        Assert.Single(rig.Log.Lines, logged => logged.Contains("not synchronised", StringComparison.Ordinal));

        rig.ClockIsSynchronised = true;
        rig.RunFor(70);
        Assert.Empty(rig.Device.Notices);
    }

    private static string Site(string port = "/dev/bus", string line = "", string gateway = "") =>
        $$"""
            { "Id": "rig", {{gateway}}
              "Lines": { "bus": { "Port": "{{port}}", "Protocol": "modbus-rtu" {{line}} } },
              "Devices": { "dev": { "Line": "bus", "Address": 1, "Profile": "irz-esp", "Writable": ["running"] } } }
            """;
}
