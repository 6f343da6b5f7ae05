using System.Net;
using System.Text;
using Gateway.Engine.Delivery;
using Gateway.Engine.Storage;
using Gateway.Model;
using Gateway.Rig;
using Gateway.Simulator;
using Gateway.Simulator.Iec;
using Gateway.Testing;

namespace Gateway.Iec104.Tests;

/// <summary>The addresses of the rig's map.</summary>
internal static class Ioa
{
    public const int Level = 100;
    public const int ScaledLevel = 101;
    public const int Speed = 102;
    public const int Mode = 103;
    public const int Fan = 200;
    public const int Breaker = 201;
    public const int Energy = 300;
    public const int Hours = 301;
    public const int Loss = 999;
    public const int SetSpeed = 5000;
    public const int SetFan = 5001;
    public const int SetBreaker = 5002;
    public const int SetValve = 5003;
    public const int SetScaledSpeed = 5004;
    public const int SetLocked = 5005;
    public const int PulseFan = 5006;
}

/// <summary>
/// The real outstation, guard, store and engine in fake time. Station 1 maps a Modbus pump, and station 2 shows an
/// IEC 101 station. Clients are joined to their sessions without sockets.
/// </summary>
internal sealed class ServerRig : IDisposable
{
    public const int SpeedRegister = 10;
    public const int BreakerRegister = 12;
    public const int LevelRegister = 0;
    public const int OpenRegister = 1;
    public const int EnergyRegister = 3;
    public const int HoursRegister = 50;

    public const string PumpProfile = """
        { "protocol": "modbus", "defaults": { "table": "holding", "type": "u16" }, "tags": {
          "level":   { "table": "input", "address": 0, "scale": 0.5, "unit": "m", "sentinels": [{ "value": 65535 }] },
          "open":    { "table": "input", "address": 1, "type": "bool" },
          "energy":  { "table": "input", "address": 2, "type": "u32" },
          "name":    { "table": "input", "address": 4, "type": "string", "length": 2 },
          "hours":   { "table": "input", "address": 50, "poll": "demand" },
          "speed":   { "address": 10, "write": { "min": 0, "max": 1500, "stop": [0] } },
          "mode":    { "address": 11, "enum": { "0": "stop", "1": "auto", "2": "run" }, "write": {} },
          "breaker": { "address": 12, "enum": { "0": "off", "1": "on" }, "write": { "select": true, "stop": ["off"] } },
          "valve":   { "address": 13, "write": { "feedback": { "when": "open == (value > 0)", "withinMs": 30000 } } },
          "locked":  { "address": 14, "write": {} },
          "fan":     { "table": "coil", "address": 0, "type": "bool", "write": {} } } }
        """;

    public const string Stations = """
        "Stations": {
          "1": { "LossIoa": 999, "Map": [
            { "Ioa": 100, "Tag": "pump/level", "Group": 2 },
            { "Ioa": 101, "Tag": "pump/level", "Type": "scaled", "Scale": 0.1 },
            { "Ioa": 102, "Tag": "pump/speed", "CommandIoa": 5000 },
            { "Ioa": 103, "Tag": "pump/mode" },
            { "Ioa": 200, "Tag": "pump/fan", "CommandIoa": 5001 },
            { "Ioa": 201, "Tag": "pump/breaker", "CommandIoa": 5002 },
            { "Ioa": 300, "Tag": "pump/energy", "Type": "counter", "Group": 1 },
            { "Ioa": 301, "Tag": "pump/hours" },
            { "CommandIoa": 5003, "Tag": "pump/valve" },
            { "CommandIoa": 5004, "Tag": "pump/speed", "Type": "scaled", "Scale": 10 },
            { "CommandIoa": 5005, "Tag": "pump/locked" },
            { "CommandIoa": 5006, "Tag": "pump/fan", "Qualifier": 1 } ] },
          "2": { "Device": "rtu" } }
        """;

    private const string StationProfile = """
        { "protocol": "iec101", "tags": {
          "switch":  { "ioa": 1, "type": "double", "write": { "ioa": 101 } },
          "current": { "ioa": 2, "type": "scaled", "scale": 0.1, "offset": -5 },
          "voltage": { "ioa": 3, "type": "normalized", "scale": 400 },
          "tap":     { "ioa": 4, "type": "step", "write": { "ioa": 104 } } } }
        """;

    private const string Site = """
        "Id": "rig",
        "Lines": { "bus": { "Port": "/dev/bus", "Protocol": "modbus-rtu" },
                   "iec": { "Port": "/dev/iec", "Protocol": "iec101" } },
        "Devices": {
          "pump": { "Line": "bus", "Address": 1, "Profile": "pump",
                    "Writable": ["speed", "mode", "breaker", "valve", "fan"] },
          "rtu": { "Line": "iec", "Address": 1, "Profile": "rtu", "Writable": ["switch", "tap"] } }
        """;

    private readonly List<RigClient> _clients = [];
    private readonly StoreSettings _store;
    private readonly DataFolder _folder;
    private OutboxReader _broker = null!;

    /// <param name="section">More members for the Iec104 section, each followed by a comma.</param>
    public ServerRig(string section = "", StoreSettings? store = null)
    {
        _store = store ?? new StoreSettings();
        Plant = new PlantRig($"{{ {Site} }}", ("pump", PumpProfile), ("rtu", StationProfile));
        Pump = Plant.Bus.Add(new TableDevice(1, Plant.Time));
        Pump.Input.Fill(0, 60);
        Pump.Holding.Fill(0, 20);
        Pump.Coils.Fill(0, 1);
        Rtu = Plant.BusOf("iec").Add(new Iec101Station(1, Plant.Time));
        Rtu.Set(1, PointKind.Double, 1);
        Rtu.Set(2, PointKind.Scaled, 1234);
        Rtu.Set(3, PointKind.Normalized, 0);
        Rtu.Set(4, PointKind.Step, -7);
        Rtu.Commands.Add(101, (int)ScadaType.DoubleCommand);
        Rtu.Commands.Add(104, (int)ScadaType.StepCommand);
        _folder = DataFolder.Open(Plant.Site.DataDirectory);
        Guard = new GuardRig(Plant.Start());
        OpenJournal();
        RunFor(3);
        Outstation = NewOutstation(Read(section));
    }

    public PlantRig Plant { get; }

    public GuardRig Guard { get; }

    public TableDevice Pump { get; }

    public Iec101Station Rtu { get; }

    public Journal Journal { get; private set; } = null!;

    public Outstation Outstation { get; private set; }

    /// <summary>The events that MQTT got.</summary>
    public List<string> Events { get; } = [];

    /// <summary>While it is set, the rig does not wait for the store's threads.</summary>
    public bool DiskHangs { get; set; }

    public DateTimeOffset Now => Plant.Time.GetUtcNow();

    /// <summary>As "status reason", oldest first.</summary>
    public IEnumerable<string> Audit =>
        Guard.Audit.Select(record => $"{Names.Of(record.Result!.Status)} {record.Result.Reason}".TrimEnd());

    /// <param name="members">Of the Iec104 section.</param>
    public Iec104Settings Read(string members, Problems problems)
    {
        var node = DocumentParser.Parse(Encoding.UTF8.GetBytes($"{{ {members} }}"), "rig.json", problems);
        return Iec104Reader.Read(node!, Plant.Site);
    }

    /// <summary>A section with the writer 127.0.0.1, unless it is told other stations or writers.</summary>
    public Iec104Settings Read(string section, string stations = Stations, string writer = "127.0.0.1")
    {
        var problems = new Problems();
        var settings = Read($"{section} \"Writers\": [\"{writer}\"], {stations}", problems);
        Assert.True(problems.Count == 0, problems.ToString());
        return settings;
    }

    public RigClient Connect(string address = "127.0.0.1")
    {
        var client = new RigClient(this, new IPEndPoint(IPAddress.Parse(address), 40000 + _clients.Count));
        _clients.Add(client);
        return client;
    }

    public RigClient Start(string address = "127.0.0.1") => Connect(address).Start();

    /// <summary>Gives the pump each of these levels for one poll.</summary>
    public void PassLevels(params IEnumerable<int> levels)
    {
        foreach (var level in levels)
        {
            Pump.Input[LevelRegister] = (ushort)(2 * level);
            RunUntil(() => Plant["level"].Value == TagValue.Of(level));
        }

        Settle();
    }

    /// <summary>Publishes changes of the pump's speed without the time that polls would take.</summary>
    public void PublishSpeeds(int first, int count)
    {
        var device = Plant.Device;
        for (var speed = first; speed < first + count; speed++)
        {
            Journal.DataChanged(device, Now, [new(device.FindTag("speed")!, Reading.Good(TagValue.Of(speed)))]);
        }
    }

    public void RunUntil(Func<bool> condition) =>
        Plant.RunUntil(() =>
        {
            Settle();
            return condition();
        });

    public void RunFor(double seconds)
    {
        var end = Now.AddSeconds(seconds);
        RunUntil(() => Now >= end);
    }

    /// <summary>Lets all happen that needs no time.</summary>
    public void Settle()
    {
        do
        {
            Guard.Settle();
            DrainBroker();
            if (!DiskHangs && _clients.Exists(client => client.IsOpen))
            {
                Journal.Outbox.Calls.TryQueue(() => true)!.Wait();
            }
        } while (_clients.Exists(client => client.TakeFrames()));
    }

    /// <summary>Moves what waits to the disk, as the store's own thread does.</summary>
    public void Store()
    {
        Settle();
        Plant.Time.Advance(TimeSpan.FromSeconds(1));
        while (Journal.Maintain()) { }
    }

    /// <summary>
    /// Starts the store and the server anew. The devices go on, so their first values do not come again.
    /// </summary>
    public void Restart()
    {
        Outstation.Stop();
        Plant.Plant.Unobserve(Journal);
        Journal.Dispose();
        OpenJournal();
        Outstation = NewOutstation(Outstation.Settings);
    }

    public void Dispose()
    {
        Outstation.Stop();
        Journal.Dispose();
        _folder.Dispose();
        Guard.Dispose();
    }

    private Outstation NewOutstation(Iec104Settings settings) => new(settings, Plant.Plant, Journal, Guard, Plant.Log);

    private void OpenJournal()
    {
        Journal = new Journal(_folder, Plant.Site, _store, Plant.Time, Plant.Log);
        _broker = Journal.Outbox.OpenReader("broker");
        _broker.ReadsInBackground = true;
        Plant.Plant.Observe(Journal);
    }

    private void DrainBroker()
    {
        while (_broker.Take() is { } message)
        {
            if (message.Kind == MessageKind.Event)
            {
                Events.Add(Encoding.UTF8.GetString(message.Payload.Span));
            }

            _broker.Acknowledge(message);
        }
    }
}
