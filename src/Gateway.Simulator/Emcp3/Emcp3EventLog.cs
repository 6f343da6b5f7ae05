namespace Gateway.Simulator;

/// <summary>
/// One module's log: twenty entries, one for each SPN and FMI, the latest first. A 21st pushes out the oldest.
/// </summary>
internal sealed class Emcp3EventLog
{
    public const int Capacity = 20;
    public const int EntryLength = 14;
    private const int Inactive = 0;
    private const int Active = 4;
    private const int Present = 5;
    private const int MostOccurrences = 250;
    private const int CountsInHour = 20;
    private readonly List<Entry> _entries = [];

    public int OpenCount => _entries.Count(entry => entry.Status != Inactive);

    public bool HasShutdown => _entries.Exists(entry => entry.Shutdown && entry.Status != Inactive);

    public bool HasWarning => _entries.Exists(entry => !entry.Shutdown && entry.Status != Inactive);

    public static int Code(int spn, int fmi) => (spn << 5) | fmi;

    public void Raise(int code, bool shutdown, DateTime time, double engineHours)
    {
        var stamp = Emcp3Time.Encode(time);
        var hours = RegisterWords.HighFirst((long)(engineHours * CountsInHour));
        var entry = _entries.Find(entry => entry.Code == code) ?? new Entry(code, shutdown, stamp, hours);
        entry.Status = Present;
        entry.Count = Math.Min(entry.Count + 1, MostOccurrences);
        entry.LastTime = stamp;
        entry.LastHours = hours;
        _entries.Remove(entry);
        _entries.Insert(0, entry);
        if (_entries.Count > Capacity)
        {
            _entries.RemoveAt(Capacity);
        }
    }

    /// <summary>The cause has gone. A warning ends by itself; a shutdown waits to be reset.</summary>
    public void End(int code)
    {
        if (_entries.Find(entry => entry.Code == code) is { Status: Present } entry)
        {
            entry.Status = entry.Shutdown ? Active : Inactive;
        }
    }

    public bool Reset(int code)
    {
        var entry = _entries.Find(entry => entry.Code == code && entry.Status == Active);
        entry?.Status = Inactive;
        return entry is not null;
    }

    public ushort[] Read(int index)
    {
        var entry = _entries.ElementAtOrDefault(index);
        if (entry is null)
        {
            return [.. Enumerable.Repeat(Emcp3Map.NotAvailable, EntryLength - 1), (ushort)index];
        }

        return
        [
            .. entry.LastTime,
            .. entry.FirstTime,
            .. entry.LastHours,
            .. entry.FirstHours,
            RegisterWords.FromBytes(entry.Status, entry.Count),
            .. RegisterWords.HighFirst(entry.Code),
            (ushort)index,
        ];
    }

    private sealed record Entry(int Code, bool Shutdown, ushort[] FirstTime, ushort[] FirstHours)
    {
        public int Status { get; set; }

        public int Count { get; set; }

        public ushort[] LastTime { get; set; } = [];

        public ushort[] LastHours { get; set; } = [];
    }
}
