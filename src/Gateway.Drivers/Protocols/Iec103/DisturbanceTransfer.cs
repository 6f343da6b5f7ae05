using Gateway.Iec60870.Iec103;

namespace Gateway.Drivers.Iec103;

/// <summary>An order or acknowledgement that is to be sent.</summary>
internal readonly record struct PendingOrder(DisturbanceOrder Order, int Channel = 0);

/// <summary>A channel of a disturbance record, with the samples that have come so far.</summary>
internal sealed record RecordedChannel(ChannelHeader Header, List<ushort> Samples);

/// <summary>
/// Gathers one disturbance record. The relay leads: it offers the record, its tags and each channel, and waits to be
/// asked for each. This does no I/O.
/// </summary>
internal sealed class DisturbanceTransfer(RecordedFault fault)
{
    /// <summary>Samples times channels, analogue and digital. It bounds memory and the size of the files.</summary>
    private const int MostValues = 2_000_000;
    private const int MostSignalChanges = 65_536;
    private readonly HashSet<(int Function, int Information)> _signals = [];
    private RecordedChannel? _channel;

    public RecordedFault Fault => fault;

    public Queue<PendingOrder> Orders { get; } = new([new PendingOrder(DisturbanceOrder.SelectFault)]);

    public RecordHeader? Header { get; private set; }

    public List<RecordedChannel> Channels { get; } = [];

    public List<SignalChange> Changes { get; } = [];

    /// <summary>All of it has come. The relay now waits to hear that it is stored.</summary>
    public bool IsComplete { get; private set; }

    /// <summary>Why it has ended without a record.</summary>
    public string? Failure { get; private set; }

    public void Receive(in RelayAsdu asdu)
    {
        if (IsComplete || Failure is not null || DisturbanceMessages.ReadFaultNumber(asdu) != fault.Number)
        {
            return;
        }

        switch (asdu.Type)
        {
            case RelayAsduType.RecordReady:
                Begin(DisturbanceMessages.ReadRecordHeader(asdu));
                break;
            case RelayAsduType.TagsReady when Header is not null:
                Changes.Clear();
                Orders.Enqueue(new PendingOrder(DisturbanceOrder.RequestTags));
                break;
            case RelayAsduType.Tags when Header is not null:
                AddTags(DisturbanceMessages.ReadTags(asdu));
                break;
            case RelayAsduType.ChannelReady when Header is not null:
                _channel = new RecordedChannel(DisturbanceMessages.ReadChannelHeader(asdu), []);
                Orders.Enqueue(new PendingOrder(DisturbanceOrder.RequestChannel, _channel.Header.Channel));
                break;
            case RelayAsduType.Samples when _channel is not null:
                AddSamples(_channel, asdu);
                break;
            case RelayAsduType.TransmissionEnd when Header is not null:
                End(DisturbanceMessages.ReadEnd(asdu));
                break;
        }
    }

    public void Fail(string why, DisturbanceOrder answer = DisturbanceOrder.AbortData)
    {
        Failure = why;
        Orders.Clear();
        Orders.Enqueue(new PendingOrder(answer));
    }

    private void Begin(RecordHeader header)
    {
        Header = header;
        Channels.Clear();
        Orders.Enqueue(new PendingOrder(DisturbanceOrder.RequestData));
        if (header.Samples == 0 || header.IntervalMicroseconds == 0)
        {
            Fail("it has no samples, or no interval between them");
        }

        CheckSize();
    }

    private void CheckSize()
    {
        var values = (long)Header!.Samples * (Header.Channels + _signals.Count);
        if (values > MostValues || Changes.Count > MostSignalChanges)
        {
            Fail($"it has more than {MostValues} values or {MostSignalChanges} changes of tags");
        }
    }

    private void AddTags(List<SignalChange> changes)
    {
        Changes.AddRange(changes);
        _signals.UnionWith(changes.Select(change => (change.Function, change.Information)));
        CheckSize();
    }

    private void AddSamples(RecordedChannel channel, in RelayAsdu asdu)
    {
        var samples = DisturbanceMessages.ReadSamples(asdu, out var number, out var first);
        var isNext = number == channel.Header.Channel && first == channel.Samples.Count;
        if (!isNext || first + samples.Length > Header!.Samples)
        {
            Fail($"the samples of channel {channel.Header.Channel} came out of order");
            return;
        }

        channel.Samples.AddRange(samples);
    }

    private void End(DisturbanceOrder end)
    {
        switch (end)
        {
            case DisturbanceOrder.TagsEnded:
                Orders.Enqueue(new PendingOrder(DisturbanceOrder.TagsReceived));
                break;
            case DisturbanceOrder.ChannelEnded
                when _channel?.Samples.Count == Header!.Samples && Channels.Count < Header.Channels:
                Channels.Add(_channel);
                Orders.Enqueue(new PendingOrder(DisturbanceOrder.ChannelReceived, _channel.Header.Channel));
                _channel = null;
                break;
            case DisturbanceOrder.ChannelEnded:
                Fail("a channel does not fit the record's header");
                break;
            case DisturbanceOrder.DataEnded when Channels.Count == Header!.Channels:
                IsComplete = true;
                break;
            case >= DisturbanceOrder.DataEnded and < DisturbanceOrder.ChannelEnded:
                Fail("the relay ended it early", DisturbanceOrder.DataNotReceived);
                break;
            default:
                Fail("the relay aborted a part of it");
                break;
        }
    }
}
