using System.Runtime.InteropServices;

namespace Gateway.Engine.Delivery;

/// <summary>
/// The messages of one kind: the older ones on the disk, the rest in memory. Used under the outbox's lock.
/// </summary>
/// <remarks>
/// <code>
/// gone | on the disk               | in memory
///      ^ DeletedThrough            ^ StoredThrough            ^ LastId
/// </code>
/// Ids may be missing in between, where messages were delivered or dropped before they were stored.
/// </remarks>
internal sealed class OutboxQueue(MessageKind kind)
{
    private const int BytesPerMessageObject = 100;

    // The entries before _head are released and null. They are removed in bulk, since that moves all the others.
    private readonly List<Message?> _memory = [];
    private readonly RecentlyStored _recentlyStored = new();
    private int _head;

    public MessageKind Kind => kind;

    public long LastId { get; private set; }

    /// <summary>The disk holds the ids above this one, up to <see cref="StoredThrough"/>.</summary>
    public long DeletedThrough { get; set; }

    public long StoredThrough { get; set; }

    public long MemoryBytes { get; private set; }

    public bool HasStored => DeletedThrough < StoredThrough;

    public Message? OldestInMemory => _head < _memory.Count ? _memory[_head] : null;

    /// <summary>Nothing up to this id is kept.</summary>
    public long Floor
    {
        get
        {
            if (HasStored)
            {
                return DeletedThrough;
            }

            var oldest = OldestInMemory;
            return oldest is null ? LastId : oldest.Id - 1;
        }
    }

    public void Add(Message message)
    {
        LastId++;
        message.Id = LastId;
        _memory.Add(message);
        MemoryBytes += message.Bytes.Length + BytesPerMessageObject;
    }

    /// <summary>Finds the message that follows an id, without reading the disk.</summary>
    /// <param name="next">Null if there is none yet.</param>
    /// <returns>False if only the disk has it.</returns>
    public bool TryFindAfter(long id, out Message? next)
    {
        if (HasStored && id < StoredThrough)
        {
            next = _recentlyStored.Find(Math.Max(id, DeletedThrough) + 1);
            return next is not null;
        }

        next = null;
        if (id < LastId && OldestInMemory is { } oldest)
        {
            next = _memory[_head + (int)Math.Max(0, id + 1 - oldest.Id)];
        }

        return true;
    }

    /// <summary>The oldest in memory, to about this size.</summary>
    public List<Message> Unsaved(long bytes)
    {
        List<Message> messages = [];
        foreach (var message in CollectionsMarshal.AsSpan(_memory)[_head..])
        {
            messages.Add(message!);
            bytes -= message!.Bytes.Length;
            if (bytes <= 0)
            {
                break;
            }
        }

        return messages;
    }

    /// <param name="batch">Not empty, and now on the disk.</param>
    public void MarkStored(List<Message> batch)
    {
        if (!HasStored)
        {
            DeletedThrough = batch[0].Id - 1;
        }

        StoredThrough = batch[^1].Id;
        foreach (var message in batch)
        {
            _recentlyStored.Add(message);
        }

        Release(StoredThrough);
    }

    /// <summary>Frees the memory of every message up to this one.</summary>
    public void Release(long id)
    {
        while (OldestInMemory is { } oldest && oldest.Id <= id)
        {
            MemoryBytes -= oldest.Bytes.Length + BytesPerMessageObject;
            _memory[_head] = null;
            _head++;
        }

        if (_head > _memory.Count / 2)
        {
            _memory.RemoveRange(0, _head);
            _head = 0;
        }
    }
}
