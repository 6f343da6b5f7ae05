using Gateway.Drivers.Iec;
using Gateway.Iec60870.Iec101;
using Gateway.Model;

namespace Gateway.Drivers.Iec101;

/// <summary>
/// Runs a station's round, one request at a time: general interrogation, its groups, the clock if due, then the
/// freezing and reading of counters.
/// </summary>
internal sealed class Interrogator(
    IDeviceContext context,
    StationSession session,
    OldAnswers oldAnswers,
    Requests requests,
    StationMap map,
    ObjectWatch watch,
    Housekeeping due
)
{
    private readonly Queue<InterrogationStep> _round = new();
    private readonly bool _namesCounters = context.Settings.Profile.Tags.Any(tag => tag.Layout.Type == TagType.Counter);
    private readonly bool _wantsFreeze = context.Settings.Number("counter_freeze") != 0;

    // A station that ignores the freeze would otherwise hold up every round.
    private readonly Recurrence _freezePause = new(context.Time, TimeSpan.FromMinutes(10));

    // The step that awaits its answer, and how far that has come.
    private InterrogationStep? _active;
    private DatedRequest _request;
    private bool _isConfirmed;
    private bool _hasBegun;

    // What the station has shown so far.
    private bool _hasEverAnswered;
    private bool _hasFinishedInterrogation;
    private bool _mayHaveCounters;
    private bool _hasSentCounters;
    private bool _hasApplicationStopped;
    private bool _isRoundComplete;

    public bool IsBusy => _active is not null || _round.Count > 0;

    /// <summary>The timestamp of the last request.</summary>
    public long AskedAt => _request.At;

    /// <summary>How to correct the field sizes, while they are the likely reason that no interrogation works.</summary>
    public string? SizeAdvice { get; private set; }

    private bool MayFreeze => _wantsFreeze && _freezePause.IsDue;

    private bool IsInterrogationNext => _round.Count > 0 && !_round.Peek().IsForCounters;

    public void StartAfresh()
    {
        if (_active is not null)
        {
            // Its answer may outlast the reset of the link.
            oldAnswers.GiveUpInterrogation(_request);
        }

        _round.Clear();
        _active = null;
        _mayHaveCounters = true;
        _freezePause.MakeDue();
        due.StartAfresh();
    }

    public void InterrogateSoon()
    {
        due.Interrogation.MakeDue();

        // Many stations never finish a counter interrogation, and an interlock cannot wait for that.
        if (_active is { IsForCounters: true } && session.Evidence.DrainedAt > AskedAt)
        {
            _round.Clear();
            due.Patience.MakeDue();
        }
    }

    /// <returns>Whether the station took a request.</returns>
    public bool SendDueRequest()
    {
        if (session.Polls.IsSettling)
        {
            return false;
        }

        if (_active is not null)
        {
            if (!due.Patience.IsDue)
            {
                return false;
            }

            GiveUp(_active);
        }

        if (_hasApplicationStopped && session.Evidence.AliveAt > AskedAt)
        {
            due.Interrogation.MakeDue();
        }

        if (_round.Count == 0 && due.Interrogation.IsDue)
        {
            PlanRound();
        }

        if (!IsInterrogationNext && due.ClockIsDue())
        {
            return due.SetClock(session, requests.ClockSync(context.Time.GetUtcNow(), context.Settings.TimeZone));
        }

        return _round.Count > 0 && TrySendNextStep();
    }

    /// <returns>If the ASDU answers the interrogation, the time at which its values were true.</returns>
    public long? Receive(in Asdu asdu)
    {
        if (asdu.Type == AsduType.ClockSync)
        {
            context.Notice("clock", asdu.IsRefusal ? "The station refuses to have its clock set." : null);
        }

        var step = _active;
        if (step is null)
        {
            return null;
        }

        var isMirror = step.IsMirroredBy(asdu);
        var isData = !step.Freezes && asdu.Cause == step.DataCause;
        if (!isMirror && !isData)
        {
            return null;
        }

        _hasEverAnswered = true;
        session.Cyclic.IsSuspect = false;
        if (isMirror)
        {
            ReceiveMirror(step, asdu);
        }
        else
        {
            ReceiveData(step);
        }

        // Values that come before the confirmation answer an earlier interrogation.
        if (!_isConfirmed)
        {
            return null;
        }

        return oldAnswers.Answered(_request);
    }

    private bool TrySendNextStep()
    {
        var sentAt = context.Time.GetTimestamp();
        var step = _round.Peek();
        if (session.TrySend(step.Build(requests)) is null)
        {
            return false;
        }

        _request = oldAnswers.DateInterrogation(sentAt);
        _active = _round.Dequeue();
        _isConfirmed = false;
        _hasBegun = false;
        due.Patience.Done();
        if (context.IsExplaining)
        {
            context.Explain($"the {step.Name} has been sent.");
        }

        return true;
    }

    private void GiveUp(InterrogationStep step)
    {
        oldAnswers.GiveUpInterrogation(_request);
        if (step.IsGeneral && _hasEverAnswered && !_hasBegun)
        {
            session.Cyclic.IsSuspect = true;
        }

        End(step, refusal: null, finished: false);
    }

    private void ReceiveMirror(InterrogationStep step, in Asdu asdu)
    {
        var isTermination = asdu.Cause == Cause.Termination;
        if (!isTermination && !_isConfirmed)
        {
            _isConfirmed = true;
            _request = oldAnswers.Confirmed(_request);
        }

        if (asdu.IsRefusal)
        {
            // A station without the group has nothing in it to report.
            End(step, asdu.Cause, finished: step.Group > 0);
        }
        else if (step.Freezes)
        {
            // The confirmation is enough, since not every station terminates a freeze.
            End(step, refusal: null, finished: true);
        }
        else if (!isTermination)
        {
            NoteProgress();
        }
        else if (_hasBegun)
        {
            // A termination without a beginning is that of an interrogation that was given up.
            End(step, refusal: null, finished: true);
        }
    }

    private void ReceiveData(InterrogationStep step)
    {
        NoteProgress();
        if (!step.IsForCounters)
        {
            return;
        }

        // Counters that the profile does not name were read without a freeze, so they are read again after one.
        var areUnexpected = !_namesCounters && !_hasSentCounters;
        _hasSentCounters = true;
        if (areUnexpected && MayFreeze)
        {
            PlanCounters();
        }
    }

    public void SuspectSizes(string advice)
    {
        if (!_hasFinishedInterrogation)
        {
            SizeAdvice = advice;
        }
    }

    private void NoteProgress()
    {
        _hasBegun = true;
        due.Patience.Done();
    }

    private void PlanRound()
    {
        due.Interrogation.Done();
        _hasApplicationStopped = false;
        watch.BeginRound();
        _isRoundComplete = true;
        foreach (var group in map.Groups.Prepend(0))
        {
            _round.Enqueue(new InterrogationStep(AsduType.Interrogation, group));
        }

        if (_mayHaveCounters)
        {
            PlanCounters();
        }
    }

    private void PlanCounters()
    {
        if (MayFreeze && (_namesCounters || _hasSentCounters))
        {
            _round.Enqueue(InterrogationStep.CounterFreeze);
        }

        _round.Enqueue(InterrogationStep.CounterReading);
    }

    private void End(InterrogationStep step, Cause? refusal, bool finished)
    {
        _active = null;
        if (step.Freezes)
        {
            EndFreeze(step, refusal, finished);
        }
        else if (step.IsForCounters)
        {
            EndCounterReading(step, refusal, finished);
        }
        else
        {
            EndInterrogation(step, refusal, finished);
        }
    }

    private void EndFreeze(InterrogationStep step, Cause? refusal, bool finished)
    {
        if (!finished && refusal is null)
        {
            _freezePause.Done();
        }

        const string Effect =
            ", so its counts may be old. If they run without one, set the parameter counter_freeze to 0.";
        context.Notice(step.Name, DescribeTrouble(step, refusal, finished, Effect));
    }

    private void EndCounterReading(InterrogationStep step, Cause? refusal, bool finished)
    {
        // Most stations have no counters, and are not asked twice.
        _mayHaveCounters = _namesCounters || _hasBegun;
        context.Notice(step.Name, _mayHaveCounters ? DescribeTrouble(step, refusal, finished, ".") : null);
        watch.EndRound(finished, counters: true);
    }

    private void EndInterrogation(InterrogationStep step, Cause? refusal, bool finished)
    {
        var ending = ".";
        if (step.IsGeneral && _hasBegun)
        {
            _hasFinishedInterrogation |= finished;
            if (finished)
            {
                SizeAdvice = null;
            }

            due.InterrogationWorked();
        }
        else if (step.IsGeneral)
        {
            ending = $". {AdviceOn(refusal)}";
            due.InterrogationFailed();
            if (refusal is null && _hasFinishedInterrogation)
            {
                // The rest of the round would only put off the next try.
                _round.Clear();
                _hasApplicationStopped = true;
            }
        }

        context.Notice(step.Name, DescribeTrouble(step, refusal, finished, ending));
        _isRoundComplete &= finished;
        if (IsInterrogationNext)
        {
            return;
        }

        watch.EndRound(_isRoundComplete);
        if (!_mayHaveCounters || _round.Count == 0)
        {
            watch.EndRound(finished: false, counters: true);
        }
    }

    private string AdviceOn(Cause? refusal)
    {
        // A station that confirms negatively has understood the request.
        if (refusal == Cause.Confirmation)
        {
            return "It may still be starting, and is asked again.";
        }

        if (session.IsIec104)
        {
            return "Check that Address is the station's common address.";
        }

        return "Check CommonAddress, and the line's CommonAddressSize, CauseSize and ObjectAddressSize.";
    }

    /// <returns>A notice that ends in <paramref name="ending"/>, or null if the step went well.</returns>
    private string? DescribeTrouble(InterrogationStep step, Cause? refusal, bool finished, string ending)
    {
        // With wrong sizes the station misreads each request, so the cause of its refusal would mislead.
        var hasFailed = refusal is not null || !finished;
        if (SizeAdvice is not null && hasFailed)
        {
            return step.IsGeneral ? $"The {step.Name} fails, probably because of the field sizes. {SizeAdvice}" : null;
        }

        if (refusal is not null)
        {
            return $"The station refuses the {step.Name} ({Iec101Text.DescribeRefusal(refusal.Value)}){ending}";
        }

        if (finished)
        {
            return null;
        }

        var verb = _hasBegun ? "finish" : "answer";
        return $"The station does not {verb} the {step.Name}{ending}";
    }
}
