using Gateway.Drivers;
using Gateway.Engine.Devices;
using Gateway.Model;
using Microsoft.Extensions.Logging;

namespace Gateway.Engine.Lines;

/// <summary>
/// What one device's driver may ask of the engine. Every call concerns the scheduler's current activity.
/// </summary>
internal sealed class DriverContext(
    DeviceRunner runner,
    Scheduler scheduler,
    DiskWorker disk,
    PlantServices services,
    ILogger log
) : IDeviceContext
{
    private const int LongestNotice = 500;
    private const string HostClockIsNotSynchronised =
        "SetClock is waiting, since the host's clock is not synchronised. Check the host's time service.";
    private readonly DriverJournal _journal = new(runner.Device.Name, scheduler, disk, services);

    public DeviceSettings Settings => Device.Settings;

    public TimeProvider Time => services.Time;

    public bool IsIdentified => !Device.IsUnidentified;

    public bool MaySetClock
    {
        get
        {
            if (!Settings.SetClock)
            {
                return false;
            }

            var isSynchronised = services.ClockIsSynchronised();
            Notice("host clock", isSynchronised ? null : HostClockIsNotSynchronised);
            return isSynchronised && IsIdentified;
        }
    }

    public bool StopIsWaiting => runner.Agenda.HasBlockedStop;

    public bool IsOnlineOrConnecting => runner.IsOnline || runner.Probe.Run is not null;

    public bool IsStoring => _journal.IsBusy;

    public long? LastAllCurrentAt => Device.AllCurrentAt;

    public bool IsExplaining => log.IsEnabled(LogLevel.Debug);

    private Device Device => runner.Device;

    private ActivityRun Run => scheduler.Current.Run!;

    // What an abandoned activity has read is from before the device was lost.
    private bool IsAbandoned => Run.AbandonedFor is not null;

    /// <summary>
    /// Called inside a Modbus transaction that takes more than one timeout, as after a lost reply. Its request has not
    /// been sent yet, so a stop for the device may end it.
    /// </summary>
    public static void GiveWayBetweenExchanges(Scheduler scheduler) => AwaitTurn(scheduler, isMidTransaction: true);

    public Reading Get(TagDefinition tag) => Device.ReadAsReported(tag);

    public void BeginReading() => Run.HasUsedReplies = true;

    public void Answered(long askedAt)
    {
        runner.IdentityCheck?.NoteAnswer();
        var run = Run;

        // Readings that rest on several replies are as old as the oldest request.
        var isFirstReply = run.HasUsedReplies || run.AskedAt is null;
        if (isFirstReply || askedAt < run.AskedAt)
        {
            run.AskedAt = askedAt;
        }

        run.HasUsedReplies = false;
    }

    public void Set(TagDefinition tag, Reading reading) => Set(tag, reading, spontaneous: false);

    public void SetSpontaneous(TagDefinition tag, Reading reading) => Set(tag, reading, spontaneous: true);

    public void Report(TagDefinition tag, Reading reading, long trueAt, bool isSpontaneous)
    {
        if (!IsAbandoned)
        {
            Device.Set(tag, reading, isSpontaneous, new Evidence(Run.TurnAt, trueAt));
        }
    }

    public void StillCurrent() => AllCurrentAt(Run.TurnAt, TimeSpan.Zero);

    public void AllCurrentAt(long trueAt, TimeSpan extraLife)
    {
        if (!IsAbandoned)
        {
            Device.MarkAllCurrent(trueAt, extraLife);
        }
    }

    public void ForgetReadings() => Device.ForgetReadings();

    public void ProbeSoon() => runner.ProbeSoon();

    public void Publish() => Device.Publish();

    public TagDefinition? AddTag(string name, TagLayout layout) => Device.AddTag(name, layout);

    public void GiveWay(bool whileWaiting = false)
    {
        Run.HasWaited |= whileWaiting;
        Run.IsAskingIfDone = whileWaiting;
        AwaitTurn(scheduler, isMidTransaction: false);
    }

    public void GiveWayBetweenRepeats()
    {
        using var hold = Hold();
        scheduler.AwaitTurn(isMidTransaction: true);
        ThrowIfAbandoned(Run);
    }

    public void Wait(TimeSpan duration)
    {
        Run.HasWaited = true;
        scheduler.Wait(Time.GetTimestamp() + Time.ToTimestamps(duration));
    }

    public IDisposable Hold() => new DeviceHold(Run);

    public void RunSoon(DriverJob job) => Find(job).MakeDue();

    public Action WakerOf(DriverJob job) =>
        () =>
        {
            Find(job).MakeDueFromAnyThread();
            scheduler.Wake();
        };

    public bool TryRecord(IReadOnlyList<DeviceEvent> events, LogCursor? cursor = null) =>
        _journal.TryRecord(events, cursor);

    public void Announce(DeviceEvent deviceEvent) => NoteIfDropped(_journal.Announce(deviceEvent));

    public void AnnounceLater(DeviceEvent deviceEvent) => NoteIfDropped(_journal.AnnounceLater(deviceEvent));

    public bool RecordOrAnnounce(DeviceEvent deviceEvent, LogCursor cursor)
    {
        NoteIfDropped(_journal.RecordOrAnnounce(deviceEvent, cursor, out var wasRefused));
        return !wasRefused;
    }

    public string? ReadCursor(string log) => _journal.ReadCursor(log);

    public bool TrySaveFile(string name, ReadOnlySpan<byte> content) => _journal.TrySaveFile(name, content.ToArray());

    public void Notice(string subject, string? message)
    {
        var text = message is null ? null : Names.Printable(message, LongestNotice);
        var isChange = Device.NoticeBoard.Post(subject, text);
        if (!isChange)
        {
            return;
        }

        if (text is null)
        {
            LineLog.NoticeOver(log, Device.Name, subject);
        }
        else
        {
            LineLog.DeviceNotice(log, Device.Name, text);
        }
    }

    public void Explain(string message)
    {
        if (IsExplaining)
        {
            var text = Names.Printable(message, LongestNotice);
            LineLog.DriverExplains(log, Device.Name, text);
        }
    }

    private static void AwaitTurn(Scheduler scheduler, bool isMidTransaction)
    {
        var run = scheduler.Current.Run!;
        scheduler.AwaitTurn(isMidTransaction);
        ThrowIfAbandoned(run);
        if (run.Runner.Agenda.MustEndForStop)
        {
            throw new StopIsWaitingException();
        }
    }

    private static void ThrowIfAbandoned(ActivityRun run)
    {
        if (run.AbandonedFor is { } reason)
        {
            throw new DeviceLostException(run.Runner.Device.Status.Detail ?? "", reason);
        }
    }

    private void Set(TagDefinition tag, in Reading reading, bool spontaneous)
    {
        var run = Run;
        run.HasUsedReplies = true;
        if (IsAbandoned)
        {
            return;
        }

        Evidence? evidence = run.AskedAt is null ? null : new Evidence(run.TurnAt, run.AskedAt.Value);
        Device.Set(tag, reading, spontaneous, evidence);
    }

    private ScheduledJob Find(DriverJob job)
    {
        foreach (var scheduled in runner.Jobs)
        {
            if (scheduled.Job == job)
            {
                return scheduled;
            }
        }

        throw new ArgumentException("The job is not one of the driver's.", nameof(job));
    }

    private void NoteIfDropped(bool isQueued) =>
        Notice("disk queue", isQueued ? null : $"events are dropped, since {DiskWorker.Capacity} wait for the disk.");

    private sealed class DeviceHold : IDisposable
    {
        private readonly ActivityRun _run;

        public DeviceHold(ActivityRun run)
        {
            _run = run;
            run.Holds++;
        }

        public void Dispose() => _run.Holds--;
    }
}
