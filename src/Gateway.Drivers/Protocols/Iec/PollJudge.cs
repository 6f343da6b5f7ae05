using Gateway.Iec60870;

namespace Gateway.Drivers.Iec;

/// <summary>
/// Works out what each poll of a link proves for one device: whether the station is drained, and whether what it had
/// queued before this connection is out.
/// </summary>
/// <param name="hasOneQueue">Confirmations can wait behind cyclic data, as in IEC 104.</param>
internal sealed class PollJudge(
    IDeviceContext context,
    IStationProtocol protocol,
    LinkMembership membership,
    StationEvidence evidence,
    CyclicData cyclic,
    bool hasOneQueue
)
{
    public const int PollsToSettle = 32;
    private long _lastDrainedAt;
    private int _pollsToSettle;

    /// <summary>Counts the messages that have come out of the station's queues.</summary>
    public long QueuedMessages { get; private set; }

    /// <summary>
    /// What the station had queued before this connection has been fetched, so no answer is an earlier request's.
    /// </summary>
    public bool IsSettled { get; private set; }

    /// <summary>Requests should wait until it is settled. A station that is never empty must still get them.</summary>
    public bool IsSettling => !IsSettled && _pollsToSettle > 0;

    /// <summary>The link is being started, so the station may hold messages from before.</summary>
    public void Unsettle() => IsSettled = false;

    /// <summary>Has requests wait for the next polls, until the station is settled.</summary>
    public void BeginSettling() => _pollsToSettle = PollsToSettle;

    /// <summary>Call it once the message, if any, has been dealt with.</summary>
    /// <param name="cycleKey">See <see cref="IStationProtocol.Receive"/>.</param>
    public void Judge(Fetched fetched, long? cycleKey, PollPurpose purpose)
    {
        var hasMessage = !fetched.Reply.Asdu.IsEmpty;
        if (hasMessage && (cycleKey is null || cyclic.IsQueued))
        {
            QueuedMessages++;
        }

        // On a network, a look that finds nothing has asked the station nothing.
        if (_pollsToSettle > 0 && (hasMessage || !hasOneQueue))
        {
            _pollsToSettle--;
        }

        if (fetched.MayBeLast && !hasMessage)
        {
            NoteNoData(fetched.At);
        }
        else if (fetched.MayBeLast && cycleKey is not null)
        {
            NoteCyclicData(fetched, cycleKey.Value);
        }

        // A change that is held back must reach its tag before later evidence makes the old value current.
        var isDrained = evidence.DrainedAt != _lastDrainedAt;
        if (purpose != PollPurpose.Turn || isDrained)
        {
            protocol.ReleaseHeld(isDrained);
        }

        _lastDrainedAt = evidence.DrainedAt;
        evidence.MarkTagsCurrent();
        context.Publish();
    }

    private void NoteNoData(long polledAt)
    {
        cyclic.RanOut(hasStartedUp: !protocol.AwaitsAnswer && evidence.AliveAt >= membership.ConnectedAt);
        evidence.Drained(polledAt);
        IsSettled = true;
    }

    private void NoteCyclicData(Fetched fetched, long cycleKey)
    {
        cyclic.Came(cycleKey, fetched.Reply.Asdu.Span);
        if (cyclic.IsCurrent)
        {
            evidence.Drained(fetched.At);
        }

        if (!hasOneQueue)
        {
            IsSettled = true;
        }
    }
}
