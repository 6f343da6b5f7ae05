using Gateway.Iec60870.Iec101;
using Gateway.Model;

namespace Gateway.Drivers.Iec101;

/// <summary>
/// Double transmission: a station may send each change twice, once without a time tag and once with it. This passes
/// each change on once. One without a time is held back until <see cref="Release"/>, in case its time follows.
/// </summary>
internal sealed class ChangePairs(TimeProvider time, Action<ObjectReport> apply)
{
    private const int MostUnpairedOfAnObject = 64;
    private static readonly TimeSpan TwinComesWithin = TimeSpan.FromSeconds(10);
    private readonly List<UnpairedChange> _held = [];
    private readonly Dictionary<(int Address, TagType Type), Queue<UnpairedChange>> _unpaired = [];

    // Twins that were left out, and differ from what their objects show.
    private readonly Dictionary<(int Address, TagType Type), ObjectReport> _droppedTwins = [];

    public void Add(in ObjectReport report)
    {
        var key = (report.Item.Address, report.Type);
        _droppedTwins.Remove(key);
        if (!report.IsSpontaneous)
        {
            Release();
            ForgetIfContradicted(key, report);
            apply(report);
            return;
        }

        if (!_unpaired.TryGetValue(key, out var unpaired))
        {
            unpaired = [];
            _unpaired[key] = unpaired;
        }

        if (TryPair(unpaired, report))
        {
            return;
        }

        var change = new UnpairedChange(report, time.GetTimestamp());
        unpaired.Enqueue(change);
        if (report.HasTime && _held.Count == 0)
        {
            apply(report);
        }
        else
        {
            _held.Add(change);
        }
    }

    /// <param name="isDrained">No twin is on its way, so each object must show the last thing said of it.</param>
    /// <returns>Whether anything was passed on.</returns>
    public bool Release(bool isDrained = false)
    {
        var hasAny = _held.Count > 0 || (isDrained && _droppedTwins.Count > 0);
        foreach (var change in _held)
        {
            apply(change.Report);
        }

        _held.Clear();
        if (isDrained)
        {
            foreach (var (key, report) in _droppedTwins)
            {
                _unpaired.Remove(key);
                apply(report);
            }

            _droppedTwins.Clear();
        }

        return hasAny;
    }

    public void Forget()
    {
        _unpaired.Clear();
        _droppedTwins.Clear();
    }

    private static bool NewestDiffers(Queue<UnpairedChange> unpaired, in ObjectReport report) =>
        unpaired.Count > 0 && !unpaired.Last().Report.SaysTheSameAs(report);

    // Once the object has shown another value, a change back is news and no twin.
    private void ForgetIfContradicted((int, TagType) key, in ObjectReport report)
    {
        if (_unpaired.TryGetValue(key, out var unpaired) && NewestDiffers(unpaired, report))
        {
            unpaired.Clear();
        }
    }

    // The two forms come in the same order, so only the oldest change can be the twin.
    private bool TryPair(Queue<UnpairedChange> unpaired, in ObjectReport report)
    {
        while (unpaired.TryPeek(out var old) && time.GetElapsedTime(old.At) > TwinComesWithin)
        {
            unpaired.Dequeue();
        }

        if (!unpaired.TryPeek(out var first) || first.CameWithTime == report.HasTime)
        {
            if (unpaired.Count == MostUnpairedOfAnObject)
            {
                unpaired.Dequeue();
            }

            return false;
        }

        if (!first.Report.SaysTheSameAs(report))
        {
            unpaired.Clear();
            return false;
        }

        unpaired.Dequeue();
        if (report.HasTime)
        {
            first.Report = report;
        }

        if (NewestDiffers(unpaired, report))
        {
            _droppedTwins[(report.Item.Address, report.Type)] = report;
        }

        return true;
    }

    private sealed class UnpairedChange(ObjectReport report, long at)
    {
        public ObjectReport Report { get; set; } = report;

        public bool CameWithTime { get; } = report.HasTime;

        public long At => at;
    }
}
