namespace Gateway.Engine.Commands;

/// <summary>
/// Each device's open commands, in order of arrival. One at a time has the turn, from its checks until its write has
/// ended, so that each is checked against what the one before it did. Only a stop gets the turn without waiting.
/// </summary>
internal sealed class DeviceCommandQueues
{
    public const int MaxWaiting = 64;

    private readonly Lock _gate = new();
    private readonly Dictionary<string, List<PendingCommand>> _queues = [];
    private readonly Dictionary<string, LastStops> _lastStops = [];

    // Stops of which it is not yet known whether they count. Each has a task that ends when it is.
    private readonly Dictionary<PendingCommand, TaskCompletionSource> _undecidedStops = [];
    private bool _isClosed;

    /// <summary>
    /// Adds a command, which must later <see cref="Leave"/>. Unless it is a stop, it is added but withdrawn if the
    /// gateway is stopping, if it may be older than a stop, or if the queue is full.
    /// </summary>
    public void Enter(PendingCommand pending)
    {
        lock (_gate)
        {
            var queue = QueueOf(pending);
            var ahead = queue.Count(other => !other.HasPassedTurn);
            queue.Add(pending);
            if (pending.IsOperatingStop)
            {
                _undecidedStops.Add(pending, new(TaskCreationOptions.RunContinuationsAsynchronously));
            }

            if (pending.Validated.LooksLikeStop)
            {
                pending.GiveTurn();
                return;
            }

            if (ahead == 0)
            {
                pending.GiveTurn();
            }

            if (_isClosed)
            {
                pending.WithdrawAndEndFeedback(Refusal.ShuttingDown);
            }

            WithdrawIfOlderThanLastStop(pending);
            if (ahead >= MaxWaiting)
            {
                var message = $"{pending.Validated.Device.Name} already has {MaxWaiting} commands waiting.";
                pending.Withdraw(new Refusal(CommandReasons.Busy, message));
            }
        }
    }

    /// <summary>
    /// Looks for a stop of the command's device whose id is still being looked up. Such a stop cannot withdraw the
    /// command yet, because it may be an old one that was delivered again.
    /// </summary>
    /// <returns>A task that ends when that stop has withdrawn the earlier commands or has left. Null if none.</returns>
    public Task? FindUndecidedStop(PendingCommand pending)
    {
        lock (_gate)
        {
            foreach (var (stop, decided) in _undecidedStops)
            {
                if (stop.Validated.Device.Name == pending.Validated.Device.Name)
                {
                    return decided.Task;
                }
            }

            return null;
        }
    }

    /// <summary>
    /// Withdraws as "cancelled" the commands that came before a stop, except other stops. That includes commands that
    /// may have been sent before it and reach the guard after it.
    /// </summary>
    public void WithdrawBeforeStop(PendingCommand stop, string message)
    {
        lock (_gate)
        {
            WithdrawEarlier(stop, earlier => !earlier.LooksLikeStop, message);

            var device = stop.Validated.Device.Name;
            _lastStops.TryAdd(device, new LastStops());
            _lastStops[device].Add(stop, new Refusal(CommandReasons.Cancelled, message));
            foreach (var pending in QueueOf(stop))
            {
                WithdrawIfOlderThanLastStop(pending);
            }

            MarkDecided(stop);
        }
    }

    /// <summary>Withdraws as "cancelled" the chosen commands among the open ones that came before this one.</summary>
    public void WithdrawEarlier(PendingCommand pending, Func<ValidatedCommand, bool> isChosen, string message)
    {
        lock (_gate)
        {
            foreach (var earlier in QueueOf(pending).TakeWhile(other => other != pending))
            {
                if (isChosen(earlier.Validated))
                {
                    earlier.WithdrawAndEndFeedback(new Refusal(CommandReasons.Cancelled, message));
                }
            }
        }
    }

    /// <summary>
    /// Gives the turn to the next command. This one stays in the queue, so that a stop or a later write can end its
    /// wait for feedback.
    /// </summary>
    public void PassTurn(PendingCommand pending)
    {
        lock (_gate)
        {
            pending.HasPassedTurn = true;
            var next = QueueOf(pending).Find(other => !other.HasPassedTurn);
            next?.GiveTurn();

            // A stop that Close has spared must not hold up the shutdown by waiting for feedback.
            if (_isClosed)
            {
                pending.WithdrawAndEndFeedback(Refusal.ShuttingDown);
            }
        }
    }

    public void Leave(PendingCommand pending)
    {
        lock (_gate)
        {
            PassTurn(pending);
            QueueOf(pending).Remove(pending);
            MarkDecided(pending);
        }
    }

    /// <summary>Withdraws every command as "interrupted", except stops that have yet to go out.</summary>
    public void Close()
    {
        lock (_gate)
        {
            _isClosed = true;
            foreach (var pending in _queues.Values.SelectMany(queue => queue))
            {
                var isUnsentStop = pending.Validated.LooksLikeStop && pending.Permit?.IsUsed != true;
                if (!isUnsentStop)
                {
                    pending.WithdrawAndEndFeedback(Refusal.ShuttingDown);
                }
            }
        }
    }

    private void MarkDecided(PendingCommand pending)
    {
        if (_undecidedStops.Remove(pending, out var decided))
        {
            decided.SetResult();
        }
    }

    private void WithdrawIfOlderThanLastStop(PendingCommand pending)
    {
        if (pending.Validated.LooksLikeStop)
        {
            return;
        }

        var lastStops = _lastStops.GetValueOrDefault(pending.Validated.Device.Name);
        var refusal = lastStops?.CheckCameAfterAll(pending);
        if (refusal is not null)
        {
            pending.WithdrawAndEndFeedback(refusal);
        }
    }

    private List<PendingCommand> QueueOf(PendingCommand pending)
    {
        var device = pending.Validated.Device.Name;
        if (!_queues.TryGetValue(device, out var queue))
        {
            queue = [];
            _queues.Add(device, queue);
        }

        return queue;
    }
}
