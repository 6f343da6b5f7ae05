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
    private bool _isClosed;

    /// <summary>
    /// Adds a command, which must later <see cref="Leave"/>. It is added but withdrawn if the gateway is stopping, if
    /// it may be older than a stop, or if the queue is full.
    /// </summary>
    public void Enter(PendingCommand pending)
    {
        lock (_gate)
        {
            var queue = QueueOf(pending);
            var ahead = queue.Count(other => !other.HasPassedTurn);
            queue.Add(pending);
            if (pending.Validated.IsStop || ahead == 0)
            {
                pending.GiveTurn();
            }

            if (_isClosed)
            {
                pending.Interrupt(Refusal.ShuttingDown);
            }
            else
            {
                CancelIfOlderThanLastStop(pending);
            }

            if (ahead >= MaxWaiting && !pending.Validated.IsStop)
            {
                var message = $"{pending.Validated.Device.Name} already has {MaxWaiting} commands waiting.";
                pending.Withdraw(new Refusal(CommandReasons.Busy, message));
            }
        }
    }

    /// <summary>
    /// Cancels the commands that came before a stop, except other stops. That includes commands that may have been sent
    /// before it and reach the guard after it.
    /// </summary>
    public void Overtake(PendingCommand stop, string message)
    {
        lock (_gate)
        {
            CancelEarlier(stop, earlier => !earlier.IsStop, message);

            var device = stop.Validated.Device.Name;
            _lastStops.TryAdd(device, new LastStops());
            _lastStops[device].Add(stop, new Refusal(CommandReasons.Cancelled, message));
            foreach (var pending in QueueOf(stop))
            {
                CancelIfOlderThanLastStop(pending);
            }
        }
    }

    /// <summary>Interrupts the chosen commands among those that came before this one and are still open.</summary>
    public void CancelEarlier(PendingCommand pending, Func<ValidatedCommand, bool> shouldCancel, string message)
    {
        lock (_gate)
        {
            foreach (var earlier in QueueOf(pending).TakeWhile(other => other != pending))
            {
                if (shouldCancel(earlier.Validated))
                {
                    earlier.Interrupt(new Refusal(CommandReasons.Cancelled, message));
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
                pending.Interrupt(Refusal.ShuttingDown);
            }
        }
    }

    public void Leave(PendingCommand pending)
    {
        lock (_gate)
        {
            PassTurn(pending);
            QueueOf(pending).Remove(pending);
        }
    }

    /// <summary>Interrupts every command, except stops that have yet to go out.</summary>
    public void Close()
    {
        lock (_gate)
        {
            _isClosed = true;
            foreach (var pending in _queues.Values.SelectMany(queue => queue))
            {
                var isUnsentStop = pending.Validated.IsStop && pending.Permit?.IsUsed != true;
                if (!isUnsentStop)
                {
                    pending.Interrupt(Refusal.ShuttingDown);
                }
            }
        }
    }

    private void CancelIfOlderThanLastStop(PendingCommand pending)
    {
        if (pending.Validated.IsStop)
        {
            return;
        }

        var lastStops = _lastStops.GetValueOrDefault(pending.Validated.Device.Name);
        var refusal = lastStops?.CheckCameAfterAll(pending);
        if (refusal is not null)
        {
            pending.Interrupt(refusal);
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
