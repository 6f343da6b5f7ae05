using System.Net.Sockets;
using Gateway.Engine;
using Gateway.Mqtt.Connection;
using Gateway.Mqtt.Sparkplug;
using Gateway.Serial;
using MQTTnet.Formatter;
using MQTTnet.Packets;
using MQTTnet.Protocol;

namespace Gateway.Mqtt.Embedded;

/// <summary>
/// A client of the embedded broker, held to the limits that MQTTnet lacks. Past its rate it is read more slowly, so
/// that no command of a burst is lost. Past any other limit it is disconnected.
/// </summary>
internal sealed class ClientChannel(ArrivalStream? transport, Stream stream, TimeProvider time)
    : SocketChannel(transport, stream, MqttProtocolVersion.Unknown)
{
    public const int MaxWaitingMessages = 10_000;
    private const int MaxFilters = 1024;
    private const int LongestName = 512;
    private static readonly TimeSpan RatePause = TimeSpan.FromMilliseconds(20);
    private readonly RateLimit _rate = new(perSecond: 1000, burst: 2000, time);
    private readonly HashSet<string> _filters = [];
    private readonly HashSet<ushort> _unacknowledged = [];

    // The QoS 2 messages that the client has sent, and not yet released.
    private readonly HashSet<ushort> _unreleased = [];
    private long _repliesOwed;

    /// <summary>Unique to the connection, so that no client can push another out by taking its id.</summary>
    public string Id { get; } = Guid.NewGuid().ToString("N");

    /// <summary>MQTT 5 expects to be told an id only if it sent none.</summary>
    public bool WantsId { get; private set; }

    /// <summary>Why the broker disconnects it: which limit it passed. Null if it passed none.</summary>
    public string? DisconnectCause { get; private set; }

    protected override bool CutsLongMessages => false;

    public override async Task<MqttPacket?> ReceivePacketAsync(CancellationToken cancellationToken)
    {
        try
        {
            while (await base.ReceivePacketAsync(cancellationToken) is { } packet)
            {
                await KeepToRate(packet, cancellationToken);
                Check(packet);
                if (packet is not MqttPublishPacket publish || IsFirstDelivery(publish))
                {
                    return packet;
                }

                // MQTTnet would pass a repeated QoS 2 message on a second time, so the repeat is answered here.
                var receipt = new MqttPubRecPacket { PacketIdentifier = publish.PacketIdentifier };
                await SendPacketAsync(receipt, cancellationToken);
            }
        }
        catch (IOException error)
        {
            // A broken socket is no fault of the client's.
            if (error.InnerException is not SocketException)
            {
                DisconnectCause ??= error.Message;
            }
        }

        return null;
    }

    public override Task SendPacketAsync(MqttPacket packet, CancellationToken cancellationToken)
    {
        if (packet is not MqttPublishPacket)
        {
            Interlocked.Decrement(ref _repliesOwed);
        }

        if (packet is MqttConnAckPacket welcome)
        {
            welcome.MaximumPacketSize = MaxPacketBytes;
            welcome.TopicAliasMaximum = 0;
        }

        if (packet is MqttPublishPacket { QualityOfServiceLevel: not MqttQualityOfServiceLevel.AtMostOnce } publish)
        {
            NoteUnacknowledged(publish.PacketIdentifier);
        }

        return base.SendPacketAsync(packet, cancellationToken);
    }

    /// <summary>Disconnects a slow client. It then knows that it has missed messages.</summary>
    public void FellBehind()
    {
        DisconnectCause ??= $"it fell {MaxWaitingMessages} messages behind";
        Dispose();
    }

    private static void Require(bool holds, string otherwise)
    {
        if (!holds)
        {
            throw new IOException(otherwise);
        }
    }

    private static bool GetsReply(MqttPacket packet) =>
        packet switch
        {
            MqttPubAckPacket or MqttPubCompPacket => false,
            MqttPublishPacket publish => publish.QualityOfServiceLevel != MqttQualityOfServiceLevel.AtMostOnce,
            _ => true,
        };

    private bool IsFirstDelivery(MqttPublishPacket publish)
    {
        if (publish.QualityOfServiceLevel != MqttQualityOfServiceLevel.ExactlyOnce)
        {
            return true;
        }

        return _unreleased.Add(publish.PacketIdentifier);
    }

    private void NoteUnacknowledged(ushort id)
    {
        lock (_unacknowledged)
        {
            _unacknowledged.Add(id);
            if (_unacknowledged.Count > MaxWaitingMessages)
            {
                FellBehind();
            }
        }
    }

    private async ValueTask KeepToRate(MqttPacket packet, CancellationToken cancel)
    {
        if (TryTakeAcknowledgement(packet))
        {
            return;
        }

        while (!_rate.TryTake())
        {
            await Task.Delay(RatePause, time, cancel);
        }
    }

    private void Check(MqttPacket packet)
    {
        // MQTTnet queues its replies without bound, for a client that keeps asking and never reads.
        if (GetsReply(packet))
        {
            var owed = Interlocked.Increment(ref _repliesOwed);
            Require(owed <= MaxWaitingMessages, "it does not read its replies");
        }

        switch (packet)
        {
            case MqttConnectPacket connect:
                // Any will but a Sparkplug host's state could only be a command that fires at some unknown time.
                var isHostState = connect.WillTopic?.StartsWith(
                    SparkplugSettings.StatePrefix,
                    StringComparison.Ordinal
                );
                connect.WillFlag = connect.WillFlag && isHostState == true;
                WantsId = string.IsNullOrEmpty(connect.ClientId);
                connect.ClientId = Id;
                break;
            case MqttSubscribePacket subscribe:
                _filters.UnionWith(subscribe.TopicFilters.Select(filter => filter.Topic));
                Require(
                    Math.Max(_filters.Count, subscribe.TopicFilters.Count) <= MaxFilters
                        && subscribe.TopicFilters.TrueForAll(filter => filter.Topic.Length <= LongestName),
                    "it has too many or too long subscriptions"
                );
                break;
            case MqttUnsubscribePacket unsubscribe:
                _filters.ExceptWith(unsubscribe.TopicFilters);
                break;
            case MqttPublishPacket publish:
                Require(publish.TopicAlias == 0, "it used a topic alias, which this broker does not offer");
                break;
            case MqttPubRelPacket release:
                _unreleased.Remove(release.PacketIdentifier);
                break;
        }
    }

    /// <returns>Whether the packet acknowledges a message that we sent. Those do not count against the rate.</returns>
    private bool TryTakeAcknowledgement(MqttPacket packet)
    {
        lock (_unacknowledged)
        {
            return packet switch
            {
                MqttPubRecPacket received => _unacknowledged.Contains(received.PacketIdentifier),
                MqttPubAckPacket acknowledged => _unacknowledged.Remove(acknowledged.PacketIdentifier),
                MqttPubCompPacket completed => _unacknowledged.Remove(completed.PacketIdentifier),
                _ => false,
            };
        }
    }
}
