using System.Buffers;
using System.Security.Cryptography;
using Microsoft.Extensions.Logging;
using MQTTnet.Packets;
using MQTTnet.Protocol;

namespace Gateway.Mqtt.Connection;

/// <summary>
/// Subscribes, and hands on what arrives, marked with whether it was retained. MQTT 3.1.1 hides that from a client that
/// is already subscribed. So there a message is held for one round trip while we subscribe again. This "probe" makes
/// the broker send its retained messages, and a held message that equals one of them was retained.
/// </summary>
internal sealed class SubscriptionHandler(BrokerLink link, IMqttSession session, ILogger log)
{
    private const ushort FirstId = 0x8000;
    private const ushort ProbeId = 0x8001;
    private const ushort ProbeEndId = 0x8002;
    private const int MaxHeldBytes = 2 << 20;
    private const int RoomForStopsBytes = 256 << 10;
    private const int MaxRemembered = 16384;
    private const int MaxUnsent = 256;
    private const int HeldOverheadBytes = 100;
    private readonly Queue<Task> _unsent = new();
    private readonly Dictionary<string, string> _retainedHashes = [];

    // Held messages: those that the probe under way decides, and those that need the next probe.
    private List<Incoming> _probed = [];
    private List<Incoming> _waiting = [];
    private int _waitingBytes;
    private bool _probing;
    private bool _overflowed;

    public Task StartAsync(CancellationToken cancel)
    {
        if (session.Subscriptions.Count == 0)
        {
            return Task.CompletedTask;
        }

        return link.Channel.SendPacketAsync(Subscription(FirstId), cancel);
    }

    public async Task Handle(MqttPacket packet, CancellationToken cancel)
    {
        switch (packet)
        {
            case MqttPublishPacket publish:
                Take(publish);
                if (publish.QualityOfServiceLevel == MqttQualityOfServiceLevel.AtLeastOnce)
                {
                    await Queue(new MqttPubAckPacket { PacketIdentifier = publish.PacketIdentifier }, cancel);
                }

                break;
            case MqttSubAckPacket { PacketIdentifier: FirstId } answer:
                LogGrants(answer);
                break;
            case MqttUnsubAckPacket:
                EndProbe();
                break;
        }

        if (!_probing && _waiting.Count > 0)
        {
            await BeginProbe(cancel);
        }
    }

    /// <summary>
    /// Ends the wait of the held messages once the connection is over. Only stops pass without the retained check.
    /// </summary>
    public void ReleaseHeld()
    {
        foreach (var message in _probed.Concat(_waiting))
        {
            if (session.IsStop(message))
            {
                session.Receive(message);
            }
            else
            {
                session.NoteDropped(message);
            }
        }
    }

    // Marks the held copies of a retained message, and counts them. They keep their place, since a state such as
    // "offline" must not overtake the "online" before it.
    private static int ReplaceCopies(List<Incoming> held, Incoming retained)
    {
        var copies = 0;
        for (var index = 0; index < held.Count; index++)
        {
            if (held[index].Topic == retained.Topic && held[index].Payload.AsSpan().SequenceEqual(retained.Payload))
            {
                held[index] = held[index] with { IsRetained = true };
                copies++;
            }
        }

        return copies;
    }

    private void LogGrants(MqttSubAckPacket answer)
    {
        foreach (var (filter, code) in session.Subscriptions.Zip(answer.ReasonCodes))
        {
            if (code >= MqttSubscribeReasonCode.UnspecifiedError)
            {
                UplinkLog.SubscriptionRefused(log, link.Broker, filter, code);
            }
            else
            {
                UplinkLog.Subscribed(log, link.Broker, filter);
            }
        }
    }

    private async Task BeginProbe(CancellationToken cancel)
    {
        _probing = true;
        _probed = _waiting;
        _waiting = [];
        _waitingBytes = 0;
        await Queue(Subscription(ProbeId), cancel);

        // Retained messages follow the answer to the subscription, so a request with no effect marks their end.
        var unusedFilter = session.Subscriptions[0] + "/none";
        await Queue(new MqttUnsubscribePacket { PacketIdentifier = ProbeEndId, TopicFilters = [unusedFilter] }, cancel);
    }

    private void EndProbe()
    {
        foreach (var message in _probed)
        {
            session.Receive(message);
        }

        _probed = [];
        _probing = false;
    }

    private void Take(MqttPublishPacket publish)
    {
        UplinkLog.Received(log, link.Broker, publish.Payload.Length, new PeerText(publish.Topic), publish.Retain);
        var message = new Incoming(publish.Topic, publish.Payload.ToArray(), publish.Retain)
        {
            ArrivedAt = link.Channel.ArrivedAt,
            Connection = link.Channel,
        };
        if (link.IsVersion5 || !link.ShowsRetained)
        {
            session.Receive(message);
        }
        else if (message.IsRetained)
        {
            TakeRetained(message);
        }
        else if (HasRoomFor(message))
        {
            _waiting.Add(message);
            _waitingBytes += message.Topic.Length + message.Payload.Length + HeldOverheadBytes;
        }
        else
        {
            Drop(message);
        }
    }

    private bool HasRoomFor(Incoming message) =>
        _waitingBytes < MaxHeldBytes || (_waitingBytes < MaxHeldBytes + RoomForStopsBytes && session.IsStop(message));

    private void Drop(Incoming message)
    {
        session.NoteDropped(message);
        if (!_overflowed)
        {
            _overflowed = true;
            UplinkLog.MessageFlood(log, link.Broker);
        }
    }

    private void TakeRetained(Incoming message)
    {
        // Each probe brings every retained message again, and one refusal is enough.
        var hash = Convert.ToHexString(SHA256.HashData(message.Payload));
        var isNew = _retainedHashes.GetValueOrDefault(message.Topic) != hash && _retainedHashes.Count < MaxRemembered;
        if (isNew)
        {
            _retainedHashes[message.Topic] = hash;
        }

        var heldCopies = ReplaceCopies(_probed, message) + ReplaceCopies(_waiting, message);
        if (isNew && heldCopies == 0)
        {
            session.Receive(message);
        }
    }

    /// <summary>
    /// Sends without waiting for an upload that holds the socket, so that the next command is read meanwhile.
    /// </summary>
    private async Task Queue(MqttPacket packet, CancellationToken cancel)
    {
        _unsent.Enqueue(link.Channel.SendPacketAsync(packet, cancel));
        while (_unsent.TryPeek(out var oldest) && (oldest.IsCompleted || _unsent.Count > MaxUnsent))
        {
            await _unsent.Dequeue();
        }
    }

    private MqttSubscribePacket Subscription(ushort id) =>
        new()
        {
            PacketIdentifier = id,
            TopicFilters =
            [
                .. session.Subscriptions.Select(filter => new MqttTopicFilter
                {
                    Topic = filter,
                    QualityOfServiceLevel = MqttQualityOfServiceLevel.AtLeastOnce,
                    RetainAsPublished = link.IsVersion5,
                }),
            ],
        };
}
