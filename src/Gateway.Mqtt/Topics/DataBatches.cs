using System.Diagnostics.CodeAnalysis;
using Gateway.Engine.Delivery;
using Gateway.Serial;

namespace Gateway.Mqtt.Topics;

/// <summary>
/// Collects each device's data for a period. The messages stay in the outbox until their batch is acknowledged.
/// </summary>
internal sealed class DataBatches(TimeSpan period, bool compress, TimeProvider time)
{
    // These count the bytes of stored records, whose JSON is about three times as large.
    private const int MaxHeldBytes = 1024 * 1024;
    private const int MaxPlainGroupBytes = 16 * 1024;
    private const int MaxCompressedGroupBytes = 64 * 1024;

    // What an outage held back does not wait for a whole period.
    private static readonly TimeSpan FirstPeriod = TimeSpan.FromSeconds(1);
    private readonly Dictionary<string, Queue<Message>> _held = [];
    private readonly Queue<string> _due = new();
    private TimeSpan _wait = Shortened(period);
    private long _flushedAt = time.GetTimestamp();
    private int _heldBytes;

    public bool HasRoom => _due.Count == 0 && _heldBytes < MaxHeldBytes;

    /// <summary>How long until the next batches are due. Null if no data waits for that.</summary>
    public TimeSpan? DueIn
    {
        get
        {
            if (_held.Count == 0 || _due.Count > 0)
            {
                return null;
            }

            return _wait - time.GetElapsedTime(_flushedAt);
        }
    }

    public void Add(Message message)
    {
        if (!_held.TryGetValue(message.Device, out var messages))
        {
            messages = new Queue<Message>();
            _held[message.Device] = messages;
        }

        messages.Enqueue(message);
        _heldBytes += message.StoredBytes;
    }

    /// <summary>Drops a device's messages, which the outbox will offer again.</summary>
    public void Forget(string device)
    {
        if (_held.Remove(device, out var messages))
        {
            _heldBytes -= messages.Sum(message => message.StoredBytes);
        }
    }

    /// <param name="isLast">The connection is ending, so nothing waits for its period.</param>
    /// <param name="group">Messages of one device, in order.</param>
    public bool TryTake(bool isLast, [NotNullWhen(true)] out List<Message>? group)
    {
        var isFull = _heldBytes >= MaxHeldBytes;
        if (DueIn is { } left && (isLast || isFull || left <= TimeSpan.Zero))
        {
            _flushedAt = time.GetTimestamp();
            _wait = isFull ? Shortened(period) : period;
            foreach (var device in _held.Keys)
            {
                _due.Enqueue(device);
            }
        }

        while (_due.TryDequeue(out var device))
        {
            if (_held.TryGetValue(device, out var messages))
            {
                group = TakeGroup(device, messages);
                return true;
            }
        }

        group = null;
        return false;
    }

    private static TimeSpan Shortened(TimeSpan period) => TimeSpans.Min(period, FirstPeriod);

    private List<Message> TakeGroup(string device, Queue<Message> messages)
    {
        List<Message> group = [];
        var room = compress ? MaxCompressedGroupBytes : MaxPlainGroupBytes;
        while (room > 0 && messages.TryDequeue(out var message))
        {
            group.Add(message);
            room -= message.StoredBytes;
            _heldBytes -= message.StoredBytes;
        }

        if (messages.Count > 0)
        {
            _due.Enqueue(device);
        }
        else
        {
            _held.Remove(device);
        }

        return group;
    }
}
