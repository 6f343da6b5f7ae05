namespace Gateway.Hosting;

/// <summary>
/// The system's time, with its periodic timers kept on one beat so that they share a wake-up. Waking is most of what an
/// idle gateway costs. Such a timer first fires up to a beat late, and never early.
/// </summary>
internal sealed class AlignedTime : TimeProvider
{
    private const long BeatMs = 250;

    public override ITimer CreateTimer(TimerCallback callback, object? state, TimeSpan dueTime, TimeSpan period)
    {
        var isPeriodic = dueTime == period && period > TimeSpan.Zero;
        if (isPeriodic && period.TotalMilliseconds % BeatMs == 0)
        {
            return new AlignedTimer(callback, state, period);
        }

        return base.CreateTimer(callback, state, dueTime, period);
    }

    // The runtime counts each period from the last firing, so its own timers drift apart.
    private sealed class AlignedTimer : ITimer
    {
        private readonly Lock _gate = new();
        private readonly ITimer _timer;
        private bool _wasChangedByOwner;

        public AlignedTimer(TimerCallback callback, object? state, TimeSpan period)
        {
            _timer = System.CreateTimer(
                _ =>
                {
                    Arm(period);
                    callback(state);
                },
                null,
                Timeout.InfiniteTimeSpan,
                Timeout.InfiniteTimeSpan
            );
            Arm(period + TimeSpan.FromMilliseconds(BeatMs));
        }

        public bool Change(TimeSpan dueTime, TimeSpan period)
        {
            lock (_gate)
            {
                _wasChangedByOwner = true;
                return _timer.Change(dueTime, period);
            }
        }

        public void Dispose() => _timer.Dispose();

        public ValueTask DisposeAsync() => _timer.DisposeAsync();

        private void Arm(TimeSpan afterLastBeat)
        {
            lock (_gate)
            {
                if (!_wasChangedByOwner)
                {
                    var sinceLastBeat = TimeSpan.FromMilliseconds(Environment.TickCount64 % BeatMs);
                    _timer.Change(afterLastBeat - sinceLastBeat, Timeout.InfiniteTimeSpan);
                }
            }
        }
    }
}
