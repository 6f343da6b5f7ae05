using Gateway.Model;

namespace Gateway.Drivers.Modbus;

/// <summary>
/// Finds out whether a device is there. It may ignore some addresses, or the first request after a pause, so probes
/// vary and are repeated.
/// </summary>
internal sealed class Prober(ModbusSession session, Func<IReadOnlyList<AddressRange>> reads)
{
    // For a device that has never answered. Other attempts take one timeout each, which keeps a dead device cheap.
    private const int AttemptsWithFullRepeat = 3;

    // A doubled probe is sent twice within one timeout. The time between the two varies, or a device that takes just
    // that long to reply would always collide with the second.
    private static readonly double[] LeadsInTimeouts = [0.125, 0.25, 0.375];
    private AddressRange? _answered;
    private int _failedAttempts;
    private int _nextRead;

    private IReadOnlyList<AddressRange> Reads => field ??= reads();

    private bool MayRepeat => session.Line.Retries > 0;

    /// <summary>Probes a device that is offline.</summary>
    /// <param name="isFrequent">The device is probed to feed its watchdog, so no attempt may take two timeouts.</param>
    /// <param name="isIgnored">Whether the device left a read unanswered while it was online.</param>
    /// <exception cref="DeviceLostException">It does not answer.</exception>
    public void Find(bool isFrequent, Func<AddressRange, bool> isIgnored)
    {
        var attempt = _failedAttempts++;

        // Every other attempt uses the read that was answered last.
        var lastAnswered = attempt % 2 == 0 ? _answered : null;
        var read = lastAnswered ?? NextRead(isIgnored);
        var isFirstContact = _answered is null && attempt < AttemptsWithFullRepeat;
        var hasFullRepeat = MayRepeat && !isFrequent && isFirstContact;
        var isSingle = hasFullRepeat || (isFrequent && attempt == 0);
        var cause = Send(read, isDoubled: MayRepeat && !isSingle);
        if (cause is not null && hasFullRepeat)
        {
            cause = Send(NextRead(isIgnored), isDoubled: false);
        }

        if (cause is not null)
        {
            throw new DeviceLostException(cause);
        }

        _failedAttempts = 0;
    }

    /// <summary>Probes a device that is online, with the line's repeats.</summary>
    /// <exception cref="DeviceLostException">It does not answer.</exception>
    public void Check()
    {
        var cause = Send(_answered ?? Reads[0], isDoubled: false);
        for (var repeat = 0; cause is not null && repeat < session.Line.Retries; repeat++)
        {
            cause = Send(_answered ?? Reads[0], isDoubled: false);
        }

        if (cause is not null)
        {
            throw new DeviceLostException(cause);
        }
    }

    /// <summary>Whether a device that has left a read unanswered answers another.</summary>
    public bool AnswersOtherThan(AddressRange unanswered) => ProbeOtherThan(unanswered) == true;

    /// <summary>Whether such a device ignores another read too. False if no other is known to get an answer.</summary>
    public bool IgnoresOtherThan(AddressRange unanswered) => ProbeOtherThan(unanswered) == false;

    /// <returns>Whether it answered, or null if there was nothing else to ask.</returns>
    private bool? ProbeOtherThan(AddressRange unanswered)
    {
        if (_answered is not { } read || read == unanswered)
        {
            return null;
        }

        return Send(read, isDoubled: MayRepeat) is null;
    }

    private AddressRange NextRead(Func<AddressRange, bool> isIgnored)
    {
        for (var skipped = 0; skipped < Reads.Count; skipped++)
        {
            var read = Reads[_nextRead];
            _nextRead = (_nextRead + 1) % Reads.Count;
            if (!isIgnored(read))
            {
                return read;
            }
        }

        return _answered ?? Reads[0];
    }

    /// <returns>Why there was no answer, or null if there was one.</returns>
    private string? Send(AddressRange read, bool isDoubled)
    {
        var lead = session.Context.Settings.Timeout * LeadsInTimeouts[_failedAttempts % LeadsInTimeouts.Length];
        var cause = session.Probe(read, isDoubled ? lead : null);
        if (cause is null)
        {
            _answered = read;
        }

        return cause;
    }
}
