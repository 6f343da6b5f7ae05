namespace Gateway.Simulator.Iec;

/// <summary>
/// The secondary side of an unbalanced FT1.2 link (IEC 60870-5-2). A derived class supplies the ASDUs.
/// </summary>
public abstract class Ft12Station(int address, int addressSize, Lock gate) : IStation
{
    protected const int ResetLink = 0;
    protected const int ResetProcess = 1;
    protected const int ResetFrameCount = 7;

    private const int SendConfirm = 3;
    private const int SendNoReply = 4;
    private const int RequestStatus = 9;
    private const int RequestClass1 = 10;
    private const int RequestClass2 = 11;

    private const int Acknowledge = 0;
    private const int NotAccepted = 1;
    private const int UserData = 8;
    private const int NoData = 9;
    private const int Status = 11;
    private const int NotImplemented = 15;

    private const int Primary = 0x40;
    private const int FrameCountOrDemand = 0x20;
    private const int CountValidOrFull = 0x10;

    private bool _isReset;
    private bool _lastCount;
    private byte[]? _lastReply;

    public Framing Framing => Framing.Ft12;

    public int Address { get; } = address;

    /// <summary>While set, a station that has not been reset answers only a status request and a reset.</summary>
    public bool RequiresReset { get; set; } = true;

    /// <summary>While set, replies carry DFC and user data is not accepted.</summary>
    public bool IsFull { get; set; }

    /// <summary>Whether it says "no data" with an acknowledgement, as if that were the long form of E5.</summary>
    public bool AcknowledgesPolls { get; set; }

    /// <summary>Whether it answers nothing but a reset of the link until it has had one.</summary>
    public bool IsSilentUntilReset { get; set; }

    /// <summary>Whether it answers a request for its status with "not implemented".</summary>
    public bool LacksStatus { get; set; }

    /// <summary>Whether a poll of class 1 gets no reply at all.</summary>
    public bool IgnoresClass1 { get; set; }

    /// <summary>How many resets of the link it has had.</summary>
    public int Resets { get; private set; }

    /// <summary>How many frames it has answered with the stored reply, because FCB had not changed.</summary>
    public int Repeats { get; private set; }

    /// <summary>Held while a frame is handled.</summary>
    protected Lock Gate { get; } = gate;

    /// <summary>Whether replies carry ACD now.</summary>
    protected abstract bool DemandsAccess { get; }

    /// <summary>Whether E5 stands for an acknowledgement or "no data" that has no flag to carry.</summary>
    protected virtual bool AnswersShortly => false;

    /// <summary>Whether FCB is remembered from frames without FCV too, which the standard does not do.</summary>
    protected virtual bool RemembersEveryCount => false;

    public byte[]? Answer(ReadOnlySpan<byte> frame)
    {
        var request = LinkFrame.Parse(frame, addressSize);
        if (request is null || (request.Control & Primary) == 0 || !IsForThisStation(request))
        {
            return null;
        }

        lock (Gate)
        {
            return Count(request);
        }
    }

    /// <returns>False if the station does not have this kind of reset.</returns>
    protected abstract bool Reset(int kind);

    protected abstract void Receive(byte[] asdu);

    /// <returns>The next ASDU for a poll of class 1 or 2, or null.</returns>
    protected abstract byte[]? Poll(int dataClass);

    /// <summary>Call it, under <see cref="Gate"/>, when the power has been off.</summary>
    protected void ForgetLink()
    {
        _isReset = false;
        _lastReply = null;
    }

    private bool IsForThisStation(LinkFrame request)
    {
        if (addressSize == 0)
        {
            return true;
        }

        var isBroadcast = request.Address == IecBytes.AllOnes(addressSize);
        return isBroadcast ? request.Function == SendNoReply : request.Address == Address;
    }

    private byte[]? Count(LinkFrame request)
    {
        var function = request.Function;
        var count = (request.Control & FrameCountOrDemand) != 0;
        var counted = (request.Control & CountValidOrFull) != 0;
        var ready = _isReset || !RequiresReset;
        if ((IsSilentUntilReset && !_isReset && function != ResetLink) || (IgnoresClass1 && function == RequestClass1))
        {
            return null;
        }

        var mustBeCounted = function is SendConfirm or RequestClass1 or RequestClass2;
        var mustHaveAsdu = function is SendConfirm or SendNoReply;
        if (counted != mustBeCounted || (request.Asdu.Length > 0) != mustHaveAsdu)
        {
            return function == SendNoReply ? null : Reply(NotImplemented);
        }

        if (!counted)
        {
            if (RemembersEveryCount)
            {
                _lastCount = count;
            }

            return ready || function != SendNoReply ? Serve(function, request.Asdu) : null;
        }

        if (!ready)
        {
            return null;
        }

        if (count == _lastCount && _lastReply is not null)
        {
            Repeats++;
            return _lastReply;
        }

        _lastCount = count;
        _lastReply = Serve(function, request.Asdu);
        return _lastReply;
    }

    private byte[]? Serve(int function, byte[] asdu)
    {
        switch (function)
        {
            case ResetLink or ResetProcess or ResetFrameCount when Reset(function):
                if (function == ResetProcess)
                {
                    return Reply(Acknowledge);
                }

                // The first counted frame must have FCB = 1; one with 0 gets this acknowledgement again.
                Resets++;
                _isReset = true;
                _lastCount = false;
                _lastReply = Reply(Acknowledge);
                return _lastReply;
            case SendConfirm when IsFull:
                return Reply(NotAccepted);
            case SendConfirm or SendNoReply:
                Receive(asdu);
                return function == SendConfirm ? Reply(Acknowledge) : null;
            case RequestStatus when !LacksStatus:
                return Reply(Status);
            case RequestClass1 or RequestClass2:
                var nothing = AcknowledgesPolls ? Acknowledge : NoData;
                var data = Poll(dataClass: function == RequestClass1 ? 1 : 2);
                return data is null ? Reply(nothing) : Reply(UserData, data);
            default:
                return Reply(NotImplemented);
        }
    }

    private byte[] Reply(int function, byte[]? asdu = null)
    {
        var control = function;
        if (DemandsAccess)
        {
            control |= FrameCountOrDemand;
        }

        if (IsFull)
        {
            control |= CountValidOrFull;
        }

        if (AnswersShortly && control is Acknowledge or NoData)
        {
            return [LinkFrame.SingleCharacter];
        }

        return new LinkFrame((byte)control, Address, asdu ?? []).ToBytes(addressSize);
    }
}
