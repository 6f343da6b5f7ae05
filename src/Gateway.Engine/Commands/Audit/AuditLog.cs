using Gateway.Engine.Commands;
using Gateway.Engine.Threading;
using Gateway.Model;

namespace Gateway.Engine.Audit;

/// <summary>
/// Queues lookups and saves for the audit's own thread, so that no other thread waits for the disk. All saves that
/// arrive during one commit share the next.
/// </summary>
/// <remarks>
/// When the disk fails, callers are told so at once. Up to <see cref="MaxUnsaved"/> records stay in memory, writes
/// before others, and are stored when it recovers. The rest are counted, and the count is stored as one record.
/// </remarks>
internal sealed class AuditLog : IDisposable
{
    /// <summary>Records of writes may fill the queue to twice this, so that no flood costs a stop its record.</summary>
    public const int MaxQueued = 16_384;
    public const int MaxUnsaved = 512;
    private static readonly TimeSpan RetryPeriod = TimeSpan.FromSeconds(10);
    private readonly Lock _gate = new();
    private readonly TimeProvider _time;
    private readonly IThreads? _threads;
    private readonly ISignal? _queued;
    private readonly ISignal? _ended;

    // The newest state of each record that is not on the disk yet. Only the audit's thread uses it.
    private readonly OrderedDictionary<AuditRow, AuditEntry> _unsaved = [];
    private readonly UnrecordedTally _unrecorded;
    private List<Lookup> _lookups = [];
    private List<Save> _saves = [];
    private Action<EarlierRuns>? _restore;
    private bool _isClosed;

    /// <param name="threads">Null does all work in the caller, as a test in fake time needs.</param>
    public AuditLog(AuditStore store, TimeProvider time, IThreads? threads)
    {
        Store = store;
        _time = time;
        _threads = threads;
        _unrecorded = new UnrecordedTally(time);
        _queued = threads?.NewSignal();
        _ended = threads?.NewSignal();
    }

    public AuditStore Store { get; }

    public long UnrecordedTotal => _unrecorded.Total;

    /// <param name="restore">Called once, before anything is stored: now, or when a failing disk recovers.</param>
    public void Start(Action<EarlierRuns> restore)
    {
        _restore = restore;
        TryRestore();
        _threads?.Start("audit", Run);
    }

    public Task<IdLookup> FindOwnerAsync(string id)
    {
        var lookup = new Lookup(id, new(TaskCreationOptions.RunContinuationsAsynchronously));
        var isQueued = TryQueue(() => _lookups.Add(lookup), MaxQueued);
        return isQueued ? lookup.Answer.Task : Task.FromResult(IdLookup.Failed);
    }

    /// <param name="durable">It must survive a power cut, and not only a crash.</param>
    /// <param name="countIfDropped">If the queue is full, the attempt counts as one without a record.</param>
    public Task<bool> SaveAsync(AuditEntry entry, bool durable, bool countIfDropped = false)
    {
        var save = new Save(entry, durable, new(TaskCreationOptions.RunContinuationsAsynchronously));
        var limit = durable ? 2 * MaxQueued : MaxQueued;
        if (TryQueue(() => _saves.Add(save), limit))
        {
            return save.Answer.Task;
        }

        if (countIfDropped)
        {
            CountUnrecorded();
        }

        return Task.FromResult(false);
    }

    /// <summary>An attempt was turned away without a record. A later one gives their number.</summary>
    public void CountUnrecorded() => _unrecorded.Count();

    public void Dispose()
    {
        lock (_gate)
        {
            if (_isClosed)
            {
                return;
            }

            _isClosed = true;
            _queued?.Set();
        }

        if (_ended is null)
        {
            Close();
        }
        else
        {
            Store.Disk.WaitForClosing(_ended, AuditTable.FileName);
        }
    }

    private bool TryQueue(Action add, int limit)
    {
        lock (_gate)
        {
            if (_isClosed || _lookups.Count + _saves.Count >= limit)
            {
                return false;
            }

            add();
            _queued?.Set();
            if (_threads is null)
            {
                ServeQueue();
            }

            return true;
        }
    }

    private void Run()
    {
        while (true)
        {
            _queued!.Wait(RetryPeriod);
            if (Volatile.Read(ref _isClosed))
            {
                Close();
                _ended!.Set();
                return;
            }

            ServeQueue();
        }
    }

    private void Close()
    {
        ServeQueue();
        Store.Dispose();
    }

    /// <returns>Whether what earlier runs left has been read, now or before.</returns>
    private bool TryRestore()
    {
        if (_restore is not { } restore)
        {
            return true;
        }

        var earlier = Store.ReadEarlierRuns();
        if (earlier is null)
        {
            return false;
        }

        _restore = null;
        restore(earlier);
        return true;
    }

    private void ServeQueue()
    {
        var isRestored = TryRestore();
        List<Lookup> lookups;
        List<Save> saves;
        lock (_gate)
        {
            lookups = _lookups;
            saves = _saves;
            _lookups = [];
            _saves = [];
        }

        foreach (var lookup in lookups)
        {
            lookup.Answer.SetResult(Store.FindOwner(lookup.Id));
        }

        Commit(saves, isRestored);
    }

    /// <param name="isRestored">
    /// Until then nothing is stored: this run's open records would be taken for a crash's.
    /// </param>
    private void Commit(List<Save> saves, bool isRestored)
    {
        // Records that are left from a failed commit may be those of writes.
        var durable = _unsaved.Count > 0 || saves.Exists(save => save.Durable);
        foreach (var save in saves)
        {
            _unsaved[save.Entry.Row] = save.Entry;
        }

        // After a fault, even an empty commit is tried. Only a write to the file clears the fault, and the next command
        // may be months away.
        var unrecorded = _unrecorded.Take();
        if (_unsaved.Count == 0 && unrecorded is null && Store.Fault is null)
        {
            return;
        }

        List<AuditEntry> entries = [.. _unsaved.Values];
        if (unrecorded is not null)
        {
            entries.Add(ToSummaryEntry(unrecorded));
        }

        var isStored = isRestored && Store.TrySave(entries, durable);
        foreach (var save in saves)
        {
            save.Answer.SetResult(isStored);
        }

        if (isStored)
        {
            _unsaved.Clear();
            Store.PruneIfDue();
        }
        else
        {
            _unrecorded.PutBack(unrecorded);
        }

        DropExcessUnsaved();
    }

    private void DropExcessUnsaved()
    {
        var excess = _unsaved.Count - MaxUnsaved;
        var writesLast = _unsaved.Values.OrderBy(entry => entry.Record.IsWrite);
        foreach (var entry in writesLast.Take(excess).ToList())
        {
            _unsaved.Remove(entry.Row);
            CountUnrecorded();
        }
    }

    private AuditEntry ToSummaryEntry(UnrecordedSpan span)
    {
        var message =
            $"{span.Count} attempts have no record: they came too fast, or the disk or a connection was failing. "
            + $"The first was at {IsoTime.Format(span.First)}, and the last at {IsoTime.Format(span.Last)}.";
        var record = new AuditRecord(_time.GetUtcNow(), Source: "gateway", Peer: "", Device: "", Writes: [])
        {
            Verdict = Verdict.Refused,
            Result = new CommandResult(null, CommandStatus.Rejected, CommandReasons.Busy, message),
            Finished = _time.GetUtcNow(),
        };
        return new AuditEntry(new AuditRow(), record);
    }

    private sealed record Lookup(string Id, TaskCompletionSource<IdLookup> Answer);

    private sealed record Save(AuditEntry Entry, bool Durable, TaskCompletionSource<bool> Answer);
}
