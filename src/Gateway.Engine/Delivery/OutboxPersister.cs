using Gateway.Engine.Storage;
using Microsoft.Extensions.Logging;

namespace Gateway.Engine.Delivery;

/// <summary>Decides what the outbox writes to the disk, and when. One thread uses it at a time.</summary>
internal sealed class OutboxPersister(Outbox outbox, ILogger log)
{
    private const long BatchBytes = 2 << 20;
    private const long MostDeletedAtOnce = 5000;

    // With a turn every quarter of a second, this leaves as long again for the write before a second is up.
    private static readonly TimeSpan Patience = TimeSpan.FromMilliseconds(500);
    private static readonly TimeSpan RestAfterFailure = TimeSpan.FromSeconds(2);
    private readonly OutboxFile _file = outbox.File;
    private List<ReaderPosition> _savedPositions = [];
    private long? _failedAt;
    private bool _loaded;
    private bool _atCap;
    private bool _mayHoldLosses = true;

    public bool TryLoad() => _loaded = _loaded || _file.TryLoad(outbox.Restore);

    /// <summary>What the size cap has dropped, and no event has told of yet.</summary>
    public List<Loss> ReadLosses()
    {
        var losses = _mayHoldLosses && _loaded ? _file.ReadLosses() : [];
        _mayHoldLosses &= !_loaded || losses.Count > 0;
        return losses;
    }

    /// <summary>
    /// Stores events, with other work in the same transaction, and only then offers them. Nothing else may add an event
    /// meanwhile.
    /// </summary>
    public bool TryAddEvents(List<Message> events, Action<Sql> also) =>
        Save(outbox.Queues[(int)MessageKind.Event], events, also);

    /// <returns>Whether all that was in memory is now stored or delivered.</returns>
    public bool TrySave(MessageKind kind)
    {
        var queue = outbox.Queues[(int)kind];
        var last = Locked(() => queue.LastId);
        while (Locked(() => queue.OldestInMemory?.Id <= last))
        {
            if (!Save(queue, [], null))
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>
    /// Deletes what was delivered, and stores what has waited too long. While readers keep up, it touches nothing.
    /// </summary>
    /// <returns>Whether more is left to delete.</returns>
    public bool Turn(bool isLast)
    {
        if (!isLast && _failedAt is { } failedAt && outbox.Time.GetElapsedTime(failedAt) < RestAfterFailure)
        {
            return false;
        }

        var more = TryLoad() && DeleteDelivered();
        var oldest = Locked(() => outbox.Queues[(int)MessageKind.Data].OldestInMemory);
        var dataIsDue = oldest is not null && (isLast || outbox.Time.GetElapsedTime(oldest.QueuedAt) >= Patience);
        var saved =
            TrySave(MessageKind.Event) && TrySave(MessageKind.Result) && (!dataIsDue || TrySave(MessageKind.Data));
        if (saved && _file.Database.Fault is not null)
        {
            // Only a write shows that the disk is well again.
            Write(_ => { });
        }

        _failedAt = saved && _file.Database.Fault is null ? null : outbox.Time.GetTimestamp();
        return more;
    }

    private bool Save(OutboxQueue queue, List<Message> added, Action<Sql>? also)
    {
        if (!TryLoad())
        {
            return false;
        }

        List<Message> batch;
        long lastId;
        long[] delivered;
        long spareData;
        lock (outbox.Gate)
        {
            batch = queue.Unsaved(also is null ? BatchBytes : long.MaxValue);
            lastId = queue.LastId;
            delivered = [.. outbox.Queues.Select(outbox.SharedAcknowledgedByPrimaries)];
            spareData = outbox.AcknowledgedByPrimaries(outbox.Queues[(int)MessageKind.Data]);
        }

        added.ForEach(message => message.Id = ++lastId);
        batch.AddRange(added);
        List<(MessageKind Kind, long Through, long Count)> trimmed = [];
        var isWritten = Write(sql =>
        {
            _file.Insert(sql, queue.Kind, batch);
            also?.Invoke(sql);
            trimmed = _file.Trim(sql, outbox.Settings.MaxBytes, delivered, spareData);
        });
        if (!isWritten)
        {
            return false;
        }

        lock (outbox.Gate)
        {
            added.ForEach(queue.Add);
            if (batch.Count > 0)
            {
                queue.Stored(batch);
            }

            trimmed.ForEach(trim => outbox.Queues[(int)trim.Kind].DeletedThrough = trim.Through);
        }

        NoteDropped(trimmed.Sum(trim => trim.Count));
        outbox.WakeReaders();
        return true;
    }

    private bool DeleteDelivered()
    {
        var due = Locked(() => outbox.Queues.Where(queue => queue.HasStored).Select(NextDeletion).ToList());
        if (!due.Exists(item => item.Through > item.Queue.DeletedThrough || HasReaderMoved(item.Queue)))
        {
            return false;
        }

        var emptiesData = due.Exists(item =>
            item.Queue.Kind == MessageKind.Data && item.Through == item.Queue.StoredThrough
        );
        var isDeleted = Write(sql => due.ForEach(item => _file.Delete(sql, item.Queue.Kind, item.Through)));
        if (!isDeleted)
        {
            return false;
        }

        if (emptiesData)
        {
            _atCap = false;
            _file.Shrink();
        }

        lock (outbox.Gate)
        {
            var more = due.Exists(item => item.Through - item.Queue.DeletedThrough == MostDeletedAtOnce);
            due.ForEach(item => item.Queue.DeletedThrough = item.Through);
            return more;
        }
    }

    private (OutboxQueue Queue, long Through) NextDeletion(OutboxQueue queue)
    {
        var delivered = Math.Min(outbox.AcknowledgedByAll(queue), queue.StoredThrough);
        return (queue, Math.Min(delivered, queue.DeletedThrough + MostDeletedAtOnce));
    }

    // A reader ahead of a slower one frees nothing, but must not hear the same again after a restart.
    private bool HasReaderMoved(OutboxQueue queue) =>
        !WithinStored(queue, outbox.Positions()).SequenceEqual(WithinStored(queue, _savedPositions));

    private static IEnumerable<long> WithinStored(OutboxQueue queue, List<ReaderPosition> positions) =>
        positions
            .Where(position => position.Kind == queue.Kind)
            .Select(position => Math.Min(position.Id, queue.StoredThrough));

    private bool Write(Action<Sql> work)
    {
        var positions = outbox.Positions();
        var written =
            _loaded
            && _file.Database.TryWrite(sql =>
            {
                _file.WritePositions(sql, positions);
                work(sql);
            });
        _savedPositions = written ? positions : _savedPositions;
        return written;
    }

    private void NoteDropped(long count)
    {
        outbox.CountDropped(count);
        _mayHoldLosses |= count > 0;
        if (count > 0 && !_atCap)
        {
            _atCap = true;
            log.LogWarning(
                "The store of undelivered messages has reached Store:MaxMegabytes, or the disk is nearly full. "
                    + "The oldest data is being dropped."
            );
        }
    }

    private T Locked<T>(Func<T> read)
    {
        lock (outbox.Gate)
        {
            return read();
        }
    }
}
