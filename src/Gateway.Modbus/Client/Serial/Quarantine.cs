using Gateway.Serial;

namespace Gateway.Modbus;

/// <summary>
/// The requests that may yet get a reply, oldest first. Serial Modbus has no transaction number, so such a reply can
/// pass for that of a later request. A device answers in order, so a reply ends the oldest request that it fits, and
/// all before that one.
/// </summary>
internal sealed class Quarantine(TimeProvider time)
{
    private const int TimeoutsRemembered = 20;
    private static readonly TimeSpan ShortestMemory = TimeSpan.FromSeconds(10);

    private readonly List<OpenRequest> _requests = [];
    private readonly HashSet<byte> _contactedUnits = [];
    private readonly long _started = time.GetTimestamp();

    /// <summary>
    /// Whether the unit may still owe replies to the master before this one, as after a reload. It is true only on
    /// the first call for a unit.
    /// </summary>
    public bool TakeFirstContact(byte unit, TimeSpan timeout) =>
        _contactedUnits.Add(unit) && time.GetElapsedTime(_started) <= MemoryFor(timeout);

    /// <summary>A request has got no reply.</summary>
    public void AddUnanswered(in ExpectedReply expected, ReadOnlySpan<byte> request, TimeSpan timeout, long sentAt) =>
        _requests.Add(new OpenRequest(expected, request.ToArray(), time.GetTimestamp(), timeout, sentAt));

    /// <summary>A request has got a reply that may be another's, so its own may be still to come.</summary>
    public void AddDoubted(in ExpectedReply expected, ReadOnlySpan<byte> request, TimeSpan timeout, long sentAt) =>
        _requests.Add(
            new OpenRequest(expected, request.ToArray(), time.GetTimestamp(), timeout, sentAt) { GotReply = true }
        );

    /// <summary>Takes note of a reply that fits the request just sent.</summary>
    /// <returns>The timestamp of the oldest request that it can answer. Null if that may be another question.</returns>
    public long? Settle(
        in ExpectedReply expected,
        ReadOnlySpan<byte> request,
        bool isException,
        TimeSpan timeout,
        long sentAt
    )
    {
        var isDoubted = CouldMislead(expected, request, isException);
        var oldest = EndThroughOldest(expected, isException);
        if (oldest is null)
        {
            return sentAt;
        }

        if (isDoubted)
        {
            AddDoubted(expected, request, timeout, sentAt);
            return null;
        }

        // Either reply to a repeated read will do. If this was the earlier one's, the other comes after all the rest.
        _requests.Remove(oldest);
        _requests.Add(oldest with { SentAt = sentAt, IsOver = false });
        return oldest.SentAt;
    }

    /// <summary>
    /// How long another read with a like reply must wait: one more timeout, in which most late replies come. It holds
    /// even for a request that is over, since a converter with a queue of its own can put replies out of order.
    /// </summary>
    public TimeSpan TimeToWait(in ExpectedReply expected, ReadOnlySpan<byte> request)
    {
        var wait = TimeSpan.Zero;
        foreach (var earlier in _requests)
        {
            if (earlier.GotReply || !earlier.Expected.IsLike(expected) || request.SequenceEqual(earlier.Request))
            {
                continue;
            }

            var left = earlier.Timeout - time.GetElapsedTime(earlier.Since);
            if (left > wait)
            {
                wait = left;
            }
        }

        return wait;
    }

    /// <summary>Whether a normal reply of this shape may be still to come.</summary>
    public bool Awaits(ExpectedReply expected) =>
        _requests.Exists(earlier => earlier.Fits(expected, isException: false));

    /// <summary>Whether such a reply to this request could be a late one that says something else.</summary>
    public bool CouldMislead(in ExpectedReply expected, ReadOnlySpan<byte> request, bool isException)
    {
        ForgetExpired();
        var isRepeat = false;
        foreach (var earlier in _requests)
        {
            if (earlier.Fits(expected, isException))
            {
                if (expected.Function.IsWrite() || !request.SequenceEqual(earlier.Request))
                {
                    return true;
                }

                isRepeat = true;
            }
            else if (isRepeat && earlier.IsOpenAt(expected.Unit) && earlier.Expected.Function.IsWrite())
            {
                // The earlier read's reply would be from before the write.
                return true;
            }
        }

        return false;
    }

    public static TimeSpan MemoryFor(TimeSpan timeout) => TimeSpans.Max(timeout * TimeoutsRemembered, ShortestMemory);

    /// <summary>
    /// Marks the unit's requests as over, up to the oldest that the reply fits, or all if it fits none.
    /// </summary>
    /// <returns>That oldest request.</returns>
    private OpenRequest? EndThroughOldest(in ExpectedReply expected, bool isException)
    {
        foreach (var earlier in _requests)
        {
            var fits = earlier.Fits(expected, isException);
            earlier.IsOver |= earlier.Expected.Unit == expected.Unit;
            if (fits)
            {
                return earlier;
            }
        }

        return null;
    }

    private void ForgetExpired()
    {
        for (var i = _requests.Count - 1; i >= 0; i--)
        {
            var earlier = _requests[i];
            var memory = earlier.IsOver ? earlier.Timeout : MemoryFor(earlier.Timeout);
            if (time.GetElapsedTime(earlier.Since) > memory)
            {
                _requests.RemoveAt(i);
            }
        }
    }

    /// <param name="Since">The timestamp at which the wait for its reply ended.</param>
    private sealed record OpenRequest(ExpectedReply Expected, byte[] Request, long Since, TimeSpan Timeout, long SentAt)
    {
        /// <summary>It got a reply that was doubted.</summary>
        public bool GotReply { get; init; }

        /// <summary>The unit has answered this request or a later one, so no reply is expected any more.</summary>
        public bool IsOver { get; set; }

        public bool IsOpenAt(byte unit) => !IsOver && Expected.Unit == unit;

        // An exception names only its function.
        public bool Fits(in ExpectedReply reply, bool isException)
        {
            if (!IsOpenAt(reply.Unit))
            {
                return false;
            }

            return isException ? Expected.Function == reply.Function : Expected.IsLike(reply);
        }
    }
}
