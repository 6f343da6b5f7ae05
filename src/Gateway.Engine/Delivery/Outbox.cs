using Gateway.Engine.Storage;

namespace Gateway.Engine.Delivery;

/// <summary>
/// The messages that some reader has yet to acknowledge. Nothing here waits for the disk:
/// <see cref="OutboxPersister"/> moves messages there, and past the memory cap the oldest are dropped and counted.
/// </summary>
public sealed class Outbox
{
    private readonly Dictionary<(string Device, MessageKind Kind, string Cause), Loss> _losses = [];
    private readonly HashSet<string> _removed = [];
    private volatile OutboxReader[] _readers = [];
    private volatile StoreSettings _settings;
    private HashSet<string>? _secondaryNames;
    private long _deliveries;
    private long _dropped;

    internal Outbox(OutboxFile file, DiskWatch disk, DiskCallQueue calls, StoreSettings settings, TimeProvider time)
    {
        File = file;
        Disk = disk;
        Calls = calls;
        _settings = settings;
        Time = time;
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
                return Queues[(int)MessageKind.Data].LastId;
            }
        }
    }

    internal Lock Gate { get; } = new();

    internal OutboxQueue[] Queues { get; } = [.. Enum.GetValues<MessageKind>().Select(kind => new OutboxQueue(kind))];

    internal OutboxFile File { get; }

    internal DiskWatch Disk { get; }

    internal DiskCallQueue Calls { get; }

    internal TimeProvider Time { get; }

    internal StoreSettings Settings
    {
        get => _settings;
        set => _settings = value;
    }

    /// <summary>Grows with each acknowledgement, which shows that somebody is listening.</summary>
    internal long Deliveries => Interlocked.Read(ref _deliveries);

    private IEnumerable<OutboxReader> Primaries => _readers.Where(reader => !reader.IsSecondary);

    /// <summary>The reader of this name, where it left off. A new one starts at the oldest message kept.</summary>
    public OutboxReader OpenReader(string name)
    {
        lock (Gate)
        {
            _removed.Remove(name);
            if (Array.Find(_readers, reader => reader.Name == name) is not { } found)
            {
                _readers = [.. _readers, found = new OutboxReader(this, name)];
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
            _removed.Add(name);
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

    internal void Add(Message message)
    {
        var queue = Queues[(int)message.Kind];
        var cap = _settings.MaxMemoryBytes / (message.Kind == MessageKind.Data ? 1 : 4);
        lock (Gate)
        {
            message.QueuedAt = Time.GetTimestamp();
            queue.Add(message);
            while (queue.MemoryBytes > cap && queue.OldestInMemory is { } oldest && oldest != message)
            {
                if (!Primaries.Any() || Primaries.Any(reader => reader.IsOwed(oldest)))
                {
                    Lose(oldest, Loss.DiskFailure);
                }

                queue.Release(oldest.Id);
            }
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

    internal long AcknowledgedByAll(OutboxQueue queue)
    {
        var least = _readers.Length == 0 ? queue.Floor : long.MaxValue;
        foreach (var reader in _readers)
        {
            least = Math.Min(least, reader.Acknowledged(queue.Kind));
        }

        return Math.Max(least, queue.Floor);
    }

    /// <summary>The id up to which only secondary readers are owed anything.</summary>
    internal long AcknowledgedByPrimaries(OutboxQueue queue)
    {
        var least = Primaries.Min(reader => (long?)reader.Acknowledged(queue.Kind));
        return Math.Max(least ?? queue.Floor, queue.Floor);
    }

    /// <summary>
    /// The id up to which only secondary readers, and devices with a position of their own, are owed anything.
    /// </summary>
    internal long SharedAcknowledgedByPrimaries(OutboxQueue queue)
    {
        var least = Primaries.Min(reader => (long?)reader.SharedAcknowledged(queue.Kind));
        return Math.Max(least ?? queue.Floor, queue.Floor);
    }

    internal List<ReaderPosition> Positions()
    {
        lock (Gate)
        {
            return [.. _readers.Where(reader => !reader.IsTemporary).SelectMany(reader => reader.Positions())];
        }
    }

    /// <summary>Puts what earlier runs left in front of this run's messages.</summary>
    internal void Restore(IReadOnlyList<StoredRange> ranges, IReadOnlyList<ReaderPosition> positions)
    {
        lock (Gate)
        {
            foreach (var (kind, first, last) in ranges)
            {
                Queues[(int)kind].DeletedThrough = first - 1;
                Queues[(int)kind].StoredThrough = last;
                foreach (var reader in _readers.Where(reader => !reader.IsTemporary))
                {
                    reader.MoveAllTo(kind, first - 1);
                }
            }

            foreach (var (name, kind, id, device) in positions.Where(position => !IsSwitchedOff(position.Reader)))
            {
                var reader = OpenReader(name);
                if (!Queues[(int)kind].HasStored)
                {
                    continue;
                }

                if (device is null)
                {
                    reader.MoveTo(kind, id);
                }
                else
                {
                    reader.MoveDeviceTo(kind, device, id);
                }
            }
        }

        WakeReaders();
    }

    internal void Delivered(OutboxReader reader, MessageKind kind)
    {
        if (!reader.IsSecondary)
        {
            Interlocked.Increment(ref _deliveries);
        }

        Queues[(int)kind].Release(AcknowledgedByAll(Queues[(int)kind]));
    }

    internal void Lose(Message message, string cause)
    {
        var key = (message.Device, message.Kind, cause);
        _losses[key] = _losses.TryGetValue(key, out var loss)
            ? loss with
            {
                Count = loss.Count + 1,
                To = message.Time,
            }
            : new Loss(message.Device, message.Kind, cause, 1, message.Time, message.Time);
        CountDropped(1);
    }

    internal void CountDropped(long count) => Interlocked.Add(ref _dropped, count);

    /// <summary>Those in memory. The file counts its own.</summary>
    internal List<Loss> TakeLosses()
    {
        lock (Gate)
        {
            List<Loss> losses = [.. _losses.Values];
            _losses.Clear();
            return losses;
        }
    }

    private bool IsSwitchedOff(string name)
    {
        if (name.StartsWith(OutboxReader.SecondaryPrefix, StringComparison.Ordinal))
        {
            return _secondaryNames is not null && !_secondaryNames.Contains(name);
        }

        return _removed.Contains(name);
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
            queue.Release(AcknowledgedByAll(queue));
        }
    }
}
