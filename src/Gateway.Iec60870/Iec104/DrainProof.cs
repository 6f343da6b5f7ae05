using Gateway.Serial;

namespace Gateway.Iec60870.Iec104;

/// <summary>
/// Decides when a station is drained. IEC 104 has no "no data", and silence may be the network's, so it takes two
/// tests. The first shows that the station has our acknowledgement, and so is free to send. The second, a little later,
/// shows that it has sent nothing meanwhile, since TCP keeps the order. It does no I/O.
/// </summary>
/// <param name="window">The station can send at least this many frames without an acknowledgement.</param>
/// <param name="period">How often a proof is wanted if nobody asks for one.</param>
internal sealed class DrainProof(TimeProvider time, int window, TimeSpan period)
{
    /// <summary>How long a station that is free to send may take to send what is waiting.</summary>
    public static readonly TimeSpan Grace = TimeSpan.FromMilliseconds(30);

    // More than a station's queue usually holds, so they cannot all be a backlog.
    private const int FramesToJudge = 1000;

    private FirstTest? _first;
    private long? _wantedSince = time.GetTimestamp();
    private long _provedAt;
    private long _framesWithRoom;
    private long _lastBusyAt;

    public bool IsWanted => _wantedSince is not null || time.GetElapsedTime(_provedAt) >= period;

    /// <summary>An acknowledgement now would start the proof again.</summary>
    public bool IsUnderWay { get; private set; }

    /// <summary>
    /// The station has long sent without a pause, and without filling its window. Such a station is never silent, so it
    /// counts as drained when it leaves room unused.
    /// </summary>
    private bool IsStreaming => _framesWithRoom >= FramesToJudge;

    /// <summary>Asks for a proof that is no older than now.</summary>
    public void Want() => _wantedSince = time.GetTimestamp();

    public void Begin() => IsUnderWay = true;

    /// <param name="acknowledged">How many of the station's frames have been acknowledged.</param>
    public TimeSpan TimeUntilNextTest(long acknowledged)
    {
        if (_first is null || _first.Value.Acknowledged != acknowledged)
        {
            return TimeSpan.Zero;
        }

        var left = Grace - time.GetElapsedTime(_first.Value.ConfirmedAt);
        return TimeSpans.Max(left, TimeSpan.Zero);
    }

    /// <summary>Call it for every confirmed test, before any later frame is read.</summary>
    /// <param name="received">How many I frames came before the confirmation.</param>
    /// <returns>Whether the station was drained when this test was sent.</returns>
    public bool Judge(TestFrame test, long received)
    {
        var frames = received - test.Acknowledged;
        if (frames >= window)
        {
            // A short delay fills the window too, so this only counts against a stream and does not rule it out.
            ForgetFramesWithRoom(frames);
            StartAgain();
            return false;
        }

        if (_first is null || _first.Value.Acknowledged != test.Acknowledged)
        {
            _first = new FirstTest(time.GetTimestamp(), test.Acknowledged);
            return false;
        }

        if (time.GetElapsedTime(_first.Value.ConfirmedAt, test.SentAt) < Grace)
        {
            return false;
        }

        if (frames == 0)
        {
            // A stream has short pauses by chance. It has ended only if no proof has met a frame for a whole period.
            if (time.GetElapsedTime(_lastBusyAt) >= period)
            {
                ForgetFramesWithRoom(_framesWithRoom);
            }

            // The first test is kept, so a quiet station needs only one more each time.
            IsUnderWay = false;
        }
        else
        {
            _framesWithRoom += frames;
            _lastBusyAt = time.GetTimestamp();
            StartAgain();
        }

        var isDrained = frames == 0 || IsStreaming;
        if (isDrained)
        {
            NoteProof(test.SentAt);
        }

        return isDrained;
    }

    private void ForgetFramesWithRoom(long count)
    {
        if (!IsStreaming)
        {
            _framesWithRoom = Math.Max(0, _framesWithRoom - count);
        }
    }

    private void StartAgain()
    {
        _first = null;
        IsUnderWay = false;
    }

    private void NoteProof(long drainedAt)
    {
        _provedAt = drainedAt;
        if (_wantedSince <= drainedAt)
        {
            _wantedSince = null;
        }
    }

    private readonly record struct FirstTest(long ConfirmedAt, long Acknowledged);
}
