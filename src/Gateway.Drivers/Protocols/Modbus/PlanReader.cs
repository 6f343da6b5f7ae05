using Gateway.Modbus;
using Gateway.Model;

namespace Gateway.Drivers.Modbus;

/// <summary>
/// Gets every value of a plan that the device will give. A read that it refuses or ignores is made in parts, and tried
/// whole again later.
/// </summary>
/// <param name="readRange">Throws <see cref="DeviceLostException"/> when there is no answer.</param>
internal sealed class PlanReader(ModbusSession session, Prober prober, Func<AddressRange, RawRead> readRange)
{
    // A poll ends early after this many new timeouts, since it keeps every other poll waiting.
    private const int MostNewSilencesInPoll = 2;

    // libmodbus finds the end of a frame by its length. When it has lost step, as after a request to a dead neighbour,
    // it needs this much silence.
    private static readonly TimeSpan QuietToResynchronise = TimeSpan.FromMilliseconds(500);
    private static readonly TimeSpan QuietMargin = TimeSpan.FromMilliseconds(100);
    private readonly ReadFailures _failures = new(session.Context.Time);

    private IDeviceContext Context => session.Context;

    public bool IsIgnored(AddressRange range) => _failures.IsIgnored(range);

    public void StartAfresh() => _failures.Clear();

    /// <param name="deliver">Gets each read that is not split, with what came of it.</param>
    public ReadPass Read(List<PlannedRead> plan, ReadPurpose purpose, Action<PlannedRead, ReadReply> deliver)
    {
        var pass = new ReadPass(purpose, deliver);
        foreach (var read in plan)
        {
            Read(read, pass, isPart: false, isSuspect: false);
        }

        return pass;
    }

    /// <param name="isSuspect">It is part of a read that has just been ignored.</param>
    private void Read(PlannedRead read, ReadPass pass, bool isPart, bool isSuspect)
    {
        if (pass.Purpose == ReadPurpose.Poll && pass.NewSilences >= MostNewSilencesInPoll)
        {
            pass.IsCutShort = true;
            return;
        }

        if (_failures.Has(read.Range))
        {
            var parts = ReadPlanner.Split(read);
            if (!IsWorthAnotherTry(read, parts, pass))
            {
                ReadParts(parts, pass, isSuspect: false);
                return;
            }

            if (parts.Length > 0 && Context.IsExplaining)
            {
                Context.Explain($"trying {read.Range} in one read again, after reading it in parts.");
            }
        }

        var reply = Ask(read, pass, isSuspect);
        if (reply.Raw.Values is null)
        {
            HandleFailure(read, pass, isPart, reply);
            return;
        }

        if (_failures.Remove(read.Range))
        {
            Context.Notice($"{read.Range}", null);
        }

        pass.Deliver(read, reply);
    }

    private void ReadParts(PlannedRead[] parts, ReadPass pass, bool isSuspect)
    {
        foreach (var part in parts)
        {
            Read(part, pass, isPart: true, isSuspect);
        }
    }

    private bool IsWorthAnotherTry(PlannedRead read, PlannedRead[] parts, ReadPass pass)
    {
        if (parts.Length == 0 && pass.Purpose == ReadPurpose.Request)
        {
            return true;
        }

        var isOneTooMany = pass.HasRetriedInVain && pass.Purpose == ReadPurpose.Poll && IsIgnored(read.Range);
        return !isOneTooMany && _failures.IsDue(read.Range) && !parts.Any(HasBadTag);
    }

    private bool HasBadTag(PlannedRead read)
    {
        if (!_failures.Has(read.Range))
        {
            return false;
        }

        var parts = ReadPlanner.Split(read);
        return parts.Length == 0 || parts.Any(HasBadTag);
    }

    private ReadReply Ask(PlannedRead read, ReadPass pass, bool isSuspect)
    {
        var range = read.Range;
        var isRetry = IsIgnored(range);
        pass.HasAsked = true;
        Context.BeginReading();
        try
        {
            if (isRetry || isSuspect)
            {
                using var scope = session.ExpectSilence(range);
                return Fetch(read);
            }

            return pass.Purpose == ReadPurpose.Request ? Fetch(read) : FetchWithPause(read);
        }
        catch (DeviceLostException lost) when (lost.Reason == Reasons.NoResponse)
        {
            if (lost.IgnoredProbe || !prober.AnswersOtherThan(range))
            {
                throw;
            }

            if (isRetry)
            {
                pass.HasRetriedInVain = true;
            }
            else
            {
                pass.NewSilences++;
            }

            var silence = lost.Message == ModbusSession.SilenceCause ? "no reply" : lost.Message;
            return new ReadReply(RawRead.NoAnswer, Silence: silence);
        }
    }

    private ReadReply Fetch(PlannedRead read)
    {
        if (!read.HasOtherParts)
        {
            return new ReadReply(readRange(read.Range));
        }

        var joint = new JointReply(read, Context.Settings.Profile, readRange);
        return new ReadReply(joint.Reply, joint);
    }

    /// <summary>
    /// Adds one more try after a pause. With a short timeout, the usual repeats never leave
    /// <see cref="QuietToResynchronise"/> between them.
    /// </summary>
    private ReadReply FetchWithPause(PlannedRead read)
    {
        var timeout = Context.Settings.Timeout;
        var mayRepeat = timeout < QuietToResynchronise && session.Line.Retries > 0;
        try
        {
            return Fetch(read);
        }
        catch (DeviceLostException lost) when (mayRepeat && lost.Message == ModbusSession.SilenceCause)
        {
            Context.Explain("repeating a read after a pause, in case it has lost step with the frames on the line.");
            session.Wait(QuietToResynchronise + QuietMargin - timeout);
            using var scope = session.ExpectSilence(read.Range);
            return Fetch(read);
        }
    }

    private void HandleFailure(PlannedRead read, ReadPass pass, bool isPart, ReadReply reply)
    {
        var isIgnored = reply.Silence is not null;
        if (!isIgnored && IsBusy(reply.Raw))
        {
            pass.Deliver(read, reply);
            return;
        }

        var range = read.Range;
        var parts = ReadPlanner.Split(read);
        if (parts.Length > 0)
        {
            var isNew = !_failures.Has(range);
            _failures.AddSplit(range, isIgnored);
            if (!isPart)
            {
                Context.Notice(
                    $"{range}",
                    $"reading {range} at once {reply.Failure}, so it is read in parts. "
                        + "If all its tags are good then, lower the profile's modbus.maxRegisters or modbus.maxHole."
                );
            }

            if (Context.IsExplaining)
            {
                Context.Explain($"splitting the read of {range} into {parts.Length}, since it {reply.Failure}.");
            }
            ReadParts(parts, pass, isSuspect: isNew && isIgnored);
            return;
        }

        var advice = "Check the tag's table and address, or remove it from the profile.";
        if (!isIgnored)
        {
            _failures.AddRefused(range);
        }
        else
        {
            _failures.AddIgnored(range);
            advice = $"The device answers other reads. {advice} If it is only slow, raise TimeoutMs.";
        }

        Context.Notice($"{range}", $"reading {range}, for {read.Tags[0].Name}, {reply.Failure}. {advice}");
        pass.Deliver(read, reply);
    }

    private bool IsBusy(RawRead reply) =>
        (ExceptionCode)reply.Exception is ExceptionCode.Acknowledge or ExceptionCode.Busy
        || Context.Settings.Profile.Modbus.BusyCodes.Contains(reply.Exception);
}
