using Gateway.Drivers.Iec;
using Gateway.Iec60870;
using Gateway.Iec60870.Iec101;
using Gateway.Model;

namespace Gateway.Drivers.Iec101;

/// <summary>A command or selection whose confirmation has not come.</summary>
/// <param name="bytes">Its ASDU, without a time tag.</param>
internal sealed class OwedConfirmation(byte[] bytes, bool isSelection, long sentAt)
{
    public byte[] Bytes => bytes;

    public bool IsSelection => isSelection;

    /// <summary>A caller still waits for it.</summary>
    public bool IsAwaited { get; set; } = true;

    /// <summary>The timestamp at which the wait for it ended, or the link came back.</summary>
    public long LastActiveAt { get; set; } = sentAt;

    /// <summary>The timestamp of the command whose confirmation was really lost. That may be an earlier one.</summary>
    public long OwedSince { get; set; } = sentAt;

    /// <summary>That command went out on a TCP connection that has ended.</summary>
    public bool IsOfLostConnection { get; set; }

    /// <summary>Null until it is confirmed or refused.</summary>
    public WriteOutcome? Outcome { get; set; }
}

/// <summary>
/// Matches confirmations to commands. A confirmation only mirrors its command, so two equal commands have equal ones.
/// Each therefore settles the oldest command that it fits, even one whose wait has ended.
/// </summary>
internal sealed class OwedConfirmations(IDeviceContext context, StationSession session)
{
    // Past this many the oldest is forgotten.
    private const int MostOwed = 1000;

    // Without an end, one lost confirmation would leave every later equal command unknown, each being credited to the
    // one before.
    private static readonly TimeSpan LongestOwed = TimeSpan.FromHours(1);
    private static readonly TimeSpan ShortestOwed = TimeSpan.FromMinutes(1);
    private readonly List<OwedConfirmation> _owed = [];

    public void Add(OwedConfirmation owed) => _owed.Add(owed);

    public void Remove(OwedConfirmation owed) => _owed.Remove(owed);

    /// <summary>The station could not deliver while the link was down, so that time does not count.</summary>
    public void Reconnected()
    {
        foreach (var owed in _owed)
        {
            owed.LastActiveAt = context.Time.GetTimestamp();
            owed.IsOfLostConnection = session.IsIec104;
        }
    }

    /// <summary>
    /// The station has forgotten its commands, though one that is still awaited may have come after the restart.
    /// </summary>
    public void Restarted() => _owed.RemoveAll(owed => !owed.IsAwaited);

    /// <summary>
    /// Call it before each command. A selection operates nothing, so any mirror of it will do, and none stays owed: a
    /// lost one must not bar the next trip.
    /// </summary>
    public void ForgetLapsed()
    {
        _owed.RemoveAll(owed => owed.IsSelection || HasLapsed(owed));
        _owed.RemoveRange(0, Math.Max(0, _owed.Count - MostOwed));
    }

    public void Receive(in Asdu asdu)
    {
        var isAnswer = asdu.Cause is Cause.Confirmation or >= Cause.UnknownType;
        if (!isAnswer || asdu.IsTest)
        {
            return;
        }

        var owed = FindOldestMirroredBy(asdu);
        if (owed is null)
        {
            return;
        }

        owed.Outcome = asdu.IsRefusal ? RefusalIn(asdu) : WriteOutcome.Done;
        _owed.Remove(owed);

        // This may have been the next one's confirmation, which then carries the old debt on.
        var next = _owed.Find(other => other.Bytes.SequenceEqual(owed.Bytes));
        if (next is not null)
        {
            context.Explain("a confirmation is credited to an earlier equal command, whose own has not come.");
            next.OwedSince = owed.OwedSince;
            next.IsOfLostConnection = owed.IsOfLostConnection;
        }
    }

    private static WriteOutcome RefusalIn(in Asdu asdu)
    {
        var refused = asdu[0].Select ? "selection" : "command";
        return WriteOutcome.Refused($"The station refused the {refused}: {Iec101Text.DescribeRefusal(asdu.Cause)}.");
    }

    private OwedConfirmation? FindOldestMirroredBy(in Asdu asdu)
    {
        var type = asdu.Type;
        var body = asdu.Body;
        if (type >= AsduType.SingleCommandTime56)
        {
            // Some stations put their own time into the confirmation of a command that has one.
            type -= ElementLayout.TimedCommandOffset;
            body = body[..^TimeTag.FullSize];
        }

        foreach (var owed in _owed)
        {
            if (owed.Bytes[0] == (byte)type && owed.Bytes.AsSpan().EndsWith(body))
            {
                return owed;
            }
        }

        return null;
    }

    private bool HasLapsed(OwedConfirmation owed)
    {
        // Most stations drop a connection's confirmations with it. One that keeps them sends them on the next.
        var provedSince = context.Time.GetElapsedTime(owed.LastActiveAt, session.Evidence.CurrentAt);
        if (owed.IsOfLostConnection && provedSince > session.ConfirmTimeout)
        {
            return true;
        }

        var drainedAt = session.Evidence.DrainedAt;
        return context.Time.GetElapsedTime(owed.OwedSince, drainedAt) > LongestOwed
            && context.Time.GetElapsedTime(owed.LastActiveAt, drainedAt) > ShortestOwed;
    }
}
