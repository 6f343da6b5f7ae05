using System.Collections.Concurrent;
using System.Diagnostics;
using System.Runtime.InteropServices;
using System.Text.Json;
using Gateway.Serial;
using Gateway.Simulator;

namespace Gateway.Benchmarks;

/// <summary>One run's world: a folder, a broker, simulated lines, and the real program.</summary>
internal sealed class Site : IDisposable
{
    public const string Topic = "gateway/bench";
    private static readonly JsonSerializerOptions Json = new()
    {
        DefaultIgnoreCondition = System.Text.Json.Serialization.JsonIgnoreCondition.WhenWritingNull,
    };

    // In the checkout, since the temporary folder may be in memory.
    private readonly DirectoryInfo _folder = Directory.CreateDirectory(Machine.Built($"run-{Guid.NewGuid():N}"));
    private readonly Dictionary<string, object> _lines = [];
    private readonly ConcurrentStack<IDisposable> _owned = [];
    private ChildProcess? _gateway;

    public Site(string program)
    {
        Program = program;

        // A benchmark that is interrupted leaves no process behind.
        Own(PosixSignalRegistration.Create(PosixSignal.SIGINT, _ => Dispose()));
        Own(PosixSignalRegistration.Create(PosixSignal.SIGTERM, _ => Dispose()));
        Broker = Own(new Mosquitto());
    }

    public string Program { get; }

    public Mosquitto Broker { get; }

    public Dictionary<string, object> Devices { get; } = [];

    public string ConfigFile => PathOf("appsettings.json");

    /// <summary>When the gateway's process was asked for.</summary>
    public double StartedAt { get; private set; }

    public string PathOf(string name) => Path.Combine(_folder.FullName, name);

    public T Own<T>(T part)
        where T : IDisposable
    {
        _owned.Push(part);
        return part;
    }

    public PacedLine AddLine(string name, int baud, IEnumerable<IStation> stations, string protocol = "modbus-rtu")
    {
        DeclareLine(name, baud, protocol);
        return Own(
            new PacedLine(PathOf(name), baud, protocol == "iec101" ? SerialFormat.EightEvenOne : null, stations)
        );
    }

    public void DeclareLine(string name, int baud, string protocol = "modbus-rtu") =>
        _lines[name] = new
        {
            Port = name,
            Protocol = protocol,
            Baud = baud,
            TimeoutMs = 500,
        };

    public void DeclareModbusTcpLine(string name, string port) =>
        _lines[name] = new { Port = port, Protocol = "modbus-tcp" };

    public void AddProfile(string name, object profile) =>
        File.WriteAllText(
            Path.Combine(_folder.CreateSubdirectory("profiles").FullName, $"{name}.json"),
            JsonSerializer.Serialize(profile)
        );

    /// <summary>
    /// The profile "registers", whose tags register_0, register_1 and so on are holding registers. They can be written.
    /// </summary>
    public void AddRegisterProfile(int count) =>
        AddProfile(
            "registers",
            new
            {
                protocol = "modbus",
                tags = Enumerable
                    .Range(0, count)
                    .ToDictionary(
                        n => $"register_{n}",
                        n => new
                        {
                            table = "holding",
                            address = n,
                            type = "u16",
                            unit = "V",
                            write = new { },
                        }
                    ),
            }
        );

    public void Configure(
        object? modbusTcp = null,
        object? http = null,
        object? sparkplug = null,
        object? mqtt = null,
        object? iec104 = null
    ) =>
        File.WriteAllText(
            ConfigFile,
            JsonSerializer.Serialize(
                new
                {
                    Gateway = new
                    {
                        Id = "bench",
                        Lines = _lines,
                        Devices,
                        Mqtt = mqtt
                            ?? new
                            {
                                Broker = Broker.Url,
                                Commands = true,
                                Sparkplug = sparkplug,
                            },
                        ModbusTcp = modbusTcp,
                        Iec104 = iec104,
                        Http = http,
                    },
                },
                Json
            )
        );

    /// <summary>Starts the broker, a subscriber to <paramref name="filters"/>, and then the gateway.</summary>
    public async Task<Recorder> Start(params string[] filters)
    {
        await Broker.Start();
        var recorder = Own(new Recorder(Broker, PathOf("messages"), filters));
        await recorder.WaitUntilSubscribed();
        await StartGateway();
        return recorder;
    }

    public async Task StartGateway()
    {
        StartedAt = Clock.Now;
        _gateway = Own(new ChildProcess(Program, ["run", "--config", ConfigFile]));
        await _gateway.WaitForLine("is running");
    }

    /// <summary>The gateway's user and system time so far.</summary>
    public double ProcessorMilliseconds()
    {
        using var process = Process.GetProcessById(RunningId());
        return process.TotalProcessorTime.TotalMilliseconds;
    }

    /// <summary>The most that the gateway has had resident, mapped files included.</summary>
    public double PeakMegabytes()
    {
        using var process = Process.GetProcessById(RunningId());
        return process.PeakWorkingSet64 / 1e6;
    }

    public int Threads()
    {
        using var process = Process.GetProcessById(RunningId());
        return process.Threads.Count;
    }

    public void Dispose()
    {
        while (_owned.TryPop(out var part))
        {
            part.Dispose();
        }

        _folder.Delete(recursive: true);
    }

    private int RunningId()
    {
        Check.That(!_gateway!.HasExited, $"The gateway has ended: {_gateway.Errors}");
        return _gateway.Id;
    }
}
