namespace Gateway.Engine.Lines;

/// <summary>
/// The activities that one device has begun, and which may begin on top of them. A driver is straight-line code with
/// state, so only the newest of its own activities runs. Other devices' activities never wait for them.
/// </summary>
internal sealed class DeviceAgenda(TimeProvider time)
{
    /// <summary>Bounds the stops that await their confirmation at once.</summary>
    private const int MaxDepth = 8;

    /// <summary>Once its commands have held a device for this long, its poll goes before the next of them.</summary>
    private readonly long _longestWithoutPoll = time.ToTimestamps(TimeSpan.FromSeconds(1));

    /// <summary>
    /// Background work that has waited for the disk for this long lets the device's other jobs begin.
    /// </summary>
    private readonly long _slowDisk = time.ToTimestamps(TimeSpan.FromSeconds(1));
    private readonly List<Activity> _begun = [];
    private long _heldByCommands;

    /// <summary>Oldest first.</summary>
    public IReadOnlyList<Activity> Begun => _begun;

    /// <summary>The only activity of the device that may run.</summary>
    public Activity? Newest => _begun.Count > 0 ? _begun[^1] : null;

    /// <summary>
    /// A stop waits, and cannot begin before an activity of the device has ended. <see cref="ClaimList"/> sets this
    /// afresh before each choice.
    /// </summary>
    public bool HasBlockedStop { get; set; }

    /// <summary>
    /// The newest activity must end at once, for a waiting stop. An earlier stop that is still unsent is not cut short.
    /// </summary>
    public bool MustEndForStop => HasBlockedStop && !_begun.Exists(static begun => begun.IsUnsentStop);

    /// <summary>Commands have held the device for too long since its last poll.</summary>
    public bool IsOwedPoll => _heldByCommands > _longestWithoutPoll;

    /// <summary>One that waits for the disk does not count, or a hung disk would stop every slow poll.</summary>
    public bool HasRunningBackgroundJob => _begun is [{ Kind: ActivityKind.Background, Run.DiskCall: null }, ..];

    public void Begin(Activity activity) => _begun.Add(activity);

    public void End(Activity activity, long now)
    {
        _begun.Remove(activity);
        if (activity.IsCommandOrStop)
        {
            _heldByCommands += now - activity.Run!.BeganAt;
        }
        else if (activity.Kind == ActivityKind.Poll)
        {
            _heldByCommands = 0;
        }
    }

    public bool MayBegin(ActivityKind kind, long now)
    {
        foreach (var activity in _begun)
        {
            if (!AllowsOnTop(activity, kind, now))
            {
                return false;
            }
        }

        return _begun.Count < MaxDepth;
    }

    private bool AllowsOnTop(Activity begun, ActivityKind next, long now)
    {
        var run = begun.Run!;
        if (next == ActivityKind.KeepAlive)
        {
            return begun.Kind != ActivityKind.KeepAlive;
        }

        if (run.Holds > 0)
        {
            return false;
        }

        if (run.DiskCall is { } call)
        {
            // Any other kind waits for the disk in the middle of a reply, which the next transaction would overwrite.
            if (begun.Kind != ActivityKind.Background)
            {
                return false;
            }

            var isDiskSlow = now - call.QueuedAt > _slowDisk;
            return next != ActivityKind.Background || isDiskSlow;
        }

        if (run.AbandonedFor is not null)
        {
            return false;
        }

        return begun.Kind switch
        {
            ActivityKind.Background => next is not (ActivityKind.Background or ActivityKind.Probe),
            ActivityKind.Read => next is ActivityKind.Stop or ActivityKind.Command or ActivityKind.Poll,
            ActivityKind.Poll => next is ActivityKind.Stop or ActivityKind.Command,
            ActivityKind.Probe or ActivityKind.KeepAlive => next == ActivityKind.Stop,
            ActivityKind.Stop => next == ActivityKind.Stop && !begun.IsUnsentStop,

            // Nothing begins on top of a command. If it went on after a stop, it could start the machine again.
            _ => false,
        };
    }
}
