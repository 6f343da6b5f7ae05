using System.Diagnostics;
using Gateway.Engine.Threading;
using Gateway.Testing;

namespace Gateway.Engine.Tests.Threading;

public sealed class FutexSignalTests
{
    [Fact]
    public void Sets_before_a_wait_end_exactly_one_wait()
    {
        var signal = new FutexSignal();

        signal.Set();
        signal.Set();

        Assert.True(signal.Wait(TimeSpan.Zero));
        Assert.False(signal.Wait(TimeSpan.Zero));
    }

    [Fact]
    public void A_wait_without_a_set_does_not_end_early()
    {
        var timeout = TimeSpan.FromMilliseconds(2.5);
        var started = Stopwatch.GetTimestamp();

        var wasSet = new FutexSignal().Wait(timeout);

        Assert.False(wasSet);
        Assert.True(Stopwatch.GetElapsedTime(started) >= timeout);
    }

    [Fact]
    public async Task Two_threads_that_hand_over_miss_no_wake_and_never_run_together()
    {
        const int Rounds = 5000;
        const int RoundsBetweenCollections = 500;
        var first = new FutexSignal();
        var second = new FutexSignal();
        List<int> turns = [];

        var both = Task.WhenAll(
            OwnThread.Run(() => TakeTurns(0, first, second)),
            OwnThread.Run(() => TakeTurns(1, second, first))
        );
        first.Set();
        await both.WaitAsync(Wait.Limit);

        Assert.Equal(Enumerable.Range(0, 2 * Rounds).Select(turn => turn % 2), turns);

        void TakeTurns(int thread, FutexSignal own, FutexSignal other)
        {
            for (var round = 0; round < Rounds; round++)
            {
                Assert.True(own.Wait(Timeout.InfiniteTimeSpan));
                turns.Add(thread);
                if (round % RoundsBetweenCollections == 0)
                {
                    GC.Collect(generation: 0);
                }

                other.Set();
            }
        }
    }
}
