using System.Buffers;
using System.Net;
using Gateway.Mqtt.Connection;
using Gateway.Mqtt.Embedded;
using Gateway.Mqtt.Sparkplug;
using Gateway.Mqtt.Topics;
using Gateway.Testing;
using Microsoft.Extensions.Logging.Abstractions;
using MQTTnet.Packets;
using MQTTnet.Protocol;

namespace Gateway.Mqtt.Tests;

public sealed class EmbeddedRetainedTests
{
    [Fact]
    public async Task Who_subscribes_while_a_retained_topic_changes_ends_with_its_latest_value()
    {
        await using var rig = await new MqttRig().Start($""" "Listen": "127.0.0.1:{Loopback.FreePort()}" """);
        var inbox = new Inbox(
            rig.Plant,
            rig.Guard,
            new RequestResponder(rig.Plant, rig.Journal.Files),
            () => null,
            NullLogger.Instance
        );
        await using var node = new EdgeNode(rig.Plant, rig.Journal, inbox, () => null, NullLogger.Instance);
        await using var broker = await EmbeddedBroker.StartAsync(
            new(new IPEndPoint(IPAddress.Loopback, 0)),
            inbox,
            node,
            TimeProvider.System,
            NullLogger.Instance
        );
        using var limit = new CancellationTokenSource(Wait.Limit);
        using var publisher = (await broker.ConnectAsync(new Outgoing("publisher", default), limit.Token)).Channel;

        // Many topics and filters keep the broker busy with a subscription for long enough that a change falls inside
        // it.
        for (var index = 0; index < 300; index++)
        {
            await Publish($"fan/{index}", 0, retain: true);
        }

        var subscribe = new MqttSubscribePacket
        {
            PacketIdentifier = 1,
            TopicFilters =
            [
                new() { Topic = "pump/#" },
                .. Enumerable.Range(0, 1000).Select(index => new MqttTopicFilter { Topic = $"other/{index}" }),
            ],
        };
        for (byte round = 1; round <= 40; round++)
        {
            using var subscriber = (
                await broker.ConnectAsync(new Outgoing($"subscriber{round}", default), limit.Token)
            ).Channel;
            await subscriber.SendPacketAsync(subscribe, limit.Token);
            await Publish("pump/status", round, retain: true);

            // Once a ping is answered, all that the subscription brings is queued ahead of the end mark.
            await subscriber.SendPacketAsync(MqttPingReqPacket.Instance, limit.Token);
            var seen = await ReadUntil(subscriber, packet => packet is MqttPingRespPacket);
            await Publish("pump/end", 0, retain: false);
            seen.AddRange(await ReadUntil(subscriber, packet => packet is MqttPublishPacket { Topic: "pump/end" }));

            Assert.Equal(round, seen.OfType<MqttPublishPacket>().LastOrDefault()?.Payload.ToArray()[0]);
        }

        async Task Publish(string topic, byte value, bool retain)
        {
            await publisher.SendPacketAsync(
                new MqttPublishPacket
                {
                    PacketIdentifier = 1,
                    Topic = topic,
                    Payload = new([value]),
                    Retain = retain,
                    QualityOfServiceLevel = MqttQualityOfServiceLevel.AtLeastOnce,
                },
                limit.Token
            );
            await ReadUntil(publisher, packet => packet is MqttPubAckPacket);
        }

        async Task<List<MqttPacket>> ReadUntil(PacketChannel channel, Func<MqttPacket, bool> isEnd)
        {
            List<MqttPacket> before = [];
            while (await channel.ReceivePacketAsync(limit.Token) is { } packet && !isEnd(packet))
            {
                before.Add(packet);
            }

            return before;
        }
    }
}
