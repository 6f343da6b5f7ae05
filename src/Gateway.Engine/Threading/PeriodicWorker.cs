using Microsoft.Extensions.Logging;

namespace Gateway.Engine.Threading;

/// <summary>
/// Repeated work on a thread of its own, where waiting for the disk holds up nobody. A failure is reported, and the
/// work goes on.
/// </summary>
internal sealed partial class PeriodicWorker : IDisposable
{
    private const int PeriodsWhileIdle = 4;
    private readonly string _name;
    private readonly ISignal _due;
    private readonly ISignal _ended;
    private readonly ITimer _timer;
    private int _idlePeriods;
    private volatile string? _fault;
    private volatile bool _stopping;

    /// <param name="work">Returns true to be run again at once.</param>
    /// <param name="isIdle">While it is true, the thread is woken only in every fourth period.</param>
    public PeriodicWorker(
        string name,
        Func<bool> work,
        Func<bool> isIdle,
        TimeSpan period,
        TimeProvider time,
        IThreads threads,
        ILogger log
    )
    {
        _name = name;
        _due = threads.NewSignal();
        _ended = threads.NewSignal();
        threads.Start(name, () => Run(work, log));
        _timer = time.CreateTimer(_ => EndPeriod(isIdle()), null, period, period);
    }

    public string? Fault => _fault;

    public void RunSoon() => _due.Set();

    public void Dispose()
    {
        if (_stopping)
        {
            return;
        }

        _timer.Dispose();
        _stopping = true;
        _due.Set();
        _ended.Wait(Timeout.InfiniteTimeSpan);
    }

    private void EndPeriod(bool isIdle)
    {
        _idlePeriods++;
        if (!isIdle || _idlePeriods >= PeriodsWhileIdle)
        {
            _idlePeriods = 0;
            RunSoon();
        }
    }

    private void Run(Func<bool> work, ILogger log)
    {
        while (true)
        {
            _due.Wait(Timeout.InfiniteTimeSpan);
            if (_stopping)
            {
                _ended.Set();
                return;
            }

            RunOnce(work, log);
        }
    }

    private void RunOnce(Func<bool> work, ILogger log)
    {
        try
        {
            var hasMore = work();
            if (hasMore)
            {
                RunSoon();
            }

            _fault = null;
        }
        catch (Exception error)
        {
            if (_fault is null)
            {
                LogFailed(log, error, _name);
            }

            _fault = $"The {_name} failed: {error.Message}";
        }
    }

    [LoggerMessage(4020, LogLevel.Error, "The {Name} failed, and keeps trying.")]
    private static partial void LogFailed(ILogger log, Exception error, string name);
}
