namespace Gateway.Iec104;

/// <summary>The changes of one stored message, which may take several ASDUs.</summary>
/// <param name="id">The message's, or the last one's of a loss.</param>
internal sealed class ChangeBatch(long id, PointMap map)
{
    private readonly List<(ObjectValue Value, DateTimeOffset Time)> _changes = [];

    public long Id => id;

    /// <summary>The map that gave its points.</summary>
    public PointMap Map => map;

    /// <summary>It stands for messages that are gone, and holds only the changes that say so.</summary>
    public bool IsLoss { get; init; }

    public int Written { get; private set; }

    public void Add(in ObjectValue value, DateTimeOffset time) => _changes.Add((value, time));

    /// <summary>Leaves out the first changes, which the client has acknowledged on another connection.</summary>
    public void Skip(int count) => Written = Math.Min(count, _changes.Count);

    /// <returns>Whether all that were left have been written.</returns>
    public bool WriteTo(AsduWriter asdu, TimeZoneInfo zone)
    {
        while (Written < _changes.Count && asdu.TryAddChange(_changes[Written].Value, _changes[Written].Time, zone))
        {
            Written++;
        }

        return Written == _changes.Count;
    }
}
