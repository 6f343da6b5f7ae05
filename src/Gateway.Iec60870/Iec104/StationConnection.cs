using Gateway.Serial;

namespace Gateway.Iec60870.Iec104;

/// <summary>A TESTFR, and how far the connection had come when it was sent.</summary>
/// <param name="Sent">How many I frames went before it. Its confirmation proves that they have arrived.</param>
/// <param name="Acknowledged">How many of the station's I frames had been acknowledged.</param>
internal readonly record struct TestFrame(long SentAt, long Sent, long Acknowledged);

/// <summary>
/// The frames of one TCP connection to a station. It never connects by itself: at any fault it throws
/// <see cref="PortException"/>, and the port's owner resets the connection, which discards what has not been sent.
/// </summary>
internal sealed class StationConnection(Wire wire, Iec104Parameters parameters)
{
    private readonly int _number = wire.Duplex.ConnectionNumber;
    private readonly ApduReader _reader = new();
    private readonly byte[] _frame = new byte[Apdu.MaxLength];

    public Iec104State State { get; } = new(parameters, wire.Time);

    /// <summary>False once the port has been closed, even if it is open again.</summary>
    public bool IsOpen => wire.IsAttached && wire.Duplex.ConnectionNumber == _number;

    public long StartSentAt { get; private set; }

    /// <summary>The station has confirmed STARTDT.</summary>
    public bool IsStarted { get; private set; }

    /// <summary>How many of the station's I frames have been acknowledged to it.</summary>
    public long Acknowledged => State.Handled - State.AcknowledgementsOwed;

    /// <summary>How many of the station's I frames take up room in its window.</summary>
    public long Unacknowledged => State.Received - Acknowledged;

    /// <summary>The test that awaits its confirmation, if any.</summary>
    public TestFrame? PendingTest { get; private set; }

    /// <summary>
    /// The last test that was confirmed. Before the first, it stands for the start of the connection.
    /// </summary>
    public TestFrame ConfirmedTest { get; private set; } = new(wire.Time.GetTimestamp(), Sent: 0, Acknowledged: 0);

    /// <summary>How long the last confirmation of a U frame took.</summary>
    public TimeSpan RoundTrip { get; private set; }

    /// <summary>How many of our I frames are known to have reached the station.</summary>
    public long Delivered => Math.Max(State.Acknowledged, ConfirmedTest.Sent);

    /// <summary>A frame has left the socket, and has not been read yet.</summary>
    public bool HasWholeFrame => Apdu.Parse(_reader.Unread, out _) != ApduParse.NeedMore;

    /// <summary>Sends STARTDT, unless that has been done.</summary>
    public void Start()
    {
        if (!IsStarted && !State.AwaitsConfirmation)
        {
            StartSentAt = wire.Time.GetTimestamp();
            WriteRequest(State.WriteControl(_frame, ControlFunction.StartActivation));
        }
    }

    /// <summary>Sends TESTFR, unless one awaits its confirmation.</summary>
    public void Test()
    {
        if (PendingTest is null)
        {
            NoteTest();
            WriteRequest(State.WriteControl(_frame, ControlFunction.TestActivation));
        }
    }

    public void Send(ReadOnlySpan<byte> asdu) => WriteRequest(State.WriteInformation(_frame, asdu));

    /// <summary>Acknowledges what is handled, without waiting for w or t2.</summary>
    public void AcknowledgeNow()
    {
        if (State.AcknowledgementsOwed > 0)
        {
            Write(State.WriteAcknowledgement(_frame));
        }
    }

    /// <summary>Sends what the standard demands by now.</summary>
    public void SendDueFrames()
    {
        var length = State.WriteDueFrames(_frame);
        if (State.AwaitsTestConfirmation && PendingTest is null)
        {
            NoteTest();
        }

        if (length > 0)
        {
            Write(length);
        }
    }

    /// <summary>Reads one frame. Its ASDU is good until the next call.</summary>
    /// <param name="confirmsTest">The frame confirms what is now <see cref="ConfirmedTest"/>.</param>
    /// <returns>False if none has come in that time.</returns>
    public bool TryRead(TimeSpan timeout, out Apdu apdu, out bool confirmsTest)
    {
        confirmsTest = false;
        if (!TryTakeFrame(timeout, out apdu))
        {
            ThrowIfTimedOut();
            return false;
        }

        var wasStarting = State.AwaitsConfirmation;
        ThrowIfFaulty(State.Receive(apdu));
        if (Unacknowledged > Iec104Parameters.MaxWindow)
        {
            throw Closed("the station does not wait for acknowledgements");
        }

        if (wasStarting && !State.AwaitsConfirmation)
        {
            IsStarted = true;
            NoteAnswer(StartSentAt);
        }

        if (PendingTest is not null && !State.AwaitsTestConfirmation)
        {
            confirmsTest = true;
            ConfirmedTest = PendingTest.Value;
            PendingTest = null;
            NoteAnswer(ConfirmedTest.SentAt);
        }

        return true;
    }

    /// <summary>Makes the exception that ends the connection.</summary>
    public PortException Closed(string cause) => new($"{wire.Settings.Port} was closed, because {cause}.");

    private bool TryTakeFrame(TimeSpan timeout, out Apdu apdu)
    {
        while (true)
        {
            var unread = _reader.Unread;
            switch (_reader.Read(out apdu))
            {
                case ApduParse.Valid:
                    wire.Duplex.Note(unread.Span[..apdu.Length], isFrame: true);
                    return true;
                case ApduParse.Invalid:
                    wire.Duplex.Note(unread.Span, isFrame: false);
                    throw Closed(Iec104Text.Describe(Iec104Fault.InvalidFrame));
            }

            var count = wire.Duplex.Read(_reader.GetSpace().Span, timeout);
            if (count == 0)
            {
                return false;
            }

            _reader.Advance(count);

            // A frame that trickles in must not hold the line for a timeout a byte.
            timeout = TimeSpan.Zero;
        }
    }

    private void ThrowIfTimedOut()
    {
        var fault = State.CheckTimeouts();
        if (fault != Iec104Fault.None)
        {
            wire.Counters.AddOutcome(ExchangeStatus.Silence, parameters.T1);
        }

        ThrowIfFaulty(fault);
    }

    private void ThrowIfFaulty(Iec104Fault fault)
    {
        if (fault != Iec104Fault.None)
        {
            throw Closed(Iec104Text.Describe(fault));
        }
    }

    private void NoteTest() => PendingTest = new TestFrame(wire.Time.GetTimestamp(), State.Sent, Acknowledged);

    private void NoteAnswer(long askedAt)
    {
        RoundTrip = wire.Time.GetElapsedTime(askedAt);
        wire.Counters.AddOutcome(ExchangeStatus.Ok, RoundTrip);
    }

    private void WriteRequest(int length)
    {
        Write(length);
        wire.Counters.AddRequest();
    }

    private void Write(int length) => wire.Duplex.Write(_frame.AsSpan(0, length));
}
