namespace Gateway.Iec60870.Ft12;

/// <summary>A link on which the station speaks only when it is polled.</summary>
/// <param name="isRelay">It is started as IEC 103 prescribes, and not as IEC 101 does.</param>
internal sealed class UnbalancedLink(PrimaryLink link, ClassChooser classes, TimeProvider time, bool isRelay)
    : IStationLink
{
    // Some stations answer nothing before a reset of the link. It is tried rarely, since a dead one pays a timeout.
    private const int FirstBlindReset = 3;
    private const int StartsPerBlindReset = 8;
    private const string BalancedAdvice =
        "The station seems to use balanced transmission. Set \"Balanced\": true on its line.";
    private int _silentStarts;
    private bool _needsBlindReset;
    private bool _lacksPolls;
    private long? _lookAt;

    public bool IsUp => link.IsUp;

    public bool IsFull => link.IsFull;

    public bool HasUrgentData => link.HasClass1 || classes.HasHiddenData;

    public bool SendsUnasked => false;

    public bool WasResetByStation => false;

    public string? Advice
    {
        get
        {
            var seemsBalanced = !isRelay && (_lacksPolls || link.HasHeardRequest);
            return seemsBalanced ? BalancedAdvice : null;
        }
    }

    public LinkReply Start(Action giveWay)
    {
        classes.StartAfresh();
        giveWay();

        // Resetting a relay's whole link would throw away the events that it has not sent yet.
        var first = isRelay ? link.Reset(PrimaryFunction.ResetFcb, probe: true) : link.RequestStatus();
        if (!first.IsAnswered)
        {
            return TryBlindReset(giveWay) ?? first;
        }

        _silentStarts = 0;
        _needsBlindReset = false;
        var isLacking = first.Function == SecondaryFunction.NotImplemented;
        if (!isLacking && (isRelay || first.IsRefusal))
        {
            return first;
        }

        giveWay();
        return link.Reset(PrimaryFunction.ResetLink);
    }

    public void StartUnheard(Action giveWay)
    {
        giveWay();
        var resetsFcb = isRelay && !_needsBlindReset;
        var reply = link.ResetUnheard(resetsFcb ? PrimaryFunction.ResetFcb : PrimaryFunction.ResetLink);
        if (resetsFcb && reply is { IsAnswered: true, Function: SecondaryFunction.NotImplemented })
        {
            giveWay();
            link.ResetUnheard(PrimaryFunction.ResetLink);
        }
    }

    public void KeepAlive() => link.RequestStatus();

    public LinkReply Send(ReadOnlySpan<byte> asdu, CommandChecks checks) => link.SendCommand(asdu, checks);

    public LinkReply SendUnheard(ReadOnlySpan<byte> asdu, CommandChecks checks) => link.SendUnheard(asdu, checks);

    public bool PlanExtraLook() => !link.HasClass1 && classes.PlanLook();

    public Fetched Fetch()
    {
        var wasAcdSet = link.HasClass1;
        var isClass1 = classes.ChoosesClass1(wasAcdSet);

        // A repeated frame gets the first one's reply, so the time of the first counts.
        var polledAt = time.GetTimestamp();
        var reply = link.Poll(isClass1);
        _lookAt = isClass1 && !wasAcdSet ? polledAt : null;
        if (_lookAt is not null)
        {
            classes.Looked(polledAt, reply);
            if (reply.IsRefusal)
            {
                reply = reply with { Function = SecondaryFunction.NoData };
            }
        }

        _lacksPolls = reply is { IsAnswered: true, Function: SecondaryFunction.NotImplemented };
        var mayBeLast = !isClass1 && !HasUrgentData;
        var at = polledAt;
        if (mayBeLast && classes.Class1EmptyAt is not null)
        {
            at = classes.Class1EmptyAt.Value;
        }

        return new Fetched(reply, at, mayBeLast, HasMore: !mayBeLast || !reply.Asdu.IsEmpty) { IsClass2 = !isClass1 };
    }

    // The next frame does the acknowledging.
    public void Acknowledge(bool wasCyclic)
    {
        if (_lookAt is { } polledAt)
        {
            classes.LookBrought(wasCyclic, polledAt);
        }
    }

    private LinkReply? TryBlindReset(Action giveWay)
    {
        _silentStarts++;
        var isKnownToHelp = _needsBlindReset && _silentStarts == 1;
        if (!isKnownToHelp && _silentStarts % StartsPerBlindReset != FirstBlindReset)
        {
            return null;
        }

        giveWay();
        var reply = link.Reset(PrimaryFunction.ResetLink, probe: true);
        if (link.IsUp)
        {
            _needsBlindReset = true;
            _silentStarts = 0;
        }

        return reply;
    }
}
