using System.Runtime.InteropServices;
using Gateway.Model;

namespace Gateway.Engine.Lines;

/// <summary>An activity that could have the next transaction.</summary>
internal readonly record struct Candidate(DeviceRunner Runner, Activity Activity, Claim Claim);

/// <summary>
/// Finds every activity of a line that could go on or begin now, and what it may claim. It does no I/O.
/// </summary>
internal sealed class ClaimList(List<DeviceRunner> runners, WatchdogBudget watchdogs)
{
    /// <summary>Each has a thread, so more downloads and slow polls than this wait until one ends.</summary>
    public const int MaxBackgroundJobs = 8;
    private readonly List<Claim> _claims = [];
    private readonly List<(DeviceRunner Runner, Activity Activity)> _owners = [];
    private LineMode _mode;
    private long _now;
    private bool _hasMarkedBlockedStop;

    // Each takes a look at every device, so it is counted only when a claim depends on it.
    private int? _backgroundJobs;
    private int? _offlineWatchdogs;

    public ReadOnlySpan<Claim> Claims => CollectionsMarshal.AsSpan(_claims);

    /// <summary>The timestamp at which another claim will arise by itself.</summary>
    public long NextDueAt { get; private set; }

    public Candidate this[int index] => new(_owners[index].Runner, _owners[index].Activity, _claims[index]);

    /// <param name="requests">Those that wait in the line's queue.</param>
    public void Gather(List<LineRequest> requests, LineMode mode, bool isPortOpen, long now)
    {
        _claims.Clear();
        _owners.Clear();
        _mode = mode;
        _now = now;
        NextDueAt = long.MaxValue;
        _backgroundJobs = null;
        _offlineWatchdogs = null;
        ForgetBlockedStops();

        // Requests come first, since a stop that cannot begin changes the claim of the activity in its way.
        if (isPortOpen)
        {
            foreach (var request in requests)
            {
                ClaimForRequest(request);
            }
        }

        foreach (var runner in runners)
        {
            ClaimForDevice(runner, isPortOpen);
        }
    }

    private static Claim ClaimOfBegun(Activity activity, DeviceAgenda agenda)
    {
        var run = activity.Run!;
        var need = NeedOfBegun(activity, agenda);

        // An activity that holds up one stop takes turns with other stops.
        var queuePlace = agenda.MustEndForStop ? run.YieldedAt : run.QueuePlace;
        return new Claim(need, queuePlace)
        {
            IsUnderWay = run.HasHadTurn && need is Need.Command or Need.Poll or Need.Probe,
            IsDeviceOffline = need == Need.Watchdog && !run.Runner.IsOnline,
        };
    }

    private static Need NeedOfBegun(Activity activity, DeviceAgenda agenda)
    {
        var run = activity.Run!;
        if (run.AbandonedFor is not null)
        {
            return Need.Unwind;
        }

        // A stop that keeps asking whether its device is ready must not take the whole line meanwhile, unless
        // another stop waits behind it.
        if (activity.IsUnsentStop && run.IsAskingIfDone && !agenda.HasBlockedStop)
        {
            return Need.Command;
        }

        if (activity.IsUnsentStop || agenda.MustEndForStop)
        {
            return Need.Stop;
        }

        if (activity.Kind == ActivityKind.KeepAlive)
        {
            return Need.Watchdog;
        }

        if (run.IsMidTransaction || run.Holds > 0)
        {
            return Need.NextFrame;
        }

        return activity.Kind switch
        {
            ActivityKind.Stop or ActivityKind.Command when run.HasWaited => Need.Confirmation,
            ActivityKind.Stop or ActivityKind.Command => Need.Command,
            ActivityKind.Poll => NeedOfPoll(agenda),
            ActivityKind.Probe => Need.Probe,
            ActivityKind.Read => Need.Read,
            _ => Need.Background,
        };
    }

    /// <summary>A poll that the device's next command has to wait for is as urgent as that command.</summary>
    private static Need NeedOfPoll(DeviceAgenda agenda) => agenda.IsOwedPoll ? Need.Command : Need.Poll;

    private void ForgetBlockedStops()
    {
        if (!_hasMarkedBlockedStop)
        {
            return;
        }

        _hasMarkedBlockedStop = false;
        foreach (var runner in runners)
        {
            runner.Agenda.HasBlockedStop = false;
        }
    }

    private bool MayBeginBackgroundJob()
    {
        _backgroundJobs ??= runners.Count(static runner => runner.Agenda.HasRunningBackgroundJob);
        return _backgroundJobs < MaxBackgroundJobs;
    }

    private int CountOfflineWatchdogs() =>
        _offlineWatchdogs ??= runners.Count(static runner => !runner.IsOnline && runner.Driver.Watchdog is not null);

    private void ClaimForRequest(LineRequest request)
    {
        var runner = request.Device.Runner;
        var mayBegin = runner.Agenda.MayBegin(request.Kind, _now);
        switch (request.Kind)
        {
            case ActivityKind.Stop when mayBegin:
                Add(runner, request, new Claim(Need.Stop, request.DueAt));
                break;
            case ActivityKind.Stop:
            case ActivityKind.Read when request is CutRequest && runner.Agenda.Newest?.Kind == ActivityKind.Command:
                runner.Agenda.HasBlockedStop = true;
                _hasMarkedBlockedStop = true;
                break;
            case ActivityKind.Command when mayBegin && _mode == LineMode.Running && !MustPollFirst(runner):
                Add(runner, request, new Claim(Need.Command, request.DueAt));
                break;
            case ActivityKind.Read when mayBegin && _mode < LineMode.UrgentOnly:
                Add(runner, request, new Claim(Need.Read, request.DueAt));
                break;
        }
    }

    /// <summary>Its commands have held the device for too long, and its poll is due or under way.</summary>
    private bool MustPollFirst(DeviceRunner runner)
    {
        if (!runner.IsOnline || !runner.Agenda.IsOwedPoll)
        {
            return false;
        }

        foreach (var job in runner.Jobs)
        {
            if (job.Kind == ActivityKind.Poll && (job.Run is not null || job.DueAt <= _now))
            {
                return true;
            }
        }

        return false;
    }

    private void ClaimForDevice(DeviceRunner runner, bool isPortOpen)
    {
        var ready = FindReadyActivity(runner.Agenda);
        if (ready is not null)
        {
            Add(runner, ready, ClaimOfBegun(ready, runner.Agenda));
        }

        if (!isPortOpen)
        {
            return;
        }

        ClaimForWatchdog(runner, ready);
        if (_mode >= LineMode.UrgentOnly)
        {
            return;
        }

        if (runner.IsOnline)
        {
            ClaimForJobs(runner);
        }
        else if (MayBeginNow(runner, runner.Probe))
        {
            Add(runner, runner.Probe, new Claim(Need.Probe, runner.Probe.DueAt));
        }
    }

    private void ClaimForJobs(DeviceRunner runner)
    {
        foreach (var job in runner.Jobs)
        {
            if (!MayBeginNow(runner, job))
            {
                continue;
            }

            if (job.Kind == ActivityKind.Poll)
            {
                Add(runner, job, new Claim(NeedOfPoll(runner.Agenda), job.DueAt));
            }
            else if (MayBeginBackgroundJob())
            {
                Add(runner, job, new Claim(Need.Background, job.DueAt));
            }
        }
    }

    /// <returns>The device's newest activity, unless it has none or that one is still waiting.</returns>
    private Activity? FindReadyActivity(DeviceAgenda agenda)
    {
        var newest = agenda.Newest;
        if (newest is null || !IsReady(newest))
        {
            return null;
        }

        return newest;
    }

    private bool IsReady(Activity activity)
    {
        var run = activity.Run!;
        if (run.WaitsUntil is null || run.DiskCall is { HasEnded: true })
        {
            return true;
        }

        return IsWaitCutShort(activity) || HasCome(run.WaitsUntil.Value);
    }

    private bool IsWaitCutShort(Activity activity)
    {
        // A download must learn whether its records were stored, and it holds up nothing meanwhile.
        var run = activity.Run!;
        if (activity.Kind == ActivityKind.Background && run.DiskCall is not null)
        {
            return _mode >= LineMode.UrgentOnly;
        }

        return run.AbandonedFor is not null || run.Runner.Agenda.MustEndForStop;
    }

    private void ClaimForWatchdog(DeviceRunner runner, Activity? ready)
    {
        if (runner.Driver.Watchdog is not { } watchdog)
        {
            return;
        }

        var times = watchdogs.TimesOf(runner, watchdog, runner.IsOnline ? 0 : CountOfflineWatchdogs());
        if (!HasCome(times.FeedAt))
        {
            return;
        }

        // Any request feeds a watchdog, so what the device was about to send will do.
        var feeder = ready ?? ChooseFeeder(runner);
        if (feeder is null)
        {
            return;
        }

        var claim = new Claim(Need.Watchdog, times.ExpiresAt)
        {
            IsLastChance = times.LastChanceAt <= _now,
            IsDeviceOffline = !runner.IsOnline,
        };
        Add(runner, feeder, claim);
    }

    private Activity? ChooseFeeder(DeviceRunner runner)
    {
        // A silent device is fed by probes. One that refuses to connect, as to a wrong password, is not asked to
        // connect more often than usual.
        var isSilent = runner.Device.Status.Reason is Reasons.Waiting or Reasons.NoResponse or Reasons.PortDown;
        if (isSilent && _mode < LineMode.UrgentOnly && runner.Agenda.MayBegin(ActivityKind.Probe, _now))
        {
            return runner.Probe;
        }

        return runner.Agenda.MayBegin(ActivityKind.KeepAlive, _now) ? runner.KeepAlive : null;
    }

    private bool MayBeginNow(DeviceRunner runner, Activity activity) =>
        activity.Run is null && HasCome(activity.DueAt) && runner.Agenda.MayBegin(activity.Kind, _now);

    /// <summary>A time that has not come is remembered, so that the line wakes for it.</summary>
    private bool HasCome(long timestamp)
    {
        if (timestamp <= _now)
        {
            return true;
        }

        NextDueAt = Math.Min(NextDueAt, timestamp);
        return false;
    }

    private void Add(DeviceRunner runner, Activity activity, Claim claim)
    {
        _claims.Add(claim);
        _owners.Add((runner, activity));
    }
}
