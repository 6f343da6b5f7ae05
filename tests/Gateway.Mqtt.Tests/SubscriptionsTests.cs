using System.Text;
using Gateway.Mqtt.Connection;
using Gateway.Mqtt.Embedded;
using Microsoft.Extensions.Logging.Abstractions;
using MQTTnet.Packets;

namespace Gateway.Mqtt.Tests;

public sealed class SubscriptionsTests
{
    /// <param name="arrivals">
    /// On MQTT 3.1.1. A star marks the retain flag, and a bar the end of a probe's retained messages.
    /// </param>
    [Theory]
    [InlineData("online offline offline* | offline* |", "online offline*")]
    [InlineData("a b c b* | b* |", "a b* c")]
    [InlineData("a a* b | a* |", "a* b")]
    [InlineData("old* a old* |", "old* a")]
    public async Task Messages_keep_their_order_while_the_retained_ones_are_found_out(string arrivals, string expected)
    {
        var (channel, _) = InProcessChannel.Pair();
        using var session = new Recorder();
        var link = new BrokerLink(
            "broker",
            channel,
            IsVersion5: false,
            Retains: true,
            TimeSpan.FromSeconds(30),
            Window: 64,
            long.MaxValue
        );
        var subscriptions = new SubscriptionHandler(link, session, NullLogger.Instance);

        foreach (var arrival in arrivals.Split(' '))
        {
            await subscriptions.Handle(
                arrival == "|"
                    ? new MqttUnsubAckPacket()
                    : new MqttPublishPacket
                    {
                        Topic = "t",
                        Payload = new(Encoding.UTF8.GetBytes(arrival.TrimEnd('*'))),
                        Retain = arrival.EndsWith('*'),
                    },
                default
            );
        }

        Assert.Equal(expected, string.Join(' ', session.Received));
    }

    [Fact]
    public async Task What_cannot_be_held_is_counted_and_a_stop_is_not_among_it()
    {
        const int Starts = 3000;
        var (channel, _) = InProcessChannel.Pair();
        using var session = new Recorder();
        var link = new BrokerLink(
            "broker",
            channel,
            IsVersion5: false,
            Retains: true,
            TimeSpan.FromSeconds(30),
            Window: 64,
            long.MaxValue
        );
        var subscriptions = new SubscriptionHandler(link, session, NullLogger.Instance);

        foreach (var payload in Enumerable.Repeat(new string('x', 1000), Starts).Append("stop"))
        {
            var publish = new MqttPublishPacket { Topic = "t", Payload = new(Encoding.UTF8.GetBytes(payload)) };
            await subscriptions.Handle(publish, default);
        }

        Assert.InRange(session.Dropped, 1, Starts - 1);
        subscriptions.ReleaseHeld();
        Assert.Equal(Starts, session.Dropped);
        Assert.Equal(["stop"], session.Received);
    }

    private sealed class Recorder : IMqttSession
    {
        public int Dropped { get; private set; }

        public List<string> Received { get; } = [];

        public IReadOnlyList<string> Subscriptions => ["t"];

        public Outgoing? Next() => null;

        public IEnumerable<Outgoing> FinalMessages() => [];

        public void Receive(Incoming message) =>
            Received.Add(Encoding.UTF8.GetString(message.Payload) + (message.IsRetained ? "*" : ""));

        public bool IsStop(Incoming message) => message.Payload.AsSpan().SequenceEqual("stop"u8);

        public void NoteDropped(Incoming message) => Dropped++;

        public void Dispose() { }
    }
}
