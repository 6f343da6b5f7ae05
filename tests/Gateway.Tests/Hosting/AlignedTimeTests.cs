using Gateway.Hosting;
using Gateway.Testing;

namespace Gateway.Tests.Hosting;

public sealed class AlignedTimeTests
{
    private static readonly TimeSpan Period = TimeSpan.FromMilliseconds(250);

    [Fact]
    public async Task A_periodic_timer_goes_on_firing_and_is_never_early()
    {
        var started = Environment.TickCount64;
        var firings = 0;
        using var timer = new AlignedTime().CreateTimer(_ => Interlocked.Increment(ref firings), null, Period, Period);

        await Wait.Until(() => Volatile.Read(ref firings) >= 3, "three firings");

        Assert.InRange(Environment.TickCount64 - started, 3 * Period.TotalMilliseconds, double.MaxValue);
    }

    [Fact]
    public async Task A_timer_that_hangs_holds_up_no_other_and_is_not_entered_twice()
    {
        var time = new AlignedTime();
        var release = new TaskCompletionSource();
        var entries = 0;
        var firings = 0;
        void Hang(object? state)
        {
            Interlocked.Increment(ref entries);
            release.Task.Wait();
        }

        using var hanging = time.CreateTimer(Hang, null, Period, Period);
        using var other = time.CreateTimer(_ => Interlocked.Increment(ref firings), null, Period, Period);
        await Wait.Until(() => Volatile.Read(ref firings) >= 2, "two firings");

        var entriesWhileHung = Volatile.Read(ref entries);
        release.SetResult();
        Assert.Equal(1, entriesWhileHung);
    }

    [Fact]
    public async Task A_periodic_timer_can_be_changed()
    {
        var fired = new TaskCompletionSource<object?>();
        using var timer = new AlignedTime().CreateTimer(
            fired.SetResult,
            "state",
            TimeSpan.FromDays(1),
            TimeSpan.FromDays(1)
        );

        Assert.True(timer.Change(TimeSpan.Zero, Timeout.InfiniteTimeSpan));
        Assert.Equal("state", await fired.Task.WaitAsync(Wait.Limit));
    }
}
