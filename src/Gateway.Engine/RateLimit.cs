namespace Gateway.Engine;

/// <summary>
/// Allows something <paramref name="burst"/> times at once, and then once in each <paramref name="interval"/>. Any
/// thread may use it.
/// </summary>
public sealed class RateLimit(int burst, TimeSpan interval, TimeProvider time)
{
    private readonly Lock _gate = new();
    private readonly long _interval = time.ToTimestamps(interval);

    // The timestamp at which the whole burst is available again. Each use moves it one interval later.
    private long _restoredAt = time.GetTimestamp();

    public RateLimit(int perSecond, int burst, TimeProvider time)
        : this(burst, TimeSpan.FromSeconds(1) / perSecond, time) { }

    /// <summary>It allows nothing at this moment.</summary>
    public bool IsSpent => TimeUntilRestored > (burst - 1) * _interval;

    /// <summary>It has its whole burst again.</summary>
    public bool IsRestored => TimeUntilRestored <= 0;

    private long TimeUntilRestored => Volatile.Read(ref _restoredAt) - time.GetTimestamp();

    public bool TryTake()
    {
        lock (_gate)
        {
            if (IsSpent)
            {
                return false;
            }

            _restoredAt = Math.Max(_restoredAt, time.GetTimestamp()) + _interval;
            return true;
        }
    }
}
