using Gateway.Serial;

namespace Gateway.Iec60870.Ft12;

/// <summary>The master's end of the unbalanced link to one station. The stations of a line share its wire.</summary>
/// <param name="repeats">
/// How often an unanswered frame goes out again, unchanged, before the link counts as down.
/// </param>
public sealed class PrimaryLink(Wire wire, int address, int addressSize, ExchangeOptions options, int repeats)
{
    private readonly ReplyScanner _scanner = new(address, addressSize);
    private readonly byte[] _request = new byte[Ft12Frame.MaxLength];
    private readonly byte[] _asdu = new byte[Ft12Frame.MaxLength];
    private bool _fcb;
    private bool _acknowledgesPolls;

    // The last reply with data, and how many copies of it the repeats of its request may still bring.
    private byte[] _lastReply = [];
    private int _copiesOfLastReply;

    /// <summary>
    /// False until a reset, and again after a frame whose fate is unknown: the two ends may then disagree on FCB.
    /// </summary>
    public bool IsUp { get; private set; }

    /// <summary>ACD in the last reply.</summary>
    public bool HasClass1 { get; private set; }

    /// <summary>DFC in the last reply.</summary>
    public bool IsFull { get; private set; }

    /// <summary>Runs before each further wait of one transaction. It may use the wire for other stations.</summary>
    public Action? BetweenRepeats { get; init; }

    /// <summary>
    /// Whether a stop waits for this link. A frame that a jammed line has kept back is then given up.
    /// </summary>
    internal Func<bool>? IsStopWaiting { get; init; }

    /// <summary>Shared by the links of a line that has several stations.</summary>
    public UnansweredFrames? Neighbours { get; init; }

    /// <summary>Since the last poll that it answered, the station seems to have sent a request of its own.</summary>
    internal bool HasHeardRequest => _scanner.HasHeardRequest;

    private int CountBits => Ft12Frame.FcvBit | (_fcb ? Ft12Frame.FcbBit : 0);

    /// <summary>Asked once, so that it can probe a dead station.</summary>
    public LinkReply RequestStatus() => Exchange(PrimaryFunction.RequestStatus, 0, [], repeatsLeft: 0, default);

    /// <param name="function">ResetLink or ResetFcb.</param>
    /// <param name="probe">Sends it once only.</param>
    public LinkReply Reset(PrimaryFunction function, bool probe = false)
    {
        IsUp = false;
        var reply = Exchange(function, 0, [], probe ? 0 : repeats, default);
        IsUp = reply.IsAnswered && !reply.IsRefusal;
        _fcb = true;
        return reply;
    }

    /// <summary>Asks for data. It also tells the station that its previous reply arrived.</summary>
    public LinkReply Poll(bool class1) =>
        Counted(class1 ? PrimaryFunction.RequestClass1 : PrimaryFunction.RequestClass2, [], default);

    /// <param name="lastCheck">Runs just before the frame first goes out, and can cancel it.</param>
    public LinkReply Send(ReadOnlySpan<byte> asdu, Func<bool>? lastCheck = null) =>
        Counted(PrimaryFunction.SendConfirm, asdu, new CommandChecks { BeforeFirst = lastCheck });

    /// <summary>As <see cref="Send"/>, for a command.</summary>
    public LinkReply SendCommand(ReadOnlySpan<byte> asdu, CommandChecks checks) =>
        Counted(PrimaryFunction.SendConfirm, asdu, checks);

    /// <summary>
    /// Resets the link of a station that may hear and not be heard, whatever the noise. Afterwards, messages can be
    /// sent with <see cref="SendUnheard"/>.
    /// </summary>
    public LinkReply ResetUnheard(PrimaryFunction function)
    {
        IsUp = false;
        var reply = Exchange(function, 0, [], repeatsLeft: 0, new CommandChecks { IsUrgent = true });
        IsUp = reply.IsAnswered && !reply.IsRefusal;
        _fcb = true;
        return reply;
    }

    /// <summary>
    /// Sends a message once, as if the station had acknowledged every frame so far. If it missed one, it takes this for
    /// a repeat and does nothing. The link stays down.
    /// </summary>
    public LinkReply SendUnheard(ReadOnlySpan<byte> asdu, CommandChecks checks)
    {
        var reply = Exchange(PrimaryFunction.SendConfirm, CountBits, asdu, repeatsLeft: 0, checks);
        _fcb ^= reply.Sends > 0;
        return reply;
    }

    private LinkReply Counted(PrimaryFunction function, ReadOnlySpan<byte> asdu, CommandChecks checks)
    {
        if (!IsUp)
        {
            throw new InvalidOperationException("The link needs a reset.");
        }

        // Stays down if the port fails in between.
        IsUp = false;
        var reply = Exchange(function, CountBits, asdu, repeats, checks);
        IsUp = reply.IsAnswered || reply.Sends == 0;
        _fcb ^= reply.IsAnswered;
        return reply;
    }

    private LinkReply Exchange(
        PrimaryFunction function,
        int countBits,
        ReadOnlySpan<byte> asdu,
        int repeatsLeft,
        CommandChecks checks
    )
    {
        var control = (byte)(Ft12Frame.PrimaryBit | countBits | (int)function);
        var request = _request.AsSpan(0, Ft12Frame.Write(_request, control, address, addressSize, asdu));
        _scanner.Request = function;
        var tries = new Tries();
        while (true)
        {
            var lastCheck = tries.Sends == 0 ? checks.BeforeFirst : checks.BeforeRepeat;
            var result = wire.Exchange(
                request,
                _scanner,
                options with
                {
                    LastCheck = lastCheck,
                    IsUrgent = checks.IsUrgent,
                }
            );
            if (result.WasSent)
            {
                tries.Sends++;
            }

            if (!result.IsOk)
            {
                NoteUnanswered(result, function, ref tries);
                if (result.Status == ExchangeStatus.Cancelled || repeatsLeft == 0)
                {
                    return new LinkReply(result.Status, tries.Sends);
                }

                repeatsLeft--;
            }
            else if (!MustAskAgain(result.Frame.Span, function, ref tries))
            {
                return Conclude(result.Frame.Span, function, tries);
            }

            BetweenRepeats?.Invoke();
            if (result.Status == ExchangeStatus.Jammed && IsStopWaiting?.Invoke() == true)
            {
                return new LinkReply(result.Status, tries.Sends);
            }
        }
    }

    private void NoteUnanswered(ExchangeResult result, PrimaryFunction request, ref Tries tries)
    {
        if (!result.WasSent)
        {
            return;
        }

        if (request != PrimaryFunction.RequestStatus)
        {
            Neighbours?.Add(address, options.Timeout);
        }

        tries.MayComeLate |= result.Status != ExchangeStatus.BadChecksum;
    }

    /// <summary>
    /// Says whether a sound reply may belong to another request. Asking again is safe: the station then repeats its
    /// answer to this one.
    /// </summary>
    private bool MustAskAgain(ReadOnlySpan<byte> reply, PrimaryFunction request, ref Tries tries)
    {
        if (_copiesOfLastReply > 0 && reply.SequenceEqual(_lastReply))
        {
            // It may answer a repeat of the previous frame.
            _copiesOfLastReply--;
            tries.MayComeLate = true;
            return true;
        }

        if (reply.Length == 1 && tries.DoubtedShortReplies < LateShortRepliesPossible())
        {
            // It may be another station's late E5.
            tries.DoubtedShortReplies++;
            return true;
        }

        if (!_acknowledgesPolls && !tries.HasDoubtedAck && IsAckToPoll(reply, request))
        {
            // It may be the late answer to an earlier message. A station that means "no data" says it again.
            tries.HasDoubtedAck = true;
            tries.MayComeLate = true;
            return true;
        }

        return false;
    }

    private LinkReply Conclude(ReadOnlySpan<byte> frame, PrimaryFunction request, Tries tries)
    {
        _acknowledgesPolls |= IsAckToPoll(frame, request);
        var reply = Accept(frame, request, tries.Sends);
        var mayHaveCopies = tries.MayComeLate || tries.DoubtedShortReplies > 0;
        if (mayHaveCopies && !reply.Asdu.IsEmpty && !frame.SequenceEqual(_lastReply))
        {
            _lastReply = frame.ToArray();
            _copiesOfLastReply = tries.Sends - 1;
        }
        else
        {
            _lastReply = [];
            _copiesOfLastReply = 0;
        }

        if (tries.MayComeLate)
        {
            // This may be the late answer to an earlier try. The repeat's own would then pass for the next frame's.
            AwaitLateReplies(tries.Sends, frame.Length);
        }

        return reply;
    }

    private bool IsAckToPoll(ReadOnlySpan<byte> bytes, PrimaryFunction request)
    {
        Ft12Frame.Parse(bytes, addressSize, out var frame);
        return request >= PrimaryFunction.RequestClass1
            && !frame.IsSingleCharacter
            && frame.Function == (int)SecondaryFunction.Ack;
    }

    private int LateShortRepliesPossible() => Math.Min(Neighbours?.CountOfOthers(address) ?? 0, repeats + 1);

    private void AwaitLateReplies(int sends, int replyLength)
    {
        var start = wire.Time.GetTimestamp();
        var total = (options.Timeout * sends) + wire.Settings.WireTime(replyLength);
        for (var left = total; left > TimeSpan.Zero; left = total - wire.Time.GetElapsedTime(start))
        {
            BetweenRepeats?.Invoke();
            wire.Pause(TimeSpans.Min(left, options.Timeout));
        }
    }

    private LinkReply Accept(ReadOnlySpan<byte> bytes, PrimaryFunction request, int sends)
    {
        Ft12Frame.Parse(bytes, addressSize, out var frame);
        HasClass1 = frame.AccessDemand;
        IsFull = frame.BufferFull;
        var function = (SecondaryFunction)frame.Function;
        if (function == SecondaryFunction.Ack && request >= PrimaryFunction.RequestClass1)
        {
            function = SecondaryFunction.NoData;
        }

        if (function is SecondaryFunction.Data or SecondaryFunction.NoData)
        {
            _scanner.HasHeardRequest = false;
        }

        if (function != SecondaryFunction.Data)
        {
            return new LinkReply(ExchangeStatus.Ok, sends, function);
        }

        frame.Asdu.CopyTo(_asdu);
        return new LinkReply(ExchangeStatus.Ok, sends, function, _asdu.AsMemory(0, frame.Asdu.Length));
    }

    /// <summary>What has happened so far to one frame and its repeats.</summary>
    private struct Tries
    {
        public int Sends;
        public int DoubtedShortReplies;
        public bool HasDoubtedAck;

        /// <summary>The answer to an earlier try may still be on its way.</summary>
        public bool MayComeLate;
    }
}
