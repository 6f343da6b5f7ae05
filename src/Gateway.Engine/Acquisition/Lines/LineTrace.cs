using System.Diagnostics.CodeAnalysis;
using System.Threading.Channels;
using Gateway.Engine.Devices;
using Gateway.Serial;

namespace Gateway.Engine.Lines;

/// <summary>
/// One reader's subscription to the frames of a line, followed by name across reloads.
/// The line never waits for it: past its capacity the oldest frames are dropped and counted.
/// </summary>
public sealed class LineTrace : IPlantObserver, IDisposable
{
    public const int Capacity = 1024;

    private readonly Lock _following = new();
    private readonly Plant _plant;
    private readonly string _name;
    private readonly Channel<TraceEntry> _entries;
    private Line? _line;
    private Action<TracedFrame>? _handler;
    private long _dropped;
    private bool _disposed;

    /// <param name="line">A name that no line has yields no frames, until a reload adds that line.</param>
    public LineTrace(Plant plant, string line)
    {
        _plant = plant;
        _name = line;
        _entries = Channel.CreateBounded<TraceEntry>(
            new BoundedChannelOptions(Capacity) { FullMode = BoundedChannelFullMode.DropOldest },
            _ => Interlocked.Increment(ref _dropped)
        );
        plant.Observe(this);
        Follow();
    }

    /// <summary>How many frames the reader was too slow for.</summary>
    public long Dropped => Interlocked.Read(ref _dropped);

    public bool TryRead([NotNullWhen(true)] out TraceEntry? entry) => _entries.Reader.TryRead(out entry);

    /// <returns>False once it is disposed and empty.</returns>
    public ValueTask<bool> WaitToReadAsync(CancellationToken cancel) => _entries.Reader.WaitToReadAsync(cancel);

    // A reload tells of a new line's devices before it starts the line, so its first frame is not missed.
    void IPlantObserver.TagsDefined(Device device) => Follow();

    public void Dispose()
    {
        lock (_following)
        {
            _disposed = true;
        }

        _plant.Unobserve(this);
        Follow();
        _entries.Writer.TryComplete();
    }

    private void Follow()
    {
        lock (_following)
        {
            var line = _disposed ? null : _plant.FindLine(_name);
            if (line != _line)
            {
                _line?.Traced -= _handler;
                _line = line;
                _handler = line is null ? null : HandlerFor(line);
                _line?.Traced += _handler;
            }
        }
    }

    private Action<TracedFrame> HandlerFor(Line line)
    {
        long? previous = null;
        return frame =>
        {
            var now = _plant.Time.GetTimestamp();
            TimeSpan? sincePrevious = previous is null ? null : _plant.Time.GetElapsedTime(previous.Value, now);
            _entries.Writer.TryWrite(new TraceEntry(line.Settings, frame, sincePrevious));
            previous = now;
        };
    }
}
