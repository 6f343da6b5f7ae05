using Gateway.Engine.Delivery;
using Gateway.Model;

namespace Gateway.Iec104;

/// <summary>
/// Turns the store's data messages into spontaneous changes for one connection, in their order, and moves the group's
/// position as the client acknowledges them. Used under the outstation's lock.
/// </summary>
internal sealed class ChangeFeed : IDisposable
{
    // Bounds the time for which the lock is held while messages of other devices are passed over.
    private const int MaxMessagesAtOnce = 256;
    private static readonly TimeSpan DiskPatience = TimeSpan.FromSeconds(10);

    private readonly Outstation _outstation;
    private readonly Outbox _outbox;
    private readonly ClientLink _link;
    private readonly RedundancyGroup? _group;
    private readonly Queue<(long Frame, FeedPosition Position, PointMap Map)> _unacknowledged = new();
    private OutboxReader _reader;
    private FeedPosition _start;
    private Message? _next;
    private ChangeBatch? _batch;
    private long? _stalledSince;

    /// <param name="group">Null for a client outside every group, which gets the changes from now on.</param>
    public ChangeFeed(Outstation outstation, ClientLink link, RedundancyGroup? group)
    {
        _outstation = outstation;
        _outbox = outstation.Journal.Outbox;
        _link = link;
        _group = group;
        _reader = group is null ? OpenAtNewest() : OpenAt(group.FindPosition(outstation.Map));
    }

    /// <summary>Every message up to this id has been sent, or had nothing to send.</summary>
    public long SentThrough { get; private set; }

    /// <summary>The changes that were sent do not prove that the client has the current values.</summary>
    public bool NeedsRefresh { get; set; }

    /// <summary>It waits for the disk, and wants to be asked again even if nothing wakes the connection.</summary>
    public bool IsStalled => _stalledSince is not null;

    private FeedPosition Position => new(SentThrough, _batch is { IsLoss: false } ? _batch.Written : 0);

    private PointMap CountingMap => _batch?.Map ?? _outstation.Map;

    /// <param name="limit">No message after this id is begun.</param>
    /// <param name="frame">The count of sent I frames, with the one that will carry this ASDU.</param>
    public bool TryWrite(AsduWriter asdu, long limit, long frame)
    {
        var hasRoom = true;
        for (var messages = 0; hasRoom && (_batch is not null || TryBeginBatch(limit)); messages++)
        {
            if (messages == MaxMessagesAtOnce)
            {
                _link.Wake();
                break;
            }

            hasRoom = _batch!.WriteTo(asdu, _outstation.Settings.TimeZone);
            if (hasRoom)
            {
                SentThrough = _batch.Id;
                _batch = null;
            }
        }

        if (asdu.IsEmpty)
        {
            CommitIfIdle();
            return false;
        }

        _outstation.CountChanges(asdu.Count);
        _unacknowledged.Enqueue((frame, Position, CountingMap));
        return true;
    }

    /// <param name="frames">How many I frames the client has acknowledged on this connection.</param>
    public void Acknowledge(long frames)
    {
        while (_unacknowledged.TryPeek(out var oldest) && oldest.Frame <= frames)
        {
            _unacknowledged.Dequeue();
            Commit(oldest.Position, oldest.Map);
        }

        CommitIfIdle();
    }

    public void Dispose() => _outbox.CloseTemporaryReader(_reader);

    private OutboxReader OpenAt(FeedPosition position)
    {
        var reader = _outbox.OpenTemporaryReader(position.Through);
        reader.ReadsInBackground = true;
        reader.Wake = _link.Wake;
        _start = position;
        SentThrough = position.Through;
        return reader;
    }

    private OutboxReader OpenAtNewest()
    {
        // Without a reader, a message that came between the look and the opening could be gone already.
        var holder = _outbox.OpenTemporaryReader(_outbox.LastDataId);
        var reader = OpenAt(new FeedPosition(_outbox.LastDataId));
        _outbox.CloseTemporaryReader(holder);
        return reader;
    }

    private bool TryBeginBatch(long limit)
    {
        if (SentThrough >= limit)
        {
            return false;
        }

        var newest = _outbox.LastDataId;
        _next ??= _reader.Take();
        var missingThrough = _next is null ? _reader.DataTaken : _next.Id - 1;
        if (missingThrough > SentThrough)
        {
            _batch = BeginLoss(missingThrough);
        }
        else if (_next is not null)
        {
            _batch = BeginMessage(_next);
            _next = null;
        }

        WatchDisk(isWaiting: _batch is null && SentThrough < newest);
        return _batch is not null;
    }

    private ChangeBatch BeginMessage(Message message)
    {
        // The earlier run may have ended without a word, while its values were still good.
        var isOfEarlierRun = message.Id <= 0;
        NeedsRefresh |= isOfEarlierRun;

        var batch = new ChangeBatch(message.Id, _outstation.Map);
        if (!batch.Map.Shows(message.Device))
        {
            return batch;
        }

        var tags = message.ReadTags();
        if (tags.Count == 0 && !message.IsReadable())
        {
            return BeginLoss(message.Id);
        }

        foreach (var tag in tags)
        {
            AddChanges(batch, message, tag);
        }

        if (message.Id == _start.Through + 1)
        {
            batch.Skip(_start.ObjectsOfNext);
        }

        return batch;
    }

    private void AddChanges(ChangeBatch batch, Message message, in StoredTag tag)
    {
        var points = batch.Map.PointsFor(message.Device, tag);
        for (var i = 0; i < points.Count; i++)
        {
            if (points[i].Unit == tag.Unit)
            {
                batch.Add(_outstation.Encoder.Encode(points[i], tag.Reading), tag.Reading.SourceTime ?? message.Time);
            }
        }
    }

    private ChangeBatch BeginLoss(long through)
    {
        NeedsRefresh = true;
        _outstation.AnnounceLoss(_link, _group, after: SentThrough, through);
        var batch = new ChangeBatch(through, _outstation.Map) { IsLoss = true };
        var now = _outstation.Time.GetUtcNow();
        foreach (var point in batch.Map.LossPoints)
        {
            batch.Add(_outstation.Encoder.Encode(point, Reading.Good(TagValue.Of(true))), now);
            batch.Add(_outstation.Encoder.Encode(point, Reading.Good(TagValue.Of(false))), now);
        }

        return batch;
    }

    // Interrogations wait for the backlog, so a dead disk would blind the SCADA. The group's position stays where it
    // is, and the next connection gets the backlog.
    private void WatchDisk(bool isWaiting)
    {
        if (!isWaiting)
        {
            _stalledSince = null;
            return;
        }

        _stalledSince ??= _outstation.Time.GetTimestamp();
        if (_outstation.Time.GetElapsedTime(_stalledSince.Value) < DiskPatience)
        {
            return;
        }

        ServerLog.BacklogSkipped(_outstation.Log, _link.Client);
        _outbox.CloseTemporaryReader(_reader);
        _reader = OpenAtNewest();
        _unacknowledged.Clear();
        _stalledSince = null;
        NeedsRefresh = true;
        _link.Wake();
    }

    // Messages with nothing to send need no acknowledgement of their own.
    private void CommitIfIdle()
    {
        if (_unacknowledged.Count == 0 && _batch is null && SentThrough > _start.Through)
        {
            Commit(Position, CountingMap);
        }
    }

    private void Commit(FeedPosition position, PointMap map)
    {
        _reader.AcknowledgeData(_start.Through, position.Through);
        _group?.Acknowledge(_start.Through, position, map);
    }
}
