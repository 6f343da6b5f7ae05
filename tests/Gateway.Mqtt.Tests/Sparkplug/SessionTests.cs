using System.Buffers;
using System.Text;
using System.Threading.Channels;
using Gateway.Engine.Delivery;
using Gateway.Engine.Storage;
using Gateway.Model;
using Gateway.Mqtt.Connection;
using Gateway.Mqtt.Embedded;
using Gateway.Mqtt.Sparkplug;
using Gateway.Mqtt.Sparkplug.Wire;
using Gateway.Rig;
using Gateway.Simulator;
using Gateway.Testing;
using MQTTnet.Packets;

namespace Gateway.Mqtt.Tests.Sparkplug;

/// <summary>
/// Orders of packets that a real broker cannot be made to keep, with the test as the broker and time standing still.
/// </summary>
public sealed class SessionTests : IAsyncLifetime, IDisposable, IDialer
{
    private readonly PlantRig _rig = PlantRig.For(
        """{ "protocol": "modbus", "tags": { "speed": { "table": "holding", "address": 0, "type": "u16" } } }"""
    );
    private readonly Channel<(Outgoing Will, TaskCompletionSource<BrokerLink> Answer)> _attempts =
        Channel.CreateUnbounded<(Outgoing, TaskCompletionSource<BrokerLink>)>();
    private readonly (InProcessChannel Gateway, InProcessChannel Broker) _ends = InProcessChannel.Pair();
    private readonly DataFolder _folder;
    private readonly Journal _journal;
    private readonly EdgeNode _node;

    public SessionTests()
    {
        _rig.Bus.Add(new TableDevice(1, _rig.Time)).Holding.Set(0, 0);
        _rig.Start().RunFor(2);
        _folder = DataFolder.Open(_rig.Site.DataDirectory);
        _journal = new Journal(_folder, _rig.Site, new StoreSettings(), _rig.Time, _rig.Log);
        _rig.Plant.Observe(_journal);
        _node = new EdgeNode(_rig.Plant, _journal, inbox: null!, () => null, _rig.Log.CreateLogger("Sparkplug"));
    }

    string IDialer.Broker => "the test";

    [Fact]
    public async Task The_will_of_an_attempt_that_got_no_answer_is_not_the_death_of_the_next_birth()
    {
        _node.Start(new SparkplugSettings("g", "n"), [this, this], isEmbedded: false);
        var unanswered = await NextAttempt();
        unanswered.Answer.SetException(new IOException("no answer came"));
        var will = await Accept();
        var birth = await Hear("NBIRTH");
        Assert.Equal(
            [0UL, 1UL, 1UL],
            new[] { unanswered.Will.Payload.ToArray(), will.Payload.ToArray(), birth.Payload.ToArray() }.Select(
                payload => PayloadReader.Read(payload).Metrics[0].Bits
            )
        );
    }

    [Fact]
    public async Task What_the_broker_confirms_after_the_death_of_the_host_is_kept()
    {
        _node.Start(new SparkplugSettings("g", "n") { PrimaryHost = "scada" }, [this], isEmbedded: false);
        await Accept();
        await Announce(online: true);
        await Hear("DBIRTH");
        _rig.Device.Set(_rig.Device.Tags[0], Reading.Good(TagValue.Of(1)));
        _rig.Device.Publish();
        await Hear("DDATA");

        await Announce(online: false);
        var death = await Hear("NDEATH");
        await _ends.Broker.SendPacketAsync(MqttPingRespPacket.Instance, default);
        await _ends.Broker.SendPacketAsync(new MqttPubAckPacket { PacketIdentifier = death.PacketIdentifier }, default);
        while (await Hear() is not MqttDisconnectPacket)
        {
            await _ends.Broker.SendPacketAsync(MqttPingRespPacket.Instance, default);
        }

        Assert.Equal(1, _journal.Outbox.Backlog);
    }

    public Task InitializeAsync() => Task.CompletedTask;

    public async Task DisposeAsync()
    {
        _ends.Broker.Dispose();
        await _node.DisposeAsync();
    }

    public void Dispose()
    {
        _rig.Plant.Unobserve(_journal);
        _journal.Dispose();
        _folder.Dispose();
        _rig.Dispose();
    }

    Task<BrokerLink> IDialer.ConnectAsync(Outgoing will, CancellationToken cancel)
    {
        var answer = new TaskCompletionSource<BrokerLink>(TaskCreationOptions.RunContinuationsAsynchronously);
        _attempts.Writer.TryWrite((will, answer));
        return answer.Task.WaitAsync(cancel);
    }

    private Task<(Outgoing Will, TaskCompletionSource<BrokerLink> Answer)> NextAttempt() =>
        _attempts.Reader.ReadAsync().AsTask().WaitAsync(Wait.Limit);

    /// <returns>The will.</returns>
    private async Task<Outgoing> Accept()
    {
        var (will, answer) = await NextAttempt();
        answer.SetResult(
            new BrokerLink(
                "the test",
                _ends.Gateway,
                IsVersion5: true,
                Retains: true,
                TimeSpan.FromSeconds(30),
                Window: 64,
                long.MaxValue
            )
        );
        return will;
    }

    private Task Announce(bool online) =>
        _ends.Broker.SendPacketAsync(
            new MqttPublishPacket
            {
                Topic = Host.StateTopic,
                Payload = new(Encoding.UTF8.GetBytes(Host.State(online, 1))),
                Retain = true,
            },
            default
        );

    private async Task<MqttPacket> Hear() =>
        await _ends.Broker.ReceivePacketAsync(default).WaitAsync(Wait.Limit)
        ?? throw new IOException("The gateway hung up.");

    /// <summary>Leaves the pings on the way unanswered.</summary>
    private async Task<MqttPublishPacket> Hear(string verb) =>
        await Hear() is MqttPublishPacket message && message.Topic.Split('/')[2] == verb ? message : await Hear(verb);
}
