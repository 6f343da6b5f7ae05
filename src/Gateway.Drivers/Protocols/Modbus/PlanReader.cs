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
    // A poll that is under way keeps other polls waiting, its own next one too.
    private const int MostNewSilencesInPoll = 2;

    // libmodbus frames by length. Once out of step, as after a dead neighbour's request, it needs this much silence.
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

            return pass.Purpose == ReadPurpose.Request ? Fetch(read) : FetchPatiently(read);
        }
        catch (DeviceLostException lost) when (lost.Reason == Reasons.NoResponse)
        {
            if (lost.IgnoredProbe || !prober.AnswersOtherThan(range))
            {
                throw;
            }

            pass.HasRetriedInVain |= isRetry;
            pass.NewSilences += isRetry ? 0 : 1;
            var silence = lost.Message == ModbusSession.SilenceCause ? "no reply" : lost.Message;
            return new ReadReply(RawRead.NoAnswer, Silence: silence);
        }
    }

    private ReadReply Fetch(PlannedRead read)
    {
        var joint = read.HasOtherParts ? new JointReply(read, Context.Settings.Profile, readRange) : null;
        return new ReadReply(joint?.Reply ?? readRange(read.Range), joint);
    }

    /// <summary>
    /// Repeats that follow a short timeout never leave the device that quiet, so one more follows a pause.
    /// </summary>
    private ReadReply FetchPatiently(PlannedRead read)
    {
        var timeout = Context.Settings.Timeout;
        var mayRepeat = timeout < QuietToResynchronise && session.Line.Retries > 0;
        try
        {
            return Fetch(read);
        }
        catch (DeviceLostException lost) when (mayRepeat && lost.Message == ModbusSession.SilenceCause)
        {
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

/// <param name="Joint">Set if a tag of the read has a high word or a scale factor.</param>
/// <param name="Silence">Why the read got no answer, though the device gives others.</param>
internal readonly record struct ReadReply(RawRead Raw, JointReply? Joint = null, string? Silence = null)
{
    public string Failure =>
        Silence is null ? $"gives {((ExceptionCode)Raw.Exception).Describe()}" : $"fails ({Silence})";
}

internal enum ReadPurpose
{
    /// <summary>The fast poll. It ends early rather than spend long on timeouts.</summary>
    Poll,

    Background,

    /// <summary>Somebody waits for these tags, so even one that the device has ignored is asked for.</summary>
    Request,
}

/// <summary>One pass through a plan.</summary>
internal sealed class ReadPass(ReadPurpose purpose, Action<PlannedRead, ReadReply> deliver)
{
    public ReadPurpose Purpose => purpose;

    public Action<PlannedRead, ReadReply> Deliver => deliver;

    public bool HasAsked { get; set; }

    /// <summary>Some reads were left for the next pass.</summary>
    public bool IsCutShort { get; set; }

    public int NewSilences { get; set; }

    public bool HasRetriedInVain { get; set; }
}
