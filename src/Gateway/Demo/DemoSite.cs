using Gateway.Serial;
using Gateway.Simulator;

namespace Gateway.Demo;

/// <summary>The simulated lines, and a configuration for them, in a temporary folder.</summary>
internal sealed class DemoSite : IDisposable
{
    private const int Baud = 19200;
    private readonly DirectoryInfo _folder = Directory.CreateTempSubdirectory("gateway-demo-");
    private readonly PtyAdapter[] _adapters;

    public DemoSite(DemoPorts ports)
    {
        _adapters =
        [
            Serve("bus1", SerialFormat.EightNoneOne, "cat-emcp3", "micom-p220"),
            Serve("bus2", SerialFormat.EightEvenOne, "energopribor-et-iec101"),
            Serve("bus3", SerialFormat.EightNoneOne, "vimu-actuator", "irz-esp"),
        ];
        File.WriteAllText(
            ConfigFile,
            $$"""
            {
              "Logging": { "LogLevel": { "Default": "Warning" } },
              "Gateway": {
                "Id": "demo",
                "Lines": {
                  "bus1": { "Port": "bus1", "Protocol": "modbus-rtu", "Baud": {{Baud}} },
                  "bus2": { "Port": "bus2", "Protocol": "iec101", "Baud": {{Baud}} },
                  "bus3": { "Port": "bus3", "Protocol": "modbus-rtu", "Baud": {{Baud}} }
                },
                "Devices": {
                  "genset": { "Line": "bus1", "Address": 1, "Profile": "cat-emcp3",
                    "Writable": ["engine_mode", "speed_bias_command"] },
                  "feeder": { "Line": "bus2", "Address": 1, "Profile": "energopribor-et-iec101" },
                  "relay": { "Line": "bus1", "Address": 2, "Profile": "micom-p220" },
                  "valve": { "Line": "bus3", "Address": 1, "Profile": "vimu-actuator", "Writable": ["position"] },
                  "pump": { "Line": "bus3", "Address": 2, "Profile": "irz-esp", "Writable": ["running"] }
                },
                "Mqtt": { "Listen": "127.0.0.1:{{ports.Mqtt.Number}}", "Commands": true },
                "Http": { "Listen": "127.0.0.1:{{ports.Http.Number}}" },
                "ModbusTcp": {
                  "Listen": "127.0.0.1:{{ports.Modbus.Number}}",
                  "Writers": ["127.0.0.1/32"],
                  "Units": {
                    "1": { "Device": "genset" },
                    "10": { "Map": [
                      { "Address": 0, "Tag": "feeder/frequency", "Type": "f32" },
                      { "Address": 2, "Tag": "feeder/voltage_ab", "Type": "f32" },
                      { "Address": 4, "Tag": "genset/battery_voltage", "Type": "f32" },
                      { "Address": 6, "Tag": "genset/engine_speed", "Type": "f32" }
                    ] }
                  }
                },
                "Iec104": {
                  "Listen": "127.0.0.1:{{ports.Iec104.Number}}",
                  "Writers": ["127.0.0.1/32"],
                  "Stations": {
                    "1": { "Map": [
                      { "Ioa": 100, "Tag": "feeder/frequency", "Type": "float" },
                      { "Ioa": 101, "Tag": "feeder/voltage_ab", "Type": "float" },
                      { "Ioa": 200, "Tag": "genset/battery_voltage", "Type": "float" },
                      { "Ioa": 201, "Tag": "genset/engine_speed", "Type": "scaled" },
                      { "Ioa": 300, "Tag": "pump/running", "Type": "single", "CommandIoa": 5000 },
                      { "Ioa": 400, "Tag": "valve/position", "Type": "float", "CommandIoa": 5001 }
                    ] },
                    "2": { "Device": "feeder" }
                  }
                }
              }
            }

            """
        );
    }

    public string ConfigFile => Path.Combine(_folder.FullName, "appsettings.json");

    public void Dispose()
    {
        Array.ForEach(_adapters, adapter => adapter.Dispose());
        _folder.Delete(recursive: true);
    }

    private PtyAdapter Serve(string line, SerialFormat format, params string[] models)
    {
        var bus = new SimulatedBus(TimeProvider.System, Baud, format);
        foreach (var (index, model) in models.Index())
        {
            bus.Add(SimulatorCatalog.Create(model, index + 1, TimeProvider.System)!);
        }

        return new PtyAdapter(bus, Path.Combine(_folder.FullName, line));
    }
}
