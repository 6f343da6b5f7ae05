using Gateway.Engine.Threading;
using Microsoft.Extensions.Logging.Abstractions;
using Microsoft.Extensions.Time.Testing;

namespace Gateway.Engine.Tests.Threading;

public sealed class PeriodicWorkerTests
{
    private static readonly TimeSpan Period = TimeSpan.FromMilliseconds(250);

    [Theory]
    [InlineData(false, 8)]
    [InlineData(true, 2)]
    public void An_idle_worker_is_woken_less_often_but_still_woken(bool isIdle, int wakes)
    {
        var time = new FakeTimeProvider();
        var threads = new WakeCounter();
        using var worker = new PeriodicWorker(
            "test",
            work: () => false,
            () => isIdle,
            Period,
            time,
            threads,
            NullLogger.Instance
        );

        time.Advance(8 * Period);

        Assert.Equal(wakes, threads.Wakes);
    }

    /// <summary>Starts no thread.</summary>
    private sealed class WakeCounter : IThreads, ISignal
    {
        public int Wakes { get; private set; }

        public void Start(string name, Action body) { }

        public ISignal NewSignal() => this;

        public void Set() => Wakes++;

        public bool Wait(TimeSpan timeout) => true;
    }
}
