using Gateway.Model;

namespace Gateway.Engine.Commands;

/// <summary>
/// The state of a valid command until it has its result.
/// </summary>
/// <remarks>
/// To <em>withdraw</em> a command is to decide that it may no longer go out. The <see cref="Refusal"/> gives its
/// result's reason, such as "expired", "cancelled" or "interrupted". The <see cref="Dispatcher"/> then <em>revokes</em>
/// its <see cref="Permit"/>, which fails if the driver has used that already.
/// </remarks>
internal sealed class PendingCommand : IDisposable
{
    // A stop may have to wait for a probe and a log-in, and is still wanted after them.
    private static readonly TimeSpan StopLifetime = TimeSpan.FromMinutes(1);
    private static readonly Refusal SenderLeft = new(
        CommandReasons.Cancelled,
        "Its sender closed the connection before it was sent."
    );
    private readonly TaskCompletionSource _turn = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly TaskCompletionSource<Refusal> _withdrawn = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly TimeProvider _time;
    private readonly TimeSpan _lifetime;
    private readonly Refusal _expired;
    private readonly ITimer _expiryTimer;
    private volatile Refusal? _whyFeedbackEnds;

    public PendingCommand(Command command, ValidatedCommand validated, TimeSpan queueTime, TimeProvider time)
    {
        Command = command;
        Validated = validated;
        _time = time;
        ArrivedAt = command.ArrivedAt ?? time.GetTimestamp();
        SubmittedAt = time.GetTimestamp();

        // "expires" becomes a lifetime on the monotonic clock, so that a clock that steps back extends no command.
        var waited = time.GetElapsedTime(ArrivedAt);
        var arrival = time.GetUtcNow() - waited;
        var longestLifetime = validated.LooksLikeStop ? StopLifetime : queueTime;
        string message;
        if (command.Expires is { } expires && expires - arrival < longestLifetime)
        {
            _lifetime = expires - arrival;
            message = $"The command expired at {IsoTime.Format(expires)}. It arrived at {IsoTime.Format(arrival)}.";
        }
        else
        {
            _lifetime = longestLifetime;
            message = $"The command could not be sent within {longestLifetime.TotalSeconds} s.";
        }

        _expired = new Refusal(CommandReasons.Expired, message);
        var timeLeft = _lifetime > waited ? _lifetime - waited : TimeSpan.Zero;
        _expiryTimer = time.CreateTimer(_ => Withdraw(_expired), null, timeLeft, Timeout.InfiniteTimeSpan);
    }

    public Command Command { get; }

    /// <summary>Replaced when a stop moves to the device that a reload has made.</summary>
    public ValidatedCommand Validated { get; set; }

    /// <summary>It looks like a stop, and is neither a dry run nor a selection.</summary>
    public bool IsOperatingStop => Validated.LooksLikeStop && Command.Operates;

    /// <summary>The earliest timestamp at which it can have arrived.</summary>
    public long ArrivedAt { get; }

    /// <summary>When it reached the guard, which is the latest that it can have arrived.</summary>
    public long SubmittedAt { get; }

    /// <summary>Ends when <see cref="DeviceCommandQueues"/> gives it the turn.</summary>
    public Task Turn => _turn.Task;

    /// <summary>It holds up no later command, although it may still wait for feedback.</summary>
    public bool HasPassedTurn { get; set; }

    /// <summary>What it changes, according to the latest reading of the device's registers.</summary>
    public WriteEffects Effects
    {
        get => field ?? Validated.EffectFinder.Certain;
        set;
    }

    /// <summary>Null if it has a valid selection, makes one, or cannot need one.</summary>
    public Refusal? WhyNotSelected { get; set; }

    /// <summary>Set for a stop that goes to the line although its intent is not in the audit.</summary>
    public Refusal? WhyNotRecorded { get; set; }

    /// <summary>
    /// Set when its permit was revoked for a stop that may prove to be a repeat. Ends when that is known.
    /// </summary>
    public Task? HeldBackUntil { get; set; }

    /// <summary>Null until it goes to the line.</summary>
    public WritePermit? Permit { get; set; }

    /// <summary>Ends when the write may no longer go out.</summary>
    public Task<Refusal> Withdrawn => _withdrawn.Task;

    /// <summary>Why even a write that has gone out should stop waiting for its feedback.</summary>
    public Refusal? WhyFeedbackEnds => _whyFeedbackEnds;

    /// <returns>Why the write may no longer go out: it was withdrawn, has expired, or its sender has left.</returns>
    public Refusal? CheckWithdrawn()
    {
        if (Withdrawn.IsCompleted)
        {
            return Withdrawn.Result;
        }

        // The timer may be late, so the clocks are read as well.
        if (_time.GetElapsedTime(ArrivedAt) >= _lifetime || _time.GetUtcNow() >= Command.Expires)
        {
            return _expired;
        }

        return Validated.LooksLikeStop ? null : CheckSenderWaits();
    }

    public Refusal? CheckSenderWaits() => Command.IsGivenUp?.Invoke() == true ? SenderLeft : null;

    public void GiveTurn() => _turn.TrySetResult();

    /// <summary>Has no effect on a write that has gone out. The first reason counts.</summary>
    public void Withdraw(Refusal why) => _withdrawn.TrySetResult(why);

    /// <summary>Also has a write that has gone out stop waiting for its feedback, and end as "unknown".</summary>
    public void WithdrawAndEndFeedback(Refusal why)
    {
        Withdraw(why);
        _whyFeedbackEnds ??= why;
    }

    public void Dispose() => _expiryTimer.Dispose();
}
