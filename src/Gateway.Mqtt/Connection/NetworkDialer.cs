using System.Net.Sockets;
using System.Text;
using Gateway.Mqtt.Platforms;
using Gateway.Serial;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Abstractions;
using MQTTnet.Formatter;
using MQTTnet.Packets;
using MQTTnet.Protocol;

namespace Gateway.Mqtt.Connection;

/// <summary>Connects to an outside broker, in the best dialect that it accepts.</summary>
internal sealed class NetworkDialer(BrokerAddress address, ClientSettings settings, TimeProvider time) : IDialer
{
    private static readonly TimeSpan Deadline = TimeSpan.FromSeconds(10);

    // The best comes first.
    private static readonly Dialect[] Dialects =
    [
        new(IsVersion5: true, Retains: true),
        new(IsVersion5: true, Retains: false),
        new(IsVersion5: false, Retains: true),
        new(IsVersion5: false, Retains: false),
    ];

    private long? _lastAttemptAt;

    public string Broker { get; } = address.ToString();

    public ILogger Log { get; init; } = NullLogger.Instance;

    public async Task<BrokerLink> ConnectAsync(Outgoing will, CancellationToken cancel)
    {
        var (link, hasHungUp) = await Negotiate(will, cancel);
        if (hasHungUp)
        {
            // A broker that is just starting hangs up too. Only a second try shows that it meant the dialect.
            UplinkLog.CheckingDialect(Log, Broker);
            using var firstChannel = link.Channel;
            await firstChannel.SendPacketAsync(new MqttDisconnectPacket(), cancel);
            (link, _) = await Negotiate(will, cancel);
        }

        return link with
        {
            ShowsRetained = settings.Platform?.ShowsRetained ?? true,
        };
    }

    private static string DescribeCredentials(LogIn logIn)
    {
        if (logIn.Username is null)
        {
            return "no user name";
        }

        return logIn.Password is null ? "a user name or token" : "a user name and a password";
    }

    // The codes of MQTT 3.1.1 are mapped for either version, because a 3.1.1 broker answers an MQTT 5 client with them
    // too.
    private static MqttConnectReasonCode ReasonOf(MqttConnAckPacket reply, Dialect dialect)
    {
        var code = dialect.IsVersion5 ? (int)reply.ReasonCode : (int)reply.ReturnCode;
        return (MqttConnectReturnCode)code switch
        {
            MqttConnectReturnCode.ConnectionRefusedUnacceptableProtocolVersion =>
                MqttConnectReasonCode.UnsupportedProtocolVersion,
            MqttConnectReturnCode.ConnectionRefusedIdentifierRejected => MqttConnectReasonCode.ClientIdentifierNotValid,
            MqttConnectReturnCode.ConnectionRefusedServerUnavailable => MqttConnectReasonCode.ServerUnavailable,
            MqttConnectReturnCode.ConnectionRefusedBadUsernameOrPassword => MqttConnectReasonCode.NotAuthorized,
            MqttConnectReturnCode.ConnectionRefusedNotAuthorized => MqttConnectReasonCode.NotAuthorized,
            _ => (MqttConnectReasonCode)code,
        };
    }

    private static bool IsAboutDialect(MqttConnectReasonCode reason) =>
        reason is MqttConnectReasonCode.UnsupportedProtocolVersion or MqttConnectReasonCode.RetainNotSupported;

    private bool IsAllowed(Dialect dialect) =>
        (settings.Version5 is null || settings.Version5 == dialect.IsVersion5)
        && (settings.Retain is null || settings.Retain == dialect.Retains);

    /// <returns>The link, and whether the broker hung up on a better dialect without saying why.</returns>
    private async Task<(BrokerLink BrokerLink, bool HasHungUp)> Negotiate(Outgoing will, CancellationToken cancel)
    {
        var cause = "";
        var hasHungUp = false;
        foreach (var dialect in Dialects.Where(IsAllowed))
        {
            var (channel, reply) = await Attempt(will, dialect, cancel);
            _lastAttemptAt = time.GetTimestamp();
            if (reply is null)
            {
                hasHungUp = true;
                cause = DescribeHangUp();
            }
            else
            {
                var reason = ReasonOf(reply, dialect);
                if (reason == MqttConnectReasonCode.Success)
                {
                    return (BrokerLink.From(Broker, channel, reply, dialect, settings.KeepAlive), hasHungUp);
                }

                cause = DescribeRefusal(reason);
                if (!IsAboutDialect(reason))
                {
                    channel.Dispose();
                    break;
                }
            }

            channel.Dispose();
            UplinkLog.DialectRefused(Log, Broker, dialect, cause);
        }

        throw new IOException(cause);
    }

    /// <returns>No reply if the broker hung up, as many do on a dialect that they lack.</returns>
    private async Task<(SocketChannel Channel, MqttConnAckPacket? Reply)> Attempt(
        Outgoing will,
        Dialect dialect,
        CancellationToken cancel
    )
    {
        await KeepConnectInterval(cancel);
        UplinkLog.Dialing(Log, Broker, dialect);
        using var deadline = new CancellationTokenSource(Deadline, time);
        using var either = CancellationTokenSource.CreateLinkedTokenSource(cancel, deadline.Token);
        var socket = new Socket(SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };
        Stream? stream = null;
        SocketChannel? channel = null;
        try
        {
            await Connect(socket, either.Token);
            UplinkLog.LayerOpen(Log, Broker, "TCP");
            var transport = new ArrivalStream(socket, time.GetTimestamp(), time);
            stream = transport;
            if (settings.Proxy is { } proxy)
            {
                await ProxyTunnel.OpenAsync(stream, proxy, address, either.Token);
                UplinkLog.LayerOpen(Log, Broker, "the proxy's tunnel");
            }

            if (address.IsSecure)
            {
                stream = await TlsHandshake.SecureAsync(stream, address, settings, either.Token);
                UplinkLog.LayerOpen(Log, Broker, "TLS");
            }

            if (address.IsWebSocket)
            {
                stream = await WebSocketHandshake.UpgradeAsync(stream, address, either.Token);
                UplinkLog.LayerOpen(Log, Broker, "the WebSocket");
            }

            var version = dialect.IsVersion5 ? MqttProtocolVersion.V500 : MqttProtocolVersion.V311;
            channel = new SocketChannel(transport, stream, version);
            var logIn = settings.Platform?.CreateLogIn(settings, time.GetUtcNow()) ?? LogIn.Of(settings);
            UplinkLog.LoggingIn(Log, Broker, new PeerText(settings.ClientId), DescribeCredentials(logIn));
            await channel.SendPacketAsync(CreateConnectPacket(will, dialect, logIn), either.Token);
            return (channel, await channel.ReceivePacketAsync(either.Token) as MqttConnAckPacket);
        }
        catch (Exception error) when (channel is not null && error is not OperationCanceledException)
        {
            // TLS 1.3 refuses a client's certificate only now, after the handshake.
            return (channel, null);
        }
        catch (Exception error)
        {
            channel?.Dispose();
            stream?.Dispose();
            socket.Dispose();
            cancel.ThrowIfCancellationRequested();
            if (error is OperationCanceledException)
            {
                throw new IOException($"no answer came in {Deadline.TotalSeconds} s", error);
            }

            throw new IOException(error.Message, error);
        }
    }

    private string DescribeRefusal(MqttConnectReasonCode reason)
    {
        var advice = settings.Platform?.LogInAdvice ?? "check Username and Password, and what the user may publish";
        return reason switch
        {
            MqttConnectReasonCode.NotAuthorized or MqttConnectReasonCode.BadUserNameOrPassword =>
                $"it refused the log-in: {advice}",
            MqttConnectReasonCode.ClientIdentifierNotValid => "it refused the ClientId",
            _ => $"it refused the connection ({reason})",
        };
    }

    private string DescribeHangUp()
    {
        var expected = address.IsSecure ? "a client certificate, or another one" : "TLS (mqtts://)";
        var advice = settings.Platform?.LogInAdvice ?? $"check whether it expects {expected}";
        return $"it hung up without an answer: {advice}";
    }

    private async Task KeepConnectInterval(CancellationToken cancel)
    {
        if (_lastAttemptAt is not { } lastAttemptAt || settings.Platform is null)
        {
            return;
        }

        var left = settings.Platform.ConnectInterval - time.GetElapsedTime(lastAttemptAt);
        if (left > TimeSpan.Zero)
        {
            await Task.Delay(left, time, cancel);
        }
    }

    private async Task Connect(Socket socket, CancellationToken cancel)
    {
        try
        {
            await socket.ConnectAsync(
                settings.Proxy?.Host ?? address.Host,
                settings.Proxy?.Port ?? address.Port,
                cancel
            );
        }
        catch (SocketException error) when (settings.Proxy is not null)
        {
            throw new IOException($"the proxy {settings.Proxy} cannot be reached ({error.Message})", error);
        }
    }

    // A clean session with no expiry: the broker keeps no command for us while we are away.
    private MqttConnectPacket CreateConnectPacket(Outgoing will, Dialect dialect, LogIn logIn) =>
        new()
        {
            ClientId = settings.ClientId,
            CleanSession = true,
            Username = logIn.Username?.Reveal(),
            Password = logIn.Password is null ? null : Encoding.UTF8.GetBytes(logIn.Password.Reveal()),
            KeepAlivePeriod = (ushort)settings.KeepAlive.TotalSeconds,
            MaximumPacketSize = SocketChannel.MaxPacketBytes,

            // A smaller window would make the broker hold commands back. They would age unseen there, or be dropped
            // uncounted.
            ReceiveMaximum = ushort.MaxValue,
            WillFlag = true,
            WillTopic = will.Topic,
            WillMessage = will.Payload.ToArray(),
            WillQoS = MqttQualityOfServiceLevel.AtLeastOnce,
            WillRetain = will.Retain && dialect.Retains,
        };
}
