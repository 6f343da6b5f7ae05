using System.Collections.Concurrent;
using System.Net;
using System.Net.Security;
using System.Net.Sockets;
using Gateway.Engine;
using Gateway.Mqtt.Connection;
using Gateway.Serial;
using Microsoft.Extensions.Logging;
using MQTTnet.Adapter;
using MQTTnet.Diagnostics.Logger;
using MQTTnet.Server;

namespace Gateway.Mqtt.Embedded;

/// <summary>Accepts the embedded broker's clients.</summary>
internal sealed class BrokerListener(EmbeddedSettings settings, TimeProvider time, ILogger log) : IMqttServerAdapter
{
    public const int MaxClients = 128;
    private const int TcpKeepAliveSeconds = 60;
    public static readonly TimeSpan GreetingDeadline = TimeSpan.FromSeconds(10);
    private readonly SslStreamCertificateContext? _certificate = settings.Certificate?.ToContext();
    private readonly ConcurrentDictionary<string, ClientChannel> _clientChannels = new();
    private readonly RateLimit _warnings = new(perSecond: 1, burst: 10, time);
    private readonly SemaphoreSlim _turn = new(1);
    private Acceptor? _acceptor;
    private int _clientCount;
    private volatile bool _stopped;

    public Func<IMqttChannelAdapter, Task> ClientHandler { get; set; } = _ => Task.CompletedTask;

    /// <summary>Gives a connection to the broker, and returns when it has ended.</summary>
    public Task HandOver(PacketChannel channel) => TurnTakingChannel.Serve(channel, _turn, ClientHandler);

    public ClientChannel? Find(string id) => _clientChannels.GetValueOrDefault(id);

    public Task StartAsync(MqttServerOptions options, IMqttNetLogger logger)
    {
        try
        {
            _acceptor = new Acceptor(settings.Listen, time);
        }
        catch (SocketException error)
        {
            throw ListenFailure.Of(
                "The embedded MQTT broker",
                settings.Listen,
                error,
                "Change Mqtt:Listen, or name a broker that runs already in Mqtt:Broker."
            );
        }

        _acceptor.Start("mqtt accept", accepted => _ = Task.Run(() => Serve(accepted)));
        return Task.CompletedTask;
    }

    public Task StopAsync()
    {
        Dispose();
        return Task.CompletedTask;
    }

    public void Warn(EndPoint? client, string cause)
    {
        if (_warnings.TryTake())
        {
            EmbeddedBrokerLog.TurnedAway(log, client, new PeerText(cause));
        }
    }

    public void Dispose()
    {
        _stopped = true;
        _acceptor?.Dispose();
        foreach (var clientChannel in _clientChannels.Values)
        {
            clientChannel.Dispose();
        }
    }

    private async Task Serve(AcceptedSocket accepted)
    {
        var (socket, client, openedAt) = accepted;
        EmbeddedBrokerLog.ClientConnected(log, client);
        ArrivalStream? transport = null;
        ClientChannel? clientChannel = null;
        try
        {
            if (Interlocked.Increment(ref _clientCount) > MaxClients)
            {
                throw new IOException($"{MaxClients} clients are connected already");
            }

            // TCP's keep-alive frees the place of a client that asked for none of MQTT's.
            socket.NoDelay = true;
            socket.SetSocketOption(SocketOptionLevel.Socket, SocketOptionName.KeepAlive, true);
            socket.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveTime, TcpKeepAliveSeconds);
            transport = new ArrivalStream(socket, openedAt, time);
            clientChannel = new ClientChannel(transport, await Secure(transport), time);
            _clientChannels[clientChannel.Id] = clientChannel;
            if (!_stopped)
            {
                await HandOver(clientChannel);
            }

            if (clientChannel.DisconnectCause is { } cause && !_stopped)
            {
                Warn(client, cause);
            }
        }
        catch (Exception error) when (!_stopped)
        {
            Warn(client, error.Message.TrimEnd('.'));
        }
        finally
        {
            if (clientChannel is not null)
            {
                _clientChannels.TryRemove(clientChannel.Id, out _);
                clientChannel.Dispose();
            }

            transport?.Dispose();
            socket.Dispose();
            Interlocked.Decrement(ref _clientCount);
            EmbeddedBrokerLog.ClientLeft(log, client);
        }
    }

    private async Task<Stream> Secure(Stream plain)
    {
        if (_certificate is null)
        {
            return plain;
        }

        using var deadline = new CancellationTokenSource(GreetingDeadline, time);
        var tls = new SslStream(plain);
        await tls.AuthenticateAsServerAsync(
            new SslServerAuthenticationOptions { ServerCertificateContext = _certificate },
            deadline.Token
        );
        return tls;
    }
}
