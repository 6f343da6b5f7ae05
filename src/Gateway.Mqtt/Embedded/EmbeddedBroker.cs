using System.Buffers;
using System.Security.Cryptography;
using System.Text;
using Gateway.Mqtt.Connection;
using Gateway.Mqtt.Sparkplug;
using Gateway.Mqtt.Topics;
using Microsoft.Extensions.Logging;
using MQTTnet.Diagnostics.Logger;
using MQTTnet.Packets;
using MQTTnet.Protocol;
using MQTTnet.Server;

namespace Gateway.Mqtt.Embedded;

/// <summary>
/// A broker for this gateway alone. Clients may subscribe to anything, and publish only commands, requests and a
/// Sparkplug host's state.
/// </summary>
internal sealed class EmbeddedBroker : IDialer, IAsyncDisposable
{
    private const string UserKey = "user";
    private const int MaxDrainPauses = 20;
    private static readonly TimeSpan DrainPause = TimeSpan.FromMilliseconds(50);
    private static readonly BrokerUser Anybody = new("", new(""), MayCommand: true);
    private static readonly BrokerUser TheGateway = new("gateway", new(""), MayCommand: false);
    private static readonly TimeSpan KeepAlive = TimeSpan.FromSeconds(30);
    private readonly EmbeddedSettings _settings;
    private readonly Inbox _inbox;
    private readonly EdgeNode _node;
    private readonly BrokerListener _listener;
    private readonly MqttServer _server;
    private readonly TimeProvider _time;
    private readonly ILogger _log;

    private EmbeddedBroker(EmbeddedSettings settings, Inbox inbox, EdgeNode node, TimeProvider time, ILogger log)
    {
        _settings = settings;
        _inbox = inbox;
        _node = node;
        _time = time;
        _log = log;
        _listener = new BrokerListener(settings, time, log);
        var options = new MqttServerOptions
        {
            MaxPendingMessagesPerClient = ClientChannel.MaxWaitingMessages,
            DefaultCommunicationTimeout = BrokerListener.GreetingDeadline,
        };
        _server = new MqttServer(options, [_listener], MqttNetNullLogger.Instance);
        _server.ValidatingConnectionAsync += Admit;
        _server.InterceptingPublishAsync += Screen;
        _server.QueuedApplicationMessageOverwrittenAsync += overflow =>
        {
            _listener.Find(overflow.ReceiverClientId)?.FellBehind();
            return Task.CompletedTask;
        };
    }

    public string Broker => $"the embedded broker on {_settings.Listen}";

    /// <exception cref="IOException">The port is taken.</exception>
    public static async Task<EmbeddedBroker> StartAsync(
        EmbeddedSettings settings,
        Inbox inbox,
        EdgeNode node,
        TimeProvider time,
        ILogger log
    )
    {
        var broker = new EmbeddedBroker(settings, inbox, node, time, log);
        try
        {
            await broker._server.StartAsync();
            return broker;
        }
        catch (IOException)
        {
            await broker.DisposeAsync();
            throw;
        }
    }

    // No will is needed: this broker ends with the gateway. Its topic tells the gateway's connections apart.
    public async Task<BrokerLink> ConnectAsync(Outgoing will, CancellationToken cancel)
    {
        var (near, far) = InProcessChannel.Pair();
        _ = Task.Run(() => _listener.HandOver(far), CancellationToken.None);
        await near.SendPacketAsync(new MqttConnectPacket { ClientId = will.Topic, CleanSession = true }, cancel);
        var reply =
            await near.ReceivePacketAsync(cancel) as MqttConnAckPacket ?? throw new IOException("it is not running");
        return BrokerLink.From(Broker, near, reply, new Dialect(IsVersion5: true, Retains: true), KeepAlive);
    }

    public async ValueTask DisposeAsync()
    {
        await LetSubscribersDrain();

        // Sockets close first, as MQTTnet would wait to say goodbye to a client that reads nothing.
        _listener.Dispose();
        await _server.StopAsync(new MqttServerStopOptions());
        _server.Dispose();
    }

    private static bool Matches(BrokerUser user, byte[]? password) =>
        CryptographicOperations.FixedTimeEquals(
            SHA256.HashData(password ?? []),
            SHA256.HashData(Encoding.UTF8.GetBytes(user.Password.Reveal()))
        );

    /// <summary>Gives subscribers a moment to be sent the gateway's last messages.</summary>
    private async Task LetSubscribersDrain()
    {
        for (var pauses = 0; pauses < MaxDrainPauses && _server.IsStarted; pauses++)
        {
            var sessions = await _server.GetSessionsAsync();
            if (sessions.Count == 0)
            {
                return;
            }

            // One pause follows even when the queues are empty, since the last message may not be written yet.
            var areQueuesEmpty = sessions.All(session => session.PendingApplicationMessagesCount == 0);
            await Task.Delay(DrainPause, _time);
            if (areQueuesEmpty)
            {
                return;
            }
        }
    }

    private Task Admit(ValidatingConnectionEventArgs arrival)
    {
        var channel = ((TurnTakingChannel)arrival.ChannelAdapter).Inner;
        var user = Authenticate(channel, arrival);
        if (user is null)
        {
            arrival.ReasonCode = MqttConnectReasonCode.BadUserNameOrPassword;
            _listener.Warn(arrival.RemoteEndPoint, "wrong user name or password");
        }
        else if (channel is ClientChannel)
        {
            EmbeddedBrokerLog.LoggedIn(_log, arrival.RemoteEndPoint, user.Name, user.MayCommand);
        }

        if (channel is ClientChannel { WantsId: true } clientChannel)
        {
            arrival.AssignedClientIdentifier = clientChannel.Id;
        }

        arrival.SessionItems[UserKey] = user;
        return Task.CompletedTask;
    }

    private BrokerUser? Authenticate(PacketChannel channel, ValidatingConnectionEventArgs arrival)
    {
        if (channel is InProcessChannel)
        {
            return TheGateway;
        }

        var users = _settings.Users.Items;
        if (users.Count == 0)
        {
            return Anybody;
        }

        // The password is compared first, so that the time taken does not show which names exist.
        return users.FirstOrDefault(user => Matches(user, arrival.RawPassword) && user.Name == arrival.UserName);
    }

    private Task Screen(InterceptingPublishEventArgs publishing)
    {
        var user = publishing.SessionItems[UserKey] as BrokerUser;
        var message = publishing.ApplicationMessage;
        if (ReferenceEquals(user, TheGateway))
        {
            return Task.CompletedTask;
        }

        if (user is { MayCommand: true } && _node.IsHostState(message.Topic, message.Payload.Length))
        {
            return Task.CompletedTask;
        }

        // Any other message goes straight to the gateway, and to no subscriber. So it is never retained, and fills
        // nobody's queue.
        publishing.ProcessPublish = false;
        var clientChannel = _listener.Find(publishing.ClientId);
        var incoming = new Incoming(message.Topic ?? "", message.Payload.ToArray(), message.Retain, user?.Name ?? "")
        {
            ArrivedAt = clientChannel?.ArrivedAt,
            Connection = clientChannel,
        };
        if (user is null || !TryDeliver(incoming, user))
        {
            publishing.Response.ReasonCode = MqttPubAckReasonCode.NotAuthorized;
            EmbeddedBrokerLog.PublishRefused(_log, clientChannel?.RemoteEndPoint, new PeerText(message.Topic));
        }

        return Task.CompletedTask;
    }

    /// <returns>False if the user may not publish on that topic.</returns>
    private bool TryDeliver(Incoming message, BrokerUser user) =>
        _inbox.Receive(message, user.MayCommand) || _node.Receive(message, user.MayCommand);
}
