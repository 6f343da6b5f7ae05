using Gateway.Mqtt.Connection;

namespace Gateway.Mqtt.Sparkplug;

/// <summary>
/// One connection of the edge node. It publishes only while the primary host, if one is named, is online at this
/// broker.
/// </summary>
internal sealed class SparkplugSession(
    EdgeNode node,
    SparkplugSettings settings,
    NodeMessages messages,
    SparkplugSession.BrokerRoute route,
    TimeProvider time,
    Action wake
) : IMqttSession
{
    private const int MaxFinalMessages = 256;
    private static readonly TimeSpan HostTimeout = TimeSpan.FromSeconds(5);
    private readonly long _connectedAt = time.GetTimestamp();
    private volatile SparkplugPublisher? _publisher;
    private volatile HostState? _host;
    private volatile string? _ending;
    private DiskWait? _bdSeqSaved;

    public IReadOnlyList<string> Subscriptions { get; } = ListFilters(settings, route);

    public string? Ending => _ending;

    public bool LeavesWill => true;

    public bool IsPublishing => _publisher is not null;

    public string? Fault => _publisher?.Fault;

    public void AskForRebirth() => _publisher?.AskForRebirth();

    public Outgoing? Next()
    {
        if (_publisher is null)
        {
            TryBeginPublishing();
        }

        var next = _publisher?.Next(withHistory: true);
        if (next is not { Done: { } done } data)
        {
            return next;
        }

        return data with
        {
            Done = outcome => Confirm(done, outcome),
        };
    }

    public IEnumerable<Outgoing> FinalMessages()
    {
        for (var sent = 0; sent < MaxFinalMessages && _ending is null; sent++)
        {
            if (_publisher?.Next(withHistory: false) is not { } message)
            {
                break;
            }

            yield return message;
        }

        yield return messages.NodeDeath();
    }

    public void Receive(Incoming message)
    {
        if (message.Topic == settings.StateTopic)
        {
            ReceiveHostState(message);
        }
        else
        {
            // An outside broker's own rules decide who may command.
            node.Receive(message, mayCommand: true);
        }
    }

    public bool IsStop(Incoming message) => node.IsStop(message);

    public void NoteDropped(Incoming message) => node.NoteDropped(message);

    public void Dispose()
    {
        _publisher?.Dispose();
        messages.Dispose();
    }

    private static List<string> ListFilters(SparkplugSettings settings, BrokerRoute route)
    {
        List<string> filters = [];

        // The embedded broker hands commands in itself, with their sender.
        if (!route.IsEmbedded)
        {
            filters.Add(settings.Topic("NCMD"));
            filters.Add(settings.Topic("DCMD", "+"));
        }

        if (settings.StateTopic is not null)
        {
            filters.Add(settings.StateTopic);
        }

        return filters;
    }

    private void TryBeginPublishing()
    {
        var mayPublish = settings.PrimaryHost is null || _host is { IsOnline: true };
        if (mayPublish)
        {
            _bdSeqSaved ??= node.SaveBdSeq(wake);
            if (_bdSeqSaved.IsOver())
            {
                _publisher = node.BeginPublishing(messages, route.Broker, wake);
            }
        }
        else if (route.HasOthers && time.GetElapsedTime(_connectedAt) > HostTimeout)
        {
            _ending = $"The primary host {settings.PrimaryHost} is not online at {route.Broker}.";
        }
    }

    private void ReceiveHostState(Incoming message)
    {
        var state = HostState.Read(message.Payload);
        if (state is null)
        {
            if (node.TryWarn())
            {
                SparkplugLog.HostStateUnreadable(node.Log, message.Topic, HostState.Example);
            }

            return;
        }

        if (state.Timestamp < _host?.Timestamp)
        {
            if (node.TryWarn())
            {
                SparkplugLog.HostStateOutdated(node.Log, message.Topic);
            }

            return;
        }

        SparkplugLog.HostStateReceived(node.Log, new PeerText(message.Topic), state.IsOnline, state.Timestamp);
        if (_host is { IsOnline: true } && !state.IsOnline)
        {
            var ending = $"The primary host {settings.PrimaryHost} went offline. Data is kept until it returns.";
            _ending = ending;
            if (node.TryWarn())
            {
                SparkplugLog.HostWentOffline(node.Log, ending);
            }
        }

        _host = state;
        wake();
    }

    // What the broker confirms after the host's death may have reached nobody, so it stays in the store.
    private void Confirm(Action<PublishOutcome> done, PublishOutcome outcome)
    {
        if (_ending is null)
        {
            done(outcome);
        }
    }

    /// <param name="HasOthers">More brokers are configured, where the host may be.</param>
    internal sealed record BrokerRoute(string Broker, bool IsEmbedded, bool HasOthers);
}
