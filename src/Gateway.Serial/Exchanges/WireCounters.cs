namespace Gateway.Serial;

/// <summary>A line's totals since the start. The line's thread writes them, and any thread may read.</summary>
public sealed class WireCounters
{
    private readonly long[] _replyTimes = new long[ReplyTimeBounds.Count + 1];
    private long _requests;
    private long _timeouts;
    private long _checksumErrors;
    private long _wrongFrames;
    private long _noiseBytes;
    private long _busyTicks;
    private long _replyTicks;

    /// <summary>The upper bound of each bucket of <see cref="ReplyTimeCounts"/>.</summary>
    public static IReadOnlyList<TimeSpan> ReplyTimeBounds { get; } =
    [
        .. new[] { 5, 10, 25, 50, 100, 250, 500, 1000, 2500 }.Select(milliseconds =>
            TimeSpan.FromMilliseconds(milliseconds)
        ),
    ];

    public long Requests => Volatile.Read(ref _requests);

    public long Timeouts => Volatile.Read(ref _timeouts);

    public long ChecksumErrors => Volatile.Read(ref _checksumErrors);

    public long WrongFrames => Volatile.Read(ref _wrongFrames);

    public long NoiseBytes => Volatile.Read(ref _noiseBytes);

    /// <summary>Time in exchanges, with their silent intervals. Its rate of growth is the line's load.</summary>
    public TimeSpan BusyTime => TimeSpan.FromTicks(Volatile.Read(ref _busyTicks));

    /// <summary>The sum over all replies, each from the request's first byte to the reply's last.</summary>
    public TimeSpan ReplyTimeSum => TimeSpan.FromTicks(Volatile.Read(ref _replyTicks));

    /// <summary>Replies in each bucket, not cumulative. The last bucket has no upper bound.</summary>
    public long[] ReplyTimeCounts() => [.. _replyTimes];

    internal void AddRequest() => Interlocked.Increment(ref _requests);

    internal void AddNoise(int bytes) => Interlocked.Add(ref _noiseBytes, bytes);

    internal void AddBusy(TimeSpan time) => Interlocked.Add(ref _busyTicks, time.Ticks);

    internal void AddOutcome(ExchangeStatus status, TimeSpan took)
    {
        switch (status)
        {
            case ExchangeStatus.Ok:
                var bucket = 0;
                while (bucket < ReplyTimeBounds.Count && took > ReplyTimeBounds[bucket])
                {
                    bucket++;
                }

                Interlocked.Increment(ref _replyTimes[bucket]);
                Interlocked.Add(ref _replyTicks, took.Ticks);
                break;
            case ExchangeStatus.Silence:
                Interlocked.Increment(ref _timeouts);
                break;
            case ExchangeStatus.WrongFrame:
                Interlocked.Increment(ref _wrongFrames);
                break;
            default:
                Interlocked.Increment(ref _checksumErrors);
                break;
        }
    }
}
