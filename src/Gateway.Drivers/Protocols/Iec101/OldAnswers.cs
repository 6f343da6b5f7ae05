using Gateway.Drivers.Iec;

namespace Gateway.Drivers.Iec101;

/// <summary>A request, and what its answer will prove.</summary>
/// <param name="At">A timestamp. Its answer is no older, unless it is an earlier request's.</param>
/// <param name="MayMeetOldAnswer">The answer to an earlier request could pass for this one's.</param>
internal readonly record struct DatedRequest(long At, bool MayMeetOldAnswer);

/// <summary>
/// Knows whether the answer to an earlier read or interrogation may still come. Equal requests have equal answers, so
/// an old one would make old values look new. It can come from before the connection, or for a request that was given
/// up. A stopped application can hold it while the link says "no data", so only
/// <see cref="StationEvidence.CurrentAt"/> rules it out.
/// </summary>
internal sealed class OldAnswers(TimeProvider time, StationSession session)
{
    private static readonly TimeSpan LongestUsualSilence = TimeSpan.FromMilliseconds(500);

    // By address, when the last read was sent that was given up.
    private readonly Dictionary<int, long> _readsGivenUp = [];
    private long _interrogationGivenUpAt = long.MinValue;

    // The date of the last interrogation, if that was given up.
    private long? _unansweredInterrogationAt;

    private StationEvidence Evidence => session.Evidence;

    public void GiveUpRead(int address, DatedRequest read) => _readsGivenUp[address] = read.At;

    public void GiveUpInterrogation(DatedRequest interrogation)
    {
        _interrogationGivenUpAt = time.GetTimestamp();
        _unansweredInterrogationAt = interrogation.At;
    }

    public DatedRequest DateRead(int address, long sentAt)
    {
        var givenUpAt = _readsGivenUp.GetValueOrDefault(address, long.MinValue);
        var lastDoubtAt = Math.Max(session.Membership.ConnectedAt, givenUpAt);
        return new DatedRequest(sentAt, MayMeetOldAnswer: Evidence.CurrentAt < lastDoubtAt);
    }

    /// <summary>Call it once for each interrogation that is sent.</summary>
    public DatedRequest DateInterrogation(long sentAt)
    {
        // The answer to the last one may still be queued, so this one keeps that one's date.
        var date = Evidence.DrainedAt < _unansweredInterrogationAt ? _unansweredInterrogationAt.Value : sentAt;
        _unansweredInterrogationAt = null;

        // The first interrogation cannot wait for the application to prove itself, so a drained station is enough.
        var mayMeetOldAnswer = !session.Polls.IsSettled || Evidence.CurrentAt < _interrogationGivenUpAt;
        return new DatedRequest(date, mayMeetOldAnswer);
    }

    /// <summary>An answer to the request has come.</summary>
    /// <returns>The timestamp at which its values were true, or null if it does not prove that.</returns>
    public long? Answered(DatedRequest request)
    {
        if (request.MayMeetOldAnswer)
        {
            return null;
        }

        return Evidence.Answered(request.At);
    }

    /// <summary>
    /// Call it when an interrogation is confirmed. If the station has long said "no data" since the request, its
    /// application may have been stopped, with the answer to an interrogation from before the connection in its queue.
    /// </summary>
    public DatedRequest Confirmed(DatedRequest interrogation)
    {
        var isUnproved = Evidence.CurrentAt < session.Membership.ConnectedAt;
        var wasHeldBack = time.GetElapsedTime(interrogation.At, Evidence.DrainedAt) > LongestUsualSilence;
        return isUnproved && wasHeldBack ? interrogation with { MayMeetOldAnswer = true } : interrogation;
    }
}
