using Gateway.Simulator;
using Gateway.Simulator.P220;
using Gateway.Testing;

namespace Gateway.Tests.Soak;

/// <summary>The four lines and their devices, on pseudo-terminals.</summary>
internal sealed class Field : IDisposable
{
    private const int ExternalSignal = 35;
    private const int PumpInsulation = 0x0101;
    private readonly History _history;
    private readonly PtyAdapter[] _adapters;
    private readonly P220Relay _relay = new(1, TimeProvider.System);
    private readonly IrzDevice _pump = new(2, TimeProvider.System);
    private readonly WatchedStation _station;
    private readonly Meter[] _meters;
    private int _ticks;

    public Field(TempFolder folder, History history, int seed)
    {
        _history = history;
        _station = new WatchedStation(history);
        _meters =
        [
            new("meter1", 1, history),
            new("meter2", 2, history),
            new("meter3", 1, history) { Framing = Framing.ModbusAscii },
        ];
        Stations = new Dictionary<string, IStation[]>
        {
            ["rtu"] = [_meters[0], _meters[1]],
            ["ascii"] = [_meters[2]],
            ["logs"] = [new P220ModbusDevice(_relay), _pump],
            ["iec"] = [_station],
        };
        Buses = Stations
            .Keys.Index()
            .ToDictionary(
                line => line.Item,
                line => new SimulatedBus(TimeProvider.System, SiteFile.Baud, seed: (seed * 4) + line.Index)
            );
        foreach (var (line, stations) in Stations)
        {
            // Replies that follow each other at once are easier to tell from the next request's than a real device's
            // are.
            Buses[line].ResponseDelay = TimeSpan.FromMilliseconds(8);
            Array.ForEach(stations, station => Buses[line].Add(station));
        }

        _adapters = [.. Buses.Select(line => new PtyAdapter(line.Value, folder.Combine(line.Key)))];
    }

    public IReadOnlyDictionary<string, SimulatedBus> Buses { get; }

    public IReadOnlyDictionary<string, IStation[]> Stations { get; }

    public bool StationIsDrained => _station.Waiting == 0;

    public IEnumerable<Written> Written => _meters.SelectMany(meter => meter.Written).Concat(_station.Written);

    /// <summary>
    /// A tenth of a second in the plant. It holds back before a log would wrap, since what wraps is lost to any master.
    /// </summary>
    public void Tick()
    {
        _ticks++;
        if (_ticks % 2 == 0 && _station.Waiting < 20)
        {
            _station.Change();
        }

        if (_ticks % 4 == 0 && _relay.Events.Waiting.Count < 20)
        {
            _relay.RaiseEvent(ExternalSignal, Raise(EventChecks.RelayEvent));
        }

        if (_ticks % 50 == 1 && _relay.Faults.Waiting.Count == 0)
        {
            Raise(EventChecks.RelayFault);
            _relay.RaiseFault(new P220Fault(2));
        }

        if (_ticks % 6 == 0)
        {
            _pump.SetInput(PumpInsulation, (ushort)Raise(EventChecks.PumpRecord));
            _pump.Record();
        }
    }

    public void RestartStation() => _station.Restart();

    public void RestartRelay()
    {
        _relay.Restart();
        _history.RelayRestarts.Enqueue(History.Now);
    }

    public void Dispose() => Array.ForEach(_adapters, adapter => adapter.Dispose());

    private int Raise(string kind)
    {
        var number = _history.Raised.Count(record => record.Kind == kind) + 1;
        _history.Raised.Enqueue(new Raised(kind, number, History.Now));
        return number;
    }
}
