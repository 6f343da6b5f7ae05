using Gateway.Drivers.Iec;
using Gateway.Iec60870.Iec101;
using Gateway.Model;

namespace Gateway.Drivers.Iec101;

/// <summary>
/// Asks for single objects with the read command. Any answer, even a refusal, is also a sign of life.
/// </summary>
internal sealed class StationReads(
    IDeviceContext context,
    StationSession session,
    OldAnswers oldAnswers,
    Requests requests,
    StationMap map
)
{
    // Past this many, the station is not asked again until it has answered or they have lapsed.
    private const int MostUnanswered = 64;

    // A read lapses when the station has had nothing to send this long after it.
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(1);

    // A station that ignores reads for less than this may only be busy.
    private static readonly TimeSpan LastingSilence = TimeSpan.FromSeconds(30);
    private readonly List<PendingRead> _unanswered = [];
    private bool _hasAnswered;
    private bool _isRefused;
    private bool _hasIgnoredRequestedRead;
    private bool _wentUnanswered;
    private long? _ignoredSince;

    /// <summary>
    /// The station has never answered a read, and has long ignored them while it answered other requests.
    /// </summary>
    public bool AreIgnored { get; private set; }

    /// <summary>The station ignored a read, perhaps because its application has stopped.</summary>
    public bool SeemIgnored => !_hasAnswered && _wentUnanswered;

    private bool AreUseless => _isRefused || (!_hasAnswered && _hasIgnoredRequestedRead);

    public void StartAfresh()
    {
        _unanswered.Clear();
        _hasAnswered = false;
        _isRefused = false;
        _hasIgnoredRequestedRead = false;
        _wentUnanswered = false;
        _ignoredSince = null;
        AreIgnored = false;
    }

    /// <returns>False if the station did not give them all.</returns>
    public bool Read(IReadOnlyList<TagDefinition> tags)
    {
        var isComplete = true;
        var objects = tags.Where(tag => tag is { IsReadable: true, Layout.Ioa: not null });
        foreach (var tagsAtAddress in objects.GroupBy(tag => map.OnWire(tag.Layout.Ioa!.Value)))
        {
            // Interlocks and feedback read too, and must not sit out a timeout each time.
            var hasValue = !AreUseless && TryFetch(tagsAtAddress.Key);
            if (hasValue)
            {
                isComplete &= !map.HasSeveralTypes(tagsAtAddress.Key);
                continue;
            }

            // A station may refuse to read an object that it does report, so the others are left to the interrogation.
            isComplete = false;
            foreach (var tag in tagsAtAddress.Where(tag => tag.Poll == PollClass.Demand))
            {
                context.Set(tag, Reading.Bad(Reasons.NotAvailable));
            }
        }

        const string Useless =
            "The station does not answer the read command, so it is polled and interrogated instead.";
        context.Notice("read", AreUseless ? Useless : null);
        return isComplete;
    }

    /// <returns>Whether the station took the request.</returns>
    public bool AskForSignOfLife() => TryAsk(map.AnyAddress) is not null;

    public void WentUnanswered() => _wentUnanswered = true;

    /// <returns>If the ASDU answers a read, the time at which its value was true.</returns>
    public long? Receive(in Asdu asdu)
    {
        var isMirror = asdu.Type == AsduType.Read;
        var isValue = asdu.IsMonitoring && asdu.Cause == Cause.Request;
        if ((!isMirror && !isValue) || asdu.Count == 0)
        {
            return null;
        }

        // Equal reads have equal answers, so this one is credited to the oldest.
        var read = FindOldest(asdu[0].Address);
        if (read is null)
        {
            return null;
        }

        _unanswered.Remove(read);
        read.GaveValue = isValue;
        _hasAnswered = true;
        AreIgnored = false;
        _isRefused = asdu.Cause is Cause.UnknownType or Cause.UnknownCause;
        return oldAnswers.Answered(read.Request);
    }

    private PendingRead? FindOldest(int address) => _unanswered.Find(read => read.Address == address);

    private bool TryFetch(int address)
    {
        context.GiveWay();
        if (!session.Await(() => !session.Link.IsFull))
        {
            return false;
        }

        var read = TryAsk(address);
        if (read is null)
        {
            return false;
        }

        AwaitAnswer(read);
        if (read.GaveValue is null && DrainedAfter(read) > TimeSpan.Zero)
        {
            _hasIgnoredRequestedRead = true;
            WentUnanswered();
        }

        return read.GaveValue == true;
    }

    private void AwaitAnswer(PendingRead read)
    {
        var hasAskedForProof = false;
        session.Await(() =>
        {
            // Only a drained station shows that it ignores the read.
            if (!hasAskedForProof && context.Time.GetElapsedTime(read.Request.At) > Patience)
            {
                hasAskedForProof = true;
                session.Link.ProveDrainedSoon();
            }

            return read.GaveValue is not null || (!_hasAnswered && HasLapsed(read));
        });
    }

    /// <returns>Null if the station did not take the request.</returns>
    private PendingRead? TryAsk(int address)
    {
        ForgetLapsed();
        if (_unanswered.Count >= MostUnanswered)
        {
            return null;
        }

        var read = new PendingRead(address, oldAnswers.DateRead(address, context.Time.GetTimestamp()));
        if (session.TrySend(requests.Read(address)) is null)
        {
            return null;
        }

        _unanswered.Add(read);
        return read;
    }

    private void ForgetLapsed()
    {
        var lapsed = _unanswered.FindAll(HasLapsed);
        if (lapsed.Count == 0)
        {
            return;
        }

        foreach (var read in lapsed)
        {
            oldAnswers.GiveUpRead(read.Address, read.Request);
            _unanswered.Remove(read);
        }

        NoteIgnored(lapsed[^1].Request.At);
    }

    // Only a station whose application was running can be said to ignore a read.
    private void NoteIgnored(long askedAt)
    {
        if (session.Evidence.AliveAt < askedAt)
        {
            _ignoredSince = null;
            AreIgnored = false;
            return;
        }

        _ignoredSince ??= askedAt;
        AreIgnored = !_hasAnswered && context.Time.GetElapsedTime(_ignoredSince.Value, askedAt) >= LastingSilence;
    }

    private bool HasLapsed(PendingRead read) => DrainedAfter(read) > Patience;

    private TimeSpan DrainedAfter(PendingRead read) =>
        context.Time.GetElapsedTime(read.Request.At, session.Evidence.DrainedAt);

    private sealed class PendingRead(int address, DatedRequest request)
    {
        public int Address => address;

        public DatedRequest Request => request;

        /// <summary>Null until it is answered.</summary>
        public bool? GaveValue { get; set; }
    }
}
