namespace Gateway.Engine.Delivery;

/// <summary>
/// How far a reader has come in one kind of message: for one device that was refused, or for all the others. Used
/// under the outbox's lock.
/// </summary>
/// <param name="device">Null for the position that the devices share.</param>
internal sealed class ReaderPosition(MessageKind kind, string? device, long taken)
{
    private readonly Queue<Message> _offered = new();
    private readonly HashSet<Message> _unanswered = [];

    public MessageKind Kind => kind;

    public string? Device => device;

    /// <summary>Messages that were read from the disk, and are not offered yet.</summary>
    public Queue<Message> ReadAhead { get; } = new();

    /// <summary>Every message up to this id was offered, or belongs to another position.</summary>
    public long Taken { get; set; } = taken;

    /// <summary>
    /// When the receiver refused a message, or a read of the disk failed. Either pauses the position for a few seconds.
    /// It then offers one message at a time, until an answer sets this to null.
    /// </summary>
    public long? PausedAt { get; set; }

    /// <summary>A read of the disk that another thread makes. Only the reader's own task applies its result.</summary>
    public BackgroundRead? PendingRead { get; set; }

    public bool HasUnanswered => _unanswered.Count > 0;

    /// <summary>
    /// Every message up to this id is answered. Answers may come in any order, so later ones may be too.
    /// </summary>
    public long Acknowledged => _offered.TryPeek(out var oldest) ? oldest.Id - 1 : Taken;

    public void Offer(Message message)
    {
        _offered.Enqueue(message);
        _unanswered.Add(message);
    }

    public bool Awaits(Message message) => _unanswered.Contains(message);

    public void Answer(Message message)
    {
        PausedAt = null;
        _unanswered.Remove(message);
        ForgetAnswered();
    }

    /// <summary>Stops waiting for a device's messages, which another position will offer again.</summary>
    /// <returns>The id up to which the device has nothing unanswered.</returns>
    public long HandOver(string name)
    {
        var oldest = _unanswered.Where(message => message.Device == name).Min(message => message.Id);
        _unanswered.RemoveWhere(message => message.Device == name);
        ForgetAnswered();
        return oldest - 1;
    }

    /// <summary>Counts everything up to this id as answered.</summary>
    public void AcknowledgeThrough(long id)
    {
        PausedAt = null;
        while (_offered.TryPeek(out var oldest) && oldest.Id <= id)
        {
            _unanswered.Remove(_offered.Dequeue());
        }

        ForgetAnswered();
        if (id > Taken)
        {
            MoveTo(id);
        }
    }

    public void MoveTo(long id)
    {
        Taken = id;
        _offered.Clear();
        _unanswered.Clear();
        ReadAhead.Clear();
    }

    private void ForgetAnswered()
    {
        while (_offered.TryPeek(out var oldest) && !_unanswered.Contains(oldest))
        {
            _offered.Dequeue();
        }
    }
}

/// <summary>The result of reading a range of ids from the disk.</summary>
/// <param name="Messages">The first few in the range, or null if the disk failed.</param>
internal sealed record StoredPage(long After, long Through, List<Message>? Messages);

/// <summary>Where the disk's thread leaves a page for the reader.</summary>
internal sealed class BackgroundRead
{
    public volatile StoredPage? Page;
}
