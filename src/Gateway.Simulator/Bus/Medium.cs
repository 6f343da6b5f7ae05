using Gateway.Serial;

namespace Gateway.Simulator;

/// <summary>The bytes on their way to the master, each with the time at which it is complete.</summary>
internal sealed class Medium(PortSettings port, int seed)
{
    // As in a serial driver, what does not fit is dropped.
    private const int Capacity = 4096;
    private const double LongestGapInSilentIntervals = 0.6;
    private readonly List<(TimeSpan Due, byte Value)> _pending = [];
    private readonly Random _noise = new(seed);
    private TimeSpan _lastByteAt = TimeSpan.FromDays(-1);
    private TimeSpan _babbledTo;
    private TimeSpan _babbleEnds;

    public bool Paced { get; set; } = true;

    public TimeSpan Duration(int characters) => Paced ? port.WireTime(characters) : TimeSpan.Zero;

    /// <summary>Bytes that overlap others in time are mixed with them, as in a collision.</summary>
    public void Send(ReadOnlySpan<byte> bytes, TimeSpan start)
    {
        for (var i = 0; i < bytes.Length; i++)
        {
            Insert(start + Duration(i + 1), bytes[i]);
        }
    }

    public void Babble(TimeSpan from, TimeSpan until)
    {
        AddNoise(from);
        _babbledTo = from;
        _babbleEnds = until;
    }

    public bool IsBabbling(TimeSpan now) => now < _babbleEnds;

    public void MarkBusy(TimeSpan until)
    {
        if (until > _lastByteAt)
        {
            _lastByteAt = until;
        }
    }

    /// <summary>How long the line has been quiet; negative while a byte is on it.</summary>
    public TimeSpan Quiet(TimeSpan now)
    {
        AddNoise(now);
        var last = _lastByteAt;
        foreach (var (due, _) in _pending)
        {
            var hasBegun = due - Duration(1) <= now;
            if (hasBegun && due > last)
            {
                last = due;
            }
        }

        return now - last;
    }

    public int Take(Span<byte> buffer, TimeSpan now)
    {
        AddNoise(now);
        var count = 0;
        while (count < buffer.Length && count < _pending.Count && _pending[count].Due <= now)
        {
            buffer[count] = _pending[count].Value;
            MarkBusy(_pending[count].Due);
            count++;
        }

        _pending.RemoveRange(0, count);
        return count;
    }

    /// <summary>
    /// When to take bytes next. They come a few at a time, but no gap is long enough to pass for silence.
    /// </summary>
    public TimeSpan? NextDelivery(TimeSpan now)
    {
        AddNoise(now);
        if (_pending.Count == 0)
        {
            return null;
        }

        var limit = _lastByteAt + (port.SilentInterval * LongestGapInSilentIntervals);
        var last = 0;
        while (last + 1 < _pending.Count && _pending[last + 1].Due <= limit)
        {
            last++;
        }

        return _pending[last].Due;
    }

    public void Clear(TimeSpan now)
    {
        AddNoise(now);
        _pending.RemoveAll(entry => entry.Due <= now);
    }

    private void AddNoise(TimeSpan now)
    {
        var character = port.WireTime(1);
        while (_babbledTo <= now && _babbledTo < _babbleEnds)
        {
            _babbledTo = _pending.Count < Capacity ? _babbledTo + character : now + character;
            Insert(_babbledTo, (byte)_noise.Next(256));
        }
    }

    private void Insert(TimeSpan due, byte value)
    {
        var at = _pending.Count;
        while (at > 0 && _pending[at - 1].Due > due)
        {
            at--;
        }

        if (_pending.Count < Capacity)
        {
            _pending.Insert(at, (due, value));
        }
    }
}
