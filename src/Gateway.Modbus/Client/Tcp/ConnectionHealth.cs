namespace Gateway.Modbus;

/// <summary>
/// Explains unanswered requests. The connection may be half dead, which means open but carrying no replies. Or a unit
/// may be silent behind a converter, and the converter may still be waiting for it. Connecting again cures only the
/// first.
/// </summary>
internal sealed class ConnectionHealth(TimeProvider time)
{
    private const int TimeoutsToSuspect = 2;
    private const int LostUnitsToSuspect = 2;
    private const int MostOpenRequests = 64;
    private static readonly TimeSpan LongestSilence = TimeSpan.FromSeconds(10);

    // The units whose last request on this connection was answered in time.
    private readonly HashSet<byte> _answeringUnits = [];

    // The requests that timed out and may still be answered, oldest first.
    private readonly List<Mbap> _openRequests = [];

    // The ids of the last requests that timed out. A reply to one is late, even if a later reply has overtaken it.
    private readonly List<ushort> _timedOutIds = [];
    private long? _lateReplyAt;

    // These three cover the time since the last frame came.
    private int _timeouts;
    private int _lostUnits;
    private long _firstTimeoutAt;

    public bool SeemsDead
    {
        get
        {
            if (_timeouts == 0)
            {
                return false;
            }

            // The other units may be polled too seldom to be waited for.
            if (time.GetElapsedTime(_firstTimeoutAt) >= LongestSilence)
            {
                return true;
            }

            if (AnswersLate)
            {
                return false;
            }

            var hasLostLastUnit = _lostUnits > 0 && _answeringUnits.Count == 0;
            return _lostUnits >= LostUnitsToSuspect || (hasLostLastUnit && _timeouts >= TimeoutsToSuspect);
        }
    }

    /// <summary>A reply has lately come after its timeout, so the server is slow and not dead.</summary>
    public bool AnswersLate => _lateReplyAt is { } at && time.GetElapsedTime(at) < LongestSilence;

    /// <summary>Whether the server is still working through requests to other units.</summary>
    public bool IsBusyWithOtherThan(byte unit) => AnswersLate && _openRequests.Exists(open => open.Unit != unit);

    public void NoteAnswer(byte unit)
    {
        _answeringUnits.Add(unit);
        _openRequests.Clear();
        EndSilence();
    }

    /// <summary>Takes note of a frame that does not answer the current request.</summary>
    /// <returns>Whether it is the late reply to an earlier one.</returns>
    public bool NoteOtherFrame(Mbap header)
    {
        EndSilence();
        if (!_timedOutIds.Remove(header.Transaction))
        {
            return false;
        }

        // Most servers answer in order, and so have given up the requests before this one.
        var index = _openRequests.FindIndex(open => open.Transaction == header.Transaction);
        _openRequests.RemoveRange(0, index + 1);
        _lateReplyAt = time.GetTimestamp();
        return true;
    }

    public void NoteTimeout(Mbap request)
    {
        if (_timeouts == 0)
        {
            _firstTimeoutAt = time.GetTimestamp();
        }

        _timeouts++;
        if (_answeringUnits.Remove(request.Unit))
        {
            _lostUnits++;
        }

        _openRequests.Add(request);
        if (_openRequests.Count > MostOpenRequests)
        {
            _openRequests.RemoveAt(0);
        }

        _timedOutIds.Add(request.Transaction);
        if (_timedOutIds.Count > MostOpenRequests)
        {
            _timedOutIds.RemoveAt(0);
        }
    }

    public void NoteNewConnection()
    {
        _answeringUnits.Clear();
        _openRequests.Clear();
        _timedOutIds.Clear();
        _lateReplyAt = null;
        EndSilence();
    }

    private void EndSilence()
    {
        _timeouts = 0;
        _lostUnits = 0;
    }
}
