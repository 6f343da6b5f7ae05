using System.Globalization;
using Gateway.Engine;
using Gateway.Engine.Commands;
using Gateway.Engine.Delivery;
using Gateway.Model;
using Gateway.Mqtt.Connection;
using Gateway.Mqtt.Sparkplug.Wire;
using Gateway.Mqtt.Topics;
using Microsoft.Extensions.Logging;

namespace Gateway.Mqtt.Sparkplug;

/// <summary>
/// The gateway as a Sparkplug edge node: what outlasts a connection, and the way in for NCMD and DCMD.
/// </summary>
internal sealed class EdgeNode(Plant plant, Journal journal, Inbox inbox, Func<MqttSettings?> current, ILogger log)
    : IAsyncDisposable
{
    private const string ReaderName = "sparkplug";

    private const int MaxLoggedDetail = 400;

    // bdSeq is stored as a cursor. No device has the empty name, so it cannot collide with a driver's cursor.
    private const string CursorOwner = "";
    private const string CursorName = "sparkplug bdSeq";
    private readonly RateLimit _warnings = new(perSecond: 1, burst: 20, plant.Time);
    private volatile BrokerClient? _client;
    private volatile SparkplugSession? _session;

    // Read at the gateway's start, so that no reload waits for the disk.
    private byte _nextBdSeq = ReadBdSeq(journal);

    public BrokerClient? Client => _client;

    public ILogger Log => log;

    public string? Fault
    {
        get
        {
            if (_client is not { } client)
            {
                return null;
            }

            if (client.Fault is { } fault)
            {
                return fault;
            }

            var session = _session;
            return session is { IsPublishing: true } ? session.Fault : "It waits for the primary host.";
        }
    }

    /// <param name="settings">Null switches it off, and the outbox then keeps nothing for it.</param>
    public void Start(
        SparkplugSettings? settings,
        IReadOnlyList<IDialer> dialers,
        bool isEmbedded,
        ConnectionPolicy? policy = null
    )
    {
        if (settings is null)
        {
            journal.Outbox.RemoveReader(ReaderName);
            return;
        }

        var reader = journal.Outbox.OpenReader(ReaderName);
        reader.TakesOnlyData = true;
        reader.ReadsInBackground = true;
        if (settings.PrimaryHost is not null)
        {
            SparkplugLog.WaitingForHost(log, settings.PrimaryHost);
        }

        byte bdSeq = 0;
        _client = new BrokerClient(dialers, CreateWill, CreateSession, plant.Time, log, policy);

        // A broker may hold the will of an attempt whose answer never came, so every attempt has its own bdSeq.
        Outgoing CreateWill()
        {
            bdSeq = _nextBdSeq;
            _nextBdSeq++;
            using var messages = new NodeMessages(settings, bdSeq, plant.Time);
            return messages.NodeDeath();
        }

        IMqttSession CreateSession(BrokerLink link, Action wake)
        {
            var messages = new NodeMessages(settings, bdSeq, plant.Time) { MaxBytes = link.MaxBytes };
            var route = new SparkplugSession.BrokerRoute(link.Broker, isEmbedded, HasOthers: dialers.Count > 1);
            var session = new SparkplugSession(this, settings, messages, route, plant.Time, wake);
            _session = session;
            return session;
        }
    }

    /// <summary>Publishes the death. <see cref="Start"/> may follow.</summary>
    public async ValueTask DisposeAsync()
    {
        if (_client is { } client)
        {
            await client.DisposeAsync();
        }

        _client = null;
        _session = null;
    }

    /// <summary>
    /// Comes before a birth, so that a will from before a restart is not taken for the next birth's death.
    /// </summary>
    public DiskWait SaveBdSeq(Action wake)
    {
        var next = _nextBdSeq.ToString(CultureInfo.InvariantCulture);
        return new DiskWait(journal.UpdateCursorAsync(CursorOwner, CursorName, _ => next), journal.Disk, wake);
    }

    public SparkplugPublisher BeginPublishing(NodeMessages messages, string broker, Action wake)
    {
        SparkplugLog.Publishing(log, broker);
        return new SparkplugPublisher(plant, journal, journal.Outbox.OpenReader(ReaderName), messages, wake)
        {
            Log = log,
        };
    }

    /// <summary>Whether the embedded broker should pass this on, and retain it if asked to.</summary>
    public bool IsHostState(string? topic, long bytes) =>
        topic is not null && topic == current()?.Sparkplug?.StateTopic && bytes <= HostState.MaxBytes;

    /// <summary>Any thread may call it.</summary>
    /// <returns>False if the sender has no business on that topic.</returns>
    public bool Receive(Incoming message, bool mayCommand)
    {
        if (current() is not { Sparkplug: { } settings } mqtt)
        {
            return false;
        }

        // Births are not retained, so a reader too must be able to ask for them.
        if (message.Topic == settings.Topic("NCMD"))
        {
            TakeNodeCommand(message);
            return true;
        }

        if (DeviceOf(message, settings) is not { } device)
        {
            return false;
        }

        // An empty message is how a retained one is cleared.
        if (message.Payload.Length == 0)
        {
            return mayCommand;
        }

        var result = inbox.Submit(SourceKind.Sparkplug, message, mayCommand, mqtt, Parse);
        if (result is not null)
        {
            _ = ReportRefusal(device, result);
        }

        return mayCommand;

        Command Parse(CommandSource source) => Read(message, source, device, settings);
    }

    public bool IsStop(Incoming message)
    {
        var settings = current()?.Sparkplug;
        if (settings is null)
        {
            return false;
        }

        var device = DeviceOf(message, settings);
        return device is not null && inbox.IsStop(source => Read(message, source, device, settings));
    }

    /// <summary>Counts the message if it is a command.</summary>
    public void NoteDropped(Incoming message)
    {
        var settings = current()?.Sparkplug;
        if (settings is not null && message.Payload.Length > 0 && DeviceOf(message, settings) is not null)
        {
            inbox.CountDropped();
        }
    }

    /// <summary>Limits the warnings that messages from outside can cause. Each true counts as one warning.</summary>
    public bool TryWarn() => _warnings.TryTake();

    private static byte ReadBdSeq(Journal journal)
    {
        var stored = journal.ReadCursor(CursorOwner, CursorName);
        return byte.TryParse(stored, CultureInfo.InvariantCulture, out var bdSeq) ? bdSeq : default;
    }

    /// <returns>Null unless the message is a DCMD.</returns>
    private static string? DeviceOf(Incoming message, SparkplugSettings settings)
    {
        var prefix = settings.Topic("DCMD", "");
        if (!message.Topic.StartsWith(prefix, StringComparison.Ordinal))
        {
            return null;
        }

        var device = message.Topic[prefix.Length..];
        return Names.IsValid(device) ? device : null;
    }

    private Command Read(Incoming message, CommandSource source, string device, SparkplugSettings settings)
    {
        var target = plant.FindDevice(device);
        var metrics = target is null ? null : DeviceMetrics.Of(target);
        return DeviceCommand.Read(message.Payload, source, device, metrics, settings.CommandAge);
    }

    private void TakeNodeCommand(Incoming message)
    {
        if (message.IsRetained)
        {
            return;
        }

        var metrics = PayloadReader.Read(message.Payload).Metrics;
        if (
            metrics.Any(metric => metric is { Name: NodeMessages.Rebirth, ValueField: ValueField.Boolean, Bits: not 0 })
        )
        {
            _session?.AskForRebirth();
        }
    }

    // Sparkplug has no answer to a command, and the guard logs only those that it lets through.
    private async Task ReportRefusal(string device, Task<CommandResult> pending)
    {
        var result = await pending;
        if (result.Status == CommandStatus.Rejected && TryWarn())
        {
            var detail = Names.Printable(result.Message ?? "", MaxLoggedDetail);
            SparkplugLog.CommandRejected(log, device, result.Reason, detail);
        }
    }
}
