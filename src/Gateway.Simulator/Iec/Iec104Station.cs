namespace Gateway.Simulator.Iec;

/// <summary>
/// Puts <see cref="Iec101Station"/>s behind the controlled end of IEC 60870-5-104, for one connection at a time. It
/// does no I/O, and is strict: a master that breaks a rule is disconnected, and <see cref="Complaints"/> says why.
/// </summary>
public sealed class Iec104Station(TimeProvider time)
{
    private const byte StartByte = 0x68;
    private const int HeaderLength = 6;
    private const int SequenceNumbers = 32768;
    private const int CommonAddressOffset = 4;

    // The first control byte of each frame that is not an I frame.
    private const byte Supervisory = 0x01;
    private const byte StartAct = 0x07;
    private const byte StartCon = 0x0B;
    private const byte TestAct = 0x43;
    private const byte TestCon = 0x83;

    private const int W = 8;
    private static readonly TimeSpan T1 = TimeSpan.FromSeconds(15);
    private static readonly TimeSpan T2 = TimeSpan.FromSeconds(10);

    private readonly List<Iec101Station> _applications = [];
    private readonly List<byte> _input = [];
    private readonly Queue<byte> _confirmations = [];
    private readonly Queue<(byte[] Asdu, long SentAt)> _unacknowledged = [];
    private Queue<byte[]> _toRepeat = [];
    private bool _isStarted;
    private int _nextToSend;
    private int _nextToReceive;
    private int _acknowledgedNumber;
    private int _acknowledgementsOwed;
    private long _owedSince;
    private long _heardAt;
    private long? _testSentAt;
    private long? _lastSentAt;

    /// <summary>An application has queued a message.</summary>
    public event Action? Queued;

    /// <summary>An ASDU goes out for the first time.</summary>
    public event Action<byte[]>? Sent;

    public static Iec101Sizes Sizes { get; } = new(LinkAddress: 0, CommonAddress: 2, Cause: 2, ObjectAddress: 3);

    public int K { get; set; } = 12;

    public TimeSpan T3 { get; set; } = TimeSpan.FromSeconds(20);

    /// <summary>The least time between two of its I frames.</summary>
    public TimeSpan Pace { get; set; }

    /// <summary>Whether the next connection gets the messages that the last one did not acknowledge.</summary>
    public bool RepeatsUnacknowledged { get; set; } = true;

    /// <summary>While set, it acts on the master's I frames and acknowledges none.</summary>
    public bool WithholdsAcknowledgements { get; set; }

    /// <summary>While set, it does not confirm STARTDT, as when another master has the station.</summary>
    public bool IgnoresStart { get; set; }

    public bool IsConnected { get; private set; }

    public int Connections { get; private set; }

    /// <summary>How many of its I frames await the master's acknowledgement.</summary>
    public int Unacknowledged => _unacknowledged.Count;

    /// <summary>Why it has closed each connection that it closed.</summary>
    public List<string> Complaints { get; } = [];

    /// <summary>Adds a common address, with its own points and queue.</summary>
    public Iec101Station Add(int commonAddress)
    {
        var application = new Iec101Station(address: 0, time, Sizes, commonAddress);
        application.OnQueued(() => Queued?.Invoke());
        _applications.Add(application);
        return application;
    }

    /// <summary>A master has connected, which ends the connection before.</summary>
    public void Accept()
    {
        Disconnect();
        IsConnected = true;
        Connections++;
        _nextToSend = 0;
        _nextToReceive = 0;
        _acknowledgedNumber = 0;
        _acknowledgementsOwed = 0;
        _heardAt = time.GetTimestamp();
    }

    public void Disconnect()
    {
        if (RepeatsUnacknowledged)
        {
            _toRepeat = new Queue<byte[]>([.. _unacknowledged.Select(frame => frame.Asdu), .. _toRepeat]);
        }

        IsConnected = false;
        _isStarted = false;
        _testSentAt = null;
        _unacknowledged.Clear();
        _confirmations.Clear();
        _input.Clear();
    }

    /// <summary>A power cut, for the connection and every application.</summary>
    public void Restart()
    {
        Disconnect();
        _toRepeat.Clear();
        foreach (var application in _applications)
        {
            application.Restart();
        }
    }

    /// <summary>Takes bytes of the master, in any pieces.</summary>
    public void Receive(ReadOnlySpan<byte> bytes)
    {
        _input.AddRange(bytes);
        while (IsConnected && _input.Count >= 2 && _input.Count >= 2 + _input[1])
        {
            byte[] frame = [.. _input.Take(2 + _input[1])];
            _input.RemoveRange(0, frame.Length);
            Serve(frame);
        }
    }

    /// <summary>Call it until it has no more, and now and then for its timers.</summary>
    /// <returns>The next frame that it sends now, if any.</returns>
    public byte[]? Speak()
    {
        CheckT1();
        if (!IsConnected)
        {
            return null;
        }

        if (_confirmations.TryDequeue(out var confirmation))
        {
            return Frame(confirmation, 0, []);
        }

        var asdu = TakeMessage();
        if (asdu is not null)
        {
            return InformationFrame(asdu);
        }

        var isAcknowledgementDue =
            _acknowledgementsOwed >= W || (_acknowledgementsOwed > 0 && HasPassed(_owedSince, T2));
        if (isAcknowledgementDue && !WithholdsAcknowledgements)
        {
            return Frame(Supervisory, 2 * Acknowledge(), []);
        }

        if (_testSentAt is null && HasPassed(_heardAt, T3))
        {
            _testSentAt = time.GetTimestamp();
            return Frame(TestAct, 0, []);
        }

        return null;
    }

    private static byte[] Frame(int firstWord, int secondWord, byte[] asdu) =>
        [
            StartByte,
            (byte)(HeaderLength - 2 + asdu.Length),
            .. IecBytes.Number(firstWord, 2),
            .. IecBytes.Number(secondWord, 2),
            .. asdu,
        ];

    private bool HasPassed(long? since, TimeSpan duration) =>
        since is not null && time.GetElapsedTime(since.Value) >= duration;

    private void CheckT1()
    {
        if (_unacknowledged.Count > 0 && HasPassed(_unacknowledged.Peek().SentAt, T1))
        {
            Complain("no acknowledgement within t1");
        }
        else if (HasPassed(_testSentAt, T1))
        {
            Complain("no TESTFR con within t1");
        }
    }

    private void Complain(string why)
    {
        Complaints.Add(why);
        Disconnect();
    }

    private byte[]? TakeMessage()
    {
        var isTooSoon = _lastSentAt is not null && !HasPassed(_lastSentAt, Pace);
        if (!_isStarted || _unacknowledged.Count >= K || isTooSoon)
        {
            return null;
        }

        if (_toRepeat.TryDequeue(out var repeat))
        {
            return repeat;
        }

        foreach (var application in _applications)
        {
            var asdu = application.TakeAny();
            if (asdu is not null)
            {
                Sent?.Invoke(asdu);
                return asdu;
            }
        }

        return null;
    }

    private byte[] InformationFrame(byte[] asdu)
    {
        var frame = Frame(2 * _nextToSend, 2 * Acknowledge(), asdu);
        _nextToSend = (_nextToSend + 1) % SequenceNumbers;
        _lastSentAt = time.GetTimestamp();
        _unacknowledged.Enqueue((asdu, _lastSentAt.Value));
        return frame;
    }

    /// <returns>The N(R) to send.</returns>
    private int Acknowledge()
    {
        if (!WithholdsAcknowledgements)
        {
            _acknowledgedNumber = _nextToReceive;
            _acknowledgementsOwed = 0;
        }

        return _acknowledgedNumber;
    }

    private void Serve(byte[] frame)
    {
        if (frame[0] != StartByte || frame.Length < HeaderLength)
        {
            Complain("not a frame");
            return;
        }

        _heardAt = time.GetTimestamp();
        var control = frame[2];
        switch (control)
        {
            case StartAct when _isStarted:
                Complain("a second STARTDT");
                break;
            case StartAct when IgnoresStart:
                break;
            case StartAct:
                _isStarted = true;
                _confirmations.Enqueue(StartCon);
                break;
            case TestAct:
                _confirmations.Enqueue(TestCon);
                break;
            case TestCon:
                _testSentAt = null;
                break;
            case Supervisory:
                TakeAcknowledgement(frame);
                break;
            case var _ when control % 2 == 0:
                ServeInformation(frame);
                break;
            default:
                Complain("an unknown function");
                break;
        }
    }

    private void ServeInformation(byte[] frame)
    {
        if (!_isStarted)
        {
            Complain("an I frame before STARTDT");
        }
        else if (IecBytes.ReadNumber(frame.AsSpan(2, 2)) / 2 != _nextToReceive)
        {
            Complain("a wrong N(S)");
        }
        else if (_acknowledgementsOwed >= Math.Max(K, W))
        {
            Complain("more than k frames");
        }
        else
        {
            TakeAcknowledgement(frame);
        }

        if (!IsConnected)
        {
            return;
        }

        _nextToReceive = (_nextToReceive + 1) % SequenceNumbers;
        if (_acknowledgementsOwed++ == 0)
        {
            _owedSince = time.GetTimestamp();
        }

        Deliver(frame[HeaderLength..]);
    }

    private void Deliver(byte[] asdu)
    {
        if (asdu.Length < Sizes.Header)
        {
            Complain("no ASDU");
            return;
        }

        // Any application refuses a common address that is not its own.
        var commonAddress = IecBytes.ReadNumber(asdu.AsSpan(CommonAddressOffset, Sizes.CommonAddress));
        var owner = _applications.Find(application => application.CommonAddress == commonAddress);
        (owner ?? _applications[0]).Deliver(asdu);
    }

    private void TakeAcknowledgement(byte[] frame)
    {
        var expectedNext = IecBytes.ReadNumber(frame.AsSpan(4, 2)) / 2;
        var stillOwed = (_nextToSend - expectedNext + SequenceNumbers) % SequenceNumbers;
        if (stillOwed > _unacknowledged.Count)
        {
            Complain("a wrong N(R)");
        }

        while (_unacknowledged.Count > stillOwed)
        {
            _unacknowledged.Dequeue();
        }
    }
}
