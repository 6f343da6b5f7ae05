using Gateway.Iec60870;
using Gateway.Iec60870.Ft12;
using Gateway.Model;
using Gateway.Serial;

namespace Gateway.Drivers.Iec;

/// <summary>
/// One device's place on a link that others may share: starting or joining the link, and losing it.
/// </summary>
/// <param name="adviceOnSilence">Is added to the cause if the station does not answer the start.</param>
internal sealed class LinkMembership(IDeviceContext context, SharedLink shared, string adviceOnSilence)
{
    private int _generation = -1;
    private long? _firstConnectedAt;

    /// <summary>The timestamp at which the device last started or joined the link.</summary>
    public long ConnectedAt { get; private set; }

    /// <summary>
    /// The link works, but the station or another device has reset it, so this one must connect anew.
    /// </summary>
    public bool MustRejoin => Link.WasResetByStation || (Link.IsUp && !HasJoined);

    /// <summary>It can take the messages that another device fetches.</summary>
    public bool IsListening => HasJoined && context.IsOnlineOrConnecting;

    /// <summary>
    /// The station did not answer the start before a stop, which then goes out without waiting for replies.
    /// </summary>
    public bool IsUnheard => HasJoined && shared.IsUnheard;

    private IStationLink Link => shared.Link;

    private bool HasJoined => _generation == shared.Generation;

    /// <summary>
    /// Starts the link, unless another device has done so or is using it. A message that was lost before the start may
    /// not be sent again, so a gap is announced.
    /// </summary>
    /// <returns>Whether this device started it.</returns>
    public bool Connect()
    {
        var mustStart = !TryJoin();
        if (mustStart)
        {
            var reply = Link.Start(GiveWayWhileStarting);
            RequireAccepted(reply, reply.IsAnswered ? "" : adviceOnSilence);
            shared.Started(this, isForStop: false);
        }

        context.Explain(mustStart ? "the link has been started." : "joining the link, which is up already.");
        ConnectedAt = context.Time.GetTimestamp();
        AnnounceGap();
        return mustStart;
    }

    /// <summary>Starts the link for a stop, whether or not the station answers.</summary>
    public void ConnectForStop()
    {
        if (!TryJoin())
        {
            Link.StartUnheard(GiveWayWhileStarting);
            shared.Started(this, isForStop: true);
        }
    }

    /// <summary>A stop or another device that came in between may have found the station silent.</summary>
    /// <exception cref="DeviceLostException">The link is down, or was reset.</exception>
    public void RequireLink()
    {
        if (MustRejoin)
        {
            throw Lost("the link was reset");
        }

        if (!Link.IsUp)
        {
            throw Lost(new ExchangeResult(ExchangeStatus.Silence).Cause);
        }
    }

    /// <exception cref="DeviceLostException">The station did not answer, or refused.</exception>
    public void RequireAccepted(LinkReply reply, string advice = "")
    {
        if (!reply.IsAnswered)
        {
            throw Lost(reply.Cause + advice);
        }

        if (reply.IsRefusal)
        {
            throw Lost(reply.Cause + advice, Reasons.DeviceError);
        }
    }

    /// <exception cref="DeviceLostException">The frame went out, and the station did not answer.</exception>
    public void RequireAnswer(LinkReply reply)
    {
        var isCancelled = reply.Status == ExchangeStatus.Cancelled;
        if (isCancelled && reply.Sends > 0)
        {
            throw Lost("a command had no reply, and was withdrawn before it could be repeated");
        }

        if (!isCancelled && !reply.IsAnswered)
        {
            throw Lost(reply.Cause);
        }
    }

    private bool TryJoin()
    {
        shared.AwaitTransaction();
        var isInUse = !HasJoined || shared.HasListenerBesides(this);
        if (!Link.IsUp || !isInUse)
        {
            return false;
        }

        _generation = shared.Generation;
        return true;
    }

    private void GiveWayWhileStarting()
    {
        context.GiveWay();
        shared.AwaitTransaction();
        shared.Starting();
        _generation = shared.Generation;
    }

    private void AnnounceGap()
    {
        // Changes are complete up to this time. It is null at the first connection since the gateway started.
        var completeUntil = context.LastAllCurrentAt;
        if (completeUntil is null || _firstConnectedAt > completeUntil)
        {
            completeUntil = _firstConnectedAt;
        }

        _firstConnectedAt ??= completeUntil ?? ConnectedAt;
        if (completeUntil is null)
        {
            return;
        }

        var now = context.Time.GetUtcNow();
        var from = now - context.Time.GetElapsedTime(completeUntil.Value);
        context.AnnounceLater(CommonEvents.Gap("changes", "The link was reset, so changes may be lost.", from, now));
    }

    private DeviceLostException Lost(string cause, string reason = Reasons.NoResponse)
    {
        context.Notice("transmission mode", Link.Advice);
        return new DeviceLostException(cause, reason);
    }
}
