using Gateway.Model;

namespace Gateway.Drivers.Iec;

/// <summary>
/// A station that is drained and alive keeps all its tags good. This finds the ones that it has stopped reporting.
/// </summary>
internal sealed class ObjectWatch(IDeviceContext context)
{
    private const long Never = -1;
    private readonly Dictionary<int, WatchedTag> _entries = [];
    private long _round;

    /// <param name="lasts">
    /// It stays good even if no interrogation reports it, since the station reports its every change.
    /// </param>
    public void Add(TagDefinition tag, bool lasts = false)
    {
        if (tag.IsReadable && tag.Poll != PollClass.Demand)
        {
            _entries.TryAdd(tag.Index, new WatchedTag(tag, lasts));
        }
    }

    public void Heard(TagDefinition tag, bool interrogated)
    {
        if (_entries.TryGetValue(tag.Index, out var entry))
        {
            entry.HeardIn = _round;
            entry.WasInterrogated |= interrogated;
        }
    }

    /// <summary>The link or the station has started again, and what was known no longer counts.</summary>
    public void Forget()
    {
        foreach (var entry in _entries.Values)
        {
            entry.HeardIn = Never;
            if (context.Get(entry.Tag) is { Quality: not Quality.Bad } or { Reason: Reasons.Stale })
            {
                context.Set(entry.Tag, Reading.Bad(Reasons.Waiting));
            }
        }
    }

    public void BeginRound() => _round++;

    /// <param name="counters">Counters have an interrogation of their own.</param>
    /// <param name="finished">The station said that it had reported everything.</param>
    public void EndRound(bool finished, bool counters = false)
    {
        foreach (var entry in _entries.Values)
        {
            if (entry.HeardIn == _round || (entry.Tag.Layout.Type == TagType.Counter) != counters)
            {
                continue;
            }

            if (finished && (entry.WasInterrogated || entry.HeardIn == Never))
            {
                context.Set(entry.Tag, Reading.Bad(Reasons.NotAvailable));
            }
            else if (entry.HeardIn < _round - 1 && (entry.WasInterrogated || !entry.Lasts))
            {
                context.Doubt(entry.Tag, Reasons.NotTopical);
            }
        }
    }

    private sealed record WatchedTag(TagDefinition Tag, bool Lasts)
    {
        public long HeardIn { get; set; } = Never;

        public bool WasInterrogated { get; set; }
    }
}
