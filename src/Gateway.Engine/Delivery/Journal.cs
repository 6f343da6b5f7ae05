using System.Collections.Concurrent;
using System.Text.Json.Nodes;
using Gateway.Engine.Commands;
using Gateway.Engine.Configuration;
using Gateway.Engine.Devices;
using Gateway.Engine.Storage;
using Gateway.Engine.Threading;
using Gateway.Model;
using Microsoft.Extensions.Logging;

namespace Gateway.Engine.Delivery;

/// <summary>
/// Turns the plant's changes, events and results into numbered messages for the <see cref="Outbox"/>, whose summary
/// explains how they are kept. It also owns the store's two threads, the devices' files and the cursors of their logs.
/// </summary>
/// <remarks>
/// There are two ways to add an event. <c>TryRecord</c> is for a record that the device still has: it is stored in one
/// transaction with the log's cursor, or else not published, and the driver tries again. <c>Announce</c> is for an
/// event that cannot be had again: if the disk fails, it is published from memory.
/// </remarks>
public sealed class Journal : IJournal, IPlantObserver, IResultOutbox, IDisposable
{
    /// <summary>Past this many, a result is still published, but nobody hears when it is stored.</summary>
    internal const int MaxUnsavedResults = 1024;
    private const int RecentEventCount = 200;
    private static readonly TimeSpan MaintenancePeriod = TimeSpan.FromMilliseconds(250);
    private static readonly TimeSpan LossReportPeriod = TimeSpan.FromMinutes(1);

    // Held for every write to the disk. It also keeps events in the order of their numbers.
    private readonly Lock _writing = new();
    private readonly Lock _numberingResults = new();
    private readonly ConcurrentQueue<TaskCompletionSource<bool>> _unsavedResults = new();
    private readonly ConcurrentQueue<Message> _recentEvents = new();
    private readonly ConcurrentQueue<string> _corruptFiles = new();
    private readonly ConcurrentDictionary<(string Device, string Log), bool> _unreadCursors = new();
    private readonly TimeProvider _time;
    private readonly BootCounter _boot;
    private readonly MessageComposer _composer;
    private readonly OutboxPersister _persister;
    private readonly PeriodicWorker _worker;
    private readonly DiskCallQueue _calls;
    private volatile SiteSettings _site;
    private long _deliveriesAtLastLossCheck;
    private long? _lossesReportedAt;
    private bool _disposed;

    /// <exception cref="IOException">A newer gateway wrote the store.</exception>
    public Journal(
        DataFolder folder,
        SiteSettings site,
        StoreSettings settings,
        TimeProvider time,
        ILoggerFactory logging
    )
        : this(folder, site, settings, time, SystemThreads.Instance, logging) { }

    internal Journal(
        DataFolder folder,
        SiteSettings site,
        StoreSettings settings,
        TimeProvider time,
        IThreads threads,
        ILoggerFactory logging
    )
    {
        var log = logging.CreateLogger("Store");
        _site = site;
        _time = time;
        Disk = new DiskWatch(time, log);
        _boot = new BootCounter(folder, Disk, time);
        _composer = new MessageComposer(site.Id, Boot);
        var file = new OutboxFile(folder, Disk, log, _corruptFiles.Enqueue);
        _calls = new DiskCallQueue("store calls", threads);
        Files = new FileStore(folder, Disk, _calls, log) { MaxBytes = settings.MaxFileBytes };
        Outbox = new Outbox(file, Disk, _calls, settings, time, log);
        _persister = new OutboxPersister(Outbox);
        _persister.TryLoad();
        _worker = new PeriodicWorker("store", Maintain, () => Outbox.IsEmpty, MaintenancePeriod, time, threads, log);
    }

    public long Boot => _boot.Value;

    public Outbox Outbox { get; }

    public FileStore Files { get; }

    /// <summary>Tells whether the data folder's disk answers.</summary>
    public DiskWatch Disk { get; }

    /// <summary>The latest event messages of this run, oldest first.</summary>
    public IReadOnlyList<Message> RecentEvents => [.. _recentEvents];

    /// <summary>Why messages are not safe on the disk. Null while all is well.</summary>
    public string? Fault => Disk.Fault ?? _worker.Fault ?? Outbox.File.Database.Fault;

    public void Apply(SiteSettings site, StoreSettings settings)
    {
        _site = site;
        _composer.Gateway = site.Id;
        Outbox.Settings = settings;
        Files.MaxBytes = settings.MaxFileBytes;
    }

    /// <summary>Every tag as of now, in the shape of a data message and numbered apart. It is not stored.</summary>
    public byte[] ComposeState(Device device) => ComposeState(device, device.Snapshot()).Payload.ToArray();

    /// <summary>These tags of a snapshot, as a data message that is numbered as a state. It is not stored.</summary>
    public Message ComposeState(Device device, List<TagChange> tags) => _composer.State(device, tags);

    /// <summary>
    /// Every tag as of now. The device's data messages up to <c>DataId</c> are no newer than this, and the later ones
    /// no older.
    /// </summary>
    public (List<TagChange> Tags, long DataId) Snapshot(Device device)
    {
        (List<TagChange>, long) snapshot = default;
        device.TellObservers(_ =>
        {
            // Publish the tags that the snapshot shows as stale. Otherwise their recovery with the same value would not
            // count as a change.
            device.PublishExpired();
            snapshot = (device.Snapshot(), Outbox.LastDataId);
        });
        return snapshot;
    }

    public void DataChanged(Device device, DateTimeOffset time, ReadOnlySpan<TagChange> changes) =>
        Outbox.Add(_composer.Data(device.Name, time, changes));

    public bool TryRecord(string device, IReadOnlyList<DeviceEvent> events, LogCursor? cursor)
    {
        var withDevice = events.Select(deviceEvent => (device, deviceEvent));
        if (cursor is null)
        {
            return TryRecord(withDevice, alsoWrite: null);
        }

        // A driver whose cursor could not be read has started from the wrong place. Refusing its records once makes it
        // read the cursor again.
        var wasUnread = _unreadCursors.TryRemove((device, cursor.Log), out _);
        if (wasUnread)
        {
            return false;
        }

        return TryRecord(withDevice, sql => OutboxFile.WriteCursor(sql, device, cursor));
    }

    public void Announce(string device, DeviceEvent deviceEvent) => Announce([(device, deviceEvent)]);

    /// <summary>
    /// Announces an event of each of these devices, for a caller that must not wait for the disk. If too many calls
    /// wait for the disk already, the events count as lost, which a "dropped" event reports.
    /// </summary>
    public void AnnounceSoon(IReadOnlyList<string> devices, DeviceEvent deviceEvent)
    {
        var queued = _calls.TryQueue(() =>
        {
            Announce(devices.Select(device => (device, deviceEvent)));
            return true;
        });
        if (queued is not null)
        {
            return;
        }

        foreach (var device in devices)
        {
            Outbox.NoteEventNotMade(device);
        }
    }

    public string? ReadCursor(string device, string log)
    {
        if (!Outbox.File.TryReadCursor(device, log, out var value))
        {
            _unreadCursors[(device, log)] = true;
        }

        return value;
    }

    /// <summary>
    /// Changes a stored cursor, for a caller that must not wait for the disk. Changes keep their order.
    /// </summary>
    /// <param name="change">Given the stored value, or null if there is none. It runs on another thread.</param>
    /// <returns>
    /// What <paramref name="change"/> gave, stored if the disk allows. Null if the cursor could not be read.
    /// </returns>
    public Task<string?> UpdateCursorAsync(string device, string log, Func<string?, string?> change) =>
        _calls.TryQueue(() => UpdateCursor(device, log, change)) ?? Task.FromResult<string?>(null);

    public bool TrySaveFile(string device, string name, ReadOnlySpan<byte> content) =>
        Files.TrySave(device, name, content);

    public Task<bool> PublishResultAsync(string device, CommandResult result)
    {
        var saved = new TaskCompletionSource<bool>(TaskCreationOptions.RunContinuationsAsynchronously);
        lock (_numberingResults)
        {
            if (_disposed)
            {
                return Task.FromResult(false);
            }

            Outbox.Add(_composer.Result(device, _time.GetUtcNow(), result));

            if (_unsavedResults.Count >= MaxUnsavedResults)
            {
                return Task.FromResult(false);
            }

            _unsavedResults.Enqueue(saved);
            _worker.RunSoon();
        }

        return saved.Task;
    }

    /// <summary>Saves whatever is undelivered. It gives up on a disk that hangs.</summary>
    public void Dispose()
    {
        lock (_numberingResults)
        {
            if (_disposed)
            {
                return;
            }

            _disposed = true;
        }

        _calls.Close(Close, Disk, OutboxFile.Name);
    }

    /// <summary>The periodic work of the store's thread.</summary>
    /// <returns>Whether more work is waiting.</returns>
    internal bool Maintain()
    {
        lock (_writing)
        {
            SaveResults();
            while (_corruptFiles.TryDequeue(out var path))
            {
                AnnounceCorruptStore(path);
            }

            _boot.EnsureSaved();
            ReportLosses();
            return _persister.Maintain(isClosing: false);
        }
    }

    private static (string Device, DeviceEvent Event) ToDeviceEvent(Loss loss) => (loss.Device, loss.ToEvent());

    private void Close()
    {
        _worker.Dispose();
        lock (_writing)
        {
            SaveResults();
            Announce(TakeLosses().Select(ToDeviceEvent));
            _persister.Maintain(isClosing: true);
            Outbox.File.Dispose();
        }
    }

    private string? UpdateCursor(string device, string log, Func<string?, string?> change)
    {
        if (!Outbox.File.TryReadCursor(device, log, out var stored))
        {
            return null;
        }

        var changed = change(stored);
        if (changed is not null && changed != stored)
        {
            TryRecord([], sql => OutboxFile.WriteCursor(sql, device, new LogCursor(log, changed)));
        }

        return changed;
    }

    private void AnnounceCorruptStore(string path)
    {
        var corrupt = new DeviceEvent("store_corrupt", new JsonObject { ["file"] = Path.GetFileName(path) });
        Announce(_site.Devices.Select(device => (device.Name, corrupt)));
    }

    private bool TryRecord(IEnumerable<(string Device, DeviceEvent Event)> events, Action<Sql>? alsoWrite)
    {
        lock (_writing)
        {
            var messages = Compose(events);
            var stored = _persister.TryAddEvents(messages, alsoWrite);
            foreach (var message in messages)
            {
                if (stored)
                {
                    AddToRecent(message);
                }
                else
                {
                    _composer.Withdraw(message);
                }
            }

            return stored;
        }
    }

    private void Announce(IEnumerable<(string Device, DeviceEvent Event)> events)
    {
        lock (_writing)
        {
            var messages = Compose(events);
            if (messages.Count == 0)
            {
                return;
            }

            var isStored = _persister.TryAddEvents(messages);
            foreach (var message in messages)
            {
                if (!isStored)
                {
                    Outbox.Add(message);
                }

                AddToRecent(message);
            }
        }
    }

    private List<Message> Compose(IEnumerable<(string Device, DeviceEvent Event)> events) =>
        [.. events.Select(item => _composer.Event(item.Device, _time.GetUtcNow(), item.Event))];

    private void AddToRecent(Message message)
    {
        _recentEvents.Enqueue(message);
        if (_recentEvents.Count > RecentEventCount)
        {
            _recentEvents.TryDequeue(out _);
        }
    }

    /// <summary>Stores the results in memory, and tells those who wait for that whether it succeeded.</summary>
    private void SaveResults()
    {
        // Only those who wait already are answered. A later result may miss this write.
        var waiting = _unsavedResults.Count;
        if (waiting == 0)
        {
            return;
        }

        var isSaved = false;
        try
        {
            isSaved = _persister.TrySave(MessageKind.Result);
        }
        finally
        {
            for (var i = 0; i < waiting; i++)
            {
                if (_unsavedResults.TryDequeue(out var waiter))
                {
                    waiter.SetResult(isSaved);
                }
            }
        }
    }

    // A refused message of an unknown device is not reported, since the report on its topic would be refused too.
    private List<Loss> TakeLosses() =>
        Outbox.TakeLosses().FindAll(loss => loss.Cause != Loss.Refused || _site.FindDevice(loss.Device) is not null);

    // Losses are reported only while messages are being delivered. Otherwise a long outage would fill the store with
    // reports.
    private void ReportLosses()
    {
        var deliveries = Outbox.Deliveries;
        var isAnybodyListening = deliveries != _deliveriesAtLastLossCheck;
        var hasJustReported = _lossesReportedAt is { } at && _time.GetElapsedTime(at) < LossReportPeriod;
        if (!isAnybodyListening || hasJustReported)
        {
            return;
        }

        _deliveriesAtLastLossCheck = deliveries;
        var inMemory = TakeLosses();
        var onDisk = _persister.ReadLosses();
        if (inMemory.Count == 0 && onDisk.Count == 0)
        {
            return;
        }

        _lossesReportedAt = _time.GetTimestamp();
        if (onDisk.Count > 0)
        {
            TryRecord(onDisk.Select(ToDeviceEvent), OutboxFile.ForgetLosses);
        }

        Announce(inMemory.Select(ToDeviceEvent));
    }
}
