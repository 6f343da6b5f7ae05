namespace Gateway.Engine.Commands;

/// <summary>
/// A device's newest stops, for commands that reach the guard after a stop and may have been sent before it. Only the
/// stop's own connection proves the order, so the newest stop from any other connection is kept too.
/// </summary>
internal sealed class LastStops
{
    private Stop? _newest;
    private Stop? _newestFromElsewhere;

    public void Add(PendingCommand stop, Refusal why)
    {
        if (_newest is null || !_newest.SharesConnectionWith(stop))
        {
            _newestFromElsewhere = _newest;
        }

        _newest = new Stop(stop.SubmittedAt, stop.Command.Connection, why);
    }

    /// <returns>Why the command is cancelled, or null if it surely came after every stop.</returns>
    public Refusal? CheckCameAfterAll(PendingCommand pending)
    {
        var stop = _newest;
        if (stop is not null && stop.SharesConnectionWith(pending))
        {
            stop = _newestFromElsewhere;
        }

        var mayBeOlder = stop is not null && pending.ArrivedAt < stop.SubmittedAt;
        return mayBeOlder ? stop!.Why : null;
    }

    private sealed record Stop(long SubmittedAt, object? Connection, Refusal Why)
    {
        public bool SharesConnectionWith(PendingCommand pending) =>
            Connection is not null && ReferenceEquals(Connection, pending.Command.Connection);
    }
}
