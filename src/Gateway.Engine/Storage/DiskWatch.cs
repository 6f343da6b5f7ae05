using System.Diagnostics.CodeAnalysis;
using Gateway.Engine.Threading;
using Microsoft.Extensions.Logging;

namespace Gateway.Engine.Storage;

/// <summary>
/// Times the calls to the data folder's disk, and tells when one does not return. Asking it never waits for the disk.
/// </summary>
[SuppressMessage("Design", "CA1001", Justification = "A token source without a timer holds nothing to release.")]
public sealed partial class DiskWatch
{
    /// <summary>A call that takes this long counts as a hang.</summary>
    internal static readonly TimeSpan HangsAfter = TimeSpan.FromSeconds(2);

    /// <summary>A shutdown leaves a call behind once it has taken this long.</summary>
    internal static readonly TimeSpan AbandonedAfter = TimeSpan.FromSeconds(10);

    private static readonly TimeSpan ClosingTimeout = TimeSpan.FromSeconds(20);
    private static readonly TimeSpan ClosingCheckPeriod = TimeSpan.FromMilliseconds(100);
    private readonly Lock _gate = new();
    private readonly List<Call> _overdue = [];
    private readonly TimeProvider _time;
    private readonly ILogger _log;
    private volatile CancellationTokenSource _hanging = new();
    private volatile string? _fault;

    internal DiskWatch(TimeProvider time, ILogger log)
    {
        _time = time;
        _log = log;
    }

    /// <summary>Says that the disk does not answer. Null while it does.</summary>
    public string? Fault => _fault;

    public bool IsHanging => _fault is not null;

    /// <summary>Is cancelled when the disk hangs. Ask for it before each wait: a recovery makes a new one.</summary>
    public CancellationToken Hanging => _hanging.Token;

    /// <summary>Times a call until the result is disposed.</summary>
    /// <param name="file">What the call uses, as the data folder names it.</param>
    internal IDisposable Begin(string file) => new Call(this, file);

    /// <summary>Waits at shutdown for a thread to close its file, unless the disk holds that thread.</summary>
    /// <returns>Whether the signal was set.</returns>
    internal bool WaitForClosing(ISignal closed, string file)
    {
        for (var waited = TimeSpan.Zero; waited < ClosingTimeout; waited += ClosingCheckPeriod)
        {
            if (closed.Wait(ClosingCheckPeriod))
            {
                return true;
            }

            // The call that hangs may be on another file, so this one gets a chance.
            if (waited >= HangsAfter && HasAbandonedCall())
            {
                break;
            }
        }

        LogAbandoned(_log, file);
        return false;
    }

    private bool HasAbandonedCall()
    {
        lock (_gate)
        {
            return _overdue.Exists(call => _time.GetElapsedTime(call.StartedAt) >= AbandonedAfter);
        }
    }

    private void NoteOverdue(Call call)
    {
        CancellationTokenSource hanging;
        lock (_gate)
        {
            if (call.HasEnded)
            {
                return;
            }

            _overdue.Add(call);
            if (IsHanging)
            {
                return;
            }

            LogHanging(_log, call.File);
            _fault = $"The disk does not answer: a call on {call.File} has not returned.";
            hanging = _hanging;
        }

        hanging.Cancel();
    }

    private void NoteEnded(Call call)
    {
        lock (_gate)
        {
            call.HasEnded = true;
            if (_overdue.Remove(call) && _overdue.Count == 0)
            {
                LogRecovered(_log);
                _hanging = new CancellationTokenSource();
                _fault = null;
            }
        }
    }

    [LoggerMessage(
        4001,
        LogLevel.Error,
        "The disk does not answer: a call on {File} has not returned. Events wait, and only stop commands pass."
    )]
    private static partial void LogHanging(ILogger log, string file);

    [LoggerMessage(4002, LogLevel.Information, "The disk answers again.")]
    private static partial void LogRecovered(ILogger log);

    [LoggerMessage(4003, LogLevel.Error, "The gateway stops without closing {File}. What waited for the disk is lost.")]
    private static partial void LogAbandoned(ILogger log, string file);

    private sealed class Call : IDisposable
    {
        private readonly DiskWatch _watch;
        private readonly ITimer _timer;

        public Call(DiskWatch watch, string file)
        {
            _watch = watch;
            File = file;
            StartedAt = watch._time.GetTimestamp();
            _timer = watch._time.CreateTimer(_ => watch.NoteOverdue(this), null, HangsAfter, Timeout.InfiniteTimeSpan);
        }

        public string File { get; }

        public long StartedAt { get; }

        public bool HasEnded { get; set; }

        public void Dispose()
        {
            _timer.Dispose();
            _watch.NoteEnded(this);
        }
    }
}
