using System.Diagnostics;
using Gateway.Serial;

namespace Gateway.Engine.Threading;

/// <summary>
/// A signal that costs one switch of threads. The runtime's own waits share one lock, which the woken thread finds
/// held by the thread that woke it, so they cost several. Waking is most of what the gateway costs.
/// </summary>
internal sealed class FutexSignal : ISignal
{
    private const int IsClear = 0;
    private const int IsSet = 1;

    // The kernel knows a futex by its address, so the collector must not move it.
    private readonly int[] _state = GC.AllocateArray<int>(1, pinned: true);
    private int _waiters;

    public void Set()
    {
        var wasClear = Interlocked.Exchange(ref _state[0], IsSet) == IsClear;
        if (wasClear && Volatile.Read(ref _waiters) > 0)
        {
            Libc.WakeFutex(ref _state[0]);
        }
    }

    public bool Wait(TimeSpan timeout)
    {
        var started = Stopwatch.GetTimestamp();
        while (Interlocked.Exchange(ref _state[0], IsClear) == IsClear)
        {
            TimeSpan? left = timeout == Timeout.InfiniteTimeSpan ? null : timeout - Stopwatch.GetElapsedTime(started);
            if (left <= TimeSpan.Zero)
            {
                return false;
            }

            // The kernel looks at the state once more, so a Set that has not seen this waiter is not missed.
            Interlocked.Increment(ref _waiters);
            Libc.SleepOnFutex(ref _state[0], whileEqualTo: IsClear, left);
            Interlocked.Decrement(ref _waiters);
        }

        return true;
    }
}
