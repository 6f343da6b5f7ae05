using Gateway.Serial;

namespace Gateway.Engine.Lines;

/// <summary>Says when to try something again: after a second, and then after twice as long each time.</summary>
internal sealed class Backoff(TimeSpan longest, TimeProvider time)
{
    private static readonly TimeSpan Shortest = TimeSpan.FromSeconds(1);
    private TimeSpan _nextDelay = Shortest;

    /// <summary>A timestamp.</summary>
    public long DueAt { get; private set; } = time.GetTimestamp();

    public bool IsDue => DueAt <= time.GetTimestamp();

    /// <summary>The wait that the last failure began.</summary>
    public TimeSpan Delay { get; private set; }

    public void Failed()
    {
        Delay = _nextDelay;
        DueAt = time.GetTimestamp() + time.ToTimestamps(Delay);
        _nextDelay = TimeSpans.Min(2 * _nextDelay, longest);
    }

    public void MakeDue() => DueAt = time.GetTimestamp();

    /// <summary>The next failure starts again from the shortest delay.</summary>
    public void Reset()
    {
        _nextDelay = Shortest;
        MakeDue();
    }
}
