using Gateway.Drivers;

namespace Gateway.Engine.Lines;

/// <summary>A driver's recurring job, and when it is next due.</summary>
internal sealed class ScheduledJob(DriverJob job, TimeProvider time, Action countOverrun)
    : Activity(job.Kind == JobKind.Poll ? ActivityKind.Poll : ActivityKind.Background)
{
    private const long Never = long.MaxValue;
    private long _dueAt;
    private long _wasDueAt;
    private long _wokenAt = Never;

    public DriverJob Job => job;

    public override long DueAt => Math.Min(_dueAt, Volatile.Read(ref _wokenAt));

    public void MakeDue() => _dueAt = Math.Min(_dueAt, time.GetTimestamp());

    public void MakeDueFromAnyThread() => Interlocked.CompareExchange(ref _wokenAt, time.GetTimestamp(), Never);

    /// <summary>Makes it due now, and forgets how long it has been due.</summary>
    public void Restart() => _dueAt = time.GetTimestamp();

    public override void Perform(DeviceRunner runner)
    {
        // The driver may ask for the job again while it runs.
        _wasDueAt = Math.Min(_dueAt, Interlocked.Exchange(ref _wokenAt, Never));
        _dueAt = Never;
        job.Run();
    }

    public override void Ended(DeviceRunner runner, Ending ending)
    {
        if (ending == Ending.CutByStop)
        {
            MakeDue();
            return;
        }

        if (ending == Ending.Finished && Kind == ActivityKind.Poll)
        {
            runner.ProvedHealthy();
        }

        if (job.Period is not { } period)
        {
            return;
        }

        var now = time.GetTimestamp();
        var next = _wasDueAt + time.ToTimestamps(period);
        if (Kind == ActivityKind.Poll && period > TimeSpan.Zero && next < now)
        {
            countOverrun();
        }

        // A late job does not catch up on the runs that it has missed.
        next = Math.Max(next, now);
        _dueAt = Math.Min(_dueAt, next);
    }
}
