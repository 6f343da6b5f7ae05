using System.Text.Json.Nodes;
using Gateway.Drivers;
using Gateway.Drivers.Modbus;
using Gateway.Engine.Devices;
using Gateway.Model;
using Gateway.Serial;
using Microsoft.Extensions.Logging;

namespace Gateway.Engine.Lines;

/// <summary>One device on its line: its driver, its activities, and whether it is connected.</summary>
internal sealed class DeviceRunner
{
    private const int LongestLoggedCause = 500;

    // Four dead devices at a 500 ms timeout then cost a line 4%, and one that returns is seen within a minute.
    private static readonly TimeSpan LongestProbeDelay = TimeSpan.FromSeconds(50);
    private readonly Scheduler _scheduler;
    private readonly TimeProvider _time;
    private readonly ILogger _log;
    private readonly Backoff _backoff;
    private readonly DriverContext _context;
    private long _overruns;

    // The last time that it answered a probe, it proved to be wrongly configured or another model.
    private bool _isUnfit;

    public DeviceRunner(
        Device device,
        Scheduler scheduler,
        DriverCatalog drivers,
        DiskWorker disk,
        PlantServices services
    )
    {
        Device = device;
        _scheduler = scheduler;
        _time = services.Time;
        _log = services.Logging.CreateLogger("Device");
        _backoff = new Backoff(LongestProbeDelay, _time);
        Agenda = new DeviceAgenda(_time);
        Probe = new Probe(_backoff);
        _context = new DriverContext(this, scheduler, disk, services, _log);
        IdentityCheck = device.Identity is { } identity ? new IdentityCheck(identity, device, _context) : null;
        Driver = drivers.Create(_context);
        Jobs = [.. Driver.Jobs.Select(job => new ScheduledJob(job, _time, CountOverrun))];
        device.Runner = this;
        device.Raw = Driver as IRawModbus;
    }

    public Device Device { get; }

    public IDeviceDriver Driver { get; }

    /// <summary>Null if the profile has no identity.</summary>
    public IdentityCheck? IdentityCheck { get; }

    public DeviceAgenda Agenda { get; }

    public ScheduledJob[] Jobs { get; }

    public Probe Probe { get; }

    public KeepAlive KeepAlive { get; } = new();

    public bool IsOnline => Device.Status.IsOnline;

    /// <summary>Polls that ended after the next one was due. Any thread may read it.</summary>
    public long Overruns => Volatile.Read(ref _overruns);

    /// <summary>Runs an activity to its end. Whatever goes wrong in it ends here.</summary>
    public Ending Perform(Activity activity)
    {
        var run = activity.Run!;
        try
        {
            activity.Perform(this);
            return run.AbandonedFor is null ? Ending.Finished : Ending.Lost;
        }
        catch (StopIsWaitingException)
        {
            LineLog.CutByStop(_log, Device.Name, activity.Kind);
            return Ending.CutByStop;
        }
        catch (DeviceLostException) when (run.AbandonedFor is not null)
        {
            // Whatever abandoned it has dealt with the device.
        }
        catch (DeviceLostException lost)
        {
            if (activity.Kind == ActivityKind.Probe && lost.Reason != Reasons.NoResponse)
            {
                _isUnfit = true;
            }

            Lose(lost.Reason, lost.Message);
        }
        catch (PortException error)
        {
            _scheduler.LosePort(error.Message);
        }
        catch (Exception error)
        {
            _scheduler.CountFault();
            Lose(Reasons.DeviceError, $"its driver failed: {error.Message}", error);
        }

        return Ending.Lost;
    }

    public void End(Activity activity, Ending ending)
    {
        // A probe's readings go out with the first poll, and a keep-alive must not split a poll's batch.
        if (ending != Ending.Lost && activity.Kind is not (ActivityKind.Probe or ActivityKind.KeepAlive))
        {
            Device.Publish();
        }

        Agenda.End(activity, _time.GetTimestamp());
        activity.Ended(this, ending);
        activity.Run = null;
    }

    /// <exception cref="DeviceLostException">The device is silent, or unfit for its profile.</exception>
    public void Connect()
    {
        if (IdentityCheck is null)
        {
            Driver.Connect();
        }
        else
        {
            IdentityCheck.Connect(Driver);
        }
    }

    /// <summary>
    /// A device that cannot be heard may still hear, so it gets its stop without being asked anything.
    /// </summary>
    public WriteOutcome StopWhileOffline(WritePermit stop)
    {
        LineLog.StopWhileOffline(_log, Device.Name);

        // The next probe tells whether it is back, and takes back the stop's readings if it is not.
        _backoff.MakeDue();
        if (IdentityCheck is not null)
        {
            return StopIfIdentified(stop, IdentityCheck);
        }

        if (!_isUnfit)
        {
            return Driver.StopUnconnected(stop);
        }

        Driver.Connect();
        return Driver.Write(stop);
    }

    public void FeedWatchdog()
    {
        LineLog.FeedingWatchdog(_log, Device.Name);
        Driver.KeepAlive();
    }

    public void ProbeSoon() => _backoff.MakeDue();

    public void Connected()
    {
        _isUnfit = false;
        foreach (var job in Jobs)
        {
            job.Restart();
        }

        Device.ChangeStatus(DeviceStatus.Online);
        LineLog.DeviceOnline(_log, Device.Name);
    }

    /// <summary>A whole poll has passed, so the device is more than able to answer a probe.</summary>
    public void ProvedHealthy() => _backoff.Reset();

    /// <summary>The port is gone. When it is back, the device is tried at once.</summary>
    public void Disconnect(string reason, string? detail)
    {
        GoOffline(reason, detail);
        _backoff.Reset();
    }

    /// <summary>
    /// A device that answers decides by its answer. A silent one is taken for the last that answered.
    /// </summary>
    private WriteOutcome StopIfIdentified(WritePermit stop, IdentityCheck check)
    {
        try
        {
            check.Connect(Driver);
        }
        catch (DeviceLostException lost) when (Agenda.Newest?.Run?.AbandonedFor is null)
        {
            if (check.HasPassed)
            {
                return StopUnchecked(stop);
            }

            var cause = Names.Printable(lost.Message, LongestLoggedCause);
            return WriteOutcome.NotSent("device_offline", $"{Device.Name} has not met its profile's identity: {cause}");
        }

        return Driver.Write(stop);
    }

    private WriteOutcome StopUnchecked(WritePermit stop)
    {
        var outcome = Driver.StopUnconnected(stop);
        if (outcome.Status != WriteStatus.Done)
        {
            return outcome;
        }

        return WriteOutcome.Unknown("The stop was confirmed by a device that did not answer its identity check.");
    }

    private void Lose(string reason, string cause, Exception? error = null)
    {
        var loggedCause = Names.Printable(cause, LongestLoggedCause);
        if (Device.Status.Reason != reason)
        {
            LineLog.DeviceOffline(_log, error, Device.Name, loggedCause);
        }

        GoOffline(reason, cause);
        _backoff.Failed();
        LineLog.NextProbe(_log, Device.Name, _backoff.Delay.TotalSeconds, loggedCause);
    }

    private void GoOffline(string reason, string? detail)
    {
        foreach (var activity in Agenda.Begun)
        {
            activity.Run!.AbandonedFor ??= reason;
        }

        AnnounceWithheldChanges(reason);
        Device.ChangeStatus(new DeviceStatus(false, reason, detail));
    }

    /// <summary>
    /// Changes that waited for the identity check are dropped. An IEC station never reports them again.
    /// </summary>
    private void AnnounceWithheldChanges(string reason)
    {
        var reportsChanges = Device.Settings.Profile.Protocol != ProfileProtocol.Modbus;
        if (!reportsChanges || reason == Reasons.WrongDevice)
        {
            return;
        }

        var oldestWithheld = Device.FindOldestWithheld();
        if (oldestWithheld is null)
        {
            return;
        }

        // The gap begins when the station last had nothing to report, if that is earlier.
        var now = _time.GetUtcNow();
        var from = oldestWithheld.Value;
        if (Device.AllCurrentAt is { } allCurrentAt)
        {
            var drainedAt = now - _time.GetElapsedTime(allCurrentAt);
            from = drainedAt < from ? drainedAt : from;
        }

        var fields = new JsonObject
        {
            ["log"] = "changes",
            ["message"] = "Changes may be lost: the link failed before the station had met its profile's identity.",
            ["from"] = IsoTime.Format(from),
            ["to"] = IsoTime.Format(now),
        };
        _context.AnnounceLater(new DeviceEvent("gap", fields));
    }

    private void CountOverrun()
    {
        Interlocked.Increment(ref _overruns);
        LineLog.PollOverran(_log, Device.Name);
    }
}
