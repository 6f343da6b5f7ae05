using System.Net.Sockets;
using System.Text;
using System.Text.Json.Nodes;
using Gateway.Rig;
using Gateway.Simulator;
using Gateway.Testing;

namespace Gateway.Tests.Safety;

/// <summary>
/// The real program with every way in, a heap of 96 MB, and a simulated pump. Its clients send without waiting for any
/// answer, so they also work while the program is paused.
/// </summary>
internal sealed class WaysInSite : IDisposable
{
    private readonly TempFolder _folder = new();
    private readonly SimulatedBus _bus = new(TimeProvider.System, 115200);
    private readonly PtyAdapter _adapter;
    private readonly Mosquitto _broker = new();
    private readonly int _modbusPort = Loopback.FreePort();
    private readonly int _httpPort = Loopback.FreePort();
    private readonly List<IDisposable> _clients = [];
    private ChildProcess? _gateway;

    public WaysInSite()
    {
        Pump = _bus.Add(PumpModel.Create(TimeProvider.System));
        _adapter = new PtyAdapter(_bus, _folder.Combine("port"));
        _folder.Write("profiles/pump.json", PumpModel.Profile);
    }

    public TableDevice Pump { get; }

    public ChildProcess Gateway => _gateway!;

    private string Config => _folder.Combine("appsettings.json");

    /// <param name="broker">"embedded", or the MQTT version to speak with Mosquitto.</param>
    public async Task Start(string broker, int queueMs)
    {
        var mqtt = $""" "Listen": "127.0.0.1:{_broker.Port}" """;
        if (broker != "embedded")
        {
            // Otherwise Mosquitto itself drops part of a burst.
            _broker.Options = "max_queued_messages 10000";
            await _broker.Start();
            mqtt = $""" "Broker": "{_broker.Url}", "Version": "{broker}" """;
        }

        _folder.Write(
            "appsettings.json",
            $$"""
            { "Gateway": { "Id": "site", "Commands": { "QueueMs": {{queueMs}}, "InputAgeMs": 60000 },
              "Lines": { "bus": { "Port": "port", "Protocol": "modbus-rtu", "Baud": 115200, "TimeoutMs": 30000 } },
              "Devices": { "pump": { "Line": "bus", "Address": 1, "Profile": "pump", {{PumpModel.Writable}} } },
              "Mqtt": { {{mqtt}}, "Commands": true, "Sparkplug": { "Group": "g", "CommandAgeMs": 600000 } },
              "ModbusTcp": { "Listen": "127.0.0.1:{{_modbusPort}}", "Writers": ["127.0.0.1"],
                  "Units": { "1": { "Device": "pump" } } },
              "Http": { "Listen": "127.0.0.1:{{_httpPort}}" } } }
            """
        );
        _gateway = await GatewayProgram.Serve(
            Config,
            new Dictionary<string, string> { ["DOTNET_GCHeapHardLimit"] = "6000000" }
        );
        await _gateway.WaitForLine("pump is online");
        await _gateway.WaitForLine("Sparkplug publishes");
        using var status = await Subscriber.Start(_broker.Port, "gateway/site/status");
        await status.WaitFor("status", message => message["state"] == "online");
    }

    /// <summary>A PUBLISH packet of MQTT 3.1.1 at QoS 0.</summary>
    public static byte[] Command(string id, string tag, string value) =>
        MqttPackets.Publish(
            "gateway/site/pump/command",
            Encoding.UTF8.GetBytes($$"""{"id":"{{id}}","tag":"{{tag}}","value":{{value}}}""")
        );

    /// <summary>A DCMD that sets trim to the Double 1.</summary>
    public static byte[] DeviceCommand()
    {
        // A protobuf key is the field's number, shifted by three bits, and the kind of its value.
        const int Varint = 0;
        const int EightBytes = 1;
        const int WithLength = 2;
        const byte TimestampKey = (1 << 3) | Varint;
        const byte MetricKey = (2 << 3) | WithLength;
        const byte NameKey = (1 << 3) | WithLength;
        const byte DataTypeKey = (4 << 3) | Varint;
        const byte DoubleValueKey = (13 << 3) | EightBytes;
        const byte DoubleType = 10;

        var name = "trim"u8;
        byte[] metric =
        [
            NameKey,
            (byte)name.Length,
            .. name,
            DataTypeKey,
            DoubleType,
            DoubleValueKey,
            .. BitConverter.GetBytes(1.0),
        ];
        using var payload = new MemoryStream();
        using var writer = new BinaryWriter(payload);
        writer.Write(TimestampKey);
        writer.Write7BitEncodedInt64(DateTimeOffset.UtcNow.ToUnixTimeMilliseconds());
        writer.Write([MetricKey, (byte)metric.Length, .. metric]);
        return MqttPackets.Publish("spBv1.0/g/DCMD/site/pump", payload.ToArray());
    }

    public Socket ConnectMqtt()
    {
        var socket = new Socket(SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };
        _clients.Add(socket);
        socket.Connect("127.0.0.1", _broker.Port);
        socket.Send(MqttPackets.Connect());
        return socket;
    }

    public ModbusTcpProbe ConnectModbus()
    {
        var probe = new ModbusTcpProbe(_modbusPort);
        _clients.Add(probe);
        return probe;
    }

    public Socket ConnectHttp()
    {
        var socket = new Socket(SocketType.Stream, ProtocolType.Tcp);
        _clients.Add(socket);
        socket.Connect("127.0.0.1", _httpPort);
        return socket;
    }

    public Socket ConnectControl()
    {
        var socket = new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
        _clients.Add(socket);
        socket.Connect(new UnixDomainSocketEndPoint(_folder.Combine("data/control.sock")));
        return socket;
    }

    public Socket SendControl(string id, string tag, string value)
    {
        var socket = ConnectControl();
        var command = $$"""{"id":"{{id}}","tag":"{{tag}}","value":"{{value}}"}""";
        socket.Send(Encoding.UTF8.GetBytes($$"""{"request":"write","device":"pump","command":{{command}}}""" + "\n"));
        return socket;
    }

    /// <summary>Returns once every thread has stopped.</summary>
    public async Task Pause()
    {
        await Gateway.Signal("STOP");
        await Wait.Until(
            () =>
                Directory
                    .GetDirectories($"/proc/{Gateway.Id}/task")
                    .All(task => File.ReadAllText($"{task}/stat").Contains(") T ")),
            "the pause"
        );
    }

    public Task Resume() => Gateway.Signal("CONT");

    /// <summary>Waits until the audit has so many results, and gives each as "source tag reason", sorted.</summary>
    public async Task<List<string>> Results(int count)
    {
        List<JsonNode> ended = [];
        await Wait.Until(
            async () =>
            {
                ended = await Records();
                return ended.Count >= count;
            },
            $"{count} results"
        );
        return
        [
            .. ended
                .Select(record =>
                    $"{record["source"]} {record["writes"]![0]!["tag"]} {record["reason"] ?? record["status"]}"
                )
                .Order(),
        ];
    }

    /// <summary>Those that have a result.</summary>
    public async Task<List<JsonNode>> Records()
    {
        var audit = await GatewayProgram.Run("audit", "--config", Config, "--json");
        return
        [
            .. JsonNode.Parse(audit.Output)!.AsArray().OfType<JsonNode>().Where(record => record["status"] is not null),
        ];
    }

    public async Task<string> Metrics()
    {
        using var http = new HttpClient(new SocketsHttpHandler { UseProxy = false });
        return await http.GetStringAsync(new Uri($"http://127.0.0.1:{_httpPort}/metrics"));
    }

    public void Dispose()
    {
        _clients.ForEach(client => client.Dispose());
        _gateway?.Dispose();
        _broker.Dispose();
        _adapter.Dispose();
        _folder.Dispose();
    }
}
