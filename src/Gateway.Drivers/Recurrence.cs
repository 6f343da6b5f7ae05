namespace Gateway.Drivers;

/// <summary>Something that is due at first, and then a period after it was last done.</summary>
internal sealed class Recurrence(TimeProvider time, TimeSpan period)
{
    private (long At, TimeSpan Wait)? _done;

    public bool IsDue => _done is not { } done || time.GetElapsedTime(done.At) >= done.Wait;

    /// <param name="againWithin">Shortens this one period.</param>
    public void Done(TimeSpan? againWithin = null)
    {
        var wait = againWithin < period ? againWithin.Value : period;
        _done = (time.GetTimestamp(), wait);
    }

    public void MakeDue() => _done = null;
}
