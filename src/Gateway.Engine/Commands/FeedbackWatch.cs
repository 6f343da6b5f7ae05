using Gateway.Engine.Commands.Conditions;
using Gateway.Model;

namespace Gateway.Engine.Commands;

/// <summary>
/// Waits until the feedback conditions of a write hold, or one of them misses its deadline. It is made when the write
/// has ended, and only readings taken since then count. The line is free meanwhile.
/// </summary>
internal sealed class FeedbackWatch(PendingCommand pending, TimeProvider time)
{
    private static readonly TimeSpan CheckPeriod = TimeSpan.FromMilliseconds(100);
    private static readonly TimeSpan MaxReadingAge = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan ReadTimeout = TimeSpan.FromSeconds(3);
    private readonly long _writtenAt = time.GetTimestamp();

    /// <param name="sent">The driver's outcome: done, or unknown after a lost reply, which feedback can settle.</param>
    public async Task<WriteOutcome> WaitAsync(WriteOutcome sent)
    {
        List<LiveCondition> unmet = [.. pending.Effects.Feedback];
        while (true)
        {
            var elapsed = time.GetElapsedTime(_writtenAt);
            var since = OldestUsableReading(elapsed, unmet.Min(DeadlineOf));
            await RefreshInputsAsync(unmet, since);

            foreach (var condition in unmet.ToList())
            {
                var judgement = condition.Judge(input => ReadSince(input, since));
                if (judgement.Holds == true)
                {
                    unmet.Remove(condition);
                }
                else if (elapsed >= DeadlineOf(condition))
                {
                    return MissedDeadline(condition, judgement, sent);
                }
            }

            if (unmet.Count == 0)
            {
                return EveryTagHasFeedback() ? WriteOutcome.Done : sent;
            }

            await Task.Delay(CheckPeriod, time);
            if (pending.WhyFeedbackEnds is { } why)
            {
                var message = $"The write was sent, but its feedback was not awaited. {why.Message}";
                return new WriteOutcome(WriteStatus.Unknown, why.Reason, message);
            }
        }
    }

    private static TimeSpan DeadlineOf(LiveCondition condition) => condition.Write.Rule.FeedbackWithin;

    private static WriteOutcome MissedDeadline(LiveCondition condition, Judgement judgement, WriteOutcome sent)
    {
        // "Failed" needs both an acknowledged write and readings that show the condition to be false.
        var hasFailed = judgement.Holds == false && sent.Status == WriteStatus.Done;
        var status = hasFailed ? WriteStatus.Failed : WriteStatus.Unknown;
        var seconds = DeadlineOf(condition).TotalSeconds;
        var message = $"{sent.Message} \"{condition.Text}\" was not seen within {seconds} s: {judgement.Detail}.";
        return new WriteOutcome(status, sent.Reason ?? CommandReasons.NoFeedback, message.TrimStart());
    }

    // Feedback says nothing about a tag of the command that has none, so it cannot settle that tag's lost reply.
    private bool EveryTagHasFeedback()
    {
        var namedChanges = pending.Effects.Changes.Intersect(pending.Validated.Writes);
        return pending.Effects.Feedback.Count == namedChanges.Count();
    }

    private async Task RefreshInputsAsync(List<LiveCondition> conditions, long since)
    {
        using var cancel = new CancellationTokenSource();
        var inputs = conditions.SelectMany(condition => condition.Inputs);
        var reads = inputs.Where(input => !IsReadSince(input, since)).RefreshAsync(cancel.Token);
        await reads.EndsWithin(ReadTimeout, time);
        cancel.Cancel();
    }

    /// <summary>The timestamp from which readings count. The verdict at a deadline needs one taken at it.</summary>
    private long OldestUsableReading(TimeSpan elapsed, TimeSpan deadline)
    {
        if (elapsed >= deadline)
        {
            return _writtenAt + time.ToTimestamps(deadline);
        }

        if (elapsed > MaxReadingAge)
        {
            return _writtenAt + time.ToTimestamps(elapsed - MaxReadingAge);
        }

        return _writtenAt;
    }

    private Reading ReadSince(ConditionInput input, long since)
    {
        if (!IsReadSince(input, since))
        {
            return Reading.Bad(input.Device.Status.Reason ?? Reasons.Stale);
        }

        return input.Device.Read(input.Tag).Reading;
    }

    private bool IsReadSince(ConditionInput input, long since)
    {
        var maxAge = time.GetElapsedTime(since);
        return input.Device.Read(input.Tag).Age <= maxAge;
    }
}
