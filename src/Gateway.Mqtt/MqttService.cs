using Gateway.Engine;
using Gateway.Engine.Commands;
using Gateway.Engine.Delivery;
using Gateway.Mqtt.Connection;
using Gateway.Mqtt.Embedded;
using Gateway.Mqtt.Sparkplug;
using Gateway.Mqtt.Topics;
using Microsoft.Extensions.Logging;

namespace Gateway.Mqtt;

/// <summary>
/// The MQTT way out, through an outside broker or the embedded one. One task at a time applies settings or disposes it.
/// </summary>
public sealed class MqttService : IWayOut<MqttSettings>
{
    /// <summary>The <see cref="WayOutFault.Part"/> of <see cref="Fault"/>.</summary>
    public const string BrokerPart = "broker";
    private const string SparkplugPart = "sparkplug";
    private const string DeliveryPart = "delivery";
    private const int MaxNamedDevices = 10;

    // With these, a storm of reconnections costs about as much as the settings' ordinary traffic.
    private static readonly TimeSpan StormInterval = TimeSpan.FromSeconds(10);
    private static readonly TimeSpan MeteredStormInterval = TimeSpan.FromMinutes(2);

    // Births are much larger than states.
    private const int SparkplugStormFactor = 3;
    private readonly TrafficCounter _traffic = new();
    private readonly Plant _plant;
    private readonly Journal _journal;
    private readonly RequestResponder _requests;
    private readonly Inbox _inbox;
    private readonly EdgeNode _node;
    private readonly ILogger _log;
    private volatile MqttSettings? _settings;
    private volatile BrokerClient? _client;
    private volatile OutboxReader? _reader;
    private EmbeddedBroker? _embedded;

    public MqttService(Plant plant, Journal journal, ICommandGuard guard, ILoggerFactory logging)
    {
        _plant = plant;
        _journal = journal;
        _log = logging.CreateLogger("Mqtt");
        _requests = new RequestResponder(plant, journal.Files);
        _inbox = new Inbox(plant, guard, _requests, () => _settings, _log);
        _node = new EdgeNode(plant, journal, _inbox, () => _settings, logging.CreateLogger("Sparkplug"));

        // From now on the outbox keeps messages for us, whether or not a broker answers.
        JsonSession.OpenReader(journal);
    }

    /// <summary>Why there is no connection; null while there is one.</summary>
    public string? Fault
    {
        get
        {
            var client = _settings is { Uplink.Json: false } ? _node.Client : _client;
            return client is null ? "It is not running." : client.Fault;
        }
    }

    public UplinkBytes Uplink => _traffic.Total();

    /// <summary>Why Sparkplug is not publishing; null while it is, and while it is switched off.</summary>
    public string? SparkplugFault => _node.Fault;

    public IReadOnlyList<WayOutFault> Faults
    {
        get
        {
            List<WayOutFault> faults = [];
            if (Fault is { } broker)
            {
                faults.Add(new WayOutFault(BrokerPart, broker));
            }

            if (SparkplugFault is { } sparkplug)
            {
                faults.Add(new WayOutFault(SparkplugPart, sparkplug));
            }

            var refused = FindRefusedDevices();
            if (refused.Count > 0)
            {
                faults.Add(new WayOutFault(DeliveryPart, DescribeRefusal(refused)));
            }

            return faults;
        }
    }

    /// <summary>
    /// Starts, or follows a reload. It does not wait for a broker, and keeps a connection whose settings are the same.
    /// </summary>
    /// <exception cref="IOException">
    /// The embedded broker's port is taken. The settings from before stay in force.
    /// </exception>
    public async Task ApplyAsync(MqttSettings settings)
    {
        var old = _settings;
        if (old is not null && KeepsJsonConnection(old, settings))
        {
            _settings = settings;
            if (old.Sparkplug != settings.Sparkplug)
            {
                await _node.DisposeAsync();
                StartSparkplug(settings);
            }

            return;
        }

        if (old is not null)
        {
            UplinkLog.Restarting(_log);
        }

        await StopAsync();
        try
        {
            await StartAsync(settings);
        }
        catch (IOException) when (old is not null)
        {
            await StartAsync(old);
            throw;
        }
    }

    /// <summary>
    /// Publishes the devices' last status and offline, if the broker takes them within three seconds.
    /// </summary>
    public async ValueTask DisposeAsync() => await StopAsync();

    private static bool KeepsJsonConnection(MqttSettings old, MqttSettings next) =>
        old with { Commands = next.Commands, Sparkplug = next.Sparkplug } == next;

    private static string DescribeRefusal(List<string> devices)
    {
        var more = devices.Count > MaxNamedDevices ? $" and {devices.Count - MaxNamedDevices} more" : "";
        return $"The broker refuses messages of {string.Join(", ", devices.Take(MaxNamedDevices))}{more}. "
            + $"They are kept. Check its access rules and quotas.";
    }

    private static JsonEncoder CreateEncoder(MqttSettings settings) =>
        settings.Client.Platform?.CreateEncoder(settings) ?? new(settings.Prefix);

    private List<string> FindRefusedDevices()
    {
        var withStoredMessages = _reader?.RefusedDevices ?? [];

        // A removed device's topics are not offered again, so their refusal would never end.
        var withRetainedTopics = _client?.RefusedDevices.Where(name => _plant.FindDevice(name) is not null) ?? [];
        return [.. withStoredMessages.Union(withRetainedTopics)];
    }

    private async Task StartAsync(MqttSettings settings)
    {
        _settings = settings;
        try
        {
            if (settings.Embedded is { } embedded)
            {
                _embedded = await EmbeddedBroker.StartAsync(embedded, _inbox, _node, _plant.Time, _log);
            }
        }
        catch (IOException)
        {
            _settings = null;
            throw;
        }

        if (!settings.Client.Verify)
        {
            UplinkLog.VerificationOff(_log);
        }

        // Sparkplug starts first, so that the outbox keeps for it what the JSON topics are about to deliver.
        StartSparkplug(settings);
        if (!settings.Uplink.Json)
        {
            _journal.Outbox.RemoveReader(JsonSession.ReaderName);
            return;
        }

        var encoder = CreateEncoder(settings);
        _reader = JsonSession.OpenReader(_journal);
        _client = new BrokerClient(
            Dialers(settings.Client),
            () => encoder.Will,
            (link, wake) => new JsonSession(_plant, _journal, settings, encoder, _inbox, _requests, link, wake),
            _plant.Time,
            _log,
            PolicyFor(settings.Uplink, stormFactor: 1)
        );
    }

    private void StartSparkplug(MqttSettings settings) =>
        _node.Start(
            settings.Sparkplug,
            Dialers(settings.Client with { ClientId = settings.Client.ClientId + SparkplugSettings.ClientIdSuffix }),
            isEmbedded: _embedded is not null,
            PolicyFor(settings.Uplink, SparkplugStormFactor)
        );

    private ConnectionPolicy PolicyFor(UplinkSettings uplink, int stormFactor)
    {
        var interval = uplink.Metered ? MeteredStormInterval : StormInterval;
        return new ConnectionPolicy(uplink.Limits, _traffic, stormFactor * interval);
    }

    private IDialer[] Dialers(ClientSettings client)
    {
        if (_embedded is not null)
        {
            return [_embedded];
        }

        return
        [
            .. client.Brokers.Items.Select(address => new NetworkDialer(address, client, _plant.Time) { Log = _log }),
        ];
    }

    private async Task StopAsync()
    {
        var client = _client;
        var embedded = _embedded;
        _client = null;
        _reader = null;
        _embedded = null;

        // The two connections say goodbye side by side, since each may take three seconds.
        var sparkplugStopped = _node.DisposeAsync().AsTask();
        var jsonStopped = client?.DisposeAsync().AsTask() ?? Task.CompletedTask;
        await Task.WhenAll(sparkplugStopped, jsonStopped);
        if (embedded is not null)
        {
            await embedded.DisposeAsync();
        }

        _settings = null;
    }
}
