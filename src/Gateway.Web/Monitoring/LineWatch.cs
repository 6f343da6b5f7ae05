using Gateway.Engine;
using Gateway.Engine.Lines;

namespace Gateway.Web.Monitoring;

/// <summary>Samples the lines' counters every few seconds, to know their recent load and recent faults.</summary>
internal sealed class LineWatch : IDisposable
{
    private const int WindowSamples = 5;
    private static readonly TimeSpan Period = TimeSpan.FromSeconds(2);

    // Longer than the longest wait before a lost device is tried again, so that a fault that repeats shows without a
    // break.
    private static readonly TimeSpan FaultMemory = TimeSpan.FromMinutes(2);

    private readonly Lock _gate = new();
    private readonly Plant _plant;
    private readonly ITimer _timer;
    private Dictionary<Line, LineHistory> _histories = [];

    public LineWatch(Plant plant)
    {
        _plant = plant;
        Sample();
        _timer = plant.Time.CreateTimer(_ => Sample(), null, Period, Period);
    }

    /// <summary>
    /// The share of the last ten seconds that the line was in use. Null until it has been watched for a moment.
    /// </summary>
    public double? LoadOf(Line line)
    {
        lock (_gate)
        {
            return _histories.GetValueOrDefault(line)?.Load;
        }
    }

    /// <summary>Whether the line lately survived an error in the gateway's own code.</summary>
    public bool HasFaultedLately(Line line)
    {
        lock (_gate)
        {
            var history = _histories.GetValueOrDefault(line);
            var hasFaultedSinceSample = line.Faults > (history?.Faults ?? 0);
            if (hasFaultedSinceSample)
            {
                return true;
            }

            return history?.FaultedAt is { } faultedAt && _plant.Time.GetElapsedTime(faultedAt) < FaultMemory;
        }
    }

    public void Dispose() => _timer.Dispose();

    private void Sample()
    {
        lock (_gate)
        {
            _histories = _plant.Lines.ToDictionary(
                line => line,
                line => _histories.GetValueOrDefault(line) ?? new LineHistory()
            );
            foreach (var (line, history) in _histories)
            {
                history.Add(line, _plant.Time);
            }
        }
    }

    private sealed class LineHistory
    {
        private readonly Queue<(long At, TimeSpan Busy)> _samples = new();

        public double? Load { get; private set; }

        public long Faults { get; private set; }

        public long? FaultedAt { get; private set; }

        public void Add(Line line, TimeProvider time)
        {
            var now = time.GetTimestamp();
            var busy = line.Counters.BusyTime;
            var faults = line.Faults;
            if (_samples.TryPeek(out var oldest) && now > oldest.At)
            {
                // An exchange counts whole when it ends, so a window can hold more than its length.
                Load = Math.Round(Math.Min(1, (busy - oldest.Busy) / time.GetElapsedTime(oldest.At, now)), 3);
            }

            _samples.Enqueue((now, busy));
            if (_samples.Count > WindowSamples)
            {
                _samples.Dequeue();
            }

            if (faults > Faults)
            {
                FaultedAt = now;
            }

            Faults = faults;
        }
    }
}
