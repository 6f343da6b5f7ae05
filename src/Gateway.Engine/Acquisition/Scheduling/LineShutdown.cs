using Gateway.Engine.Threading;
using Gateway.Model;

namespace Gateway.Engine.Lines;

/// <summary>
/// Takes a line through the steps of <see cref="LineMode"/>. Another thread asks for each and awaits it.
/// </summary>
internal sealed class LineShutdown(IReadOnlyList<DeviceRunner> runners, Action wakeLine, PlantServices services)
{
    /// <summary>
    /// A flood of stops keeps a closing line open for no longer. The rest go to the line that follows.
    /// </summary>
    private static readonly TimeSpan LongestClosing = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan OneWait = TimeSpan.FromMilliseconds(500);
    private readonly ISignal _stepReached = services.Threads.NewSignal();
    private volatile LineMode _asked;
    private volatile LineMode _reached;
    private long? _closingSince;

    /// <summary>No activity is left, and none will begin.</summary>
    public bool IsComplete { get; private set; }

    public void Ask(LineMode mode)
    {
        _asked = mode;
        wakeLine();
    }

    /// <returns>False if the line has not reached the step in time.</returns>
    public bool Await(TimeSpan patience)
    {
        // Waits are counted, and not the time, so that a pause of the process uses up only one of them.
        var left = patience;
        while (_reached < _asked)
        {
            if (left <= TimeSpan.Zero)
            {
                return false;
            }

            if (!_stepReached.Wait(OneWait))
            {
                left -= OneWait;
            }
        }

        return true;
    }

    /// <summary>Called by the line before each choice.</summary>
    /// <param name="requests">Those that wait. The ones that the line will no longer serve may be taken out.</param>
    public LineMode Advance(List<LineRequest> requests)
    {
        var mode = _asked;
        switch (mode)
        {
            case LineMode.FinishingCommands when !HasBegun(static activity => activity.IsCommandOrStop):
                Reach(mode);
                break;
            case LineMode.UrgentOnly:
                Abandon(IsRoutine);
                if (!HasBegun(IsRoutine))
                {
                    Reach(mode);
                }

                break;
            case LineMode.Closing:
                Close(requests);
                break;
        }

        return mode;
    }

    /// <summary>Called by the line as its last act.</summary>
    public void Ended() => Reach(LineMode.Closing);

    private static bool IsRoutine(Activity activity) =>
        !activity.IsCommandOrStop && activity.Kind != ActivityKind.KeepAlive;

    private static bool IsOnlyConfirming(Activity activity) =>
        activity.Kind == ActivityKind.Stop && !activity.IsUnsentStop && activity.Run!.Holds == 0;

    private void Close(List<LineRequest> requests)
    {
        _closingSince ??= services.Time.GetTimestamp();
        var hasStop = requests.Exists(request => request.Kind == ActivityKind.Stop);
        if (services.Time.GetElapsedTime(_closingSince.Value) > LongestClosing)
        {
            // The stops that wait go out only when this line has ended, so no confirmation may keep it open.
            if (hasStop)
            {
                Abandon(IsOnlyConfirming);
            }

            requests.Clear();
            hasStop = false;
        }

        Abandon(IsRoutine);
        if (!hasStop && !HasBegun(static activity => activity.IsCommandOrStop))
        {
            Abandon(static _ => true);
            IsComplete = !HasBegun(static _ => true);
        }
    }

    private bool HasBegun(Func<Activity, bool> which) => runners.Any(runner => runner.Agenda.Begun.Any(which));

    private void Abandon(Func<Activity, bool> which)
    {
        foreach (var activity in runners.SelectMany(runner => runner.Agenda.Begun).Where(which))
        {
            activity.Run!.AbandonedFor ??= Reasons.Stopped;
        }
    }

    private void Reach(LineMode mode)
    {
        _reached = mode;
        _stepReached.Set();
    }
}
