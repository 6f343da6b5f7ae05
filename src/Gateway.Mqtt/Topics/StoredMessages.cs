using Gateway.Engine;
using Gateway.Engine.Delivery;
using Gateway.Mqtt.Connection;

namespace Gateway.Mqtt.Topics;

/// <summary>
/// Takes one connection's events, results and data from the outbox, and tells it their outcomes. An event or a result
/// waits neither for a batch nor for the rest of a split message.
/// </summary>
internal sealed class StoredMessages : IDisposable
{
    private const int MinPreferredBatchBytes = 8 * 1024;
    private readonly Queue<(Outgoing Piece, PendingDelivery Delivery)> _urgent = new();
    private readonly Queue<(Outgoing Piece, PendingDelivery Delivery)> _data = new();
    private readonly Dictionary<(MessageKind Kind, string Device), int> _refusalCounts = [];
    private readonly Plant _plant;
    private readonly OutboxReader _reader;
    private readonly JsonEncoder _encoder;
    private readonly BrokerLink _link;
    private readonly bool _compress;
    private readonly DataBatches? _batches;
    private readonly ITimer? _batchTimer;

    public StoredMessages(
        Plant plant,
        OutboxReader reader,
        JsonEncoder encoder,
        UplinkSettings settings,
        BrokerLink link,
        Action wake
    )
    {
        _plant = plant;
        _reader = reader;
        _encoder = encoder;
        _link = link;
        _compress = settings.Compress;
        if (settings.BatchPeriod is { } period)
        {
            _batches = new DataBatches(period, _compress, plant.Time);
            _batchTimer = plant.Time.CreateTimer(_ => wake(), null, Timeout.InfiniteTimeSpan, Timeout.InfiniteTimeSpan);
        }

        reader.Rewind();
        reader.Wake = wake;
    }

    /// <param name="isLast">The connection is ending, so no batch waits for its period.</param>
    public Outgoing? Next(bool isLast = false)
    {
        while (true)
        {
            if (TakePiece(_urgent) is { } urgent)
            {
                return urgent;
            }

            var takesData = _data.Count == 0 && _batches?.HasRoom != false;
            var message = takesData ? _reader.Take() : _reader.TakeEventOrResult();
            if (message is not null)
            {
                Encode(message);
            }
            else if (_data.Count == 0 && !TryEncodeBatch(isLast))
            {
                return null;
            }

            if (_urgent.Count > 0)
            {
                continue;
            }

            if (TakePiece(_data) is { } data)
            {
                return data;
            }
        }
    }

    public void Dispose()
    {
        _reader.Wake = null;
        _batchTimer?.Dispose();
    }

    private void Encode(Message message)
    {
        if (!message.IsReadable())
        {
            _reader.Discard(message);
        }
        else if (message.Kind == MessageKind.Data && _batches is not null)
        {
            _batches.Add(message);
        }
        else
        {
            Enqueue([message], _encoder.Stored(message, _link.MaxBytes));
        }
    }

    private bool TryEncodeBatch(bool isLast)
    {
        if (_batches?.TryTake(isLast, out var group) == true)
        {
            var preferred = Math.Max(MinPreferredBatchBytes, _link.Speed.WindowBytes);
            Enqueue(group, _encoder.Batch(group, new BatchShape(_compress, _link.MaxBytes, preferred)));
            return true;
        }

        if (_batches?.DueIn is { } left)
        {
            // One millisecond more, so that the timer does not fire just before the batch is due.
            var delay = TimeSpan.FromMilliseconds(Math.Max(0, left.TotalMilliseconds) + 1);
            _batchTimer!.Change(delay, Timeout.InfiniteTimeSpan);
        }

        return false;
    }

    private void Enqueue(List<Message> messages, List<Outgoing> pieces)
    {
        if (pieces.Count == 0)
        {
            messages.ForEach(_reader.Acknowledge);
            return;
        }

        var first = messages[0];
        var delivery = new PendingDelivery(messages, RefusalCount(first)) { Unanswered = pieces.Count };
        var queue = first.Kind == MessageKind.Data ? _data : _urgent;
        foreach (var piece in pieces)
        {
            queue.Enqueue((piece, delivery));
        }
    }

    private Outgoing? TakePiece(Queue<(Outgoing Piece, PendingDelivery Delivery)> queue)
    {
        while (queue.TryDequeue(out var next))
        {
            var delivery = next.Delivery;
            if (!IsWithdrawn(delivery))
            {
                return next.Piece with
                {
                    Device = delivery.Messages[0].Device,
                    Done = outcome => Settle(delivery, outcome),
                };
            }
        }

        return null;
    }

    private int RefusalCount(Message message) => _refusalCounts.GetValueOrDefault((message.Kind, message.Device));

    // After a refusal the outbox offers all of the device's later messages again.
    private bool IsWithdrawn(PendingDelivery delivery) => RefusalCount(delivery.Messages[0]) != delivery.RefusalsBefore;

    private void Settle(PendingDelivery delivery, PublishOutcome outcome)
    {
        if (IsWithdrawn(delivery))
        {
            return;
        }

        // Only a configured device's message is tried again. Nobody will mend the broker's rules for any other.
        var first = delivery.Messages[0];
        if (outcome == PublishOutcome.Refused && _plant.FindDevice(first.Device) is not null)
        {
            Retry(first);
            return;
        }

        delivery.HasFailed |= outcome != PublishOutcome.Accepted;
        delivery.Unanswered--;
        if (delivery.Unanswered > 0)
        {
            return;
        }

        foreach (var message in delivery.Messages)
        {
            if (delivery.HasFailed)
            {
                _reader.Discard(message);
            }
            else
            {
                _reader.Acknowledge(message);
            }
        }
    }

    private void Retry(Message message)
    {
        _refusalCounts[(message.Kind, message.Device)] = RefusalCount(message) + 1;
        _reader.Retry(message);
        if (message.Kind == MessageKind.Data)
        {
            _batches?.Forget(message.Device);
        }
    }

    /// <summary>Messages of one kind and device that are delivered together, in any number of packets.</summary>
    private sealed record PendingDelivery(List<Message> Messages, int RefusalsBefore)
    {
        public int Unanswered { get; set; }

        public bool HasFailed { get; set; }
    }
}
