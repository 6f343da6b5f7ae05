using Gateway.Serial;

namespace Gateway.Drivers.Iec;

/// <summary>
/// What a station has proved about the age of its values. It reports only changes, so a value is known to be true when
/// nothing was left in its queues and its application was still answering. All times are timestamps.
/// </summary>
internal sealed class StationEvidence
{
    private const double ShareOfLifeBeforeAsking = 0.8;

    // Nothing tells how long a message had waited before the gateway first connected.
    private static readonly TimeSpan UnknownWait = TimeSpan.FromDays(1);
    private readonly IDeviceContext _context;
    private readonly int? _queueDepth;
    private readonly Queue<long> _recentPolls = [];

    // The last time that the station was drained before a message of its application.
    private long _confirmedDrainAt;
    private long _linkStartedAt;

    /// <param name="queueDepth">The most messages that can wait in the station, if that is known.</param>
    public StationEvidence(IDeviceContext context, int? queueDepth)
    {
        _context = context;
        _queueDepth = queueDepth;
        var longAgo = (long)(UnknownWait.TotalSeconds * context.Time.TimestampFrequency);
        DrainedAt = context.Time.GetTimestamp() - longAgo;
        AliveAt = DrainedAt;
        CurrentAt = DrainedAt;
        _confirmedDrainAt = DrainedAt;
    }

    /// <summary>Whatever was waiting in the station at this time has been fetched.</summary>
    public long DrainedAt { get; private set; }

    /// <summary>Its application was running at this time. An answer of the link layer does not show that.</summary>
    public long AliveAt { get; private set; }

    /// <summary>
    /// Every change until this time has been fetched. A link can say "no data" for an application that has stopped, so
    /// that counts only once the application has sent something since, and the station has been drained again.
    /// </summary>
    public long CurrentAt { get; private set; }

    /// <summary>When the poll was sent whose message is being read.</summary>
    public long PolledAt { get; private set; }

    /// <summary>
    /// The station can be asked for a sign of life only by an interrogation, which is too long to repeat often.
    /// </summary>
    public bool RestsOnInterrogations { get; set; }

    /// <summary>How much longer than usual a sign of life keeps values good.</summary>
    public TimeSpan Allowance => RestsOnInterrogations ? _context.Settings.SlowPollInterval : TimeSpan.Zero;

    /// <summary>Without a sign of life soon, unchanged values will turn stale.</summary>
    public bool IsSignOfLifeDue(long connectedAt)
    {
        // The first interrogation is given its time.
        var since = AliveAt < connectedAt ? connectedAt : _confirmedDrainAt;
        return _context.Time.GetElapsedTime(since)
            > (ShareOfLifeBeforeAsking * _context.Settings.StaleAfter) + Allowance;
    }

    /// <summary>
    /// A poll has brought a message. The application handed it over some time after the station was last drained.
    /// </summary>
    public void MessageCame(long polledAt, bool mayBeLast)
    {
        PolledAt = polledAt;
        if (mayBeLast && _queueDepth is { } depth)
        {
            _recentPolls.Enqueue(polledAt);
            if (_recentPolls.Count > depth)
            {
                Drained(_recentPolls.Dequeue());
            }
        }

        AliveAt = Math.Max(AliveAt, DrainedAt);
        _confirmedDrainAt = DrainedAt;
    }

    /// <summary>The application has answered a request that was sent at this time.</summary>
    /// <returns>The time at which the values in the answer were true.</returns>
    public long Answered(long askedAt)
    {
        AliveAt = Math.Max(AliveAt, askedAt);
        return Math.Max(CurrentAt, askedAt);
    }

    public void Drained(long polledAt)
    {
        DrainedAt = Math.Max(DrainedAt, polledAt);
        CurrentAt = _confirmedDrainAt;
    }

    /// <summary>Changes may have been lost since the last sign of life, so that earns no allowance.</summary>
    public void LinkStarted() => _linkStartedAt = _context.Time.GetTimestamp();

    /// <summary>Passes on to the tags what has been proved so far.</summary>
    public void MarkTagsCurrent()
    {
        var drainedSince = _context.Time.GetElapsedTime(CurrentAt, DrainedAt);
        var allowance = CurrentAt < _linkStartedAt ? TimeSpan.Zero : Allowance;
        _context.AllCurrentAt(CurrentAt, extraLife: TimeSpans.Min(drainedSince, allowance));
    }
}
