using System.Text;
using Gateway.Engine.Commands;
using Gateway.Model;
using Gateway.Rig;
using Gateway.Simulator;
using Gateway.Testing;

namespace Gateway.Scada.Tests;

/// <summary>
/// The real server, guard and engine in front of a simulated pump. The line moves only when a test runs it.
/// </summary>
internal sealed class ScadaRig : IDisposable, ICommandGuard
{
    public const int Device = 1;
    public const int Map = 10;
    public const int SelectOffset = 100;

    // The writable tags have the same addresses in the device and in the map, so one request suits both kinds of unit.
    private const string Profile = """
        { "protocol": "modbus",
          "modbus": { "protected": [ { "table": "holding", "address": 100, "count": 2 } ] }, "tags": {
          "battery": { "table": "input", "address": 0, "type": "u16", "scale": 0.01 },
          "oil":     { "table": "input", "address": 1, "type": "u16", "sentinels": [{ "value": 65535 }] },
          "name":    { "table": "input", "address": 2, "type": "string", "length": 2 },
          "open":    { "table": "input", "address": 4, "type": "bool" },
          "hours":   { "table": "input", "address": 50, "type": "u16", "poll": "demand" },
          "speed":   { "table": "holding", "address": 10, "type": "u16",
            "write": { "min": 0, "max": 1500, "step": 10, "when": "mode == 'auto'", "stop": [0] } },
          "mode":    { "table": "holding", "address": 11, "type": "u16", "enum": { "0": "stop", "1": "auto" },
            "write": {} },
          "limit":   { "table": "holding", "address": 12, "type": "u32", "write": {} },
          "locked":  { "table": "holding", "address": 14, "type": "u16", "write": {} },
          "fixed":   { "table": "holding", "address": 15, "type": "u16" },
          "breaker": { "table": "holding", "address": 16, "type": "u16", "write": { "select": true } },
          "eeprom":  { "table": "holding", "address": 17, "type": "u16", "write": { "minIntervalMs": 60000 } },
          "valve":   { "table": "holding", "address": 18, "type": "u16",
            "write": { "stop": [0], "feedback": { "when": "open == (value > 0)", "withinMs": 60000 } } },
          "lamp":    { "table": "holding", "address": 30, "type": "bool", "bit": 0, "write": {} },
          "horn":    { "table": "holding", "address": 30, "type": "bool", "bit": 1, "write": {} },
          "fan":     { "table": "coil", "address": 0, "type": "bool", "write": {} } } }
        """;

    private string _site;
    private int _submitted;
    private readonly ScadaServer _server;
    private ModbusTcpProbe? _client;

    public ScadaRig()
    {
        _site = $$"""
            { "Id": "rig", "Lines": { "bus": { "Port": "/dev/bus", "Protocol": "modbus-rtu" } },
              "Devices": {
                "pump": { "Line": "bus", "Address": 1, "Profile": "pump", "PollMs": 1000,
                          "Writable": ["speed", "mode", "limit", "breaker", "eeprom", "valve", "lamp", "fan"] },
                "spare": { "Line": "bus", "Address": 2, "Profile": "pump", "Writable": ["mode"] } },
              "ModbusTcp": { "Listen": "127.0.0.1:{{Port}}", "Writers": ["127.0.0.1"], "Units": {
                "1": { "Device": "pump", "SelectUnit": 101 },
                "10": { "SelectUnit": 110, "Map": [
                  { "Address": 0, "Tag": "pump/battery" },
                  { "Address": 2, "Tag": "pump/battery", "Order": "CDAB" },
                  { "Address": 4, "Tag": "pump/battery", "Type": "u16", "Scale": 0.1 },
                  { "Address": 5, "Tag": "pump/battery", "Quality": true },
                  { "Address": 10, "Tag": "pump/speed", "Type": "u16" },
                  { "Address": 11, "Tag": "pump/mode" },
                  { "Address": 12, "Tag": "pump/limit", "Type": "u32" },
                  { "Address": 14, "Tag": "pump/locked", "Type": "u16" },
                  { "Address": 15, "Tag": "pump/fixed", "Type": "u16" },
                  { "Address": 16, "Tag": "pump/breaker", "Type": "u16" },
                  { "Address": 17, "Tag": "pump/eeprom", "Type": "u16" },
                  { "Address": 18, "Tag": "pump/valve", "Type": "u16" },
                  { "Address": 20, "Tag": "pump/oil" },
                  { "Address": 22, "Tag": "pump/oil", "Type": "i16", "BadValue": -1 },
                  { "Address": 23, "Tag": "pump/oil", "Quality": true },
                  { "Address": 24, "Tag": "pump/oil", "Type": "u16" },
                  { "Address": 25, "Tag": "pump/limit", "Type": "u16" },
                  { "Address": 26, "Tag": "pump/name" },
                  { "Address": 28, "Tag": "pump/hours", "Type": "u16" },
                  { "Address": 34, "Tag": "pump/speed", "Type": "f32" },
                  { "Address": 36, "Tag": "pump/speed", "Type": "u16", "Scale": 10 },
                  { "Address": 37, "Tag": "pump/lamp", "Type": "u16" },
                  { "Address": 39, "Tag": "pump/mode" },
                  { "Address": 40, "Tag": "spare/mode" },
                  { "Address": 0, "Tag": "pump/fan" },
                  { "Address": 1, "Tag": "pump/lamp" },
                  { "Address": 3, "Tag": "pump/horn" } ] } } } }
            """;
        Plant = new PlantRig(_site, ("pump", Profile));
        Pump = AddPump(1);
        AddPump(2);
        Guard = new GuardRig(Plant.Start().RunFor(1.5));
        _server = new ScadaServer(Plant.Plant, this, Plant.Log.CreateLogger("ModbusTcp"));
        _server.ApplyAsync(ReadSection(_site)).Wait();
    }

    public int Port { get; } = Loopback.FreePort();

    public PlantRig Plant { get; }

    public GuardRig Guard { get; }

    public TableDevice Pump { get; }

    /// <summary>Every write on the line, to whatever address.</summary>
    public IEnumerable<string> Writes =>
        Plant
            .Bus.Transcript.Where(frame => frame.IsRequest && frame.Bytes[1] is not (>= 1 and <= 4 or 7))
            .Select(frame => Hex.Format(frame.Bytes.AsSpan(..^2)));

    public ModbusTcpProbe Client => _client ??= new ModbusTcpProbe(Port);

    public Task Reload(Func<string, string> change)
    {
        _site = change(_site);
        Plant.Reload(_site);
        return _server.ApplyAsync(ReadSection(_site));
    }

    public void LosePump()
    {
        Plant.Bus.Remove(Pump);
        Plant.RunUntil(() => !Plant.Device.Status.IsOnline);
    }

    /// <summary>Asks while the line stands still.</summary>
    public string Ask(int unit, string pdu) => Client.Ask(unit, pdu);

    public string AskRunning(int unit, string pdu) => Running(() => Ask(unit, pdu));

    /// <summary>
    /// Sends a write, with any requests behind it, and takes it as far as the line's queue. <see cref="Finish"/> gets
    /// the reply.
    /// </summary>
    public async Task Begin(int unit, params string[] pdus)
    {
        var before = Volatile.Read(ref _submitted);
        Client.Send(string.Join(' ', pdus.Select(pdu => $"0001 0000 {Hex.Parse(pdu).Length + 1:X4} {unit:X2} {pdu}")));
        await Wait.Until(() => Volatile.Read(ref _submitted) > before, "the command");
        Guard.Settle();
    }

    public string Finish() => Hex.Format(Running(Client.Receive).AsSpan(7));

    public T Running<T>(Func<T> client) => Running(Plant, Guard, client);

    /// <summary>
    /// Lets the line do whatever is due, but not rest, until the client is done; then once more, for anything left in
    /// its queue.
    /// </summary>
    public static T Running<T>(PlantRig plant, GuardRig guard, Func<T> client)
    {
        var asking = Task.Factory.StartNew(client, TaskCreationOptions.LongRunning);
        for (var done = false; !done; )
        {
            done = asking.Wait(1);
            guard.Settle();
            plant.Step(TimeSpan.Zero);
        }

        return asking.Result;
    }

    public void Dispose()
    {
        _client?.Dispose();
        _server.DisposeAsync().AsTask().Wait();
        Guard.Dispose();
    }

    Task<CommandResult> ICommandGuard.SubmitAsync(Command command)
    {
        var result = Guard.SubmitAsync(command);
        Interlocked.Increment(ref _submitted);
        return result;
    }

    private TableDevice AddPump(byte address)
    {
        var pump = Plant.Bus.Add(new TableDevice(address, Plant.Time));
        pump.Input.Set(0, 2545, 0xFFFF, 0x4142, 0x4300, 0);
        pump.Input[50] = 77;
        pump.Holding.Set(10, 100, 1, 1, 2, 0, 0, 0, 0, 0);
        pump.Holding[30] = 0x8002;
        pump.Coils[0] = true;
        return pump;
    }

    private ScadaSettings ReadSection(string site)
    {
        var problems = new Problems();
        var settings = ScadaReader.Read(
            DocumentParser.Parse(Encoding.UTF8.GetBytes(site), "rig.json", problems)!["ModbusTcp"]!,
            Plant.Site
        );
        Assert.Empty(problems.All);
        return settings;
    }
}
