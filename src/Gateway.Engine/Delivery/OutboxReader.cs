namespace Gateway.Engine.Delivery;

/// <summary>
/// One consumer's place in the outbox, kept across restarts. A message stays until every reader has acknowledged it.
/// Devices share one position for each kind. A device whose message is refused gets a position of its own until it has
/// caught up, so it holds up no other. One task at a time takes messages and answers for them.
/// </summary>
public sealed class OutboxReader
{
    /// <summary>Begins the stored name of a secondary reader, so that a new run knows it for one.</summary>
    internal const string SecondaryPrefix = "secondary:";

    // The disk has no index by device, so this bounds the rows that one read for a single device passes over.
    private const int MostIdsScanned = 8192;
    private static readonly TimeSpan RetryDelay = TimeSpan.FromSeconds(5);
    private static readonly MessageKind[] AllKinds = [MessageKind.Event, MessageKind.Result, MessageKind.Data];
    private static readonly MessageKind[] AllButData = [MessageKind.Event, MessageKind.Result];
    private static readonly MessageKind[] OnlyData = [MessageKind.Data];
    private readonly Outbox _outbox;
    private readonly ReaderPlace[] _shared;

    // Replaced on each change, so that Take can go through it without the lock.
    private volatile Dictionary<(MessageKind Kind, string Device), ReaderPlace> _own = [];
    private bool _sharedGoesFirst;

    internal OutboxReader(Outbox outbox, string name)
    {
        _outbox = outbox;
        Name = name;
        IsSecondary = name.StartsWith(SecondaryPrefix, StringComparison.Ordinal);
        TakesOnlyData = IsSecondary;
        _shared = [.. outbox.Queues.Select(queue => new ReaderPlace(queue.Kind, device: null, queue.Floor))];
    }

    /// <summary>
    /// Called when there may be more to take. It runs on a line's thread, so it only wakes the consumer.
    /// </summary>
    public Action? Wake { get; set; }

    /// <summary>It is offered no event or result, and none is kept for it.</summary>
    public bool TakesOnlyData { get; set; }

    /// <summary>
    /// <see cref="Take()"/> never waits for the disk. Another thread reads a backlog, and then calls
    /// <see cref="Wake"/>.
    /// </summary>
    public bool ReadsInBackground { get; set; }

    /// <summary>No data up to this id is left to take, but for that of refused devices.</summary>
    public long DataTaken => _shared[(int)MessageKind.Data].Taken;

    /// <summary>
    /// No data up to this id is left to acknowledge. It goes back if the store opens late, with data of earlier runs.
    /// </summary>
    public long DataAcknowledged
    {
        get
        {
            lock (_outbox.Gate)
            {
                return Acknowledged(MessageKind.Data);
            }
        }
    }

    /// <summary>The devices whose messages wait because one was refused. Any thread may ask.</summary>
    public IReadOnlyList<string> RefusedDevices
    {
        get
        {
            lock (_outbox.Gate)
            {
                var refused = _own.Where(pair => pair.Value.FailedAt is not null);
                return [.. refused.Select(pair => pair.Key.Device).Distinct()];
            }
        }
    }

    /// <summary>Whether a cap has dropped data that it has not acknowledged. Any thread may ask.</summary>
    public bool HasLostData
    {
        get
        {
            lock (_outbox.Gate)
            {
                return Acknowledged(MessageKind.Data) < _outbox.Queues[(int)MessageKind.Data].Floor;
            }
        }
    }

    internal string Name { get; }

    /// <summary>See <see cref="Outbox.SetSecondaryReaders"/>.</summary>
    internal bool IsSecondary { get; }

    /// <summary>See <see cref="Outbox.OpenTemporaryReader"/>.</summary>
    internal bool IsTemporary => Name == SecondaryPrefix;

    /// <summary>
    /// The next message: events first, then results, then data. Null if there is none for now. It may read the disk,
    /// unless <see cref="ReadsInBackground"/> is set.
    /// </summary>
    public Message? Take() => Take(TakesOnlyData ? OnlyData : AllKinds);

    /// <summary>Like <see cref="Take()"/>, but it leaves the data.</summary>
    public Message? TakeEventOrResult() => TakesOnlyData ? null : Take(AllButData);

    /// <summary>Messages may be acknowledged in any order.</summary>
    public void Acknowledge(Message message)
    {
        lock (_outbox.Gate)
        {
            if (FindAwaiting(message) is { } place)
            {
                place.Answer(message);
                _outbox.Delivered(this, message.Kind);
            }
        }
    }

    /// <summary>
    /// Acknowledges the data after one id up to another, taken or not, unless earlier data still waits.
    /// </summary>
    public void AcknowledgeData(long after, long through)
    {
        lock (_outbox.Gate)
        {
            var place = _shared[(int)MessageKind.Data];
            if (after <= place.Acknowledged && through > place.Acknowledged)
            {
                place.Pass(through);
                _outbox.Delivered(this, MessageKind.Data);
            }
        }
    }

    /// <summary>It can never be delivered. An event will say so.</summary>
    public void Discard(Message message)
    {
        lock (_outbox.Gate)
        {
            if (FindAwaiting(message) is not null)
            {
                _outbox.Lose(message, Loss.Refused);
                Acknowledge(message);
            }
        }
    }

    /// <summary>Announces a message as lost, for a way out that acknowledges data by ranges.</summary>
    public void NoteRefused(Message message)
    {
        lock (_outbox.Gate)
        {
            _outbox.Lose(message, Loss.Refused);
        }
    }

    /// <summary>
    /// It was refused for now. Its device's messages of that kind wait a few seconds, and then the oldest is offered
    /// alone until it passes. Those that were taken after it will be offered again.
    /// </summary>
    public void Retry(Message message)
    {
        lock (_outbox.Gate)
        {
            if (FindAwaiting(message) is { } place)
            {
                var acknowledged = place.HandOver(message.Device);
                MoveDeviceTo(message.Kind, message.Device, acknowledged).FailedAt = _outbox.Time.GetTimestamp();
            }
        }
    }

    /// <summary>Offers again whatever was taken and not acknowledged, as a new connection needs.</summary>
    public void Rewind()
    {
        lock (_outbox.Gate)
        {
            foreach (var place in _shared.Concat(_own.Values))
            {
                place.MoveTo(place.Acknowledged);
                place.FailedAt = null;
            }
        }
    }

    /// <summary>The id up to which no device is owed anything.</summary>
    internal long Acknowledged(MessageKind kind)
    {
        var least = SharedAcknowledged(kind);
        foreach (var place in _own.Values)
        {
            if (place.Kind == kind)
            {
                least = Math.Min(least, place.Acknowledged);
            }
        }

        return least;
    }

    internal long SharedAcknowledged(MessageKind kind) =>
        TakesOnlyData && kind != MessageKind.Data ? _outbox.Queues[(int)kind].LastId : _shared[(int)kind].Acknowledged;

    internal bool IsOwed(Message message)
    {
        var own = _own.GetValueOrDefault((message.Kind, message.Device));
        return message.Id > (own?.Acknowledged ?? SharedAcknowledged(message.Kind));
    }

    internal IEnumerable<ReaderPosition> Positions() =>
        _shared
            .Select(place => new ReaderPosition(Name, place.Kind, SharedAcknowledged(place.Kind)))
            .Concat(
                _own.Values.Select(place => new ReaderPosition(Name, place.Kind, place.Acknowledged, place.Device))
            );

    internal void MoveTo(MessageKind kind, long id) => _shared[(int)kind].MoveTo(id);

    /// <summary>Moves every device, also those with a position of their own.</summary>
    internal void MoveAllTo(MessageKind kind, long id)
    {
        _own = _own.Where(pair => pair.Key.Kind != kind).ToDictionary();
        MoveTo(kind, id);
    }

    internal ReaderPlace MoveDeviceTo(MessageKind kind, string device, long id)
    {
        var place = new ReaderPlace(kind, device, id);
        _own = new(_own) { [(kind, device)] = place };
        return place;
    }

    // An answer for a message taken before a rewind finds no place: that message will be offered again.
    private ReaderPlace? FindAwaiting(Message message)
    {
        var place = _own.GetValueOrDefault((message.Kind, message.Device)) ?? _shared[(int)message.Kind];
        return place.Awaits(message) ? place : null;
    }

    private Message? Take(MessageKind[] kinds)
    {
        // Devices that catch up take turns with the rest.
        _sharedGoesFirst = !_sharedGoesFirst;
        foreach (var kind in kinds)
        {
            if (!_sharedGoesFirst && TakeOwn(kind) is { } early)
            {
                return early;
            }

            var isRead = TryTake(_shared[(int)kind], out var message);
            message ??= TakeOwn(kind);
            if (message is not null)
            {
                return message;
            }

            // The read ends soon, and the later kinds keep their place behind this one.
            if (!isRead && !_outbox.Disk.IsHanging)
            {
                return null;
            }
        }

        return null;
    }

    private Message? TakeOwn(MessageKind kind)
    {
        foreach (var place in _own.Values)
        {
            if (place.Kind == kind && TryTake(place, out var message) && message is not null)
            {
                return message;
            }
        }

        return null;
    }

    /// <param name="message">Null if the place has none to offer.</param>
    /// <returns>False while its next message is being read in the background.</returns>
    private bool TryTake(ReaderPlace place, out Message? message)
    {
        var queue = _outbox.Queues[(int)place.Kind];
        while (true)
        {
            long after;
            long through;
            lock (_outbox.Gate)
            {
                if (TryTakeFromMemory(place, out message))
                {
                    return true;
                }

                after = place.Taken;
                through = queue.StoredThrough;
                if (place.Device is not null)
                {
                    through = Math.Min(through, Math.Max(after, queue.DeletedThrough) + MostIdsScanned);
                }
            }

            if (ReadsInBackground)
            {
                place.Reading ??= StartReading(place, after, through);
                return false;
            }

            var page = ReadPage(place, after, through);
            lock (_outbox.Gate)
            {
                Accept(page, place);
            }
        }
    }

    /// <returns>False if only the disk can tell.</returns>
    private bool TryTakeFromMemory(ReaderPlace place, out Message? message)
    {
        if (place.Reading?.Page is { } arrived)
        {
            place.Reading = null;
            Accept(arrived, place);
        }

        message = null;
        if (IsResting(place) || TryRejoin(place))
        {
            return true;
        }

        var queue = _outbox.Queues[(int)place.Kind];
        while (place.ReadAhead.TryDequeue(out message) || queue.TryFindAfter(place.Taken, out message))
        {
            if (message is null || IsAheadOfShared(place, message))
            {
                message = null;
                return true;
            }

            place.Taken = message.Id;
            if (BelongsTo(place, message))
            {
                place.Offer(message);
                return true;
            }
        }

        return false;
    }

    private bool BelongsTo(ReaderPlace place, Message message) =>
        place.Device is null ? !_own.ContainsKey((message.Kind, message.Device)) : place.Device == message.Device;

    /// <summary>
    /// A device's own place ends where the shared one is, so that the two can meet. This moves it there if the message
    /// lies beyond.
    /// </summary>
    private bool IsAheadOfShared(ReaderPlace place, Message message)
    {
        var sharedTaken = _shared[(int)place.Kind].Taken;
        if (place.Device is null || message.Id <= sharedTaken)
        {
            return false;
        }

        place.ReadAhead.Clear();
        place.Taken = Math.Max(place.Taken, sharedTaken);
        return true;
    }

    /// <summary>
    /// Ends a device's own place once the shared one has passed over nothing that it has not offered.
    /// </summary>
    /// <returns>Whether the place has nothing more to offer.</returns>
    private bool TryRejoin(ReaderPlace place)
    {
        if (place.Device is null || place.Taken < _shared[(int)place.Kind].Taken)
        {
            return false;
        }

        if (!place.HasUnanswered)
        {
            _own = _own.Where(pair => pair.Value != place).ToDictionary();
        }

        return true;
    }

    private bool IsResting(ReaderPlace place) =>
        place.FailedAt is { } failedAt && (place.HasUnanswered || _outbox.Time.GetElapsedTime(failedAt) < RetryDelay);

    private StoredPage ReadPage(ReaderPlace place, long after, long through) =>
        new(after, through, _outbox.File.Read(place.Kind, after, through, place.Device));

    /// <returns>Null if the disk has too many calls waiting.</returns>
    private BackgroundRead? StartReading(ReaderPlace place, long after, long through)
    {
        var reading = new BackgroundRead();
        var queued = _outbox.Calls.TryQueue(() =>
        {
            reading.Page = ReadPage(place, after, through);
            Wake?.Invoke();
            return true;
        });
        return queued is null ? null : reading;
    }

    private void Accept(StoredPage page, ReaderPlace place)
    {
        if (page.Messages is null)
        {
            place.FailedAt = _outbox.Time.GetTimestamp();
            return;
        }

        var hasMovedMeanwhile = place.Taken != page.After || place.ReadAhead.Count > 0;
        if (hasMovedMeanwhile)
        {
            return;
        }

        page.Messages.ForEach(place.ReadAhead.Enqueue);
        if (page.Messages.Count == 0)
        {
            place.Taken = page.Through;
        }
    }
}
