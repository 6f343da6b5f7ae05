using Gateway.Mqtt.Connection;

namespace Gateway.Mqtt.Topics;

/// <summary>Goes through what is due, a message at a time, and starts over at most once in a period.</summary>
internal sealed class DueMessageScan(Func<IEnumerable<Outgoing>> findDue, TimeSpan period, TimeProvider time)
{
    private volatile bool _isWanted = true;
    private IEnumerator<Outgoing>? _due;
    private long _startedAt;

    public bool IsUnderWay => _due is not null;

    /// <summary>Has it start over without waiting for the period. Any thread may call it.</summary>
    public void RunSoon() => _isWanted = true;

    public Outgoing? Next()
    {
        if (_due is null && (_isWanted || time.GetElapsedTime(_startedAt) >= period))
        {
            _isWanted = false;
            _startedAt = time.GetTimestamp();
            _due = findDue().GetEnumerator();
        }

        if (_due?.MoveNext() == true)
        {
            return _due.Current;
        }

        _due = null;
        if (!_isWanted)
        {
            return null;
        }

        // Something changed during the scan that has just ended.
        return Next();
    }
}
