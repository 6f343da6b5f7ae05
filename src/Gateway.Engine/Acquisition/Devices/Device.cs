using System.Collections.Concurrent;
using System.Collections.ObjectModel;
using System.Runtime.InteropServices;
using Gateway.Drivers;
using Gateway.Drivers.Modbus;
using Gateway.Engine.Lines;
using Gateway.Model;

namespace Gateway.Engine.Devices;

/// <summary>
/// A running device as the ways out see it. Any thread may use it. A reload that changes its line replaces it.
/// </summary>
public sealed class Device
{
    internal const int MaxAddedTags = 4096;

    // A list for each device would be a tenth of a large site's memory.
    [ThreadStatic]
    private static List<TagChange>? _spareBatch;

    // Held while observers are called, which keeps their calls in order. The table has its own lock, so they may read
    // any device.
    private readonly Lock _publishing = new();
    private readonly ConcurrentDictionary<string, TagDefinition> _added = new(concurrencyLevel: 1, capacity: 0);
    private readonly List<(DateTimeOffset Time, TagChange[] Changes)> _withheld = [];
    private readonly TagTable _table;

    private readonly IPlantObserver _observer;
    private volatile DeviceStatus _status = DeviceStatus.Waiting;
    private volatile IReadOnlyDictionary<int, ComputedTag> _computed = ReadOnlyDictionary<int, ComputedTag>.Empty;
    private volatile bool _computesFromOthers;

    internal Device(
        DeviceSettings settings,
        LineSettings line,
        LineQueue queue,
        TimeProvider time,
        IPlantObserver observer
    )
    {
        Settings = settings;
        LineSettings = line;
        Queue = queue;
        _observer = observer;
        _table = new TagTable(settings, time);
        Identity = settings.Profile.Identity is { } identity ? new DeviceIdentity(identity, settings, line) : null;
    }

    public DeviceSettings Settings { get; }

    public string Name => Settings.Name;

    public DeviceStatus Status => _status;

    /// <summary>Lasting conditions that need a person, such as a setting that cannot act.</summary>
    public IReadOnlyList<string> Notices => NoticeBoard.Shown;

    /// <summary>The profile's tags, then any that the device reported without the profile naming them.</summary>
    public IReadOnlyList<TagDefinition> Tags => _table.Tags;

    /// <summary>When a tag was last read, or last lost its value.</summary>
    public DateTimeOffset LastRead => _table.LastSet;

    internal LineSettings LineSettings { get; }

    internal LineQueue Queue { get; }

    internal DeviceIdentity? Identity { get; }

    /// <summary>What answers at its address may be another model. Nothing that it reports is shown meanwhile.</summary>
    internal bool IsUnidentified => Identity is not null && !_status.IsOnline;

    /// <summary>How many batches of changes wait for it to be identified.</summary>
    internal int WithheldBatches => _withheld.Count;

    internal NoticeBoard NoticeBoard { get; } = new();

    /// <summary>Set as the line is made. Only the line may use it.</summary>
    internal DeviceRunner Runner { get; set; } = null!;

    internal IRawModbus? Raw { get; set; }

    /// <summary>The timestamp of the last request to it. A reload passes it on, for the sake of its watchdog.</summary>
    internal long? LastRequestAt { get; set; }

    /// <summary>For a device that reports its changes, the timestamp up to which it has reported all.</summary>
    internal long? AllCurrentAt { get; private set; }

    public TagDefinition? FindTag(string name) => Settings.Profile.FindTag(name) ?? _added.GetValueOrDefault(name);

    /// <summary>The notice that the station sends the tag with another type than its profile says, or null.</summary>
    public string? FindTypeNotice(TagDefinition tag) => NoticeBoard.Find(NoticeSubjects.WrongType(tag));

    /// <param name="tag">One of this device's own <see cref="Tags"/>.</param>
    public TagState Read(TagDefinition tag)
    {
        var isComputed = tag.Compute is not null;
        var state = isComputed ? _computed[tag.Index].Evaluate() : _table.Read(tag);
        var isConcealed = IsUnidentified || (isComputed && !_status.IsOnline);
        return isConcealed ? state with { Reading = Concealed(tag) } : state;
    }

    /// <summary>Every readable tag, as of one moment.</summary>
    public List<TagChange> Snapshot()
    {
        var tags = _table.Snapshot();
        if (IsUnidentified)
        {
            return tags.ConvertAll(change => change with { Reading = Concealed(change.Tag) });
        }

        if (_computed.Count == 0)
        {
            return tags;
        }

        return tags.ConvertAll(WithComputedReading);
    }

    /// <summary>
    /// Reads tags from the device now, whatever their poll class. Those that changed are published as usual.
    /// </summary>
    /// <returns>False if the device is offline or its line has too many reads waiting.</returns>
    public Task<bool> RefreshAsync(IReadOnlyList<TagDefinition> tags, CancellationToken cancel = default)
    {
        if (tags.Any(tag => tag.Compute is not null))
        {
            return RefreshInputsAsync(tags, cancel);
        }

        return Request(new RefreshRequest(this, tags, cancel));
    }

    /// <summary>Registers or bits at the device's own addresses, from the last poll if that is fresh.</summary>
    public bool TryReadRaw(AddressRange range, Span<ushort> values) =>
        Status.IsOnline && Raw?.TryReadFresh(range, values) == true;

    /// <summary>Asks a Modbus device itself. A due poll goes between any two such reads.</summary>
    public Task<RawRead> ForwardReadAsync(AddressRange range, CancellationToken cancel = default) =>
        Request(new ForwardedRead(this, range, cancel));

    /// <summary>
    /// Queues a write ahead of all polling. The task always ends with an outcome. A revoked permit is skipped.
    /// </summary>
    /// <param name="followReload">
    /// Asked where a stop should go, if a reload replaces this device while it waits.
    /// </param>
    internal Task<WriteOutcome> WriteAsync(WritePermit permit, Func<CarriedStop?>? followReload = null) =>
        Request(new WriteRequest(this, permit, followReload));

    /// <summary>For its driver, which sees the readings of a device that is not identified too.</summary>
    internal Reading ReadAsReported(TagDefinition tag) => _table.Read(tag).Reading;

    /// <summary>When the oldest value was read that waits for the device to be identified. Null if none does.</summary>
    internal DateTimeOffset? FindOldestWithheld()
    {
        lock (_publishing)
        {
            var index = _withheld.FindIndex(batch =>
                batch.Changes.Any(change => change.Reading.Quality != Quality.Bad)
            );
            return index < 0 ? null : _withheld[index].Time;
        }
    }

    internal void Set(TagDefinition tag, in Reading reading, bool spontaneous = false, Evidence? evidence = null)
    {
        if (tag.Compute is not null)
        {
            return;
        }

        // The table refuses a reading that would replace a change which is not published yet.
        while (!_table.TrySet(tag, reading, spontaneous, evidence))
        {
            Publish();
        }
    }

    internal void MarkAllCurrent(long trueAt, TimeSpan extraLife)
    {
        AllCurrentAt = trueAt;
        var hasChanges = _table.MarkAllCurrent(trueAt, extraLife);
        if (hasChanges)
        {
            Publish();
        }
    }

    /// <summary>Ties its computed tags to the devices that run now.</summary>
    internal void BindComputedTags(Func<string, Device?> findDevice)
    {
        var tags = Settings.Profile.Tags.Where(tag => tag.Compute is not null).ToList();
        if (tags.Count > 0)
        {
            _computed = tags.ToDictionary(tag => tag.Index, tag => new ComputedTag(tag, this, findDevice));
            _computesFromOthers = _computed.Values.Any(tag => tag.Inputs.Any(input => input.Device != this));
        }
    }

    /// <summary>Takes over from the device that a reload has replaced with this one.</summary>
    internal void TakeOverFrom(Device replaced)
    {
        LastRequestAt = replaced.LastRequestAt;
        AllCurrentAt = replaced.AllCurrentAt;
    }

    internal void Publish()
    {
        lock (_publishing)
        {
            Recompute();

            // Taken away while it is in use, since an observer may make another device publish.
            var batch = _spareBatch ?? [];
            _spareBatch = null;
            _table.TakeChanges(batch);
            if (batch.Count > 0)
            {
                PublishOrWithhold(batch);
            }

            batch.Clear();
            _spareBatch = batch;
        }
    }

    /// <summary>
    /// Called each second. Publishes what no poll will: held-up changes, and tags that have turned stale.
    /// </summary>
    internal void PublishExpired()
    {
        // Other devices do not tell this one of their changes. A poll under way publishes them when it ends.
        var mustRecompute = _computesFromOthers && _status.IsOnline && !_table.HasPending;
        if (_table.IsHeldUp || mustRecompute)
        {
            Publish();
        }

        var hasExpired = _table.ReviewAges();
        if (hasExpired)
        {
            Publish();
        }
    }

    /// <returns>Null if the device has too many added tags.</returns>
    internal TagDefinition? AddTag(string name, TagLayout layout)
    {
        var known = FindTag(name);
        if (known is not null)
        {
            return known;
        }

        if (_added.Count >= MaxAddedTags)
        {
            return null;
        }

        var tag = _table.Add(name, layout);
        _added[name] = tag;
        TellObservers(observer => observer.TagsDefined(this));
        return tag;
    }

    /// <summary>Going offline turns every tag bad.</summary>
    internal void ChangeStatus(DeviceStatus status)
    {
        lock (_publishing)
        {
            var changed = _status.IsOnline != status.IsOnline || _status.Reason != status.Reason;
            if (Identity is not null)
            {
                // What a device reported while it was online is not withheld.
                Publish();
            }

            _status = status;
            if (!status.IsOnline)
            {
                LoseAllTags(isNews: changed);
            }

            if (changed)
            {
                _observer.StatusChanged(this);
            }

            foreach (var (time, changes) in _withheld)
            {
                _observer.DataChanged(this, time, changes);
            }

            _withheld.Clear();
        }
    }

    /// <summary>Turns every tag bad.</summary>
    internal void ForgetReadings()
    {
        foreach (var tag in Tags)
        {
            Set(tag, Concealed(tag));
        }

        Publish();
    }

    internal void TellObservers(Action<IPlantObserver> call)
    {
        lock (_publishing)
        {
            call(_observer);
        }
    }

    private void PublishOrWithhold(List<TagChange> batch)
    {
        if (IsUnidentified)
        {
            _withheld.Add((LastRead, [.. batch]));
        }
        else
        {
            _observer.DataChanged(this, LastRead, CollectionsMarshal.AsSpan(batch));
        }
    }

    private void Recompute()
    {
        // Enumerating allocates, and most devices compute nothing.
        if (_computed.Count == 0)
        {
            return;
        }

        foreach (var computed in _computed.Values)
        {
            _table.SetComputed(computed.Tag, Read(computed.Tag).Reading);
        }
    }

    private TagChange WithComputedReading(TagChange change) =>
        change.Tag.Compute is null ? change : change with { Reading = Read(change.Tag).Reading };

    private Reading Concealed(TagDefinition tag) => TagTable.Without(tag, _status.Reason ?? Reasons.Waiting);

    private void LoseAllTags(bool isNews)
    {
        ForgetReadings();
        _withheld.Clear();
        if (IsUnidentified && isNews)
        {
            _observer.DataChanged(this, LastRead, CollectionsMarshal.AsSpan(Snapshot()));
        }
    }

    private async Task<bool> RefreshInputsAsync(IReadOnlyList<TagDefinition> tags, CancellationToken cancel)
    {
        var reads = tags.SelectMany(InputsOf)
            .GroupBy(input => input.Device, input => input.Tag)
            .Select(inputs => inputs.Key.RefreshAsync([.. inputs.DistinctBy(tag => tag.Index)], cancel));
        var outcomes = await Task.WhenAll(reads);
        return !outcomes.Contains(false);
    }

    private IReadOnlyList<(string Name, Device Device, TagDefinition Tag)> InputsOf(TagDefinition tag) =>
        tag.Compute is null ? [(tag.Name, this, tag)] : _computed[tag.Index].Inputs;

    private Task<T> Request<T>(LineRequest<T> request)
    {
        Queue.Add(request);
        return request.Task;
    }
}
