namespace Gateway.Simulator.Iec;

/// <summary>Puts an <see cref="Iec101Station"/> on a balanced link. Add this to the bus in its place.</summary>
public sealed class BalancedStation(Iec101Station application, TimeProvider time, int addressSize = 1)
    : IStation,
        ISpeakingStation
{
    private const int ResetLink = 0;
    private const int TestLink = 2;
    private const int SendConfirm = 3;
    private const int RequestStatus = 9;

    private const int Acknowledge = 0;
    private const int Status = 11;
    private const int NotImplemented = 15;

    private const int Primary = 0x40;
    private const int FrameCount = 0x20;
    private const int CountValidOrFull = 0x10;
    private const int MostSends = 4;
    private static readonly TimeSpan Timeout = TimeSpan.FromMilliseconds(600);

    private readonly Lock _gate = new();
    private LinkFrame? _unanswered;
    private int _nextFunction = RequestStatus;
    private int _sends;
    private long _sentAt;
    private bool _ownCount;
    private bool? _mastersCount;

    public Framing Framing => Framing.Ft12;

    /// <summary>Whether it starts its own half of the link again whenever the master resets the other.</summary>
    public bool AnswersResetWithReset { get; set; }

    /// <summary>Whether it answers the test function with "not implemented".</summary>
    public bool LacksTest { get; set; }

    /// <summary>While set, it acts on what it hears, but none of its frames gets through.</summary>
    public bool IsMute { get; set; }

    /// <summary>A power cut, for the link and the application.</summary>
    public void Restart()
    {
        lock (_gate)
        {
            application.Restart();
            StartOwnHalf();

            // Like lib60870, it then takes counted frames without a reset.
            _mastersCount = null;
        }
    }

    public byte[]? Answer(ReadOnlySpan<byte> frame)
    {
        if (LinkFrame.Parse(frame, addressSize) is not { } heard)
        {
            return null;
        }

        lock (_gate)
        {
            if ((heard.Control & Primary) == 0)
            {
                TakeAnswer(heard.Function);
                return null;
            }

            var control = Serve(heard) | (application.IsFull ? CountValidOrFull : 0);
            return IsMute ? null : Frame(control, []).ToBytes(addressSize);
        }
    }

    public byte[]? Speak()
    {
        lock (_gate)
        {
            if (_unanswered is not null && time.GetElapsedTime(_sentAt) < Timeout)
            {
                return null;
            }

            if (_unanswered is not null && _sends == MostSends)
            {
                StartOwnHalf();
            }

            _sends = _unanswered is null ? 1 : _sends + 1;
            _unanswered ??= NextFrame();
            _sentAt = time.GetTimestamp();
            return IsMute ? null : _unanswered?.ToBytes(addressSize);
        }
    }

    private LinkFrame Frame(int control, byte[] asdu) => new((byte)control, application.Address, asdu);

    private void StartOwnHalf()
    {
        _unanswered = null;
        _nextFunction = RequestStatus;
    }

    private LinkFrame? NextFrame()
    {
        if (_nextFunction != SendConfirm)
        {
            return Frame(Primary | _nextFunction, []);
        }

        var control = Primary | CountValidOrFull | (_ownCount ? FrameCount : 0) | SendConfirm;
        return application.TakeAny() is { } asdu ? Frame(control, asdu) : null;
    }

    private void TakeAnswer(int function)
    {
        if (_unanswered is null || function != (_nextFunction == RequestStatus ? Status : Acknowledge))
        {
            return;
        }

        _unanswered = null;
        _ownCount = _nextFunction == ResetLink || !_ownCount;
        _nextFunction = _nextFunction == RequestStatus ? ResetLink : SendConfirm;
    }

    private int Serve(LinkFrame request)
    {
        switch (request.Function)
        {
            case RequestStatus:
                return Status;
            case ResetLink:
                _mastersCount = false;
                if (AnswersResetWithReset)
                {
                    StartOwnHalf();
                }

                return Acknowledge;
            case TestLink when !LacksTest:
            case SendConfirm:
                var count = (request.Control & FrameCount) != 0;
                if (count != _mastersCount)
                {
                    application.Deliver(request.Asdu);
                }

                _mastersCount = count;
                return Acknowledge;
            default:
                return NotImplemented;
        }
    }
}
