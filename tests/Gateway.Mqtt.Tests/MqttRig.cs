using System.Text;
using Gateway.Engine;
using Gateway.Engine.Commands;
using Gateway.Engine.Configuration;
using Gateway.Engine.Delivery;
using Gateway.Engine.Storage;
using Gateway.Model;
using Gateway.Rig;
using Gateway.Simulator;
using Gateway.Testing;

namespace Gateway.Mqtt.Tests;

/// <summary>
/// The real plant, guard, journal and MQTT service, in real time, with simulated devices on a pseudo-terminal.
/// </summary>
internal sealed class MqttRig : IAsyncDisposable
{
    private const string Profile = """
        { "protocol": "modbus", "tags": {
          "level":  { "table": "holding", "address": 0, "type": "u16", "scale": 0.05, "unit": "°C",
            "label": "Уровень <b>" },
          "speed":  { "table": "holding", "address": 1, "type": "u16",
            "write": { "min": 0, "max": 1500, "stop": [0] } },
          "serial": { "table": "holding", "address": 50, "type": "u16", "poll": "demand" } } }
        """;

    private readonly PtyAdapter _port;
    private DataFolder? _data;
    private Plant _plant = null!;
    private Guard _guard = null!;

    public MqttRig()
    {
        Folder.Write("profiles/own.json", Profile);
        Pump = Bus.Add(new TableDevice(1, TimeProvider.System));
        Pump.Holding.Set(0, 509, 7);
        Pump.Holding.Set(50, 4711);
        Bus.Add(new TableDevice(2, TimeProvider.System)).Holding.Set(0, 1, 2);
        _port = new PtyAdapter(Bus, Folder.Combine("tty"));
    }

    public TempFolder Folder { get; } = new();

    public SimulatedBus Bus { get; } = new(TimeProvider.System, 115200) { Paced = false };

    public TableDevice Pump { get; }

    public LogRecorder Log { get; } = new();

    public IEnumerable<string> DebugLines =>
        Log.Lines.Where(line => line.StartsWith("Debug", StringComparison.Ordinal));

    public Journal Journal { get; private set; } = null!;

    public MqttService Service { get; private set; } = null!;

    public Plant Plant => _plant;

    public Guard Guard => _guard;

    /// <summary>Adds the device "fan" at the next start or reload.</summary>
    public bool HasFan { get; set; }

    /// <summary>The pump's Writable list, at the next start or reload.</summary>
    public string[] Writable { get; set; } = ["speed"];

    public static string Command(string id, int speed) => $$"""{"id":"{{id}}","tag":"speed","value":{{speed}}}""";

    public static string Section(Mosquitto broker, string more = "") =>
        $""" "Broker": "{broker.Url}", "Commands": true, {more}""";

    /// <param name="mqtt">The members of the Mqtt section.</param>
    public async Task<MqttRig> Start(string mqtt)
    {
        var (site, settings) = Read(mqtt);
        _data = DataFolder.Open(site.DataDirectory);
        Journal = new Journal(_data, site, new StoreSettings(), TimeProvider.System, Log);
        _plant = new Plant(site, new PlantServices(Journal, TimeProvider.System, Log));
        _plant.Observe(Journal);
        _guard = new Guard(_plant, Journal, Log);
        Service = new MqttService(_plant, Journal, _guard, Log);
        await Service.ApplyAsync(settings);
        _plant.Start();
        await Wait.Until(
            () => _plant.Devices.All(device => device.Read(device.FindTag("level")!).Reading.IsGood),
            "the first poll"
        );
        return this;
    }

    public Task Reload(string mqtt)
    {
        var (site, settings) = Read(mqtt);
        _plant.Apply(site);
        return Service.ApplyAsync(settings);
    }

    /// <summary>Waits for a line above level Debug, which a user sees without asking for more.</summary>
    public async Task Logged(string text)
    {
        await Wait.Until(IsLogged, text).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        Assert.True(IsLogged(), $"The log lacks \"{text}\":\n{Log}");

        bool IsLogged() => Log.Lines.Except(DebugLines).Any(line => line.Contains(text, StringComparison.Ordinal));
    }

    /// <summary>Changes the pump's speed behind the gateway's back, and waits until it has been read.</summary>
    public Task SetSpeed(ushort speed)
    {
        Pump.Holding.Set(1, speed);
        var pump = _plant.FindDevice("pump")!;
        return Wait.Until(() => pump.Read(pump.FindTag("speed")!).Reading.Value == TagValue.Of(speed), "the poll");
    }

    public async Task Stop()
    {
        if (_data is not null)
        {
            await _guard.DisposeAsync();
            _plant.Dispose();
            await Service.DisposeAsync();
            Journal.Dispose();
            _data.Dispose();
            _data = null;
        }
    }

    public async ValueTask DisposeAsync()
    {
        await Stop();
        _port.Dispose();
        Folder.Dispose();
    }

    private (SiteSettings, MqttSettings) Read(string mqtt)
    {
        var problems = new Problems();
        var writable = string.Join("\", \"", Writable);
        var fan = HasFan ? """ "fan": { "Line": "bus", "Address": 2, "Profile": "own" } """ : "";
        var node = DocumentParser.Parse(
            Encoding.UTF8.GetBytes(
                $$"""
                { "Id": "t", "Mqtt": { {{mqtt}} },
                  "Lines": { "bus": { "Port": "{{_port.Path}}", "Protocol": "modbus-rtu", "Baud": 115200,
                      "TimeoutMs": 20000, "Echo": false } },
                  "Devices": { "pump": { "Line": "bus", "Address": 1, "Profile": "own", "PollMs": 50,
                      "Writable": ["{{writable}}"], "Tags": { "speed": { "Max": 1200 } } }, {{fan}} } }
                """
            ),
            "test.json",
            problems
        )!;
        var site = SiteReader.Read(node, Folder.Path);
        var settings = MqttSettings.Read(node["Mqtt"], site);
        return problems.Count == 0 ? (site, settings) : throw new InvalidOperationException(problems.ToString());
    }
}
