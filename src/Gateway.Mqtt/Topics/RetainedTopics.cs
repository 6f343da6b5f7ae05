using Gateway.Engine;
using Gateway.Engine.Delivery;
using Gateway.Engine.Devices;
using Gateway.Mqtt.Connection;

namespace Gateway.Mqtt.Topics;

/// <summary>
/// Keeps one broker's status, meta and state topics up to date. Each message is composed only when it can be sent.
/// "News" is what the broker has not been told on this connection, and a "repeat" is what is sent again in time.
/// </summary>
internal sealed class RetainedTopics : IPlantObserver
{
    // After a slow repeat, the link is left to the other messages for this many times as long.
    private const int RestFactor = 4;
    private static readonly TimeSpan SlowRepeat = TimeSpan.FromSeconds(3);
    private static readonly TimeSpan ScanPeriod = TimeSpan.FromMilliseconds(200);
    private static readonly TimeSpan AnnouncePeriod = TimeSpan.FromSeconds(30);
    private static readonly TimeSpan MetaDelayInStorm = TimeSpan.FromMinutes(1);
    private static readonly string[] Leaves = ["meta", "state", "status"];
    private readonly Plant _plant;
    private readonly Journal _journal;
    private readonly UplinkSettings _settings;
    private readonly JsonEncoder _encoder;
    private readonly BrokerLink _link;
    private readonly Action _wake;
    private readonly TimeProvider _time;
    private readonly RetainedLedger? _deviceLedger;
    private readonly RetainedLedger? _pieceLedger;
    private readonly RetainedPieces _pieces;
    private readonly MetaDigests? _digests;
    private readonly DueMessageScan _news;
    private readonly DueMessageScan _repeats;
    private readonly long _connectedAt;
    private readonly TimeSpan _metaDelay;
    private volatile Dictionary<string, PublishedDevice> _published = [];
    private IReadOnlyList<Device>? _devices;
    private long? _announcedAt;
    private bool _wasOnlineRefused;
    private long _restingSince;
    private TimeSpan _rest;

    public RetainedTopics(
        Plant plant,
        Journal journal,
        MqttSettings settings,
        JsonEncoder encoder,
        BrokerLink link,
        Action wake
    )
    {
        _plant = plant;
        _journal = journal;
        _settings = settings.Uplink;
        _encoder = encoder;
        _link = link;
        _wake = wake;
        _time = plant.Time;
        _connectedAt = _time.GetTimestamp();
        var greetsInFull = link.Memory?.TryGreetInFull() ?? true;
        _metaDelay = greetsInFull ? TimeSpan.Zero : MetaDelayInStorm;

        // The embedded broker forgets its topics when it stops.
        if (settings.Embedded is null)
        {
            _deviceLedger = new RetainedLedger(journal, $"retained on {link.Broker}");
            _pieceLedger = new RetainedLedger(journal, $"pieces on {link.Broker}");
            if (_settings.Metered && link.Retains)
            {
                _digests = new MetaDigests(MetaDigests.TopicFor(encoder.Prefix));
            }
        }

        _pieces = new RetainedPieces(_pieceLedger);
        _news = new DueMessageScan(News, ScanPeriod, _time);
        _repeats = new DueMessageScan(Repeats, ScanPeriod, _time);
    }

    /// <summary>Ends when the disk has said what earlier runs left on the broker.</summary>
    public Task LedgersRead => _pieceLedger?.FirstRead ?? Task.CompletedTask;

    public IReadOnlyList<string> Subscriptions => _digests is null ? [] : [_digests.Topic];

    public void TagsDefined(Device device) => ScanSoon();

    public void StatusChanged(Device device) => ScanSoon();

    public void DataChanged(Device device, DateTimeOffset time, ReadOnlySpan<TagChange> changes) =>
        _published.GetValueOrDefault(device.Name)?.NoteChanges(changes);

    /// <returns>Whether the message was on one of <see cref="Subscriptions"/>.</returns>
    public bool TryReceive(Incoming message)
    {
        if (message.Topic != _digests?.Topic)
        {
            return false;
        }

        _digests.Receive(message.Payload);
        return true;
    }

    public Outgoing? NextNews() => _news.Next();

    public Outgoing? NextRepeat()
    {
        var isResting = _time.GetElapsedTime(_restingSince) < _rest;
        if (_news.IsUnderWay || isResting)
        {
            return null;
        }

        if (_repeats.Next() is not { } repeat)
        {
            return null;
        }

        var sentAt = _time.GetTimestamp();
        return repeat with
        {
            Done = outcome =>
            {
                repeat.Done?.Invoke(outcome);
                RestAfter(_time.GetElapsedTime(sentAt));
            },
        };
    }

    /// <summary>The devices' last news.</summary>
    public IEnumerable<Outgoing> FinalMessages()
    {
        _news.RunSoon();
        while (_news.Next() is { } message)
        {
            yield return message;
        }
    }

    private IEnumerable<Outgoing> News()
    {
        foreach (var message in FollowReload())
        {
            yield return message;
        }

        foreach (var published in _published.Values)
        {
            if (_digests is null && IsMetaDue(published))
            {
                foreach (var message in Meta(published))
                {
                    yield return message;
                }
            }

            var status = published.Device.Status;
            if (published.IsNews(status))
            {
                published.NoteStatus(status);
                foreach (var message in State(published, withStatus: true).Concat(Status(published, status)))
                {
                    yield return message;
                }
            }
            else if (published.AreNoticesDue())
            {
                published.NoteNotices();
                foreach (var message in Status(published, status))
                {
                    yield return message;
                }
            }
        }

        // On a metered link, which is often slow too, every device's values go before the first meta.
        if (_digests is { IsKnown: true })
        {
            foreach (var message in _published.Values.Where(IsMetaDue).SelectMany(Meta))
            {
                yield return message;
            }
        }

        // "Online" comes last. It tells subscribers to trust the topics above, where a crash or an outage may have left
        // old values marked good.
        if (_announcedAt is null && !IsMetaAboutToFollow())
        {
            foreach (var message in Announce())
            {
                yield return message;
            }
        }

        if (_digests?.NextList() is { } list)
        {
            _pieces.Add([list.Topic]);
            yield return list;
        }
    }

    private IEnumerable<Outgoing> Repeats()
    {
        // Where the broker retains nothing, a late subscriber learns only from a repeat.
        var period = _settings.Metered ? _settings.StatePeriod : AnnouncePeriod;
        var sinceAnnounced = TimeSpan.Zero;
        if (_announcedAt is { } announcedAt)
        {
            sinceAnnounced = _time.GetElapsedTime(announcedAt);
        }

        var repeatsAll = sinceAnnounced >= period && !_link.Retains && _encoder.RepeatsWithoutRetain;
        foreach (var published in _published.Values)
        {
            var withMeta = repeatsAll || published.TryRetry();
            foreach (var message in Repeat(published, withMeta))
            {
                yield return message;
            }
        }

        var isOnlineDue = repeatsAll || (_wasOnlineRefused && sinceAnnounced >= AnnouncePeriod);
        if (isOnlineDue)
        {
            foreach (var message in Announce())
            {
                yield return message;
            }
        }
    }

    private IEnumerable<Outgoing> Repeat(PublishedDevice published, bool withMeta)
    {
        var status = published.Device.Status;
        if (!IsCurrent(published) || published.IsNews(status))
        {
            return [];
        }

        if (!withMeta && !published.IsStateDue())
        {
            return [];
        }

        var messages = State(published, withStatus: false);
        if (withMeta)
        {
            messages.AddRange(Status(published, status));
        }

        // News can overtake the messages that still wait here. They are then dropped, since they would replace it.
        var newsCount = published.NewsCount;
        var untilNews = messages.TakeWhile(_ => IsCurrent(published) && published.NewsCount == newsCount);
        return withMeta ? Meta(published).Concat(untilNews) : untilNews;
    }

    private bool IsMetaAboutToFollow() =>
        _digests is not null && _metaDelay == TimeSpan.Zero && _published.Values.Any(published => published.NeedsMeta);

    private bool IsMetaDue(PublishedDevice published) =>
        published.NeedsMeta && _time.GetElapsedTime(_connectedAt) >= _metaDelay;

    private bool IsCurrent(PublishedDevice published) =>
        _published.GetValueOrDefault(published.Device.Name) == published;

    /// <returns>The gateway's "online", unless the platform has no such message.</returns>
    private List<Outgoing> Announce()
    {
        _announcedAt = _time.GetTimestamp();
        if (_encoder.Online is not { } online)
        {
            return [];
        }

        return [online with { Done = outcome => _wasOnlineRefused = outcome == PublishOutcome.Refused }];
    }

    private List<Outgoing> Meta(PublishedDevice published)
    {
        var name = published.Device.Name;
        published.TagCount = published.Device.Tags.Count;
        var meta = _encoder.Meta(_plant.Site.Id, published.Device, _link.MaxRetainedBytes);
        if (_digests is null)
        {
            return Replace(published, "meta", meta);
        }

        var hash = MetaDigests.Hash(meta);
        if (_digests.BrokerHas(name, hash))
        {
            return [];
        }

        var messages = _digests.Withdraw(device => device == name);
        messages.AddRange(_digests.Track(name, hash, Replace(published, "meta", meta)));
        return messages;
    }

    private List<Outgoing> State(PublishedDevice published, bool withStatus)
    {
        var state = _journal.ComposeState(published.Device, published.TakeState(withStatus));
        return Replace(published, "state", _encoder.State(state, _link.MaxRetainedBytes));
    }

    private List<Outgoing> Status(PublishedDevice published, DeviceStatus status) =>
        _encoder.Status(published.Device, status).ConvertAll(message => Watch(published, message));

    private List<Outgoing> Replace(PublishedDevice published, string leaf, List<Outgoing> messages)
    {
        if (_link.Retains)
        {
            messages = _pieces.Replace(_encoder.Topic(published.Device.Name, leaf), messages);
        }

        return messages.ConvertAll(message => Watch(published, message));
    }

    /// <summary>Names the message's device, and notes how the broker answers it.</summary>
    private Outgoing Watch(PublishedDevice published, Outgoing message) =>
        message with
        {
            Device = published.Device.Name,
            Done = outcome =>
            {
                message.Done?.Invoke(outcome);
                if (outcome == PublishOutcome.Refused)
                {
                    published.NoteRefused();
                }

                if (_digests is { IsKnown: false })
                {
                    _digests.NoteAnswer(_published.ContainsKey);
                    _news.RunSoon();
                }
            },
        };

    /// <returns>What clears the topics of the devices that are no longer configured.</returns>
    private List<Outgoing> FollowReload()
    {
        var isFirst = _devices is null;
        var hasDeviceNews = _deviceLedger?.MergeStored() == true;
        var hasPieceNews = _pieceLedger?.MergeStored() == true;
        if (!hasDeviceNews && !hasPieceNews && ReferenceEquals(_devices, _plant.Devices))
        {
            return [];
        }

        // Pieces that the disk names late are cleared when their topics are sent again.
        var before = _published;
        _devices = _plant.Devices;
        _published = _devices.ToDictionary(device => device.Name, KeepOrCreate);

        string[] roots = [.. _published.Keys.Select(Root)];
        var gone = _deviceLedger?.Reconcile(roots) ?? [.. before.Keys.Select(Root).Except(roots)];
        List<Outgoing> messages = [];
        if (isFirst)
        {
            messages.AddRange(ProbeSuspects());
        }

        if (_link.Retains)
        {
            messages.AddRange(Clear(gone));
        }

        return messages;

        PublishedDevice KeepOrCreate(Device device)
        {
            var known = before.GetValueOrDefault(device.Name);
            if (known?.Device == device && !hasPieceNews)
            {
                return known;
            }

            return new PublishedDevice(device, _settings, _time);
        }
    }

    // A suspect device's small status goes first. If the broker closes on that too, the cause is its rules and not a
    // message's size.
    private List<Outgoing> ProbeSuspects()
    {
        var suspects = _link.Memory?.SuspectDevices.Select(_published.GetValueOrDefault).OfType<PublishedDevice>()
            ?? [];
        return [.. suspects.SelectMany(published => Status(published, published.Device.Status))];
    }

    private List<Outgoing> Clear(List<string> roots)
    {
        List<Outgoing> clearings = [];
        var digestTopic = MetaDigests.TopicFor(_encoder.Prefix);
        if (_digests is null && _pieces.Contains(digestTopic))
        {
            clearings.Add(_pieces.Clear(digestTopic));
        }
        else if (_digests is not null && roots.Count > 0)
        {
            clearings.AddRange(_digests.Withdraw(device => !_published.ContainsKey(device)));
        }

        var left = roots.Count * Leaves.Length;
        foreach (var root in roots)
        {
            // With the device named, a broker that closes on these does not do so at every connection.
            var device = root[(root.LastIndexOf('/') + 1)..];
            var wholes = Leaves.Select(leaf => new Outgoing($"{root}/{leaf}", default, Retain: true, NoteCleared));
            clearings.AddRange(
                _pieces.ClearBelow(root).Concat(wholes).Select(message => message with { Device = device })
            );
        }

        return clearings;

        void NoteCleared(PublishOutcome outcome)
        {
            if (outcome != PublishOutcome.Accepted)
            {
                return;
            }

            left--;
            if (left == 0)
            {
                _deviceLedger?.Cleared(roots.Except(_published.Keys.Select(Root)));
            }
        }
    }

    private string Root(string device) => $"{_encoder.Prefix}/{device}";

    private void RestAfter(TimeSpan took)
    {
        if (took > SlowRepeat)
        {
            _restingSince = _time.GetTimestamp();
            _rest = RestFactor * took;
        }
    }

    private void ScanSoon()
    {
        _news.RunSoon();
        _wake();
    }
}
