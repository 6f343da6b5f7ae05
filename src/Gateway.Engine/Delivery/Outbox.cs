using Gateway.Engine.Storage;
using Microsoft.Extensions.Logging;

namespace Gateway.Engine.Delivery;

/// <summary>
/// Keeps each message until every reader has acknowledged it, across outages and restarts. Delivery is at least once.
/// </summary>
/// <remarks>
/// <list type="number">
/// <item>
/// <see cref="Journal"/> makes the messages and adds them. Each <see cref="MessageKind"/> has its own
/// <see cref="OutboxQueue"/>, which gives them rising ids.
/// </item>
/// <item>
/// A way out has an <see cref="OutboxReader"/>, through which it takes and acknowledges messages. How far it has come
/// is a <see cref="ReaderPosition"/> for each kind, and one more for each device whose message was refused.
/// </item>
/// <item>
/// <see cref="OutboxPersister"/> moves messages from memory to the <see cref="OutboxFile"/>, and deletes them there
/// once they are delivered. An event is stored before it is offered, if the disk allows. A result is offered at once,
/// and stored right after. Data is stored only when it has waited half a second. So while the readers keep up, data
/// never touches the disk, and a crash can lose the newest.
/// </item>
/// <item>
/// A message is given up for one of the four causes of a <see cref="Loss"/>: the file is at its cap, the disk does not
/// take messages and memory is full, the receiver refuses it for good, or its tags have changed. The journal announces
/// losses in an event once deliveries go on. A message counts as lost if any primary reader lacks it, and the event
/// goes to every reader of events, also to one that got the message.
/// </item>
/// </list>
/// <para>
/// Those are the rules for primary readers. A secondary reader takes only data, and what it alone loses is not counted:
/// see <see cref="SetSecondaryReaders"/>.
/// </para>
/// <para>
/// <see cref="Gate"/> guards the queues, the readers' positions and the losses. It is never held during a call to the
/// disk, so a line that adds data never waits for the disk.
/// </para>
/// </remarks>
public sealed class Outbox
{
    // Events and results may each take this fraction of the memory cap, on top of what data takes.
    private const int MemoryCapDivisor = 4;

    private readonly Dictionary<(string Device, MessageKind Kind, string Cause), Loss> _losses = [];
    private readonly HashSet<string> _removedReaders = [];
    private volatile OutboxReader[] _readers = [];
    private volatile StoreSettings _settings;
    private HashSet<string>? _secondaryNames;
    private long _deliveries;
    private long _dropped;

    internal Outbox(
        OutboxFile file,
        DiskWatch disk,
        DiskCallQueue calls,
        StoreSettings settings,
        TimeProvider time,
        ILogger log
    )
    {
        File = file;
        Disk = disk;
        Calls = calls;
        _settings = settings;
        Time = time;
        Log = log;
    }

    /// <summary>
    /// How many messages wait for the slowest reader that is not secondary. It counts high while a device is
    /// refused, or a gap left by a failing disk is in the queue.
    /// </summary>
    public long Backlog
    {
        get
        {
            lock (Gate)
            {
                return Queues.Sum(queue => queue.LastId - AcknowledgedByPrimaries(queue));
            }
        }
    }

    /// <summary>How many messages were given up since the start.</summary>
    public long Dropped => Interlocked.Read(ref _dropped);

    /// <summary>The id of the newest data message.</summary>
    public long LastDataId
    {
        get
        {
            lock (Gate)
            {
                return QueueOf(MessageKind.Data).LastId;
            }
        }
    }

    internal Lock Gate { get; } = new();

    /// <summary>Indexed by <see cref="MessageKind"/>.</summary>
    internal OutboxQueue[] Queues { get; } = [.. Enum.GetValues<MessageKind>().Select(kind => new OutboxQueue(kind))];

    internal OutboxFile File { get; }

    internal DiskWatch Disk { get; }

    internal DiskCallQueue Calls { get; }

    internal TimeProvider Time { get; }

    internal ILogger Log { get; }

    internal StoreSettings Settings
    {
        get => _settings;
        set => _settings = value;
    }

    /// <summary>Grows with each acknowledgement, which shows that somebody is listening.</summary>
    internal long Deliveries => Interlocked.Read(ref _deliveries);

    /// <summary>No message is in memory or on the disk.</summary>
    internal bool IsEmpty
    {
        get
        {
            lock (Gate)
            {
                return Array.TrueForAll(Queues, static queue => queue.OldestInMemory is null && !queue.HasStored);
            }
        }
    }

    private IEnumerable<OutboxReader> Primaries => _readers.Where(reader => !reader.IsSecondary);

    /// <summary>The reader of this name, where it left off. A new one starts at the oldest message kept.</summary>
    public OutboxReader OpenReader(string name)
    {
        lock (Gate)
        {
            _removedReaders.Remove(name);
            var found = Array.Find(_readers, reader => reader.Name == name);
            if (found is null)
            {
                found = new OutboxReader(this, name);
                _readers = [.. _readers, found];
            }

            return found;
        }
    }

    /// <summary>
    /// A reader of the data after this id, for looking past a backlog. It is not woken, and nothing is kept for it.
    /// </summary>
    public OutboxReader LookAhead(long after)
    {
        lock (Gate)
        {
            var reader = new OutboxReader(this, "") { TakesOnlyData = true };
            reader.MoveTo(MessageKind.Data, after);
            return reader;
        }
    }

    /// <summary>Stops keeping messages for a consumer that is switched off, also one from an earlier run.</summary>
    public void RemoveReader(string name)
    {
        lock (Gate)
        {
            _removedReaders.Add(name);
            RemoveReaders(reader => reader.Name == name);
        }
    }

    /// <summary>
    /// Opens these secondary readers and removes every other, also those of earlier runs. A secondary reader takes only
    /// data, and a new one starts after the newest. At a cap, what only such readers lack goes first. That counts in
    /// neither <see cref="Dropped"/> nor a "dropped" event: the reader finds the gap in the ids.
    /// </summary>
    /// <param name="names">None is empty.</param>
    public IReadOnlyList<OutboxReader> SetSecondaryReaders(IReadOnlyList<string> names)
    {
        lock (Gate)
        {
            List<string> storedNames = [.. names.Select(name => OutboxReader.SecondaryPrefix + name)];
            _secondaryNames = [.. storedNames];
            RemoveReaders(reader => !reader.IsTemporary && IsSwitchedOff(reader.Name));
            return storedNames.ConvertAll(name =>
                Array.Find(_readers, reader => reader.Name == name) ?? AddSecondaryReader(name, LastDataId)
            );
        }
    }

    /// <summary>A secondary reader of the data after this id, whose position is never stored.</summary>
    public OutboxReader OpenTemporaryReader(long after)
    {
        lock (Gate)
        {
            return AddSecondaryReader(OutboxReader.SecondaryPrefix, after);
        }
    }

    public void CloseTemporaryReader(OutboxReader temporary)
    {
        lock (Gate)
        {
            RemoveReaders(reader => reader == temporary);
        }
    }

    internal OutboxQueue QueueOf(MessageKind kind) => Queues[(int)kind];

    /// <summary>Offers a message to the readers. It is in memory only, until the persister stores it.</summary>
    internal void Add(Message message)
    {
        var queue = QueueOf(message.Kind);
        lock (Gate)
        {
            message.QueuedAt = Time.GetTimestamp();
            queue.Add(message);
            DropOldestOverMemoryCap(queue, message);
        }

        WakeReaders();
    }

    internal void WakeReaders()
    {
        foreach (var reader in _readers)
        {
            reader.Wake?.Invoke();
        }
    }

    /// <summary>
    /// The id up to which every reader, primary or secondary, has acknowledged all. These messages are freed from
    /// memory and deleted from the disk as delivered.
    /// </summary>
    internal long DeletableThrough(OutboxQueue queue)
    {
        var least = _readers.Length == 0 ? queue.Floor : long.MaxValue;
        foreach (var reader in _readers)
        {
            least = Math.Min(least, reader.Acknowledged(queue.Kind));
        }

        return Math.Max(least, queue.Floor);
    }

    /// <summary>
    /// The id up to which every primary reader has acknowledged all. The <see cref="Backlog"/> begins after it. At the
    /// file's cap, the data up to it is trimmed first.
    /// </summary>
    internal long AcknowledgedByPrimaries(OutboxQueue queue)
    {
        var least = Primaries.Min(reader => (long?)reader.Acknowledged(queue.Kind));
        return Math.Max(least ?? queue.Floor, queue.Floor);
    }

    /// <summary>
    /// A message after this id counts as lost if the file's cap trims it. This is the lowest shared position of the
    /// primary readers. A refused device has a position of its own, which <see cref="OutboxFile.Trim"/> looks at too.
    /// </summary>
    internal long LossesBeginAfter(OutboxQueue queue)
    {
        var least = Primaries.Min(reader => (long?)reader.SharedAcknowledged(queue.Kind));
        return Math.Max(least ?? queue.Floor, queue.Floor);
    }

    internal List<StoredPosition> Positions()
    {
        lock (Gate)
        {
            return [.. _readers.Where(reader => !reader.IsTemporary).SelectMany(reader => reader.Positions())];
        }
    }

    /// <summary>Puts what earlier runs left in front of this run's messages.</summary>
    internal void Restore(IReadOnlyList<StoredRange> ranges, IReadOnlyList<StoredPosition> positions)
    {
        lock (Gate)
        {
            foreach (var range in ranges)
            {
                RestoreRange(range);
            }

            foreach (var position in positions.Where(position => !IsSwitchedOff(position.Reader)))
            {
                RestorePosition(position);
            }
        }

        WakeReaders();
    }

    /// <summary>Frees what every reader has now acknowledged. The caller holds <see cref="Gate"/>.</summary>
    internal void NoteDelivered(OutboxReader reader, MessageKind kind)
    {
        if (!reader.IsSecondary)
        {
            Interlocked.Increment(ref _deliveries);
        }

        var queue = QueueOf(kind);
        queue.Release(DeletableThrough(queue));
    }

    /// <summary>The caller holds <see cref="Gate"/>.</summary>
    internal void NoteLost(Message message, string cause)
    {
        AddLoss(message.Device, message.Kind, cause, message.Time);
        StoreLog.Lost(Log, message.Kind, message.Id, message.Device, cause);
    }

    /// <summary>Counts an event that never became a message, because it could not wait for the disk.</summary>
    internal void NoteEventNotMade(string device)
    {
        lock (Gate)
        {
            AddLoss(device, MessageKind.Event, Loss.DiskFailure, Time.GetUtcNow());
        }
    }

    internal void CountDropped(long count) => Interlocked.Add(ref _dropped, count);

    /// <summary>Takes the losses that are counted in memory. Those at the size cap are counted in the file.</summary>
    internal List<Loss> TakeLosses()
    {
        lock (Gate)
        {
            List<Loss> losses = [.. _losses.Values];
            _losses.Clear();
            return losses;
        }
    }

    private void AddLoss(string device, MessageKind kind, string cause, DateTimeOffset time)
    {
        var key = (device, kind, cause);
        if (_losses.TryGetValue(key, out var loss))
        {
            _losses[key] = loss with { Count = loss.Count + 1, To = time };
        }
        else
        {
            _losses[key] = new Loss(device, kind, cause, Count: 1, time, time);
        }

        CountDropped(1);
    }

    /// <remarks>
    /// This also counts the messages of a write that hangs, although that write may still store them. The count is then
    /// too high. Leaving them out would hide a loss: the write can fail, and a reader can move past them meanwhile.
    /// </remarks>
    /// <param name="newest">It stays, even if it is larger than the cap.</param>
    private void DropOldestOverMemoryCap(OutboxQueue queue, Message newest)
    {
        var cap = _settings.MaxMemoryBytes;
        if (queue.Kind != MessageKind.Data)
        {
            cap /= MemoryCapDivisor;
        }

        while (queue.MemoryBytes > cap)
        {
            var oldest = queue.OldestInMemory;
            if (oldest is null || oldest == newest)
            {
                return;
            }

            if (IsOwedToPrimary(oldest))
            {
                NoteLost(oldest, Loss.DiskFailure);
            }

            queue.Release(oldest.Id);
        }
    }

    // Without a primary reader, a message counts as owed to the first one that opens.
    private bool IsOwedToPrimary(Message message) =>
        !Primaries.Any() || Primaries.Any(reader => reader.IsOwed(message));

    private void RestoreRange(StoredRange range)
    {
        var queue = QueueOf(range.Kind);
        queue.DeletedThrough = range.First - 1;
        queue.StoredThrough = range.Last;
        foreach (var reader in _readers.Where(reader => !reader.IsTemporary))
        {
            reader.MoveAllTo(range.Kind, queue.DeletedThrough);
        }

        StoreLog.Restored(Log, range.Last - queue.DeletedThrough, range.Kind);
    }

    private void RestorePosition(StoredPosition position)
    {
        // Opening the reader keeps messages for it, even if its way out has not started yet.
        var reader = OpenReader(position.Reader);
        if (!QueueOf(position.Kind).HasStored)
        {
            return;
        }

        if (position.Device is null)
        {
            reader.MoveTo(position.Kind, position.Id);
        }
        else
        {
            reader.MoveDeviceTo(position.Kind, position.Device, position.Id);
        }
    }

    private bool IsSwitchedOff(string name)
    {
        if (name.StartsWith(OutboxReader.SecondaryPrefix, StringComparison.Ordinal))
        {
            return _secondaryNames is not null && !_secondaryNames.Contains(name);
        }

        return _removedReaders.Contains(name);
    }

    private OutboxReader AddSecondaryReader(string name, long after)
    {
        var reader = new OutboxReader(this, name);
        reader.MoveTo(MessageKind.Data, after);
        _readers = [.. _readers, reader];
        return reader;
    }

    private void RemoveReaders(Func<OutboxReader, bool> isUnwanted)
    {
        _readers = [.. _readers.Where(reader => !isUnwanted(reader))];
        foreach (var queue in Queues)
        {
            queue.Release(DeletableThrough(queue));
        }
    }
}
