namespace Gateway.Drivers.Iec;

/// <summary>
/// Finds out how a station makes its cyclic data. Some queue it, so that it can be old. Others measure when they are
/// polled, and so never say that they have no data.
/// </summary>
/// <param name="isMeasuredWhenPolled">The protocol says so, as IEC 103 does.</param>
/// <param name="hasKnownQueue">The site or the driver has given the depth of its queue.</param>
internal sealed class CyclicData(IDeviceContext context, bool isMeasuredWhenPolled, bool hasKnownQueue)
{
    // More than a station's queue usually holds. Values that change could be old, so they are followed for longer.
    private const int SteadyMessagesToJudge = 160;
    private const int ChangingMessagesToJudge = 1000;
    private readonly Dictionary<long, int> _contentOfKey = [];
    private bool _isQueued = hasKnownQueue;
    private bool _isEndless;
    private bool _isChanging;
    private int _messages;
    private long _firstAt;

    /// <summary>The station has stopped answering interrogations, so its cyclic data may be a frozen buffer.</summary>
    public bool IsSuspect { get; set; }

    /// <summary>A cyclic message is as new as its poll, and shows that nothing else is waiting in class 2.</summary>
    public bool IsCurrent => !IsQueued && !IsSuspect;

    /// <summary>It must be fetched until the station has no more.</summary>
    public bool IsQueued => !isMeasuredWhenPolled && !_isEndless;

    public void StartAfresh()
    {
        _messages = 0;
        IsSuspect = false;
    }

    /// <summary>The station had no data. That shows a queue, unless it is only still starting up.</summary>
    public void RanOut(bool hasStartedUp)
    {
        _messages = 0;
        if (hasStartedUp)
        {
            _isQueued = true;
            _isEndless = false;
        }
    }

    /// <param name="key">Tells the message from the others of its cycle.</param>
    public void Came(long key, ReadOnlySpan<byte> asdu)
    {
        if (_isQueued || !IsQueued)
        {
            return;
        }

        if (_messages == 0)
        {
            _firstAt = context.Time.GetTimestamp();
            _isChanging = false;
            _contentOfKey.Clear();
        }

        _messages++;
        var hash = new HashCode();
        hash.AddBytes(asdu);
        var content = hash.ToHashCode();
        _isChanging |= _contentOfKey.GetValueOrDefault(key, content) != content;
        _contentOfKey[key] = content;

        var isTimeUp = context.Time.GetElapsedTime(_firstAt) > context.Settings.StaleAfter / 2;
        if (_isChanging)
        {
            _isEndless = _messages >= ChangingMessagesToJudge;
        }
        else
        {
            _isEndless = _messages >= SteadyMessagesToJudge || isTimeUp;
        }
    }
}
