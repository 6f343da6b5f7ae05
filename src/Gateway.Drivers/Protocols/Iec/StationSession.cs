using Gateway.Iec60870;
using Gateway.Iec60870.Ft12;
using Gateway.Model;

namespace Gateway.Drivers.Iec;

/// <summary>Why a station is polled.</summary>
internal enum PollPurpose
{
    /// <summary>More polls follow at once, so changes may be held back until the turn ends.</summary>
    Turn,
    Answer,

    /// <summary>It does not wait for other devices' events to reach the disk.</summary>
    Stop,
}

/// <summary>
/// One device's polls and requests on its link. <see cref="Membership"/> joins the link, <see cref="Commands"/> sends
/// commands, and <see cref="Polls"/> judges what comes back.
/// </summary>
internal sealed class StationSession
{
    public const int FramesInATurn = 8;
    private const int DefaultConfirmMs = 5000;
    private static readonly TimeSpan PauseWhileWaiting = TimeSpan.FromMilliseconds(20);
    private readonly IDeviceContext _context;
    private readonly IStationProtocol _protocol;
    private readonly SharedLink _shared;
    private readonly RawEvents _rawEvents;
    private bool _mayHaveReadings;

    /// <param name="queueDepth">The most messages that can wait in this model of station, if that is known.</param>
    public StationSession(IDeviceContext context, StationLine line, IStationProtocol protocol, int? queueDepth = null)
    {
        _context = context;
        _protocol = protocol;
        _rawEvents = new RawEvents(context);
        IsIec104 = line.IsIec104;
        ConfirmTimeout = TimeSpan.FromMilliseconds(context.Settings.Number("confirm_timeout_ms") ?? DefaultConfirmMs);
        var givenDepth = context.Settings.Number("queue_depth");
        var depth = givenDepth > 0 ? (int)givenDepth : queueDepth;
        Evidence = new StationEvidence(context, depth);
        Cyclic = new CyclicData(context, line.IsIec103, hasKnownQueue: depth is not null || IsIec104);
        _shared = line.LinkOf(context, trustsAcd: depth is not null);
        Membership = new LinkMembership(context, _shared, line.AdviceOnSilence);
        Polls = new PollJudge(context, protocol, Membership, Evidence, Cyclic, hasOneQueue: IsIec104);
        Commands = new CommandSender(context, this);
        _shared.Add(this);
    }

    public IStationLink Link => _shared.Link;

    public LinkMembership Membership { get; }

    public CommandSender Commands { get; }

    public PollJudge Polls { get; }

    public StationEvidence Evidence { get; }

    public CyclicData Cyclic { get; }

    public bool IsIec104 { get; }

    public int CommonAddress => _context.Settings.CommonAddress;

    public TimeSpan ConfirmTimeout { get; }

    /// <summary>The message being read came for a poll of class 2.</summary>
    public bool CameInClass2 { get; private set; }

    /// <summary>An event of this device is still on its way to the disk.</summary>
    public bool IsStoring => _context.IsStoring;

    /// <summary>A stop for this device cannot begin before its current activity has ended.</summary>
    public bool IsStopWaiting => _context.StopIsWaiting;

    public static PollPurpose PurposeOf(WritePermit? permit) =>
        permit is { IsStop: true } ? PollPurpose.Stop : PollPurpose.Answer;

    /// <summary>Feeds a watchdog.</summary>
    public void KeepAlive()
    {
        _context.GiveWay();
        if (!_shared.IsMidTransaction)
        {
            PollAfterThis();
            Link.KeepAlive();
        }
    }

    public void Connect()
    {
        Polls.Unsettle();
        Polls.BeginSettling();
        Evidence.LinkStarted();
        var hasStartedLink = Membership.Connect();
        if (hasStartedLink)
        {
            // A stop may have polled the station while the link was being started.
            Polls.Unsettle();
        }

        Link.ProveDrainedSoon();
        Cyclic.StartAfresh();
    }

    /// <summary>Starts the link for a stop, whether or not the station answers.</summary>
    public void ConnectForStop()
    {
        Polls.Unsettle();
        Evidence.LinkStarted();
        Membership.ConnectForStop();
    }

    /// <summary>Another device has started the link.</summary>
    public void JoinSoon()
    {
        _context.ProbeSoon();
        _protocol.PollSoon();
    }

    /// <summary>
    /// Call it before using the link outside the poll job. Frames that are read there no longer wake that job.
    /// </summary>
    public void PollAfterThis()
    {
        if (Link.WakesReader)
        {
            _protocol.PollSoon();
        }
    }

    /// <summary>Sends a request that operates nothing, unless the station has no room for it.</summary>
    /// <returns>Null if the station did not take it.</returns>
    public LinkReply? TrySend(byte[] asdu)
    {
        if (!_shared.AwaitOthers(this) || Membership.MustRejoin)
        {
            return null;
        }

        Membership.RequireLink();
        if (Link.IsFull)
        {
            return null;
        }

        var reply = Link.Send(asdu, default);
        if (Membership.MustRejoin)
        {
            return null;
        }

        Membership.RequireAnswer(reply);
        return reply.IsRefusal ? null : reply;
    }

    /// <summary>
    /// Polls until <paramref name="done"/>, for the confirmation timeout at most. Other devices are served meanwhile.
    /// </summary>
    /// <param name="permit">The command that waits, if any.</param>
    public bool Await(Func<bool> done, WritePermit? permit = null)
    {
        var started = _context.Time.GetTimestamp();
        while (!done())
        {
            if (_context.Time.GetElapsedTime(started) > ConfirmTimeout)
            {
                return false;
            }

            _context.GiveWay(whileWaiting: true);
            if (done())
            {
                break;
            }

            var hasMore = Poll(PurposeOf(permit), out _);
            if (!hasMore && !done())
            {
                Idle();
            }
        }

        return true;
    }

    /// <summary>Gives the station time to answer. One that sends unasked is listened to meanwhile.</summary>
    public void Pause(TimeSpan duration)
    {
        if (!Link.SendsUnasked)
        {
            _context.Wait(duration);
            return;
        }

        var started = _context.Time.GetTimestamp();
        var messagesBefore = Polls.QueuedMessages;
        while (_context.Time.GetElapsedTime(started) < duration)
        {
            if (Polls.QueuedMessages != messagesBefore || Membership.MustRejoin)
            {
                break;
            }

            _context.GiveWay(whileWaiting: true);
            var hasMore = Poll(PollPurpose.Turn, out _);
            if (!hasMore)
            {
                Idle();
            }
        }

        EndTurn();
    }

    /// <summary>Fetches the station's next message, and has the device of its common address deal with it.</summary>
    /// <param name="cycleKey">See <see cref="IStationProtocol.Receive"/>.</param>
    /// <returns>False if the station has nothing more to send.</returns>
    public bool Poll(PollPurpose purpose, out long? cycleKey)
    {
        cycleKey = null;
        if (!AwaitLink(purpose))
        {
            return false;
        }

        if (purpose != PollPurpose.Turn)
        {
            PollAfterThis();
        }
        else if (Membership.MustRejoin)
        {
            return false;
        }

        Membership.RequireLink();
        var fetched = Link.Fetch();
        Membership.RequireAccepted(fetched.Reply);
        var asdu = fetched.Reply.Asdu;
        if (!asdu.IsEmpty)
        {
            cycleKey = _shared.Deliver(this, fetched, _protocol.CommonAddressOf(asdu.Span));
            Link.Acknowledge(wasCyclic: cycleKey is not null);
        }

        for (var i = 0; i < _shared.Sessions.Count; i++)
        {
            var session = _shared.Sessions[i];
            if (session == this || session.Membership.IsListening)
            {
                session.Polls.Judge(fetched, cycleKey, purpose);
            }
        }

        return fetched.HasMore;
    }

    /// <summary>Waits until this device may use the link.</summary>
    /// <returns>False if another device's event waits too long for the disk.</returns>
    public bool AwaitLink(PollPurpose purpose)
    {
        _shared.AwaitTransaction();
        return purpose == PollPurpose.Stop || _shared.AwaitOthers(this);
    }

    /// <summary>Publishes the changes that the link's devices have held back.</summary>
    public void EndTurn()
    {
        for (var i = 0; i < _shared.Sessions.Count; i++)
        {
            _shared.Sessions[i].ReleaseHeld();
        }
    }

    /// <returns>See <see cref="IStationProtocol.Receive"/>.</returns>
    public int? Receive(Fetched fetched)
    {
        _mayHaveReadings = true;
        CameInClass2 = fetched.IsClass2;
        Evidence.MessageCame(fetched.At, fetched.MayBeLast);
        return _protocol.Receive(fetched.Reply.Asdu);
    }

    /// <summary>A message has come while the device is offline, so it cannot become a value.</summary>
    public void ReceiveRaw(ReadOnlySpan<byte> asdu)
    {
        // A stop may have fetched earlier changes. They would pass for current once the station is drained.
        if (_mayHaveReadings)
        {
            _mayHaveReadings = false;
            _context.ForgetReadings();
        }

        _rawEvents.Announce("unusable_asdu", asdu, recurs: _protocol.IsCyclic(asdu));
    }

    /// <summary>
    /// The time at which the values of the message being read were true, unless it answers a request.
    /// </summary>
    public long TrueAtOf(bool isCyclic)
    {
        if (isCyclic && Cyclic.IsCurrent)
        {
            return Evidence.Answered(Evidence.PolledAt);
        }

        return Evidence.CurrentAt;
    }

    private void Idle()
    {
        if (Link.SendsUnasked)
        {
            Link.AwaitInput();
        }
        else
        {
            _context.Wait(PauseWhileWaiting);
        }
    }

    private void ReleaseHeld()
    {
        if (_protocol.ReleaseHeld(isDrained: false))
        {
            _context.Publish();
        }
    }
}
