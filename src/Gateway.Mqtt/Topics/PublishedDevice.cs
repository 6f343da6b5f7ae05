using Gateway.Engine.Devices;
using Gateway.Model;
using Gateway.Serial;

namespace Gateway.Mqtt.Topics;

/// <summary>What one broker has been told of a device, and when it is to be told again.</summary>
internal sealed class PublishedDevice(Device device, UplinkSettings settings, TimeProvider time)
{
    private static readonly TimeSpan UrgentStatePeriod = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan Settling = TimeSpan.FromSeconds(2);
    private static readonly TimeSpan MeteredSettling = TimeSpan.FromSeconds(8);
    private static readonly TimeSpan FirstRetry = TimeSpan.FromSeconds(30);
    private static readonly TimeSpan LongestRetry = TimeSpan.FromMinutes(5);
    private static readonly TimeSpan NoticePeriod = TimeSpan.FromSeconds(10);
    private volatile bool _hasChanged;
    private volatile bool _hasWorsened;
    private DeviceStatus? _status;
    private IReadOnlyList<string> _notices = [];
    private long _noticesAt;
    private long _statusAt;
    private long _stateAt;
    private long? _refusedAt;
    private TimeSpan _retryDelay = FirstRetry;

    // The last state went out with the status, so perhaps before any value was read.
    private bool _isBlank;
    private int _unreadInState;

    public Device Device => device;

    /// <summary>How many tags its meta listed.</summary>
    public int TagCount { get; set; } = -1;

    /// <summary>Grows with each status that goes out as news.</summary>
    public int NewsCount { get; private set; }

    public bool NeedsMeta => TagCount != device.Tags.Count;

    /// <summary>Any thread may call it.</summary>
    public void NoteChanges(ReadOnlySpan<TagChange> changes)
    {
        _hasChanged = true;
        foreach (ref readonly var change in changes)
        {
            if (!change.Reading.IsGood)
            {
                _hasWorsened = true;
            }
        }
    }

    /// <summary>Whether the broker has not been told this status.</summary>
    public bool IsNews(DeviceStatus status) => status.IsOnline != _status?.IsOnline || status.Reason != _status.Reason;

    public void NoteStatus(DeviceStatus status)
    {
        _status = status;
        NoteNotices();
        NewsCount++;
        _statusAt = time.GetTimestamp();
    }

    /// <summary>
    /// Whether the status should go out again because its notices have changed. The period keeps a notice that comes
    /// and goes from flooding the link.
    /// </summary>
    public bool AreNoticesDue() =>
        _status is { IsOnline: true }
        && !_notices.SequenceEqual(device.Notices)
        && time.GetElapsedTime(_noticesAt) >= NoticePeriod;

    public void NoteNotices()
    {
        _notices = device.Notices;
        _noticesAt = time.GetTimestamp();
    }

    public bool IsStateDue()
    {
        var sinceState = time.GetElapsedTime(_stateAt);
        if (sinceState >= settings.StatePeriod && (_hasChanged || device.Status.IsOnline))
        {
            return true;
        }

        // A device's first values follow its status closely, and should not wait a whole period.
        if (settings.Metered)
        {
            return HaveFirstValuesCome(sinceState);
        }

        var isSettling = _hasChanged && time.GetElapsedTime(_statusAt) < Settling;
        if (isSettling && _isBlank)
        {
            return true;
        }

        return (isSettling || _hasWorsened) && sinceState >= UrgentStatePeriod;
    }

    /// <summary>The tags for a state that goes out now.</summary>
    public List<TagChange> TakeState(bool withStatus)
    {
        _hasChanged = false;
        _hasWorsened = false;
        _isBlank = withStatus;
        _stateAt = time.GetTimestamp();
        var tags = device.Snapshot();
        if (settings.Metered)
        {
            tags.RemoveAll(tag => tag.Reading.Reason == Reasons.NotRequested);
            _unreadInState = tags.Count(IsUnread);
        }

        return tags;
    }

    public void NoteRefused() => _refusedAt ??= time.GetTimestamp();

    /// <summary>True once after each refusal, when it is time to offer its topics again.</summary>
    public bool TryRetry()
    {
        if (_refusedAt is not { } refusedAt || time.GetElapsedTime(refusedAt) < _retryDelay)
        {
            return false;
        }

        _refusedAt = null;
        _retryDelay = TimeSpans.Min(2 * _retryDelay, LongestRetry);
        return true;
    }

    private static bool IsUnread(TagChange tag) =>
        tag.Reading.Reason
            is Reasons.Waiting
                or Reasons.NoResponse
                or Reasons.PortDown
                or Reasons.Stale
                or Reasons.Stopped;

    // A metered link gets one state when all have come, and at most one before that.
    private bool HaveFirstValuesCome(TimeSpan sinceState)
    {
        if (_unreadInState == 0 || !_hasChanged || !device.Status.IsOnline)
        {
            return false;
        }

        return (_isBlank && sinceState >= MeteredSettling) || !device.Snapshot().Exists(IsUnread);
    }
}
