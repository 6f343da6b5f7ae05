using Gateway.Engine.Threading;

namespace Gateway.Engine.Lines;

internal enum ActivityKind
{
    Stop,
    Command,
    Poll,
    Read,
    Background,

    /// <summary>An attempt to connect a device that is offline.</summary>
    Probe,

    /// <summary>A request whose only purpose is to feed a watchdog.</summary>
    KeepAlive,
}

/// <summary>How one run of an activity ended.</summary>
internal enum Ending
{
    Finished,

    /// <summary>A stop needed the device that it held.</summary>
    CutByStop,

    /// <summary>The device or the port was lost, or the line is closing.</summary>
    Lost,
}

/// <summary>One call into a driver: a poll, a download, a command. It is suspended and resumed on its own.</summary>
internal abstract class Activity(ActivityKind kind)
{
    public ActivityKind Kind => kind;

    public bool IsCommandOrStop => kind is ActivityKind.Stop or ActivityKind.Command;

    /// <summary>A stop that has yet to go out.</summary>
    public virtual bool IsUnsentStop => false;

    /// <summary>Null unless it has begun and not yet ended.</summary>
    public ActivityRun? Run { get; set; }

    /// <summary>The timestamp from which it has wanted to begin.</summary>
    public abstract long DueAt { get; }

    /// <summary>Calls the driver.</summary>
    public abstract void Perform(DeviceRunner runner);

    /// <summary>Called after every <see cref="Perform"/>, however that ended.</summary>
    public virtual void Ended(DeviceRunner runner, Ending ending) { }
}

/// <summary>The state of an activity between its beginning and its end.</summary>
internal sealed class ActivityRun(DeviceRunner runner, long queuePlace, long now)
{
    public DeviceRunner Runner => runner;

    /// <summary>The thread that carries it. Null until it first runs.</summary>
    public ISignal? Thread { get; set; }

    public long BeganAt { get; } = now;

    /// <summary>See <see cref="Claim.QueuePlace"/>.</summary>
    public long QueuePlace { get; set; } = queuePlace;

    /// <summary>When background work last went to the back of the queue.</summary>
    public long SliceBeganAt { get; set; } = now;

    public bool HasHadTurn { get; set; }

    /// <summary>When it last asked for a turn.</summary>
    public long YieldedAt { get; set; } = now;

    /// <summary>When its last turn began.</summary>
    public long TurnAt { get; set; } = now;

    /// <summary>When it sent the oldest request on which its next readings rest.</summary>
    public long? AskedAt { get; set; }

    /// <summary>Readings have been set since the last reply, so the next reply is evidence for new ones.</summary>
    public bool HasUsedReplies { get; set; }

    /// <summary>It has waited for its device. From then on a command takes turns with routine work.</summary>
    public bool HasWaited { get; set; }

    /// <summary>Its next transaction only asks whether the device has finished, so it is less urgent.</summary>
    public bool IsAskingIfDone { get; set; }

    /// <summary>It is suspended between two frames of one transaction.</summary>
    public bool IsMidTransaction { get; set; }

    /// <summary>While this is above zero, no other activity of its device begins.</summary>
    public int Holds { get; set; }

    /// <summary>The timestamp at which its wait ends, if it waits.</summary>
    public long? WaitsUntil { get; set; }

    /// <summary>What it waits for, if that is the disk. The wait ends early when the call does.</summary>
    public DiskCall? DiskCall { get; set; }

    /// <summary>Why it must send nothing more, from <see cref="Model.Reasons"/>.</summary>
    public string? AbandonedFor { get; set; }
}
