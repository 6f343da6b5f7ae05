using System.Text.Json.Nodes;
using Gateway.Rig;
using Gateway.Simulator;
using Gateway.Testing;

namespace Gateway.Tests.Safety;

/// <summary>
/// The real program between a real Mosquitto and a simulated pump on a pseudo-terminal. A second device, "absent",
/// never has a port.
/// </summary>
internal sealed class PumpSite : IDisposable
{
    private readonly TempFolder _folder = new();
    private readonly SimulatedBus _bus = new(TimeProvider.System, 115200);
    private readonly PtyAdapter _adapter;
    private ChildProcess? _gateway;
    private Subscriber? _results;
    private int _writeFrames;

    private PumpSite(string data)
    {
        Data = _folder.Combine(data);
        Pump = _bus.Add(PumpModel.Create(TimeProvider.System));
        _bus.Traffic += CountWrite;
        _adapter = new PtyAdapter(_bus, _folder.Combine("port"));
        _folder.Write("profiles/pump.json", PumpModel.Profile);
    }

    public Mosquitto Broker { get; } = new();

    public TableDevice Pump { get; }

    public string Data { get; }

    public string Config => _folder.Combine("appsettings.json");

    public ChildProcess Gateway => _gateway!;

    public Subscriber Results => _results!;

    public int WriteFrames => Volatile.Read(ref _writeFrames);

    public static async Task<PumpSite> Start(string data = "data")
    {
        var site = new PumpSite(data);
        try
        {
            await site.Broker.Start();
            site._results = await site.Broker.Subscribe("gateway/site/+/result");
            await site.Serve();
            return site;
        }
        catch
        {
            site.Dispose();
            throw;
        }
    }

    /// <summary>
    /// Starts the program, after killing any that runs, and waits until it takes commands for the pump.
    /// </summary>
    public async Task Serve(bool readOnly = false, bool mqttCommands = true, int queueMs = 60_000)
    {
        _folder.Write(
            "appsettings.json",
            $$"""
            { "Gateway": { "Id": "site", "DataDirectory": "{{Data}}", "ReadOnly": "{{readOnly}}",
              "Commands": { "QueueMs": {{queueMs}}, "SelectMs": 120000, "InputAgeMs": 60000 },
              "Lines": { "bus": { "Port": "port", "Protocol": "modbus-rtu", "Baud": 115200,
                  "TimeoutMs": 30000 }, "none": { "Port": "no-port", "Protocol": "modbus-rtu" } },
              "Devices": { "pump": { "Line": "bus", "Address": 1, "Profile": "pump", "PollMs": 200,
                  {{PumpModel.Writable}}, "Tags": { "starter": { "MinIntervalMs": 3600000 } } },
                           "absent": { "Line": "none", "Address": 1, "Profile": "pump", "Writable": ["trim"] } },
              "Mqtt": { "Broker": "{{Broker.Url}}", "Commands": "{{mqttCommands}}" } } }
            """
        );
        _gateway?.Dispose();
        _gateway = await GatewayProgram.Serve(Config);
        await _gateway.WaitForLine("pump is online");

        // Nothing queues at the broker, so a probe is sent until one is answered.
        var probe = $"probe-{Guid.NewGuid():N}";
        await Wait.Until(
            async () =>
                (await Broker.Publish("gateway/site/probe/command", $$"""{"id":"{{probe}}"}""")).ExitCode == 0
                && Results.On("probe/result").Any(result => result["id"] == probe),
            "the gateway's subscription"
        );
    }

    /// <param name="members">Of the command, apart from its id.</param>
    public async Task<JsonNode> Publish(string id, string members, string device = "pump")
    {
        var before = Answers().Count;
        await Broker.Publish($"gateway/site/{device}/command", $$"""{"id":"{{id}}",{{members}}}""");
        return (await Wait.For(() => Answers().ElementAtOrDefault(before), $"the result of {id}")).Json;

        List<MqttMessage> Answers() => [.. Results.On($"{device}/result").Where(result => result["id"] == id)];
    }

    public Task<ProgramRun> Write(params string[] arguments) =>
        GatewayProgram.Run(["write", "--config", Config, .. arguments]);

    public Task<ProgramRun> Audit(params string[] arguments) =>
        GatewayProgram.Run(["audit", "--config", Config, .. arguments]);

    public async Task<JsonArray> Records(params string[] filter) =>
        JsonNode.Parse((await Audit(["--json", .. filter])).Output)!.AsArray();

    public void Dispose()
    {
        _gateway?.Dispose();
        _results?.Dispose();
        Broker.Dispose();
        _adapter.Dispose();
        _folder.Dispose();
    }

    private void CountWrite(BusFrame frame)
    {
        if (frame is { IsRequest: true, Bytes: [_, var function, ..] } && ModbusFrames.IsWrite(function))
        {
            Interlocked.Increment(ref _writeFrames);
        }
    }
}
