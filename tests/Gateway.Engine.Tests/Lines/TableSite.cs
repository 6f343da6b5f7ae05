using Gateway.Rig;
using Gateway.Simulator;

namespace Gateway.Engine.Tests.Lines;

/// <summary>Lines of plain devices, d1, d2 and so on, each at the address of its number.</summary>
internal sealed class TableSite : IDisposable
{
    // The addresses of the tags "level", "mode", "far" and "s1". A poll ends with the read of "far".
    public const int Level = 0;
    public const int Mode = 9;
    public const int Far = 50;
    public const int FirstSlow = 100;

    private const string Profile = """
        { "protocol": "modbus", "defaults": { "table": "holding", "type": "u16" }, "modbus": { "maxRegisters": 10 },
          "parameters": { "watchdog_ms": { "default": 0 } },
          "tags": { "level": { "address": 0, "scale": 0.1 }, "mode": { "address": 9, "write": { "stop": [0] } },
            "far": { "address": 50 } },
          "groups": [{ "count": 8, "tags": { "r{n}": { "address": 1 } } },
            { "count": 400, "tags": { "s{n}": { "address": 100, "poll": "slow" } } }] }
        """;

    public TableSite(int count, Func<int, string>? settings = null, string line = "")
    {
        Rig = new PlantRig(Json(count, settings, line), ("plain", Profile));
        Devices =
        [
            .. Rig.Site.Devices.Select(device => Rig.BusOf(device.Line).Add(new TableDevice(device.Address, Rig.Time))),
        ];
        Array.ForEach(Devices, device => device.Holding.Fill(0, 500));
    }

    public PlantRig Rig { get; }

    public TableDevice[] Devices { get; }

    /// <param name="settings">More members for each device. One that names no line is on "a".</param>
    public static string Json(int count, Func<int, string>? settings = null, string line = "")
    {
        var devices = Enumerable.Range(1, count).Select(n => Device(n, settings?.Invoke(n) ?? ""));
        return $$"""
            { "Id": "rig",
              "Lines": { "a": { "Port": "/dev/a", "Protocol": "modbus-rtu", {{line}} },
                "b": { "Port": "/dev/b", "Protocol": "modbus-rtu" } },
              "Devices": { {{string.Join(',', devices)}} } }
            """;
    }

    /// <summary>The requests on line "a".</summary>
    public List<BusFrame> Requests() => [.. Rig.Bus.Transcript.Where(frame => frame.IsRequest)];

    public void Dispose() => Rig.Dispose();

    private static string Device(int n, string settings)
    {
        var line = settings.Contains("\"Line\"") ? "" : """ "Line": "a", """;
        return $$""" "d{{n}}": { "Address": {{n}}, "Profile": "plain", {{line}} {{settings}} } """;
    }
}
