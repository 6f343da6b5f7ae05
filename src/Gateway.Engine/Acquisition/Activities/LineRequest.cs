using Gateway.Engine.Devices;

namespace Gateway.Engine.Lines;

/// <summary>Work that another thread wants done on a line. Exactly one answer ends it, whether it ran or not.</summary>
internal abstract class LineRequest(Device device, ActivityKind kind) : Activity(kind)
{
    public Device Device { get; protected set; } = device;

    /// <summary>The timestamp at which it joined the queue.</summary>
    public long QueuedAt { get; set; }

    public override long DueAt => QueuedAt;

    /// <summary>Nobody wants it any more.</summary>
    public abstract bool IsWithdrawn { get; }

    /// <summary>Gives the answer that <see cref="Activity.Perform"/> got, or else the answer for this reason.</summary>
    public abstract void Answer(string reason);

    public override void Ended(DeviceRunner runner, Ending ending)
    {
        if (NeedsAnotherRun(runner, ending))
        {
            Device.Queue.Resume(this);
        }
        else
        {
            Answer(Run!.AbandonedFor ?? Device.Status.Reason ?? Model.Reasons.Stopped);
        }
    }

    protected abstract bool NeedsAnotherRun(DeviceRunner runner, Ending ending);
}

/// <summary>A request whose answer somebody awaits.</summary>
internal abstract class LineRequest<T>(Device device, ActivityKind kind) : LineRequest(device, kind)
{
    private readonly TaskCompletionSource<T> _answer = new(TaskCreationOptions.RunContinuationsAsynchronously);

    public Task<T> Task => _answer.Task;

    public sealed override void Answer(string reason) => _answer.TrySetResult(AnswerFor(reason));

    protected abstract T AnswerFor(string reason);
}
