using Gateway.Testing;

namespace Gateway.Tests.Soak;

/// <summary>The soak's configuration and profiles.</summary>
internal sealed class SiteFile(TempFolder folder, string broker)
{
    public const int PollMs = 200;
    public const int StaleMs = 1000;
    public const int TimeoutMs = 150;
    public const int LatenessMs = 600;
    public const int Baud = 115200;
    public const string Station = "station";
    public const string Counter = "counter";
    public const string Setpoint = "setpoint";
    public const string Prefix = "gateway/soak";
    public const int MapUnit = 10;
    public const int MostSetpoint = 1_000_000;

    private readonly int[] _versions = new int[Parts.Length];

    /// <summary>Meter N is also device unit N, and has registers from 10 × (N - 1) in the map unit.</summary>
    public static string[] Meters { get; } = ["meter1", "meter2", "meter3"];

    /// <summary>
    /// At input registers 0, 100, 200 and 300, so that their replies look alike. The last is not polled.
    /// </summary>
    public static string[] Blocks { get; } = ["a", "b", "c", "forwarded"];

    /// <summary>What a reload can change: first the lines.</summary>
    public static string[] Parts { get; } = ["rtu", "ascii", "logs", "iec", "mqtt", "tcp"];

    public int TcpPort { get; } = Loopback.FreePort();

    public void Change(string part)
    {
        _versions[Array.IndexOf(Parts, part)]++;
        Write();
    }

    /// <returns>The configuration's path.</returns>
    public string Write(string mistake = "")
    {
        folder.Write(
            "profiles/meter.json",
            $$"""
            { "protocol": "modbus", "tags": {
              "a": { "table": "input", "address": 0, "type": "u32" },
              "b": { "table": "input", "address": 100, "type": "u32" },
              "c": { "table": "input", "address": 200, "type": "u32" },
              "setpoint": { "table": "holding", "address": 0, "type": "u32",
                "write": { "min": 0, "max": {{MostSetpoint}} } } } }
            """
        );
        folder.Write(
            "profiles/station.json",
            $$"""
            { "protocol": "iec101", "tags": { "counter": { "ioa": 1, "type": "float" },
              "setpoint": { "ioa": 2, "type": "float",
                "write": { "ioa": 5000, "selectExecute": true, "min": 0, "max": {{MostSetpoint}} } } } }
            """
        );
        var map = Meters.SelectMany(
            (meter, i) =>
                new[] { "a", "b", "c", Setpoint }.Select(
                    (tag, j) => $$"""{ "Address": {{(10 * i) + (2 * j)}}, "Tag": "{{meter}}/{{tag}}", "Type": "u32" }"""
                )
        );
        return folder.Write(
            "site.json",
            $$"""
            { "Gateway": { "Id": "soak", {{mistake}}
              "Lines": {
                {{Line("rtu", "modbus-rtu")}},
                {{Line("ascii", "modbus-ascii")}},
                {{Line("logs", "modbus-rtu")}},
                {{Line("iec", "iec101")}} },
              "Devices": {
                {{Writable("meter1", "rtu", 1, "meter")}},
                {{Writable("meter2", "rtu", 2, "meter")}},
                {{Writable("meter3", "ascii", 1, "meter")}},
                {{Writable(Station, "iec", 1, "station")}},
                "relay": { "Line": "logs", "Address": 1, "Profile": "micom-p220", "PollMs": 500, "SlowPollMs": 5000 },
                "pump": { "Line": "logs", "Address": 2, "Profile": "irz-esp", "PollMs": 500, "SlowPollMs": 2000 } },
              "Mqtt": { "Broker": "{{broker}}", "Commands": true, "KeepAliveSeconds": {{2 + Variant("mqtt")}} },
              "ModbusTcp": { "Listen": "127.0.0.1:{{TcpPort}}", "Writers": ["127.0.0.1/32"],
                "MaxConnections": {{16 + Variant("tcp")}},
                "Units": { "1": { "Device": "meter1" }, "2": { "Device": "meter2" }, "3": { "Device": "meter3" },
                  "{{MapUnit}}": { "Map": [{{string.Join(", ", map)}}] } } } } }
            """
        );
    }

    private static string Writable(string name, string line, int address, string profile) =>
        $$"""
            "{{name}}": { "Line": "{{line}}", "Address": {{address}}, "Profile": "{{profile}}",
              "PollMs": {{PollMs}}, "StaleMs": {{StaleMs}}, "Writable": ["setpoint"] }
            """;

    private string Line(string name, string protocol) =>
        $$"""
            "{{name}}": { "Port": "{{name}}", "Protocol": "{{protocol}}", "Baud": {{Baud}}, "Format": "8N1",
              "TimeoutMs": {{TimeoutMs + Variant(name)}} }
            """;

    private int Variant(string part) => _versions[Array.IndexOf(Parts, part)] % 2;
}
