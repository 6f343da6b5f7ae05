using Gateway.Engine.Threading;
using Gateway.Model;
using Gateway.Serial;

namespace Gateway.Engine.Lines;

/// <summary>
/// Runs a line's activities side by side. Before each transaction it gathers their claims, asks the
/// <see cref="Arbiter"/>, and passes the <see cref="Baton"/> to the winner. Only the baton's holder may call it, except
/// where a member says otherwise.
/// </summary>
/// <remarks>
/// <see cref="RunThread"/> begins the activity that has won. Its driver calls <see cref="AwaitTurn"/> before each
/// transaction, and <see cref="Wait"/> to let time pass. Both choose again. If another activity wins, the caller's
/// thread sleeps inside that call until its own activity is chosen once more.
/// </remarks>
internal sealed class Scheduler
{
    private static readonly TimeSpan LongestRest = TimeSpan.FromSeconds(1);

    /// <summary>After this long, background work goes behind the line's other background work.</summary>
    private static readonly TimeSpan BackgroundSlice = TimeSpan.FromSeconds(1);
    private readonly Arbiter _arbiter = new();
    private readonly List<DeviceRunner> _runners = [];
    private readonly List<LineRequest> _requests = [];
    private readonly LinePort _port;
    private readonly TimeProvider _time;
    private readonly ISignal _woken;
    private readonly Baton _baton;
    private readonly ClaimList _claims;
    private Candidate _current;
    private long _resumedAt;
    private long _requestsSeen;
    private long _progressAt;
    private long _faults;

    public Scheduler(string line, LinePort port, TimeSpan longestTransaction, PlantServices services)
    {
        _port = port;
        _time = services.Time;
        _woken = services.Threads.NewSignal();
        _baton = new Baton($"line {line}", services.Threads, RunThread);
        _claims = new ClaimList(_runners, new WatchdogBudget(longestTransaction, _time));
        _progressAt = _time.GetTimestamp();
        Queue = new LineQueue(_time, Wake);
        Shutdown = new LineShutdown(_runners, Wake, services);
    }

    public LineQueue Queue { get; }

    public LineShutdown Shutdown { get; }

    /// <summary>The activity whose driver is running.</summary>
    public Activity Current => _current.Activity;

    /// <summary>When the line last looked for work, as a timestamp. Any thread may read it.</summary>
    public long ProgressAt => Volatile.Read(ref _progressAt);

    public long Faults => Volatile.Read(ref _faults);

    public void Add(DeviceRunner runner) => _runners.Add(runner);

    public void Start() => _baton.Start();

    /// <summary>Any thread may call it.</summary>
    public void Wake() => _woken.Set();

    /// <summary>Any thread may call it.</summary>
    public void CountFault() => Interlocked.Increment(ref _faults);

    /// <summary>Returns when the current activity may make its next transaction, or has to end.</summary>
    public void AwaitTurn(bool isMidTransaction)
    {
        var run = Current.Run!;
        run.YieldedAt = _time.GetTimestamp();
        if (run.HasHadTurn)
        {
            MoveBackInQueue(run);
        }

        // A command that comes during the silent interval still goes first.
        AwaitSilence();
        run.IsMidTransaction = isMidTransaction;
        Suspend();
        run.IsMidTransaction = false;
        run.HasHadTurn = true;
        run.TurnAt = _resumedAt;

        // An activity that now ends for a stop sends nothing. Counted as that stop's turn, it would let watchdogs pass.
        var endsAtOnce = run.Runner.Agenda.MustEndForStop && !isMidTransaction;
        if (!endsAtOnce)
        {
            _arbiter.Served(_current.Claim);
        }
    }

    /// <summary>
    /// Leaves the line to others until the time is up or the call has ended. A stop can cut it short.
    /// </summary>
    public void Wait(long untilTimestamp, DiskCall? call = null)
    {
        var run = Current.Run!;
        run.WaitsUntil = untilTimestamp;
        run.DiskCall = call;
        Suspend();
        run.WaitsUntil = null;
        run.DiskCall = null;
    }

    /// <summary>The port is gone. Every device turns offline, and its activities are abandoned.</summary>
    public void LosePort(string cause, Exception? error = null)
    {
        _port.Lose(cause, error);
        foreach (var runner in _runners)
        {
            runner.Disconnect(Reasons.PortDown, cause);
        }
    }

    /// <summary>
    /// Puts a command or keep-alive after each transaction, and a background job after each slice, behind others of its
    /// kind.
    /// </summary>
    private void MoveBackInQueue(ActivityRun run)
    {
        var now = run.YieldedAt;
        if (Current.IsCommandOrStop)
        {
            run.QueuePlace = now;
        }
        else if (Current.Kind == ActivityKind.KeepAlive)
        {
            // Its device has had a request, so its repeats go after the watchdogs that have had none.
            run.QueuePlace = long.MaxValue;
        }
        else if (Current.Kind == ActivityKind.Background && _time.GetElapsedTime(run.SliceBeganAt) > BackgroundSlice)
        {
            run.QueuePlace = now;
            run.SliceBeganAt = now;
        }
    }

    private void AwaitSilence()
    {
        try
        {
            if (_port.IsOpen)
            {
                _port.Wire.AwaitSilence();
            }
        }
        catch (PortException error)
        {
            LosePort(error.Message);
        }
    }

    /// <summary>Returns when the arbiter has chosen the current activity again, which is usually at once.</summary>
    private void Suspend()
    {
        var suspended = Current;
        AwaitWinner();
        if (Current == suspended)
        {
            return;
        }

        if (Current.Run!.Thread is { } thread)
        {
            _baton.PassTo(thread);
        }
        else
        {
            _baton.PassToSpare();
        }
    }

    /// <summary>The body of each of the line's threads. It runs only while it has the baton.</summary>
    private void RunThread()
    {
        while (true)
        {
            // A spare thread is woken for an activity that has been chosen already, and has no thread yet.
            var isChosen = _current.Activity is { Run.Thread: null };
            if (!isChosen)
            {
                isChosen = AwaitWinner();
            }

            if (!isChosen)
            {
                _baton.Drop();
                Shutdown.Ended();
                return;
            }

            var winnersThread = Current.Run!.Thread;
            if (winnersThread is null)
            {
                RunCurrent();
                continue;
            }

            var isNeededAgain = _baton.RetireFor(winnersThread);
            if (!isNeededAgain)
            {
                return;
            }
        }
    }

    private void RunCurrent()
    {
        var activity = Current;
        var run = activity.Run!;
        run.Thread = _baton.Holder;
        var ending = run.Runner.Perform(activity);
        NoteRequests();
        if (!run.HasHadTurn)
        {
            // Otherwise an activity that sends nothing could win for ever.
            _arbiter.Served(_current.Claim);
            NoteIfNothingFed(activity);
        }

        run.Runner.End(activity, ending);
        _current = default;

        // Clears the signal. The next choice sees whatever has set it.
        _woken.Wait(TimeSpan.Zero);
    }

    /// <summary>A driver that sends nothing for a keep-alive must not be asked again at once.</summary>
    private void NoteIfNothingFed(Activity activity)
    {
        if (activity.Kind == ActivityKind.KeepAlive)
        {
            _current.Runner.Device.LastRequestAt = _time.GetTimestamp();
        }
    }

    /// <summary>Rests until some activity can run, and makes it the current one.</summary>
    /// <returns>False if the line has closed instead, which it does only when no activity is left.</returns>
    private bool AwaitWinner()
    {
        NoteRequests();
        while (true)
        {
            Volatile.Write(ref _progressAt, _time.GetTimestamp());
            _requests.Clear();
            Queue.CopyTo(_requests);
            var mode = Shutdown.Advance(_requests);
            if (Shutdown.IsComplete)
            {
                return false;
            }

            KeepPortOpen();
            _claims.Gather(_requests, mode, _port.IsOpen, _time.GetTimestamp());
            var winner = _arbiter.Choose(_claims.Claims);
            if (winner >= 0)
            {
                MakeCurrent(_claims[winner]);
                return true;
            }

            Rest();
        }
    }

    private void MakeCurrent(Candidate winner)
    {
        _current = winner;
        _resumedAt = _time.GetTimestamp();
        if (winner.Activity.Run is not null)
        {
            return;
        }

        if (winner.Activity is LineRequest request)
        {
            Queue.Remove(request);
        }

        winner.Activity.Run = new ActivityRun(winner.Runner, winner.Claim.QueuePlace, _resumedAt);
        winner.Runner.Agenda.Begin(winner.Activity);
    }

    private void Rest()
    {
        var now = _time.GetTimestamp();
        var until = Math.Min(_claims.NextDueAt, now + _time.ToTimestamps(LongestRest));
        if (!_port.IsOpen)
        {
            until = Math.Min(until, _port.ReopenAt);
        }

        _woken.Wait(_time.GetElapsedTime(now, Math.Max(now, until)));
    }

    /// <summary>A turn feeds a watchdog only if a request really went out in it.</summary>
    private void NoteRequests()
    {
        var requests = _port.Wire.Counters.Requests;
        if (requests != _requestsSeen)
        {
            _requestsSeen = requests;
            _current.Runner.Device.LastRequestAt = _resumedAt;
        }
    }

    private void KeepPortOpen()
    {
        if (_port.IsOpen)
        {
            _port.NoteIfSteady();
            return;
        }

        // The port may be back, and a stop must not miss that for the sake of a back-off.
        var hasStop = _requests.Exists(static request => request.Kind == ActivityKind.Stop);
        if (_port.IsReopenDue || hasStop)
        {
            TryOpenPort();
        }

        if (!_port.IsOpen)
        {
            Queue.End(_requests, Reasons.PortDown);
            _requests.Clear();
        }
    }

    private void TryOpenPort()
    {
        try
        {
            _port.Open();
        }
        catch (PortException error)
        {
            LosePort(error.Message);
        }
        catch (Exception error)
        {
            CountFault();
            LosePort($"internal error: {error.Message}", error);
        }
    }
}
