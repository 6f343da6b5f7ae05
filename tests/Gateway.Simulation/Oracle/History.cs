using System.Security.Cryptography;
using System.Text;

namespace Gateway.Simulation;

/// <summary>All that happened in a run, in order. The checks see nothing else.</summary>
internal sealed class History(SitePlan plan)
{
    private static readonly TimeSpan LongestAuditOfStop = TimeSpan.FromSeconds(2);

    private readonly List<Entry> _entries = [];
    private readonly List<Trouble> _troubles = [];
    private readonly Dictionary<string, MachinePlan> _machines = plan.Machines.ToDictionary(machine => machine.Name);

    // The checks ask these for each case, so they are kept until the next entry.
    private readonly Dictionary<Type, object> _entriesByType = [];
    private readonly Dictionary<string, List<LogLine>> _statusLines = [];

    public SitePlan Plan => plan;

    public TimeSpan End { get; set; }

    public IReadOnlyList<Entry> Entries => _entries;

    public void Add(Entry entry)
    {
        _entries.Add(entry);
        _entriesByType.Clear();
        _statusLines.Clear();
        if (entry is Trouble trouble)
        {
            _troubles.Add(trouble);
        }
    }

    public IEnumerable<T> Of<T>()
    {
        if (!_entriesByType.TryGetValue(typeof(T), out var entries))
        {
            entries = _entries.OfType<T>().ToList();
            _entriesByType[typeof(T)] = entries;
        }

        return (IEnumerable<T>)entries;
    }

    public MachinePlan Machine(string name) => _machines[name];

    /// <param name="subject">A machine or a line.</param>
    public LinePlan LineOf(string subject)
    {
        var name = _machines.GetValueOrDefault(subject)?.Line ?? subject;
        return plan.Lines.First(line => line.Name == name);
    }

    /// <summary>
    /// The troubles of a machine, its line or everything, with one of the effects, that touch a span.
    /// </summary>
    public IEnumerable<Trouble> Troubles(string machine, Effect effects, TimeSpan from, TimeSpan to)
    {
        var line = _machines.GetValueOrDefault(machine)?.Line;
        return _troubles
            .TakeWhile(trouble => trouble.At <= to)
            .Where(trouble => (trouble.Effect & effects) != 0 && trouble.Until >= from)
            .Where(trouble =>
                trouble.Subject == machine || trouble.Subject == line || trouble.Subject == Entry.Everything
            );
    }

    public bool Has(string machine, Effect effects, TimeSpan from, TimeSpan to) =>
        Troubles(machine, effects, from, to).Any();

    /// <summary>The log has not called the device online since it last called it offline, or since a restart.</summary>
    public bool IsLoggedOffline(string machine, TimeSpan at)
    {
        var online = $"Device {machine} is online.";
        var offline = $"Device {machine} is offline";
        if (!_statusLines.TryGetValue(machine, out var changes))
        {
            changes = Of<LogLine>()
                .Where(line => line.Message == online || line.Message.StartsWith(offline, StringComparison.Ordinal))
                .ToList();
            _statusLines[machine] = changes;
        }

        var last = changes.FindLast(line => line.At <= at);
        if (last?.Message != online)
        {
            return changes.Count > 0;
        }

        return Troubles(machine, Effect.Kills | Effect.RestartsLine, last.At, at)
            .Any(restart => restart.Until > last.At && restart.Until <= at);
    }

    /// <summary>The longest part of a span that none of the machine's troubles with these effects touches.</summary>
    public TimeSpan LongestWithout(string machine, Effect effects, TimeSpan from, TimeSpan to)
    {
        List<TimeSpan> stretches = [TimeSpan.Zero];
        var freeFrom = from;
        foreach (var trouble in Troubles(machine, effects, from, to))
        {
            stretches.Add(trouble.At - freeFrom);
            freeFrom = trouble.Until > freeFrom ? trouble.Until : freeFrom;
        }

        stretches.Add(to - freeFrom);
        return stretches.Max();
    }

    /// <summary>How long a stop may wait for the audit: one access to look up its id, and one to store it.</summary>
    public TimeSpan AuditTime(Submitted stop)
    {
        var time = 2 * Disk.LongestUsualDelay;
        foreach (var trouble in Troubles(stop.Subject, Effect.SlowsDisk, stop.At, stop.At + LongestAuditOfStop))
        {
            if (trouble.At <= stop.At + time)
            {
                time += 2 * trouble.Delay;
            }
        }

        return time < LongestAuditOfStop ? time : LongestAuditOfStop;
    }

    /// <summary>
    /// When the gateway could last have kept a write from its machine. That is the moment of the write, unless the
    /// network held it up. The gateway gives a request up only after its timeout, and not while it is paused.
    /// </summary>
    public TimeSpan LastChanceToWithhold(Entry write)
    {
        if (!Troubles(write.Subject, Effect.HoldsPackets, write.At, write.At).Any(hold => hold.Until == write.At))
        {
            return write.At - LineOf(write.Subject).Latency;
        }

        var transaction = LineOf(write.Subject).Transaction;
        var patience = transaction > Connection.LongestAckDelay ? transaction : Connection.LongestAckDelay;
        var pause = Troubles(write.Subject, Effect.Halts, write.At - patience, write.At).FirstOrDefault();
        return (pause?.At ?? write.At) - patience;
    }

    /// <summary>Equal for two runs only if everything in them happened alike.</summary>
    public string Digest()
    {
        using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        foreach (var entry in _entries)
        {
            hash.AppendData(Encoding.UTF8.GetBytes($"{entry.At.Ticks} {entry}\n"));
        }

        return Convert.ToHexString(hash.GetHashAndReset());
    }
}
