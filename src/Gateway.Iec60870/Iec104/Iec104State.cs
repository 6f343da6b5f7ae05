using Gateway.Serial;

namespace Gateway.Iec60870.Iec104;

/// <summary>
/// The sequence numbers and timers of one connection, in either role. It does no I/O and is not thread-safe. A frame
/// counts as sent once a <c>Write</c> method has made it. Whether data transfer is started is the caller's to track.
/// </summary>
/// <remarks>The counts start at 0 and never wrap. Only the numbers in frames do.</remarks>
internal sealed class Iec104State(Iec104Parameters parameters, TimeProvider time)
{
    /// <summary>The most that <see cref="WriteDueFrames"/> writes.</summary>
    public const int MaxDueLength = 3 * Apdu.HeaderLength;

    // A timestamp for each I frame that awaits the peer's acknowledgement, oldest first.
    private readonly Queue<long> _sentAt = new();

    // A timestamp for each I frame that awaits our acknowledgement, oldest first.
    private readonly Queue<long> _receivedAt = new();

    private long _lastHeardAt = time.GetTimestamp();
    private long? _testSentAt;
    private long? _startOrStopSentAt;
    private ControlFunction _awaitedConfirmation;
    private bool _owesTestConfirmation;

    /// <summary>How many I frames have been sent.</summary>
    public long Sent { get; private set; }

    /// <summary>How many of the sent I frames the peer has acknowledged.</summary>
    public long Acknowledged => Sent - _sentAt.Count;

    /// <summary>How many I frames have been received.</summary>
    public long Received { get; private set; }

    /// <summary>How many of the received I frames may be acknowledged. See <see cref="MarkHandled"/>.</summary>
    public long Handled { get; private set; }

    /// <summary>Fewer than k I frames await acknowledgement.</summary>
    public bool CanSend => _sentAt.Count < parameters.K;

    /// <summary>How many I frames are handled, and the peer has not been told so.</summary>
    public int AcknowledgementsOwed => _receivedAt.Count - (int)(Received - Handled);

    /// <summary>STARTDT or STOPDT was sent, and is not confirmed yet.</summary>
    public bool AwaitsConfirmation => _startOrStopSentAt is not null;

    /// <summary>TESTFR was sent, and is not confirmed yet.</summary>
    public bool AwaitsTestConfirmation => _testSentAt is not null;

    /// <summary>
    /// How long the caller may sleep before <see cref="WriteDueFrames"/> or <see cref="CheckTimeouts"/> has work.
    /// </summary>
    public TimeSpan TimeUntilDue
    {
        get
        {
            if (_owesTestConfirmation)
            {
                return TimeSpan.Zero;
            }

            var left = TimeSpans.Min(TimeUntilAcknowledgement, TimeUntilTest);
            left = TimeSpans.Min(left, TimeLeft(OldestSentAt, parameters.T1));
            left = TimeSpans.Min(left, TimeLeft(_startOrStopSentAt, parameters.T1));
            return TimeSpans.Min(left, TimeLeft(_testSentAt, parameters.T1));
        }
    }

    private long? OldestSentAt => _sentAt.Count > 0 ? _sentAt.Peek() : null;

    private TimeSpan TimeUntilAcknowledgement
    {
        get
        {
            if (AcknowledgementsOwed == 0)
            {
                return TimeSpan.MaxValue;
            }

            return AcknowledgementsOwed >= parameters.W ? TimeSpan.Zero : TimeLeft(_receivedAt.Peek(), parameters.T2);
        }
    }

    private TimeSpan TimeUntilTest =>
        AwaitsTestConfirmation ? TimeSpan.MaxValue : TimeLeft(_lastHeardAt, parameters.T3);

    /// <summary>Takes note of a received frame. Every frame must come through here, in order.</summary>
    public Iec104Fault Receive(in Apdu apdu)
    {
        _lastHeardAt = time.GetTimestamp();
        if (apdu.Format == ApduFormat.Unnumbered)
        {
            ReceiveControl(apdu.Function);
            return Iec104Fault.None;
        }

        var isInformation = apdu.Format == ApduFormat.Information;
        if (isInformation && apdu.SendSequence != Wrap(Received))
        {
            return Iec104Fault.OutOfSequence;
        }

        var newlyAcknowledged = Wrap(apdu.ReceiveSequence - Acknowledged);
        if (newlyAcknowledged > _sentAt.Count)
        {
            return Iec104Fault.WrongAcknowledgement;
        }

        for (var i = 0; i < newlyAcknowledged; i++)
        {
            _sentAt.Dequeue();
        }

        if (isInformation)
        {
            Received++;
            _receivedAt.Enqueue(_lastHeardAt);
        }

        return Iec104Fault.None;
    }

    /// <summary>
    /// Lets the oldest received I frame that is not yet handled be acknowledged. The peer may forget an acknowledged
    /// frame, so call this only when its contents are safe.
    /// </summary>
    public void MarkHandled()
    {
        if (Handled == Received)
        {
            throw new InvalidOperationException("Every received frame is handled already.");
        }

        Handled++;
    }

    /// <summary>Call it only after reading all that has arrived, since the answer may be among that.</summary>
    public Iec104Fault CheckTimeouts()
    {
        if (TimeLeft(OldestSentAt, parameters.T1) == TimeSpan.Zero)
        {
            return Iec104Fault.NotAcknowledged;
        }

        if (TimeLeft(_startOrStopSentAt, parameters.T1) == TimeSpan.Zero)
        {
            return Iec104Fault.NotConfirmed;
        }

        if (TimeLeft(_testSentAt, parameters.T1) == TimeSpan.Zero)
        {
            return Iec104Fault.TestNotConfirmed;
        }

        return Iec104Fault.None;
    }

    /// <summary>Makes the next I frame, which also acknowledges what is handled.</summary>
    /// <returns>The frame's length.</returns>
    public int WriteInformation(Span<byte> frame, ReadOnlySpan<byte> asdu)
    {
        if (!CanSend)
        {
            throw new InvalidOperationException("The send window is full.");
        }

        var length = Apdu.WriteInformation(frame, Wrap(Sent), Wrap(Handled), asdu);
        Sent++;
        _sentAt.Enqueue(time.GetTimestamp());
        ClearOwedAcknowledgements();
        return length;
    }

    /// <summary>Makes an S frame, due or not.</summary>
    /// <returns>The frame's length.</returns>
    public int WriteAcknowledgement(Span<byte> frame)
    {
        ClearOwedAcknowledgements();
        return Apdu.WriteSupervisory(frame, Wrap(Handled));
    }

    /// <summary>Makes a U frame. An activation starts t1.</summary>
    /// <returns>The frame's length.</returns>
    public int WriteControl(Span<byte> frame, ControlFunction function)
    {
        switch (function)
        {
            case ControlFunction.StartActivation:
                _startOrStopSentAt = time.GetTimestamp();
                _awaitedConfirmation = ControlFunction.StartConfirmation;
                break;
            case ControlFunction.StopActivation:
                _startOrStopSentAt = time.GetTimestamp();
                _awaitedConfirmation = ControlFunction.StopConfirmation;
                break;
            case ControlFunction.TestActivation:
                _testSentAt ??= time.GetTimestamp();
                break;
            case ControlFunction.TestConfirmation:
                _owesTestConfirmation = false;
                break;
        }

        return Apdu.WriteUnnumbered(frame, function);
    }

    /// <summary>Makes whichever are due of: the answer to a TESTFR, an S frame (w or t2), and a TESTFR (t3).</summary>
    /// <returns>Their length together, which is 0 if none is due.</returns>
    public int WriteDueFrames(Span<byte> frames)
    {
        var length = 0;
        if (_owesTestConfirmation)
        {
            length += WriteControl(frames, ControlFunction.TestConfirmation);
        }

        if (TimeUntilAcknowledgement == TimeSpan.Zero)
        {
            length += WriteAcknowledgement(frames[length..]);
        }

        if (TimeUntilTest == TimeSpan.Zero)
        {
            length += WriteControl(frames[length..], ControlFunction.TestActivation);
        }

        return length;
    }

    private static int Wrap(long count) => (int)(count & (Apdu.SequenceModulus - 1));

    private void ReceiveControl(ControlFunction function)
    {
        if (function == ControlFunction.TestActivation)
        {
            _owesTestConfirmation = true;
        }
        else if (function == ControlFunction.TestConfirmation)
        {
            _testSentAt = null;
        }
        else if (function == _awaitedConfirmation)
        {
            _startOrStopSentAt = null;
        }
    }

    private void ClearOwedAcknowledgements()
    {
        while (AcknowledgementsOwed > 0)
        {
            _receivedAt.Dequeue();
        }
    }

    /// <returns>Never less than zero. A timer that has not been started never runs out.</returns>
    private TimeSpan TimeLeft(long? startedAt, TimeSpan duration)
    {
        if (startedAt is null)
        {
            return TimeSpan.MaxValue;
        }

        var left = duration - time.GetElapsedTime(startedAt.Value);
        return TimeSpans.Max(left, TimeSpan.Zero);
    }
}
