namespace Gateway.Engine.Audit;

/// <summary>Some attempts that have no record, and the times of the first and the last.</summary>
internal sealed record UnrecordedSpan(long Count, DateTimeOffset First, DateTimeOffset Last);

/// <summary>
/// Counts the attempts without a record until the audit has stored their number. Any thread may count.
/// </summary>
internal sealed class UnrecordedTally(TimeProvider time)
{
    private readonly Lock _gate = new();
    private UnrecordedSpan? _unstored;
    private long _total;

    public long Total => Interlocked.Read(ref _total);

    public void Count()
    {
        Interlocked.Increment(ref _total);
        var now = time.GetUtcNow();
        lock (_gate)
        {
            _unstored = Join(_unstored, new UnrecordedSpan(1, now, now));
        }
    }

    /// <returns>Null if there is nothing to store.</returns>
    public UnrecordedSpan? Take()
    {
        lock (_gate)
        {
            var taken = _unstored;
            _unstored = null;
            return taken;
        }
    }

    /// <summary>Takes back what could not be stored.</summary>
    public void PutBack(UnrecordedSpan? taken)
    {
        lock (_gate)
        {
            _unstored = Join(taken, _unstored);
        }
    }

    private static UnrecordedSpan? Join(UnrecordedSpan? earlier, UnrecordedSpan? later)
    {
        if (earlier is null || later is null)
        {
            return earlier ?? later;
        }

        return new UnrecordedSpan(earlier.Count + later.Count, earlier.First, later.Last);
    }
}
