using Gateway.Serial;

namespace Gateway.Simulator;

/// <summary>A master's end of a bus, in memory. Where a real port would wait, it moves the clock.</summary>
internal sealed class VirtualChannel : IByteChannel
{
    private readonly SimulatedBus _bus;
    private readonly Action<TimeSpan> _advance;
    private readonly bool _understood;
    private readonly int _unpluggings;
    private bool _disposed;

    public VirtualChannel(SimulatedBus bus, Action<TimeSpan> advance, bool understood)
    {
        _bus = bus;
        _advance = advance;
        _understood = understood;
        lock (bus.Gate)
        {
            _unpluggings = bus.Unpluggings;
            ThrowIfGone();
            bus.Medium.Clear(bus.Now);
        }
    }

    public int Read(Span<byte> buffer, TimeSpan timeout)
    {
        TimeSpan wait;
        lock (_bus.Gate)
        {
            ThrowIfGone();
            _bus.LetSpeak();
            var now = _bus.Now;
            var count = _bus.Medium.Take(buffer, now);
            if (count > 0)
            {
                return count;
            }

            var untilNext = _bus.Medium.NextDelivery(now) - now;
            wait = untilNext < timeout ? untilNext.Value : timeout;
        }

        // Outside the lock: moving a fake clock runs its timers.
        if (wait > TimeSpan.Zero)
        {
            _advance(wait);
        }

        lock (_bus.Gate)
        {
            ThrowIfGone();
            return _bus.Medium.Take(buffer, _bus.Now);
        }
    }

    public void Gather(TimeSpan duration) => _advance(duration);

    public void Write(ReadOnlySpan<byte> bytes)
    {
        ThrowIfGone();
        if (_understood)
        {
            _bus.Receive(bytes, _bus.Now);
        }
    }

    public void Dispose() => _disposed = true;

    private void ThrowIfGone()
    {
        ObjectDisposedException.ThrowIf(_disposed, this);
        if (!_bus.IsPluggedIn || _bus.Unpluggings != _unpluggings)
        {
            throw new PortException("The simulated adapter is unplugged.");
        }
    }
}
