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
    private const int MaxIdsScanned = 8192;
    private static readonly TimeSpan RetryDelay = TimeSpan.FromSeconds(5);
    private static readonly MessageKind[] AllKinds = [MessageKind.Event, MessageKind.Result, MessageKind.Data];
    private static readonly MessageKind[] AllButData = [MessageKind.Event, MessageKind.Result];
    private static readonly MessageKind[] OnlyData = [MessageKind.Data];
    private readonly Outbox _outbox;
    private readonly ReaderPosition[] _sharedPositions;

    // Replaced on each change, so that Take can go through it without the lock.
    private volatile Dictionary<(MessageKind Kind, string Device), ReaderPosition> _devicePositions = [];
    private bool _sharedGoesFirst;

    internal OutboxReader(Outbox outbox, string name)
    {
        _outbox = outbox;
        Name = name;
        IsSecondary = name.StartsWith(SecondaryPrefix, StringComparison.Ordinal);
        TakesOnlyData = IsSecondary;
        _sharedPositions =
        [
            .. outbox.Queues.Select(queue => new ReaderPosition(queue.Kind, device: null, queue.Floor)),
        ];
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
    public long DataTaken => _sharedPositions[(int)MessageKind.Data].Taken;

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
                var refused = _devicePositions.Where(pair => pair.Value.PausedAt is not null);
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
            var position = FindAwaiting(message);
            if (position is not null)
            {
                position.Answer(message);
                _outbox.NoteDelivered(this, message.Kind);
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
            var position = _sharedPositions[(int)MessageKind.Data];
            if (after <= position.Acknowledged && through > position.Acknowledged)
            {
                position.AcknowledgeThrough(through);
                _outbox.NoteDelivered(this, MessageKind.Data);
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
                _outbox.NoteLost(message, Loss.Refused);
                Acknowledge(message);
            }
        }
    }

    /// <summary>Announces a message as lost, for a way out that acknowledges data by ranges.</summary>
    public void NoteRefused(Message message)
    {
        lock (_outbox.Gate)
        {
            _outbox.NoteLost(message, Loss.Refused);
        }
    }

    /// <summary>
    /// Announces a message as lost, because values in it are left out: their tags have changed since.
    /// </summary>
    public void NoteOutdated(Message message)
    {
        lock (_outbox.Gate)
        {
            _outbox.NoteLost(message, Loss.TagChanged);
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
            var position = FindAwaiting(message);
            if (position is null)
            {
                return;
            }

            var acknowledged = position.HandOver(message.Device);
            var devicePosition = MoveDeviceTo(message.Kind, message.Device, acknowledged);
            devicePosition.PausedAt = _outbox.Time.GetTimestamp();
            StoreLog.DeviceHeldBack(_outbox.Log, Name, message.Kind, message.Device, RetryDelay.TotalSeconds);
        }
    }

    /// <summary>Offers again whatever was taken and not acknowledged, as a new connection needs.</summary>
    public void Rewind()
    {
        lock (_outbox.Gate)
        {
            foreach (var position in _sharedPositions.Concat(_devicePositions.Values))
            {
                position.MoveTo(position.Acknowledged);
                position.PausedAt = null;
            }
        }

        StoreLog.Rewound(_outbox.Log, Name);
    }

    /// <summary>The id up to which no device is owed anything.</summary>
    internal long Acknowledged(MessageKind kind)
    {
        var least = SharedAcknowledged(kind);
        foreach (var position in _devicePositions.Values)
        {
            if (position.Kind == kind)
            {
                least = Math.Min(least, position.Acknowledged);
            }
        }

        return least;
    }

    internal long SharedAcknowledged(MessageKind kind)
    {
        var takesKind = kind == MessageKind.Data || !TakesOnlyData;
        return takesKind ? _sharedPositions[(int)kind].Acknowledged : _outbox.QueueOf(kind).LastId;
    }

    internal bool IsOwed(Message message)
    {
        var own = _devicePositions.GetValueOrDefault((message.Kind, message.Device));
        return message.Id > (own?.Acknowledged ?? SharedAcknowledged(message.Kind));
    }

    internal IEnumerable<StoredPosition> Positions() =>
        _sharedPositions
            .Select(position => new StoredPosition(Name, position.Kind, SharedAcknowledged(position.Kind)))
            .Concat(
                _devicePositions.Values.Select(position => new StoredPosition(
                    Name,
                    position.Kind,
                    position.Acknowledged,
                    position.Device
                ))
            );

    internal void MoveTo(MessageKind kind, long id) => _sharedPositions[(int)kind].MoveTo(id);

    /// <summary>Moves every device, also those with a position of their own.</summary>
    internal void MoveAllTo(MessageKind kind, long id)
    {
        _devicePositions = _devicePositions.Where(pair => pair.Key.Kind != kind).ToDictionary();
        MoveTo(kind, id);
    }

    internal ReaderPosition MoveDeviceTo(MessageKind kind, string device, long id)
    {
        var position = new ReaderPosition(kind, device, id);
        _devicePositions = new(_devicePositions) { [(kind, device)] = position };
        return position;
    }

    // An answer for a message taken before a rewind finds no position: that message will be offered again.
    private ReaderPosition? FindAwaiting(Message message)
    {
        var position = _devicePositions.GetValueOrDefault((message.Kind, message.Device))
            ?? _sharedPositions[(int)message.Kind];
        return position.Awaits(message) ? position : null;
    }

    private Message? Take(MessageKind[] kinds)
    {
        // Devices that catch up take turns with the rest.
        _sharedGoesFirst = !_sharedGoesFirst;
        foreach (var kind in kinds)
        {
            var early = _sharedGoesFirst ? null : TakeFromDevicePositions(kind);
            if (early is not null)
            {
                return early;
            }

            var message = TakeFrom(_sharedPositions[(int)kind], out var waitsForDisk);
            message ??= TakeFromDevicePositions(kind);
            if (message is not null)
            {
                return message;
            }

            // This kind is being read from the disk. The later kinds wait for that, to keep their order, unless the
            // disk hangs.
            if (waitsForDisk && !_outbox.Disk.IsHanging)
            {
                return null;
            }
        }

        return null;
    }

    private Message? TakeFromDevicePositions(MessageKind kind)
    {
        foreach (var position in _devicePositions.Values)
        {
            if (position.Kind != kind)
            {
                continue;
            }

            var message = TakeFrom(position, out _);
            if (message is not null)
            {
                return message;
            }
        }

        return null;
    }

    /// <param name="waitsForDisk">Its next message is being read in the background.</param>
    /// <returns>Null if the position has none to offer now.</returns>
    private Message? TakeFrom(ReaderPosition position, out bool waitsForDisk)
    {
        var queue = _outbox.QueueOf(position.Kind);
        while (true)
        {
            long after;
            long through;
            lock (_outbox.Gate)
            {
                var message = TakeFromMemory(position, out waitsForDisk);
                if (!waitsForDisk)
                {
                    return message;
                }

                after = position.Taken;
                through = queue.StoredThrough;
                if (position.Device is not null)
                {
                    through = Math.Min(through, Math.Max(after, queue.DeletedThrough) + MaxIdsScanned);
                }
            }

            if (ReadsInBackground)
            {
                position.PendingRead ??= StartReading(position, after, through);
                return null;
            }

            var page = ReadPage(position, after, through);
            lock (_outbox.Gate)
            {
                AcceptPage(page, position);
            }
        }
    }

    /// <param name="needsDisk">Only the disk can tell which message is next.</param>
    /// <returns>Null if the position has none to offer from memory.</returns>
    private Message? TakeFromMemory(ReaderPosition position, out bool needsDisk)
    {
        if (position.PendingRead?.Page is { } arrived)
        {
            position.PendingRead = null;
            AcceptPage(arrived, position);
        }

        needsDisk = false;
        if (IsPaused(position))
        {
            return null;
        }

        if (HasCaughtUp(position))
        {
            RejoinIfAllAnswered(position);
            return null;
        }

        while (TryFindNext(position, out var next))
        {
            if (next is null)
            {
                return null;
            }

            // A device's own position stops where the shared one is, so that the two can meet.
            var sharedTaken = _sharedPositions[(int)position.Kind].Taken;
            if (position.Device is not null && next.Id > sharedTaken)
            {
                position.ReadAhead.Clear();
                position.Taken = Math.Max(position.Taken, sharedTaken);
                return null;
            }

            position.Taken = next.Id;
            if (BelongsTo(position, next))
            {
                position.Offer(next);
                return next;
            }
        }

        needsDisk = true;
        return null;
    }

    /// <inheritdoc cref="OutboxQueue.TryFindAfter"/>
    private bool TryFindNext(ReaderPosition position, out Message? next) =>
        position.ReadAhead.TryDequeue(out next)
        || _outbox.QueueOf(position.Kind).TryFindAfter(position.Taken, out next);

    private bool BelongsTo(ReaderPosition position, Message message)
    {
        if (position.Device is not null)
        {
            return position.Device == message.Device;
        }

        return !_devicePositions.ContainsKey((message.Kind, message.Device));
    }

    /// <summary>Whether this is a device's own position that has reached the shared one.</summary>
    private bool HasCaughtUp(ReaderPosition position) =>
        position.Device is not null && position.Taken >= _sharedPositions[(int)position.Kind].Taken;

    /// <summary>Removes a device's own position, so that the shared one offers its messages again.</summary>
    private void RejoinIfAllAnswered(ReaderPosition position)
    {
        if (!position.HasUnanswered)
        {
            _devicePositions = _devicePositions.Where(pair => pair.Value != position).ToDictionary();
            StoreLog.DeviceCaughtUp(_outbox.Log, Name, position.Kind, position.Device!);
        }
    }

    /// <summary>After a failure, a position waits for the delay, and then offers one message at a time.</summary>
    private bool IsPaused(ReaderPosition position)
    {
        if (position.PausedAt is not { } pausedAt)
        {
            return false;
        }

        return position.HasUnanswered || _outbox.Time.GetElapsedTime(pausedAt) < RetryDelay;
    }

    private StoredPage ReadPage(ReaderPosition position, long after, long through) =>
        new(after, through, _outbox.File.Read(position.Kind, after, through, position.Device));

    /// <returns>Null if the disk has too many calls waiting.</returns>
    private BackgroundRead? StartReading(ReaderPosition position, long after, long through)
    {
        var reading = new BackgroundRead();
        var queued = _outbox.Calls.TryQueue(() =>
        {
            reading.Page = ReadPage(position, after, through);
            Wake?.Invoke();
            return true;
        });
        return queued is null ? null : reading;
    }

    private void AcceptPage(StoredPage page, ReaderPosition position)
    {
        if (page.Messages is null)
        {
            position.PausedAt = _outbox.Time.GetTimestamp();
            return;
        }

        var hasMovedMeanwhile = position.Taken != page.After || position.ReadAhead.Count > 0;
        if (hasMovedMeanwhile)
        {
            return;
        }

        foreach (var message in page.Messages)
        {
            position.ReadAhead.Enqueue(message);
        }

        // The range holds nothing for this position, so it moves past it.
        if (page.Messages.Count == 0)
        {
            position.Taken = page.Through;
        }
    }
}
