using Gateway.Iec60870.Ft12;
using Gateway.Iec60870.Iec101;
using Gateway.Serial;

namespace Gateway.Iec60870.Iec104;

/// <summary>
/// The controlling end of IEC 104. It sends each message once, and keeps nothing for the next connection. It
/// acknowledges the station's messages only when they have been dealt with.
/// </summary>
/// <param name="timeout">How long a command may take to reach the station.</param>
/// <param name="proofPeriod">How often to find out whether the station is drained.</param>
/// <param name="isStoring">Says whether a fetched message is still on its way to the disk.</param>
internal sealed class Iec104Link(
    Wire wire,
    Iec104Parameters parameters,
    TimeSpan timeout,
    TimeSpan proofPeriod,
    Func<bool> isStoring
) : IStationLink
{
    private const int MostFramesAtOnce = 64;

    /// <summary>The longest that listening keeps a command waiting.</summary>
    private static readonly TimeSpan Slice = TimeSpan.FromMilliseconds(20);

    /// <summary>How long after STARTDT a stop still waits for its confirmation.</summary>
    private static readonly TimeSpan PatienceOfStop = TimeSpan.FromMilliseconds(200);
    private static readonly LinkReply NoMessage = new(ExchangeStatus.Ok, Sends: 0, SecondaryFunction.NoData);
    private static readonly LinkReply Taken = new(ExchangeStatus.Ok, Sends: 1, SecondaryFunction.Ack);
    private static readonly LinkReply NoRoom = new(ExchangeStatus.Ok, Sends: 0, SecondaryFunction.Busy);

    // Messages, and proofs that the station was drained, in the order in which they came.
    private readonly Queue<Fetched> _inbox = new();

    // Until the first start, this stands for a connection that has ended.
    private StationConnection _connection = new(wire, parameters);
    private DrainProof _proof = new(wire.Time, parameters.W, proofPeriod);
    private long _messagesFetched;

    // When the last request was sent, if no message has come since.
    private long? _askedAt;

    public bool IsUp => _connection.IsOpen && _connection.IsStarted;

    public bool IsFull => !_connection.State.CanSend;

    public bool HasUrgentData => _inbox.Count > 0;

    public bool SendsUnasked => true;

    public bool WakesReader => true;

    public bool KeepsItsStart => _connection.IsOpen;

    public bool WasResetByStation => false;

    public string? Advice => null;

    private TimeProvider Time => wire.Time;

    /// <summary>The time within which a prompt answer comes.</summary>
    private TimeSpan UsualAnswerTime => TimeSpans.Min(_connection.RoundTrip + DrainProof.Grace, timeout);

    /// <summary>The connection may be dead. That is certain only after t1.</summary>
    private bool IsTestOverdue =>
        _connection.PendingTest is not null && Time.GetElapsedTime(_connection.PendingTest.Value.SentAt) > timeout;

    public LinkReply Start(Action giveWay)
    {
        giveWay();
        SendStart();

        // A connection that was started earlier may have been closed since, which only a read shows.
        ReadWaitingFrames();
        while (!_connection.IsStarted)
        {
            giveWay();
            ReadFrame(Slice);
        }

        _proof.Want();
        return Taken;
    }

    public void StartUnheard(Action giveWay)
    {
        giveWay();
        SendStart();
        ReadWaitingFrames();
        while (!_connection.IsStarted && Time.GetElapsedTime(_connection.StartSentAt) < PatienceOfStop)
        {
            ReadFrame(Slice);
        }
    }

    public void KeepAlive()
    {
        if (IsUp)
        {
            ReadWaitingFrames();
            _connection.Test();
        }
    }

    public LinkReply Send(ReadOnlySpan<byte> asdu, CommandChecks checks)
    {
        // If the station has closed the connection, this throws while the command is still known to be unsent.
        ReadWaitingFrames();

        // What is left of the window is kept for stops.
        if (IsTestOverdue && !checks.IsUrgent)
        {
            return NoRoom;
        }

        var reply = SendUnheard(asdu, checks);

        // A stop is still wanted, however late. A late clock command would set a wrong time.
        var isCommand = checks.BeforeRepeat is not null;
        var mustNotBeLate = (isCommand && !checks.IsUrgent) || asdu[0] == (byte)AsduType.ClockSync;
        if (mustNotBeLate && reply.Sends > 0)
        {
            AwaitDelivery(checks.BeforeRepeat);
        }

        return reply;
    }

    // TCP keeps the order, so a station that gets the message has had STARTDT.
    public LinkReply SendUnheard(ReadOnlySpan<byte> asdu, CommandChecks checks)
    {
        if (checks.IsUrgent)
        {
            MakeRoomForStop();
        }

        if (IsFull)
        {
            return NoRoom;
        }

        if (checks.BeforeFirst?.Invoke() == false)
        {
            return new LinkReply(ExchangeStatus.Cancelled, Sends: 0);
        }

        _connection.Send(asdu);
        _askedAt = Time.GetTimestamp();
        return Taken;
    }

    public Fetched Fetch()
    {
        ReleaseAcknowledgements();
        var hasMore = ReadUntilInboxHasItem();
        if (!hasMore)
        {
            var expectedWithin = Proceed();
            hasMore = expectedWithin > TimeSpan.Zero;
            if (hasMore)
            {
                ReadFrame(TimeSpans.Min(expectedWithin, Slice));
            }
        }

        if (!_inbox.TryDequeue(out var fetched))
        {
            return new Fetched(NoMessage, _connection.ConfirmedTest.SentAt, MayBeLast: false, hasMore);
        }

        if (fetched.Reply.Asdu.IsEmpty)
        {
            _connection.AcknowledgeNow();
            return fetched with { HasMore = _inbox.Count > 0 || _proof.IsWanted };
        }

        _messagesFetched++;
        return fetched;
    }

    public void Acknowledge(bool wasCyclic)
    {
        if (IsUp)
        {
            ReleaseAcknowledgements();
        }
    }

    public void ProveDrainedSoon() => _proof.Want();

    public void AwaitInput()
    {
        if (IsUp && _inbox.Count == 0)
        {
            ReadFrame(Slice);
        }
    }

    public void WakeOnInput(Action wake)
    {
        if (!IsUp)
        {
            return;
        }

        if (_inbox.Count > 0 || _connection.HasWholeFrame)
        {
            wake();
        }
        else
        {
            wire.Duplex.NotifyWhenReadable(wake);
        }
    }

    private void SendStart()
    {
        if (!_connection.IsOpen)
        {
            _connection = new StationConnection(wire, parameters);
            _proof = new DrainProof(Time, parameters.W, proofPeriod);
            _inbox.Clear();
            _messagesFetched = 0;
            _askedAt = null;
        }

        _connection.Start();
    }

    /// <summary>
    /// The station may hear and not be heard. A stop that has not gone out begins again on a new connection, whose
    /// window is empty.
    /// </summary>
    private void MakeRoomForStop()
    {
        var started = Time.GetTimestamp();
        while (IsFull)
        {
            var hasRead = ReadFrame(Slice);
            if (!hasRead && Time.GetElapsedTime(started) > UsualAnswerTime)
            {
                throw _connection.Closed("a stop command found k frames unacknowledged");
            }
        }
    }

    private void ReleaseAcknowledgements()
    {
        if (!isStoring())
        {
            while (_connection.State.Handled < _messagesFetched)
            {
                _connection.State.MarkHandled();
            }
        }

        _connection.SendDueFrames();
    }

    /// <summary>Nothing is left to read, so this acknowledges, and takes the next step of a proof.</summary>
    /// <returns>How long it is worth listening now. Zero if nothing is expected.</returns>
    private TimeSpan Proceed()
    {
        if (!_proof.IsUnderWay)
        {
            _connection.AcknowledgeNow();
        }

        // While acknowledgements wait for the disk, the station may not be free to send.
        var isHoldingBack = _connection.State.Handled < _connection.State.Received;
        if (IsTestOverdue || isHoldingBack)
        {
            return TimeSpan.Zero;
        }

        if (!_proof.IsWanted)
        {
            return _askedAt is null ? TimeSpan.Zero : UsualAnswerTime - Time.GetElapsedTime(_askedAt.Value);
        }

        _proof.Begin();
        var untilTest = _proof.TimeUntilNextTest(_connection.Acknowledged);
        if (untilTest > TimeSpan.Zero)
        {
            return untilTest;
        }

        _connection.Test();
        return Slice;
    }

    /// <summary>
    /// TCP goes on sending a frame that has not arrived, and only a reset takes it back. So the connection ends unless
    /// the station shows in time that it has the frame.
    /// </summary>
    /// <param name="isStillAllowed">Checks expiry and interlocks, as before the repeat of a serial frame.</param>
    private void AwaitDelivery(Func<bool>? isStillAllowed)
    {
        var sentAt = Time.GetTimestamp();
        var usualAnswerTime = UsualAnswerTime;
        while (true)
        {
            ReadFrame(Slice);
            ReadWaitingFrames();
            if (_connection.Delivered == _connection.State.Sent)
            {
                return;
            }

            // A station may put off its acknowledgement until t2, but it confirms a test at once.
            _connection.Test();
            var waited = Time.GetElapsedTime(sentAt);
            if (waited > timeout)
            {
                throw _connection.Closed("a command had not reached the station within TimeoutMs");
            }

            if (waited > Slice + usualAnswerTime && isStillAllowed?.Invoke() == false)
            {
                throw _connection.Closed("a command expired or lost its interlock before it reached the station");
            }
        }
    }

    /// <returns>False if nothing is left to read, and the inbox is empty.</returns>
    private bool ReadUntilInboxHasItem()
    {
        for (var frames = 0; frames < MostFramesAtOnce && _inbox.Count == 0; frames++)
        {
            if (!ReadFrame(TimeSpan.Zero))
            {
                return false;
            }
        }

        return true;
    }

    private void ReadWaitingFrames()
    {
        for (var frames = 0; frames < MostFramesAtOnce; frames++)
        {
            if (!ReadFrame(TimeSpan.Zero))
            {
                return;
            }
        }
    }

    /// <returns>False if none has come in that time.</returns>
    private bool ReadFrame(TimeSpan wait)
    {
        if (!_connection.TryRead(wait, out var apdu, out var confirmsTest))
        {
            return false;
        }

        // The station had that test before it sent this frame.
        var test = _connection.ConfirmedTest;
        if (apdu.Format == ApduFormat.Information)
        {
            var message = NoMessage with { Function = SecondaryFunction.Data, Asdu = apdu.Asdu.ToArray() };
            _inbox.Enqueue(new Fetched(message, test.SentAt, MayBeLast: true, HasMore: true));
            NoteMessage();
        }
        else if (confirmsTest && _proof.Judge(test, _connection.State.Received))
        {
            _inbox.Enqueue(new Fetched(NoMessage, test.SentAt, MayBeLast: true, HasMore: false));
        }

        _connection.SendDueFrames();
        return true;
    }

    // An answer is a sign of life, and that counts only once the station has been drained after it.
    private void NoteMessage()
    {
        if (_askedAt is not null)
        {
            _askedAt = null;
            _proof.Want();
        }
    }
}
