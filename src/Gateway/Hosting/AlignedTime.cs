using System.Diagnostics;
using Gateway.Serial;

namespace Gateway.Hosting;

/// <summary>
/// The system's time, with its periodic timers run by one beat so that they share a wake-up. Waking is most of what an
/// idle gateway costs. Such a timer first fires up to a beat late, and never early.
/// </summary>
internal sealed class AlignedTime : TimeProvider
{
    private const long BeatMs = 250;
    private readonly Lock _gate = new();
    private volatile AlignedTimer[] _timers = [];
    private bool _isBeating;

    public override ITimer CreateTimer(TimerCallback callback, object? state, TimeSpan dueTime, TimeSpan period)
    {
        var isPeriodic = dueTime == period && period > TimeSpan.Zero;
        if (!isPeriodic || period.TotalMilliseconds % BeatMs != 0)
        {
            return base.CreateTimer(callback, state, dueTime, period);
        }

        var timer = new AlignedTimer(this, () => callback(state), (long)period.TotalMilliseconds / BeatMs);
        lock (_gate)
        {
            _timers = [.. _timers, timer];
            if (!_isBeating)
            {
                _isBeating = true;
                new Thread(Beat) { Name = "beat", IsBackground = true }.Start();
            }
        }

        return timer;
    }

    private static long Milliseconds() => (long)Stopwatch.GetElapsedTime(0).TotalMilliseconds;

    private static long CurrentBeat() => Milliseconds() / BeatMs;

    // A thread of its own, because the runtime's timers use a coarse clock and wake several times for one firing.
    private void Beat()
    {
        while (true)
        {
            Libc.Sleep(TimeSpan.FromMilliseconds(BeatMs - (Milliseconds() % BeatMs)));
            lock (_gate)
            {
                if (_timers.Length == 0)
                {
                    _isBeating = false;
                    return;
                }
            }

            // Callbacks run on the pool. If one hangs, the next beat runs the others on another thread.
            ThreadPool.UnsafeQueueUserWorkItem(static time => time.FireDueTimers(), this, preferLocal: false);
        }
    }

    private void FireDueTimers()
    {
        var beat = CurrentBeat();
        foreach (var timer in _timers)
        {
            timer.FireIfDue(beat);
        }
    }

    /// <returns>False if it had been removed already.</returns>
    private bool Remove(AlignedTimer timer)
    {
        lock (_gate)
        {
            var wasListed = _timers.Contains(timer);
            _timers = [.. _timers.Where(other => other != timer)];
            return wasListed;
        }
    }

    private sealed class AlignedTimer(AlignedTime time, Action callback, long periodInBeats) : ITimer
    {
        private readonly Lock _firing = new();
        private long _dueBeat = CurrentBeat() + periodInBeats + 1;
        private volatile bool _isOffBeat;
        private ITimer? _ownTimer;

        public void FireIfDue(long beat)
        {
            if (!_firing.TryEnter())
            {
                return;
            }

            try
            {
                if (beat >= _dueBeat && !_isOffBeat)
                {
                    _dueBeat = beat + periodInBeats;
                    callback();
                }
            }
            finally
            {
                _firing.Exit();
            }
        }

        /// <summary>A timer that is changed leaves the beat, and goes on as an ordinary one.</summary>
        public bool Change(TimeSpan dueTime, TimeSpan period)
        {
            var wasOnBeat = LeaveBeat();
            if (!wasOnBeat)
            {
                return _ownTimer?.Change(dueTime, period) ?? false;
            }

            _ownTimer = System.CreateTimer(_ => callback(), null, dueTime, period);
            return true;
        }

        public void Dispose()
        {
            LeaveBeat();
            _ownTimer?.Dispose();
        }

        public ValueTask DisposeAsync()
        {
            Dispose();
            return ValueTask.CompletedTask;
        }

        private bool LeaveBeat()
        {
            _isOffBeat = true;
            return time.Remove(this);
        }
    }
}
