using Gateway.Engine;
using Gateway.Engine.Delivery;
using Gateway.Engine.Devices;
using Gateway.Model;
using Gateway.Mqtt.Connection;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Abstractions;

namespace Gateway.Mqtt.Sparkplug;

/// <summary>
/// Decides what a connection says next: births first, then current data and deaths in their order, and history when
/// there is room.
/// </summary>
internal sealed class SparkplugPublisher : IDisposable
{
    // After this many steps without a message, the connection gets a turn for its other work.
    private const int MaxSilentSteps = 1000;
    private const int MaxFaultNamesLength = 300;
    private readonly Plant _plant;
    private readonly Journal _journal;
    private readonly OutboxReader _reader;
    private readonly NodeMessages _messages;
    private readonly Action _wake;
    private readonly DeviceChanges _changes;
    private readonly RateLimit _rebirths;
    private readonly RateLimit _history;

    // The devices that have had a DBIRTH since the last NBIRTH, and those that still wait for theirs.
    private readonly Dictionary<string, Declared> _declared = [];
    private readonly Queue<string> _unborn = new();

    // DDATA needs a living device, so an offline one is born, without values, for as long as its history takes.
    private readonly HashSet<string> _bornOffline = [];

    // The devices whose birth the broker cannot take, with the metrics that were tried.
    private readonly Dictionary<string, DeviceMetrics> _oversized = [];

    // The rest of a DDATA that was split. They are numbered already, so nothing may go before them.
    private readonly Queue<Outgoing> _pieces = new();
    private volatile string? _fault;
    private DataFeed _feed;

    // Why an NBIRTH must come before anything else. Null while none must.
    private string? _rebirthCause = "the connection is new";
    private volatile bool _isRebirthRequested;

    public SparkplugPublisher(Plant plant, Journal journal, OutboxReader reader, NodeMessages messages, Action wake)
    {
        _plant = plant;
        _journal = journal;
        _reader = reader;
        _messages = messages;
        _wake = wake;
        _rebirths = new RateLimit(perSecond: 1, burst: 5, plant.Time);

        // Brokers drop QoS 0 messages for a subscriber that cannot keep up.
        _history = new RateLimit(perSecond: 1000, burst: 250, plant.Time);
        _feed = new DataFeed(journal.Outbox, reader, plant.Time);
        _changes = new DeviceChanges(journal.Outbox, wake);
        plant.Observe(_changes);
        reader.Wake = wake;
    }

    public ILogger Log { get; init; } = NullLogger.Instance;

    /// <summary>Which devices are left out. Any thread may ask.</summary>
    public string? Fault => _fault;

    /// <summary>Any thread may call it.</summary>
    public void AskForRebirth()
    {
        _isRebirthRequested = true;
        _wake();
    }

    public Outgoing? Next(bool withHistory)
    {
        for (var steps = 0; steps < MaxSilentSteps; steps++)
        {
            var hasWorked = TryStep(withHistory, out var message);
            if (!hasWorked || message is not null)
            {
                return message;
            }
        }

        _wake();
        return null;
    }

    public void Dispose()
    {
        _plant.Unobserve(_changes);
        _reader.Wake = null;
    }

    /// <returns>False if there is nothing to do for now. A step need not give a message.</returns>
    private bool TryStep(bool withHistory, out Outgoing? message)
    {
        message = null;
        if (_pieces.TryDequeue(out var piece))
        {
            message = piece;
            return true;
        }

        if (_unborn.TryDequeue(out var name))
        {
            var device = _plant.FindDevice(name);
            if (device is null)
            {
                message = Death(name);
            }
            else
            {
                message = Birth(device);
            }

            _feed.ExcuseLag();
            return true;
        }

        if (IsRebirthDue())
        {
            message = Rebirth();
            return message is not null;
        }

        if (_feed.HasFallenBehind())
        {
            _feed = new DataFeed(_journal.Outbox, _reader, _plant.Time);
            _rebirthCause = "current data has fallen behind, or older data was found";
            return true;
        }

        if (_changes.Take(_feed.Present.Passed) is { } changed)
        {
            message = FollowChange(changed);
            return true;
        }

        if (_feed.Present.Peek() is { } current)
        {
            message = Carry(current, _feed.Present);
            return true;
        }

        return TryHistoryStep(withHistory, out message);
    }

    private bool TryHistoryStep(bool withHistory, out Outgoing? message)
    {
        message = null;
        var old = withHistory ? _feed.Past.Peek() : null;
        if (old is not null && _history.TryTake())
        {
            message = Carry(old, _feed.Past);
            return true;
        }

        if (!_feed.Past.IsOver || _bornOffline.Count == 0)
        {
            return false;
        }

        // All history is sent, so the devices that were born only for it can die again.
        foreach (var device in _bornOffline)
        {
            _changes.Add(device);
        }

        _bornOffline.Clear();
        return true;
    }

    private bool IsRebirthDue() => _rebirthCause is not null || (_isRebirthRequested && _rebirths.TryTake());

    /// <returns>The NBIRTH, or a DDEATH that must go before it. Null while rebirths come too often.</returns>
    private Outgoing? Rebirth()
    {
        const string Requested = "a host asked for them";

        // A host may keep a device's values over an NBIRTH, so a removed device gets its DDEATH first.
        if (FindRemovedButAlive() is { } removed)
        {
            _rebirthCause ??= Requested;
            return FollowChange(removed);
        }

        // A requested rebirth has passed the rate limit already.
        if (_rebirthCause is not null && !_rebirths.TryTake())
        {
            return null;
        }

        SparkplugLog.Rebirth(Log, _rebirthCause ?? Requested);
        _rebirthCause = null;
        _isRebirthRequested = false;
        foreach (var device in _plant.Devices)
        {
            if (device.Status.IsOnline || IsAlive(device.Name))
            {
                _unborn.Enqueue(device.Name);
            }
        }

        _declared.Clear();
        return _messages.NodeBirth();
    }

    private string? FindRemovedButAlive() =>
        _declared.Keys.FirstOrDefault(name => IsAlive(name) && _plant.FindDevice(name) is null);

    /// <summary>Whether the host has had the device's DBIRTH, and no DDEATH since.</summary>
    private bool IsAlive(string device) => _declared.GetValueOrDefault(device) is { IsAlive: true };

    /// <returns>Null if the broker cannot take it. The device then stays unborn, and its data is passed over.</returns>
    private Outgoing? Birth(Device device)
    {
        if (IsOversized(device))
        {
            return null;
        }

        var metrics = DeviceMetrics.Of(device);
        var (tags, dataId) = _journal.Snapshot(device);
        var birth = _messages.DeviceBirth(device.Name, metrics, tags);
        if (!_messages.TryKeep(birth))
        {
            _oversized[device.Name] = metrics;
            DescribeOversized();
            SparkplugLog.BirthTooLarge(Log, device.Name, birth.PacketBytes, _messages.MaxBytes);
            return null;
        }

        ForgetOversized(device.Name);
        SparkplugLog.DeviceBorn(Log, device.Name, metrics.All.Count);

        _declared[device.Name] = new Declared(dataId) { Metrics = metrics };
        if (!device.Status.IsOnline)
        {
            _bornOffline.Add(device.Name);
        }

        return birth;
    }

    private Outgoing Death(string device)
    {
        SparkplugLog.DeviceDied(Log, device);
        return _messages.DeviceDeath(device);
    }

    private bool IsOversized(Device device) =>
        _oversized.TryGetValue(device.Name, out var tried) && tried == DeviceMetrics.Of(device);

    private void ForgetOversized(string device)
    {
        if (_oversized.Remove(device))
        {
            DescribeOversized();
        }
    }

    private void DescribeOversized()
    {
        if (_oversized.Count == 0)
        {
            _fault = null;
            return;
        }

        var names = Names.Printable(string.Join(", ", _oversized.Keys), MaxFaultNamesLength);
        _fault = $"The broker cannot take the DBIRTH of {names}. The log has the size.";
    }

    /// <returns>The birth or death that the device needs after a change of its status or tags, if any.</returns>
    private Outgoing? FollowChange(string name)
    {
        var device = _plant.FindDevice(name);
        var declared = _declared.GetValueOrDefault(name);
        if (device is null)
        {
            ForgetOversized(name);
        }

        if (device is { Status.IsOnline: true })
        {
            RequireRebirthIfTagsChanged(device, declared);
            if (_rebirthCause is not null || declared is { IsAlive: true })
            {
                return null;
            }

            return Birth(device);
        }

        if (declared is not { IsAlive: true })
        {
            return null;
        }

        declared.IsAlive = false;
        return Death(name);
    }

    /// <summary>Turns a stored message into DDATA. It stays on its track if a birth has to go first.</summary>
    private Outgoing? Carry(Message message, DataTrack track)
    {
        var device = _plant.FindDevice(message.Device);
        var declared = _declared.GetValueOrDefault(message.Device);
        var metrics = declared?.Metrics;
        if (device is not null)
        {
            RequireRebirthIfTagsChanged(device, declared);
            if (_rebirthCause is not null)
            {
                return null;
            }

            metrics = declared?.Metrics ?? DeviceMetrics.Of(device);
        }

        var readings = StoredData.Read(message, metrics, out var losesValues);
        if (declared is { IsAlive: true } && readings.Count > 0)
        {
            // Whatever is older than the birth is history, even if it is sent after the birth.
            List<Outgoing> pieces = [];
            _messages.AddDeviceData(pieces, message, readings, isHistorical: message.Id <= declared.DataId);
            pieces[^1] = pieces[^1] with { Done = track.Send(losesValues) };
            pieces.ForEach(_pieces.Enqueue);
            return _pieces.Dequeue();
        }

        var hasValues = readings.Exists(item => !item.Reading.Value.IsNull);
        if (device is not null && hasValues && !IsOversized(device))
        {
            return Birth(device);
        }

        PassOver(track, device, isLoss: hasValues || losesValues);
        return null;
    }

    /// <param name="device">Null if it has been removed.</param>
    /// <param name="isLoss">
    /// False if the message has no value, and so only tells what a host knows of a dead device.
    /// </param>
    private void PassOver(DataTrack track, Device? device, bool isLoss)
    {
        if (device is not null && IsOversized(device))
        {
            track.SkipAsRefused();
        }
        else if (!isLoss)
        {
            track.Skip();
        }
        else if (device is null)
        {
            track.SkipAsRefused();
        }
        else
        {
            track.SkipAsOutdated();
        }
    }

    // A DBIRTH must list every metric that the device will send until the next NBIRTH.
    private void RequireRebirthIfTagsChanged(Device device, Declared? declared)
    {
        if (declared is null)
        {
            return;
        }

        var metrics = DeviceMetrics.Of(device);
        if (metrics == declared.Metrics)
        {
            return;
        }

        if (!metrics.All.SequenceEqual(declared.Metrics.All))
        {
            _rebirthCause = $"the tags of {device.Name} have changed";
        }

        declared.Metrics = metrics;
    }

    /// <param name="DataId">The newest data message that its birth covers.</param>
    private sealed record Declared(long DataId)
    {
        public required DeviceMetrics Metrics { get; set; }

        public bool IsAlive { get; set; } = true;
    }
}
