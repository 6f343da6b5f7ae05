using Gateway.Serial;

namespace Gateway.Iec60870.Ft12;

/// <summary>
/// A link on which both ends send when they like. The station never says that it has no data, so it counts as drained
/// when it has just shown that the link works, and then stays silent although it is free to send.
/// </summary>
internal sealed class BalancedLink : IStationLink
{
    private const int MostFramesAtOnce = 64;
    private const int CharactersToBeginFrame = 10;

    /// <summary>The longest that listening keeps a command waiting.</summary>
    private static readonly TimeSpan Slice = TimeSpan.FromMilliseconds(50);
    private static readonly TimeSpan LongestMute = TimeSpan.FromSeconds(10);
    private static readonly LinkReply NoMessage = new(ExchangeStatus.Ok, 0, SecondaryFunction.NoData);
    private readonly Wire _wire;
    private readonly FrameStream _stream;
    private readonly SecondaryLink _secondary;
    private readonly TimeSpan _timeout;
    private readonly int _repeats;
    private readonly TimeSpan _testPeriod;
    private bool _isUp;
    private bool _fcb;
    private bool _hasSetAcd;
    private bool _lacksTest;
    private bool _hasHeardOwnDirection;
    private long _startedAt;
    private long _answeredAt;
    private TimeSpan _turnaround;

    /// <param name="testPeriod">The silence after which the link is tested.</param>
    public BalancedLink(Wire wire, FrameStream stream, TimeSpan timeout, int repeats, TimeSpan testPeriod)
    {
        _wire = wire;
        _stream = stream;
        _secondary = new SecondaryLink(stream, wire.Time);
        _timeout = timeout;
        _repeats = repeats;
        _testPeriod = testPeriod;
    }

    public bool IsUp => _isUp && !_secondary.IsBroken;

    public bool IsFull { get; private set; }

    public bool HasUrgentData => _secondary.HasMessage;

    public bool SendsUnasked => true;

    public bool WasResetByStation => _isUp && _secondary.IsBroken;

    public string? Advice
    {
        get
        {
            if (_secondary.HasSpoken)
            {
                return null;
            }

            if (_hasHeardOwnDirection)
            {
                return "Frames arrive with DIR set. Set the station's DIR bit to 0, and use a line that does not echo.";
            }

            var staysMute = _isUp && Time.GetElapsedTime(_startedAt) > LongestMute;
            if (_hasSetAcd || staysMute)
            {
                return "The station seems to use unbalanced transmission. Remove \"Balanced\" from its line.";
            }

            return null;
        }
    }

    private TimeProvider Time => _wire.Time;

    private int CountBits => Ft12Frame.FcvBit | (_fcb ? Ft12Frame.FcbBit : 0);

    /// <summary>When the station last showed that the link works.</summary>
    private long ProvedAt => Math.Max(_answeredAt, _secondary.FreedAt);

    public LinkReply Start(Action giveWay)
    {
        giveWay();
        Forget();
        var status = Exchange(PrimaryFunction.RequestStatus, 0, [], repeats: 0, default);
        if (!status.IsAnswered || (status.IsRefusal && status.Function != SecondaryFunction.NotImplemented))
        {
            return status;
        }

        giveWay();
        return Reset(_repeats);
    }

    public void StartUnheard(Action giveWay)
    {
        giveWay();
        Forget();
        Reset(repeats: 0, new CommandChecks { IsUrgent = true });
    }

    public void KeepAlive() => Exchange(PrimaryFunction.RequestStatus, 0, [], repeats: 0, default);

    public LinkReply Send(ReadOnlySpan<byte> asdu, CommandChecks checks) =>
        Counted(PrimaryFunction.SendConfirm, asdu, checks);

    public LinkReply SendUnheard(ReadOnlySpan<byte> asdu, CommandChecks checks)
    {
        var reply = Exchange(PrimaryFunction.SendConfirm, CountBits, asdu, repeats: 0, checks);
        _fcb ^= reply.Sends > 0;
        return reply;
    }

    public Fetched Fetch()
    {
        _secondary.Acknowledge();
        Listen();
        var message = _secondary.Take();
        if (message is not null)
        {
            var data = NoMessage with { Function = SecondaryFunction.Data, Asdu = message.Asdu };
            return new Fetched(data, message.After, MayBeLast: !_secondary.HasMessage, HasMore: true);
        }

        var silence = Time.GetElapsedTime(ProvedAt);
        if (IsUp && (silence > _testPeriod || IsFull))
        {
            var reply = Test();
            var isLost = !reply.IsAnswered && !WasResetByStation;
            return new Fetched(isLost ? reply : NoMessage, ProvedAt, MayBeLast: false, HasMore: !IsFull);
        }

        var mayStillCome = _stream.IsReceiving || silence < SilenceOfDrainedStation() || MayRepeatDamagedFrame();
        return new Fetched(NoMessage, ProvedAt, MayBeLast: !mayStillCome && _secondary.IsOpen && IsUp, mayStillCome);
    }

    public void Acknowledge(bool wasCyclic)
    {
        // The station may have repeated the message meanwhile, and a second acknowledgement would pass for the next.
        ServeWaitingFrames();
        _secondary.Acknowledge();
    }

    private static bool Answers(StreamFrame frame, PrimaryFunction request) =>
        (SecondaryFunction)frame.Function switch
        {
            SecondaryFunction.Ack => request != PrimaryFunction.RequestStatus,
            SecondaryFunction.Status => request == PrimaryFunction.RequestStatus,
            SecondaryFunction.Busy or SecondaryFunction.NotFunctioning or SecondaryFunction.NotImplemented => true,
            _ => false,
        };

    private TimeSpan SilenceOfDrainedStation() =>
        Slice + (2 * _turnaround) + _wire.Settings.WireTime(CharactersToBeginFrame);

    private bool MayRepeatDamagedFrame() =>
        _stream.NoiseAt is { } noiseAt
        && noiseAt > _secondary.FreedAt
        && Time.GetElapsedTime(noiseAt) < (_repeats + 1) * _timeout;

    private void Forget()
    {
        var isListening = WasResetByStation;
        _isUp = false;
        _secondary.StartAfresh(keepsOpen: isListening);
        if (!isListening)
        {
            _stream.Flush();
        }
    }

    private LinkReply Reset(int repeats, CommandChecks checks = default)
    {
        _isUp = false;
        var reply = Exchange(PrimaryFunction.ResetLink, 0, [], repeats, checks);
        _isUp = reply.IsAnswered && !reply.IsRefusal;
        _fcb = true;
        _startedAt = Time.GetTimestamp();
        return reply;
    }

    // A station that is full may be asked only for its status, which then tells when it has room again.
    private LinkReply Test()
    {
        if (IsFull || _lacksTest)
        {
            return Exchange(PrimaryFunction.RequestStatus, 0, [], _repeats, default);
        }

        return Counted(PrimaryFunction.TestLink, [], default);
    }

    private LinkReply Counted(PrimaryFunction function, ReadOnlySpan<byte> asdu, CommandChecks checks)
    {
        ServeWaitingFrames();
        if (!IsUp)
        {
            return new LinkReply(ExchangeStatus.Silence, 0);
        }

        // Stays down if the port fails in between.
        _isUp = false;
        var reply = Exchange(function, CountBits, asdu, _repeats, checks);
        _isUp = reply.IsAnswered || reply.Sends == 0 || _secondary.IsBroken;
        _fcb ^= reply.IsAnswered;
        if (function == PrimaryFunction.TestLink && reply.IsRefusal)
        {
            // Stations differ in whether they count a frame that they do not know.
            _lacksTest = true;
            return Reset(_repeats);
        }

        return reply;
    }

    private LinkReply Exchange(
        PrimaryFunction function,
        int countBits,
        ReadOnlySpan<byte> asdu,
        int repeats,
        CommandChecks checks
    )
    {
        ServeWaitingFrames();
        var startingFrames = _secondary.StartingFrames;
        var isCommand = checks.BeforeRepeat is not null;
        for (var sends = 0; ; )
        {
            var check = sends == 0 ? checks.BeforeFirst : checks.BeforeRepeat;
            if (check?.Invoke() == false)
            {
                return new LinkReply(ExchangeStatus.Cancelled, sends);
            }

            var sentAt = Time.GetTimestamp();
            _stream.Write(Ft12Frame.PrimaryBit | countBits | (int)function, asdu);
            sends++;
            var sending = _stream.Unsent;
            var answer = AwaitAnswer(function, sending + _timeout);
            var status = StatusOf(answer, sentAt);
            _wire.Duplex.EndRequest(status, Time.GetElapsedTime(sentAt), checks.IsUrgent);
            if (answer is not null)
            {
                Accept(answer, Time.GetElapsedTime(sentAt) - sending);
                AwaitLateAnswers(function, sends - 1);
                return new LinkReply(status, sends, (SecondaryFunction)answer.Function);
            }

            // A station that has restarted no longer knows the first frame, and would carry out the repeat too.
            var mayHaveRestarted = isCommand && _secondary.StartingFrames != startingFrames;
            if (sends > repeats || mayHaveRestarted || _secondary.IsBroken)
            {
                return new LinkReply(status, sends);
            }
        }
    }

    private ExchangeStatus StatusOf(StreamFrame? answer, long sentAt)
    {
        if (answer is not null)
        {
            return ExchangeStatus.Ok;
        }

        return _stream.NoiseAt >= sentAt ? ExchangeStatus.Garbage : ExchangeStatus.Silence;
    }

    private void Accept(StreamFrame answer, TimeSpan turnaround)
    {
        IsFull = (answer.Control & Ft12Frame.FcvBit) != 0;
        _hasSetAcd |= (answer.Control & Ft12Frame.FcbBit) != 0;
        _answeredAt = Time.GetTimestamp();

        // An answer that had to wait behind the station's own frame says nothing about its speed.
        if (!_secondary.HasMessage)
        {
            _turnaround = TimeSpans.Max(turnaround, TimeSpan.Zero);
        }
    }

    // The answer may have been an earlier try's. The repeat's own would then pass for the next frame's.
    private void AwaitLateAnswers(PrimaryFunction function, int possible)
    {
        while (possible > 0 && AwaitAnswer(function, _timeout) is not null)
        {
            possible--;
        }
    }

    private StreamFrame? AwaitAnswer(PrimaryFunction function, TimeSpan timeout)
    {
        var started = Time.GetTimestamp();

        // The answer may have to wait until the station has finished a frame of its own.
        var longest = timeout + _wire.Settings.WireTime(Ft12Frame.MaxLength);
        while (true)
        {
            var limit = _stream.IsReceiving || _secondary.HasMessage ? longest : timeout;
            var left = limit - Time.GetElapsedTime(started);
            if (left <= TimeSpan.Zero)
            {
                return null;
            }

            var frame = _stream.Read(TimeSpans.Min(left, Slice));
            if (frame is null)
            {
                continue;
            }

            var wasServed = Serve(frame);
            if (!wasServed && Answers(frame, function))
            {
                return frame;
            }
        }
    }

    private void Listen()
    {
        var started = Time.GetTimestamp();
        for (var left = Slice; left > TimeSpan.Zero; left = Slice - Time.GetElapsedTime(started))
        {
            if (_secondary.HasMessage)
            {
                return;
            }

            var frame = _stream.Read(left);
            if (frame is null)
            {
                return;
            }

            Serve(frame);
        }

        // Silence counts only if nothing is left unread.
        ServeWaitingFrames();
    }

    private void ServeWaitingFrames()
    {
        for (var frames = 0; frames < MostFramesAtOnce; frames++)
        {
            var frame = _stream.Read(TimeSpan.Zero);
            if (frame is null)
            {
                return;
            }

            Serve(frame);
        }
    }

    /// <returns>False if the frame is an answer, which is left to the caller.</returns>
    private bool Serve(StreamFrame frame)
    {
        if ((frame.Control & FrameStream.DirectionBit) != 0)
        {
            _hasHeardOwnDirection = true;
            return true;
        }

        if (frame.IsPrimary)
        {
            _secondary.Receive(frame);
        }

        return frame.IsPrimary;
    }
}
