using System.Collections.Concurrent;
using System.Net;
using System.Net.Sockets;
using Gateway.Mqtt.Connection;
using Gateway.Mqtt.Embedded;
using Gateway.Rig;
using Gateway.Testing;
using Microsoft.Extensions.Logging.Abstractions;
using Microsoft.Extensions.Time.Testing;
using MQTTnet.Formatter;
using MQTTnet.Packets;
using MQTTnet.Protocol;

namespace Gateway.Mqtt.Tests.Uplink;

/// <summary>A connection's timing, in fake time and with the test as the broker.</summary>
public sealed class LinkTests : IDialer
{
    private readonly FakeTimeProvider _time = new();
    private readonly ConcurrentQueue<Outgoing> _toSend = new();
    private int _connections;

    string IDialer.Broker => "the test";

    [Theory]
    [InlineData(177_000, 120, true)]
    [InlineData(177_000, 300, false)]
    [InlineData(100, 50, false)]
    public async Task Silence_is_borne_for_as_long_as_the_upload_can_take(int bytes, int seconds, bool survives)
    {
        var (near, far) = InProcessChannel.Pair();
        var loop = new ConnectionLoop(LinkOver(near), _time, NullLogger.Instance);
        var accepted = new TaskCompletionSource();
        _toSend.Enqueue(new Outgoing("meta", new byte[bytes], Done: _ => accepted.SetResult()));
        var running = loop.RunAsync(new Script(_toSend), CancellationToken.None);
        var sent = (MqttPublishPacket)(await far.ReceivePacketAsync(default).WaitAsync(Wait.Limit))!;

        _time.Advance(TimeSpan.FromSeconds(seconds));

        if (survives)
        {
            await far.SendPacketAsync(new MqttPubAckPacket { PacketIdentifier = sent.PacketIdentifier }, default);
            await accepted.Task.WaitAsync(Wait.Limit);
            far.Dispose();
        }

        var error = await Assert.ThrowsAnyAsync<Exception>(() => running.WaitAsync(Wait.Limit));
        Assert.Equal(!survives, error.Message == "it fell silent");
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task An_upload_that_moves_is_life_and_a_ping_that_the_kernel_takes_is_not(bool isSteady)
    {
        // A round trip of a second shows each ping in the socket at four looks.
        var looks = 0;
        using var channel = new StuckChannel { Progress = () => isSteady ? ++looks : Blip(++looks) };
        _toSend.Enqueue(new Outgoing("data", new byte[100]));
        var running = new ConnectionLoop(LinkOver(channel), _time, NullLogger.Instance).RunAsync(
            new Script(_toSend),
            default
        );
        await channel.Writing.Task.WaitAsync(Wait.Limit);

        for (var tick = 0; tick < 4 * 300; tick++)
        {
            _time.Advance(TimeSpan.FromMilliseconds(250));
        }

        if (isSteady)
        {
            channel.Dispose();
        }

        var error = await Assert.ThrowsAsync<IOException>(() => running.WaitAsync(Wait.Limit));
        Assert.Equal(!isSteady, error.Message == "it fell silent");

        static long? Blip(int look) => look % 90 < 4 ? look / 90 : null;
    }

    [Fact]
    public async Task A_message_that_falls_due_without_a_wake_goes_out_after_a_quiet_tick()
    {
        var (near, far) = InProcessChannel.Pair();
        _toSend.Enqueue(new Outgoing("first", new byte[1]));
        var loop = new ConnectionLoop(LinkOver(near), _time, NullLogger.Instance);
        var running = loop.RunAsync(new Script(_toSend), CancellationToken.None);
        await far.ReceivePacketAsync(default).WaitAsync(Wait.Limit);

        _toSend.Enqueue(new Outgoing("due", new byte[1]));
        _time.Advance(TimeSpan.FromMilliseconds(250));

        var sent = await far.ReceivePacketAsync(default).WaitAsync(Wait.Limit);
        Assert.Equal("due", Assert.IsType<MqttPublishPacket>(sent).Topic);
        far.Dispose();
        await Assert.ThrowsAnyAsync<Exception>(() => running.WaitAsync(Wait.Limit));
    }

    [Fact]
    public async Task The_kernel_tells_how_far_an_upload_has_come()
    {
        using var listener = new TcpListener(IPAddress.Loopback, 0);
        listener.Start();
        using var near = new Socket(SocketType.Stream, ProtocolType.Tcp);
        await near.ConnectAsync(listener.LocalEndpoint);
        using var far = await listener.AcceptTcpClientAsync();
        Assert.Null(TcpProgress.Read(near));

        _ = near.SendAsync(new byte[32 << 20]);
        await far.GetStream().ReadExactlyAsync(new byte[1 << 20]);

        await Wait.Until(() => TcpProgress.Read(near) is >= 1 << 20 and < 32 << 20, "the progress");
    }

    [Fact]
    public async Task Commands_are_handed_on_while_an_upload_holds_back_their_acknowledgements()
    {
        using var channel = new StuckChannel();
        var session = new Script(_toSend);
        var subscriptions = new SubscriptionHandler(LinkOver(channel), session, NullLogger.Instance);
        var command = new MqttPublishPacket
        {
            Topic = "command",
            QualityOfServiceLevel = MqttQualityOfServiceLevel.AtLeastOnce,
        };

        await subscriptions.Handle(command, default).WaitAsync(Wait.Limit);
        await subscriptions.Handle(command, default).WaitAsync(Wait.Limit);

        Assert.Equal(2, session.Received);
    }

    [Fact]
    public void The_window_follows_what_the_link_carries()
    {
        var speed = new LinkSpeed();
        speed.NoteAnswer(100, TimeSpan.FromSeconds(0.6));
        speed.NoteAnswer(400_000, TimeSpan.FromSeconds(0.7));
        Assert.Equal(512 * 1024, speed.WindowBytes);

        // 3,000 bytes a second, for a round trip and a second.
        speed.NoteAnswer(60_000, TimeSpan.FromSeconds(20.6));
        Assert.InRange(speed.WindowBytes, 4000, 4800);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(10)]
    [InlineData(100)]
    public void No_second_holds_more_messages_than_the_limit(int limit)
    {
        var pacer = new Pacer(new BrokerLimits { MaxPerSecond = limit }, _time);
        List<DateTimeOffset> sent = [];
        while (sent.Count < 20 * limit)
        {
            if (pacer.TryPass(new Outgoing("data", default), out var wait))
            {
                sent.Add(_time.GetUtcNow());
            }
            else
            {
                _time.Advance(wait);
            }
        }

        Assert.All(sent.Zip(sent.Skip(limit)), pair => Assert.True(pair.Second - pair.First > TimeSpan.FromSeconds(1)));
        Assert.InRange((sent[^1] - sent[0]).TotalSeconds, 19, 25);
    }

    [Fact]
    public void A_retained_topic_waits_for_its_own_interval()
    {
        var pacer = new Pacer(new BrokerLimits { RetainedInterval = TimeSpan.FromSeconds(1) }, _time);
        var state = new Outgoing("state", default, Retain: true);

        Assert.True(pacer.TryPass(state, out _));
        Assert.True(pacer.TryPass(state with { Topic = "status" }, out _));
        Assert.False(pacer.TryPass(state, out var wait));
        Assert.True(wait >= TimeSpan.FromSeconds(1));
        _time.Advance(wait);
        Assert.True(pacer.TryPass(state, out _));
    }

    [Theory]
    [InlineData(200, 1, false)]
    [InlineData(1000, 1, true)]
    [InlineData(25_600, 256, false)]
    public void Only_a_dense_trickle_is_gathered(int perSecond, int perRound, bool pauses)
    {
        var coalescer = new SendCoalescer(_time);
        var paused = false;
        for (var round = 0; round < 500; round++)
        {
            Enumerable.Repeat(200, perRound).ToList().ForEach(coalescer.Count);
            paused |= coalescer.EndRound();
            _time.Advance(TimeSpan.FromSeconds((double)perRound / perSecond));
        }

        Assert.Equal(pauses, paused);
    }

    [Fact]
    public void Two_closings_on_a_small_message_bar_only_its_device_and_only_for_a_while()
    {
        var memory = new BrokerMemory("the test", _time, NullLogger.Instance);
        var allowed = new Outgoing("good/data", new byte[100]) { Device = "good" };
        var denied = new Outgoing("new/status", new byte[20]) { Device = "new" };

        // A link that flaps ends connections too, but the message passes in between.
        memory.NoteEnd([allowed]);
        memory.NoteAccepted(allowed);
        memory.NoteEnd([allowed]);
        memory.NoteEnd([denied]);
        Assert.False(memory.IsBarred(denied));
        memory.NoteEnd([denied]);

        Assert.True(memory.IsBarred(denied with { Topic = "new/data" }));
        Assert.False(memory.IsBarred(allowed));
        Assert.Null(memory.LearnedLimit);
        _time.Advance(TimeSpan.FromMinutes(1));
        Assert.False(memory.IsBarred(denied));

        // The size of whatever comes first after the bar says nothing about a limit.
        memory.NoteEnd([denied with { Topic = "new/state", Payload = new byte[50_000] }]);
        Assert.True(memory.IsBarred(denied));
        Assert.Null(memory.LearnedLimit);
    }

    [Fact]
    public async Task A_broker_that_drops_every_connection_gets_one_in_each_interval()
    {
        var log = new LogRecorder();
        var policy = new ConnectionPolicy(new BrokerLimits(), new TrafficCounter(), TimeSpan.FromDays(1));
        await using var client = new BrokerClient(
            [this],
            () => default,
            (_, _) => new Script(_toSend),
            _time,
            log.CreateLogger(""),
            policy
        );

        await Wait.Until(
            () =>
            {
                _time.Advance(TimeSpan.FromSeconds(10));
                return log.ToString().Contains("lost again and again");
            },
            "the slowing"
        );

        Assert.Equal(13, Volatile.Read(ref _connections));
    }

    Task<BrokerLink> IDialer.ConnectAsync(Outgoing will, CancellationToken cancel)
    {
        Interlocked.Increment(ref _connections);
        var (near, far) = InProcessChannel.Pair();
        far.Dispose();
        return Task.FromResult(LinkOver(near));
    }

    private static BrokerLink LinkOver(PacketChannel channel) =>
        new("the test", channel, IsVersion5: true, Retains: true, TimeSpan.FromSeconds(30), Window: 64, long.MaxValue);

    /// <summary>No write ends, and nothing arrives until it is closed.</summary>
    private sealed class StuckChannel() : PacketChannel(FormatterFor(MqttProtocolVersion.V500))
    {
        private readonly TaskCompletionSource<MqttPacket?> _closed = new();

        public TaskCompletionSource Writing { get; } = new();

        public Func<long?> Progress { get; init; } = () => null;

        public override long? UploadProgress() => Progress();

        public override Task<MqttPacket?> ReceivePacketAsync(CancellationToken cancellationToken) =>
            _closed.Task.WaitAsync(cancellationToken);

        public override Task SendPacketAsync(MqttPacket packet, CancellationToken cancellationToken)
        {
            Writing.TrySetResult();
            return Task.Delay(Timeout.Infinite, cancellationToken);
        }

        public override void Dispose() => _closed.TrySetResult(null);
    }

    private sealed class Script(ConcurrentQueue<Outgoing> messages) : IMqttSession
    {
        public int Received { get; private set; }

        public IReadOnlyList<string> Subscriptions => [];

        public Outgoing? Next() => messages.TryDequeue(out var message) ? message : null;

        public IEnumerable<Outgoing> FinalMessages() => [];

        public void Receive(Incoming message) => Received++;

        public void Dispose() { }
    }
}
