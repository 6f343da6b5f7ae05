namespace Gateway.Simulator.P220;

/// <summary>A ring of records, in which a new one overwrites the oldest, acknowledged or not. Thread-safe.</summary>
public sealed class P220Log<T>
    where T : class
{
    private readonly int _capacity;
    private readonly Lock _gate;
    private readonly List<T> _records = [];
    private readonly RecentLog<T> _acknowledged = new(100_000);
    private int _waiting;

    internal P220Log(int capacity, Lock gate)
    {
        _capacity = capacity;
        _gate = gate;
    }

    /// <summary>The records that are still to be acknowledged, oldest first.</summary>
    public IReadOnlyList<T> Waiting
    {
        get
        {
            lock (_gate)
            {
                return _records[^_waiting..];
            }
        }
    }

    /// <summary>The latest 100,000 that were acknowledged in either way, oldest first.</summary>
    public IReadOnlyList<T> Acknowledged => _acknowledged.Snapshot();

    /// <summary>How many were acknowledged by nothing more than being read.</summary>
    public int ConsumedByReading { get; private set; }

    /// <summary>How many were overwritten before they were acknowledged.</summary>
    public int Overwritten { get; private set; }

    internal T Add(T record)
    {
        if (_records.Count == _capacity)
        {
            _records.RemoveAt(0);
        }

        _records.Add(record);
        if (_waiting == _capacity)
        {
            Overwritten++;
        }
        else
        {
            _waiting++;
        }

        return record;
    }

    /// <param name="place">0 is the oldest record in the ring.</param>
    internal (T Record, bool Acknowledged)? At(int place) =>
        place < _records.Count ? (_records[place], place < _records.Count - _waiting) : null;

    internal T? ReadOldest(bool consume)
    {
        var oldest = _waiting > 0 ? _records[^_waiting] : null;
        if (consume && oldest is not null)
        {
            ConsumedByReading++;
            Acknowledge();
        }

        return oldest;
    }

    internal void Acknowledge()
    {
        if (_waiting > 0)
        {
            _acknowledged.Add(_records[^_waiting]);
            _waiting--;
        }
    }
}
