using Gateway.Engine.Storage;

namespace Gateway.Engine.Delivery;

/// <summary>
/// Decides what the outbox writes to the disk, and when. Each write also stores the readers' positions, in the same
/// transaction. One thread uses it at a time.
/// </summary>
internal sealed class OutboxPersister(Outbox outbox)
{
    private const long MaxBatchBytes = 2 << 20;
    private const long MaxDeletedAtOnce = 5000;

    // Data should be on the disk within a second: this wait, up to 250 ms until the next round, and 250 ms for the
    // write.
    private static readonly TimeSpan SaveDataAfter = TimeSpan.FromMilliseconds(500);
    private static readonly TimeSpan PauseAfterFailure = TimeSpan.FromSeconds(2);
    private readonly OutboxFile _file = outbox.File;
    private List<StoredPosition> _savedPositions = [];
    private long? _failedAt;
    private bool _isLoaded;
    private bool _hasWarnedOfCap;
    private bool _mayHoldLosses = true;

    /// <summary>Restores what earlier runs left, once. Nothing is written until that has succeeded.</summary>
    public bool TryLoad()
    {
        if (!_isLoaded)
        {
            _isLoaded = _file.TryLoad(outbox.Restore);
        }

        return _isLoaded;
    }

    /// <summary>What the size cap has dropped, and no event has announced yet.</summary>
    public List<Loss> ReadLosses()
    {
        if (!_isLoaded || !_mayHoldLosses)
        {
            return [];
        }

        // After a read that failed, the file is asked again the next time.
        var losses = _file.ReadLosses();
        if (losses is null)
        {
            return [];
        }

        _mayHoldLosses = losses.Count > 0;
        return losses;
    }

    /// <summary>
    /// Stores events, with other work in the same transaction, and only then offers them. Nothing else may add an event
    /// meanwhile.
    /// </summary>
    public bool TryAddEvents(List<Message> events, Action<Sql>? alsoWrite = null)
    {
        // Every older event in memory goes with them, since the disk holds the older part of a queue.
        return TrySaveBatch(outbox.QueueOf(MessageKind.Event), long.MaxValue, events, alsoWrite);
    }

    /// <returns>Whether all that was in memory is now stored or delivered.</returns>
    public bool TrySave(MessageKind kind)
    {
        var queue = outbox.QueueOf(kind);
        long lastId;
        lock (outbox.Gate)
        {
            lastId = queue.LastId;
        }

        while (OldestInMemory(queue)?.Id <= lastId)
        {
            if (!TrySaveBatch(queue, MaxBatchBytes, newMessages: [], alsoWrite: null))
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>
    /// Deletes what was delivered, and stores what has waited too long. While readers keep up, it touches nothing.
    /// </summary>
    /// <param name="isClosing">Stores everything, and tries even if the disk has just failed.</param>
    /// <returns>Whether more is left to delete.</returns>
    public bool Maintain(bool isClosing)
    {
        var hasJustFailed = _failedAt is { } failedAt && outbox.Time.GetElapsedTime(failedAt) < PauseAfterFailure;
        if (hasJustFailed && !isClosing)
        {
            return false;
        }

        var hasMoreToDelete = false;
        if (TryLoad())
        {
            hasMoreToDelete = DeleteDelivered();
        }

        var isSaved = TrySaveDue(isClosing);
        if (isSaved && _file.Database.Fault is not null)
        {
            // Only a write shows that the disk is well again.
            TryWrite(_ => { });
        }

        if (isSaved && _file.Database.Fault is null)
        {
            _failedAt = null;
        }
        else
        {
            _failedAt = outbox.Time.GetTimestamp();
            StoreLog.Paused(outbox.Log, PauseAfterFailure.TotalSeconds);
        }

        return hasMoreToDelete;
    }

    private bool TrySaveDue(bool isClosing)
    {
        var oldestData = OldestInMemory(outbox.QueueOf(MessageKind.Data));
        var isDataDue =
            oldestData is not null && (isClosing || outbox.Time.GetElapsedTime(oldestData.QueuedAt) >= SaveDataAfter);
        if (!TrySave(MessageKind.Event) || !TrySave(MessageKind.Result))
        {
            return false;
        }

        return !isDataDue || TrySave(MessageKind.Data);
    }

    /// <summary>Stores the oldest messages in memory, and trims the file to its cap, in one transaction.</summary>
    /// <param name="newMessages">Not in the queue yet. They are stored too, and join it only if that succeeds.</param>
    private bool TrySaveBatch(OutboxQueue queue, long maxBytes, List<Message> newMessages, Action<Sql>? alsoWrite)
    {
        if (!TryLoad())
        {
            return false;
        }

        List<Message> batch;
        long lastId;
        long[] lossesBeginAfter;
        long primariesHaveDataThrough;
        lock (outbox.Gate)
        {
            batch = queue.Unsaved(maxBytes);
            lastId = queue.LastId;
            lossesBeginAfter = [.. outbox.Queues.Select(outbox.LossesBeginAfter)];
            primariesHaveDataThrough = outbox.AcknowledgedByPrimaries(outbox.QueueOf(MessageKind.Data));
        }

        // These are the ids that the queue will give them below.
        foreach (var message in newMessages)
        {
            lastId++;
            message.Id = lastId;
            batch.Add(message);
        }

        List<TrimmedRange> trimmed = [];
        var isWritten = TryWrite(sql =>
        {
            _file.Insert(sql, queue.Kind, batch);
            alsoWrite?.Invoke(sql);
            trimmed = _file.Trim(sql, outbox.Settings.MaxBytes, lossesBeginAfter, primariesHaveDataThrough);
        });
        if (!isWritten)
        {
            return false;
        }

        lock (outbox.Gate)
        {
            foreach (var message in newMessages)
            {
                queue.Add(message);
            }

            if (batch.Count > 0)
            {
                queue.MarkStored(batch);
            }

            foreach (var range in trimmed)
            {
                outbox.QueueOf(range.Kind).DeletedThrough = range.Through;
            }
        }

        if (batch.Count > 0)
        {
            StoreLog.Saved(outbox.Log, batch.Count, queue.Kind);
        }

        foreach (var range in trimmed)
        {
            NoteDropped(range);
        }

        outbox.WakeReaders();
        return true;
    }

    /// <returns>Whether more is left to delete.</returns>
    private bool DeleteDelivered()
    {
        List<Deletion> deletions;
        lock (outbox.Gate)
        {
            deletions = [.. outbox.Queues.Where(queue => queue.HasStored).Select(NextDeletion)];
        }

        var isWorthWriting = deletions.Exists(deletion => deletion.Count > 0 || HasReaderMoved(deletion.Queue));
        if (!isWorthWriting)
        {
            return false;
        }

        var isDeleted = TryWrite(sql =>
        {
            foreach (var deletion in deletions)
            {
                _file.Delete(sql, deletion.Queue.Kind, deletion.Through);
            }
        });
        if (!isDeleted)
        {
            return false;
        }

        if (deletions.Exists(deletion => deletion.EmptiesData))
        {
            _hasWarnedOfCap = false;
            _file.Shrink();
        }

        lock (outbox.Gate)
        {
            foreach (var deletion in deletions)
            {
                deletion.Queue.DeletedThrough = deletion.Through;
            }
        }

        foreach (var deletion in deletions.Where(deletion => deletion.Count > 0))
        {
            StoreLog.DeletedDelivered(outbox.Log, deletion.Count, deletion.Queue.Kind);
        }

        return deletions.Exists(deletion => deletion.Count == MaxDeletedAtOnce);
    }

    private Deletion NextDeletion(OutboxQueue queue)
    {
        var delivered = Math.Min(outbox.DeletableThrough(queue), queue.StoredThrough);
        var through = Math.Min(delivered, queue.DeletedThrough + MaxDeletedAtOnce);
        var emptiesData = queue.Kind == MessageKind.Data && through == queue.StoredThrough;
        return new Deletion(queue, through, through - queue.DeletedThrough, emptiesData);
    }

    // A reader that is ahead of a slower one frees nothing. Its position is still stored, so that it does not get the
    // same messages again after a restart.
    private bool HasReaderMoved(OutboxQueue queue) =>
        !WithinStored(queue, outbox.Positions()).SequenceEqual(WithinStored(queue, _savedPositions));

    private static IEnumerable<long> WithinStored(OutboxQueue queue, List<StoredPosition> positions) =>
        positions
            .Where(position => position.Kind == queue.Kind)
            .Select(position => Math.Min(position.Id, queue.StoredThrough));

    private bool TryWrite(Action<Sql> work)
    {
        if (!_isLoaded)
        {
            return false;
        }

        var positions = outbox.Positions();
        var isWritten = _file.Database.TryWrite(sql =>
        {
            _file.WritePositions(sql, positions);
            work(sql);
        });
        if (isWritten)
        {
            _savedPositions = positions;
        }

        return isWritten;
    }

    private void NoteDropped(TrimmedRange range)
    {
        if (range.LostCount == 0)
        {
            return;
        }

        outbox.CountDropped(range.LostCount);
        _mayHoldLosses = true;
        StoreLog.Trimmed(outbox.Log, range.LostCount, range.Kind);
        if (!_hasWarnedOfCap)
        {
            _hasWarnedOfCap = true;
            StoreLog.CapReached(outbox.Log);
        }
    }

    private Message? OldestInMemory(OutboxQueue queue)
    {
        lock (outbox.Gate)
        {
            return queue.OldestInMemory;
        }
    }

    /// <summary>The next delivered ids of one queue to delete from the disk.</summary>
    private sealed record Deletion(OutboxQueue Queue, long Through, long Count, bool EmptiesData);
}
