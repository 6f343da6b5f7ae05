using Gateway.Iec60870;

namespace Gateway.Drivers.Iec;

/// <summary>
/// One link, and the devices whose common addresses it carries. Whichever of them fetches a message hands it to its
/// owner at once, so that it is dealt with before the next frame acknowledges it.
/// </summary>
internal sealed class SharedLink
{
    private const int BitsOfCycleKey = 32;
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan ShortPause = TimeSpan.FromMilliseconds(1);
    private static readonly TimeSpan LongPause = TimeSpan.FromMilliseconds(10);
    private readonly List<StationSession> _sessions = [];
    private readonly IDeviceContext _context;
    private bool _isMidTransaction;
    private bool _wasStartedUnheard;
    private int _deliveries;
    private long _startedAt;

    /// <param name="context">Of any of its devices. Giving way concerns whichever activity is running.</param>
    /// <param name="create">Makes the link, which may call back into this object later.</param>
    public SharedLink(IDeviceContext context, Func<SharedLink, IStationLink> create)
    {
        _context = context;
        Link = create(this);
    }

    public IStationLink Link { get; }

    public IReadOnlyList<StationSession> Sessions => _sessions;

    /// <summary>Changes whenever a device starts the link, after which the others must join it again.</summary>
    public int Generation { get; private set; }

    /// <summary>The link's last start was for a stop, and has had no answer.</summary>
    public bool IsUnheard => _wasStartedUnheard && !Link.IsUp;

    /// <summary>A frame awaits its repeat, so no other may go out on this link.</summary>
    public bool IsMidTransaction => _isMidTransaction;

    public void Add(StationSession session) => _sessions.Add(session);

    public bool HasListenerBesides(LinkMembership asker) =>
        _sessions.Exists(other => other.Membership != asker && other.Membership.IsListening);

    /// <summary>A fetched message is still being dealt with, or its event is on its way to the disk.</summary>
    public bool IsStoring() => _deliveries > 0 || _sessions.Exists(static session => session.IsStoring);

    public bool IsStopWaiting() => _sessions.Exists(static session => session.IsStopWaiting);

    public void Starting()
    {
        if (!Link.KeepsItsStart)
        {
            Generation++;
        }

        _wasStartedUnheard = false;
    }

    public void Started(LinkMembership starter, bool isForStop)
    {
        _wasStartedUnheard = isForStop && !Link.IsUp;
        _startedAt = _context.Time.GetTimestamp();
        foreach (var session in _sessions)
        {
            if (session.Membership != starter && Link.IsUp)
            {
                session.JoinSoon();
            }
        }
    }

    /// <summary>Waits for the repeats of another device's frame.</summary>
    public void AwaitTransaction()
    {
        while (_isMidTransaction)
        {
            _context.Wait(ShortPause);
            _context.GiveWay();
        }
    }

    /// <summary>Waits also until another device's event is on disk, and until the others have joined.</summary>
    /// <returns>False if the disk takes too long. The next frame would acknowledge that event.</returns>
    public bool AwaitOthers(StationSession asker)
    {
        var started = _context.Time.GetTimestamp();
        AwaitTransaction();
        while (_deliveries > 0 || IsAnyJoining(asker))
        {
            if (_context.Time.GetElapsedTime(started) > Patience)
            {
                return _deliveries == 0;
            }

            _context.Wait(LongPause);
            _context.GiveWay();
            AwaitTransaction();
        }

        return true;
    }

    /// <returns>See <see cref="IStationProtocol.Receive"/>.</returns>
    public long? Deliver(StationSession fetcher, Fetched fetched, int? commonAddress)
    {
        if (_sessions.Count == 1)
        {
            return fetcher.Receive(fetched);
        }

        // Another device's stop may use the link's buffer while this message waits for the disk.
        fetched = fetched with { Reply = fetched.Reply with { Asdu = fetched.Reply.Asdu.ToArray() } };
        var owner = OwnerOf(commonAddress);
        _deliveries++;
        try
        {
            if (owner != fetcher && !owner.Membership.IsListening)
            {
                owner.ReceiveRaw(fetched.Reply.Asdu.Span);
                return null;
            }

            // The owner's place keeps the cycle keys of different devices apart.
            return owner.Receive(fetched) + ((long)_sessions.IndexOf(owner) << BitsOfCycleKey);
        }
        finally
        {
            _deliveries--;
        }
    }

    /// <summary>The link calls it before it repeats a frame.</summary>
    public void GiveWayBetweenRepeats()
    {
        _isMidTransaction = true;
        try
        {
            _context.GiveWayBetweenRepeats();
        }
        finally
        {
            _isMidTransaction = false;
        }
    }

    private StationSession OwnerOf(int? commonAddress) =>
        _sessions.Find(session => session.CommonAddress == commonAddress) ?? _sessions[0];

    private bool IsAnyJoining(StationSession asker) =>
        _sessions.Count > 1 && Link.IsUp && _context.Time.GetElapsedTime(_startedAt) < Patience && IsAnyAway(asker);

    private bool IsAnyAway(StationSession asker) =>
        _sessions.Exists(other => other != asker && !other.Membership.IsListening);
}
