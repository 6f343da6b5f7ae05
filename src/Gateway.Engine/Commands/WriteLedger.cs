using Gateway.Engine.Commands.Conditions;
using Gateway.Engine.Devices;
using Gateway.Model;

namespace Gateway.Engine.Commands;

/// <summary>
/// What is being written and what was written last, and the two checks that rest on that: least intervals and
/// interlocks.
/// </summary>
internal sealed class WriteLedger(Plant plant)
{
    // One lock for all lines, so that of two writes that exclude each other only one can pass its last check.
    private readonly Lock _gate = new();
    private readonly TimeProvider _time = plant.Time;
    private readonly Dictionary<PendingCommand, TaskCompletionSource> _inFlight = [];
    private readonly Dictionary<string, long> _deviceWrittenAt = [];
    private readonly Dictionary<(string Device, string Tag), long> _tagWrittenAt = [];

    /// <summary>
    /// Takes over a write from before the start. One that seems to lie in the future counts as just made.
    /// </summary>
    public void RestoreWrite(string device, string tag, DateTimeOffset writtenAt)
    {
        var secondsAgo = Math.Clamp((_time.GetUtcNow() - writtenAt).TotalSeconds, 0, TimeSpan.SecondsPerDay);
        var timestamp = _time.GetTimestamp() - _time.ToTimestamps(TimeSpan.FromSeconds(secondsAgo));
        lock (_gate)
        {
            foreach (var name in MayHaveChangedWith(device, tag).Append(tag))
            {
                var known = _tagWrittenAt.GetValueOrDefault((device, name), long.MinValue);
                _tagWrittenAt[(device, name)] = Math.Max(timestamp, known);
            }
        }
    }

    /// <summary>Also refuses a command that was withdrawn while it waited for the lock.</summary>
    public Refusal? CheckIntervalsAndInterlocks(PendingCommand pending, TimeSpan inputAge)
    {
        lock (_gate)
        {
            return pending.CheckWithdrawn() ?? CheckIntervals(pending) ?? CheckInterlocks(pending, inputAge);
        }
    }

    /// <summary>
    /// Runs <see cref="CheckIntervalsAndInterlocks"/>. If that passes, the device counts as being written until
    /// <see cref="EndWrite"/>. Until then its tags are no input for another command's interlock.
    /// </summary>
    public Refusal? CheckAndBeginWrite(PendingCommand pending, TimeSpan inputAge)
    {
        lock (_gate)
        {
            var refusal = CheckIntervalsAndInterlocks(pending, inputAge);
            if (refusal is null)
            {
                _inFlight.TryAdd(pending, new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously));
            }

            return refusal;
        }
    }

    /// <summary>Called when the command's permit is used or revoked, and the line has finished with it.</summary>
    public void EndWrite(PendingCommand pending)
    {
        lock (_gate)
        {
            if (pending.Permit?.IsUsed == true)
            {
                var device = pending.Validated.Device.Name;
                var now = _time.GetTimestamp();
                _deviceWrittenAt[device] = now;
                foreach (var write in pending.Effects.Changes)
                {
                    _tagWrittenAt[(device, write.Tag.Name)] = now;
                }
            }

            if (_inFlight.Remove(pending, out var ended))
            {
                ended.SetResult();
            }
        }
    }

    /// <summary>Ends with the write that the device is getting now, if any.</summary>
    public Task WaitForWriteInFlight(Device device)
    {
        lock (_gate)
        {
            var ended = _inFlight.FirstOrDefault(pair => pair.Key.Validated.Device == device).Value;
            return ended?.Task ?? Task.CompletedTask;
        }
    }

    /// <summary>
    /// The input's reading, or a bad one if it is too old or from before its device's last write, which may have
    /// changed it.
    /// </summary>
    public Reading ReadFresh(ConditionInput input, TimeSpan maxAge)
    {
        lock (_gate)
        {
            var sinceWrite = TimeSpan.MaxValue;
            if (_deviceWrittenAt.TryGetValue(input.Device.Name, out var writtenAt))
            {
                sinceWrite = _time.GetElapsedTime(writtenAt);
            }

            var (reading, age) = input.Device.Read(input.Tag);
            var isTooOld = age > maxAge || age > sinceWrite;
            return reading.IsGood && isTooOld ? Reading.Bad(Reasons.Stale) : reading;
        }
    }

    // The audit has only the tags that a command named. Buttons and command bits act only when they are named.
    private IEnumerable<string> MayHaveChangedWith(string device, string name)
    {
        var profile = plant.FindDevice(device)?.Settings.Profile;
        var tag = profile?.FindTag(name);
        if (profile is null || tag?.Write is null)
        {
            return [];
        }

        return TagOverlaps.Of(profile).WrittenWith(tag).Where(other => other.IsReadable).Select(other => other.Name);
    }

    private Refusal? CheckIntervals(PendingCommand pending)
    {
        foreach (var write in pending.Effects.Changes)
        {
            if (!_tagWrittenAt.TryGetValue((pending.Validated.Device.Name, write.Tag.Name), out var writtenAt))
            {
                continue;
            }

            var least = pending.Effects.LeastInterval(write);
            var left = least - _time.GetElapsedTime(writtenAt);
            if (left > TimeSpan.Zero)
            {
                var secondsRoundedUp = Math.Ceiling(left.TotalSeconds * 10) / 10;
                return new Refusal(
                    CommandReasons.RateLimited,
                    $"{write.Tag.Name} needs {least.TotalSeconds} s between writes. "
                        + $"Try again in {secondsRoundedUp} s."
                );
            }
        }

        return null;
    }

    private Refusal? CheckInterlocks(PendingCommand pending, TimeSpan inputAge)
    {
        foreach (var interlock in pending.Effects.Interlocks)
        {
            // Where a command changes several tags, an interlock must also hold with the others' new values.
            var judgement = interlock.Judge(ReadNow);
            if (judgement.Holds == true)
            {
                judgement = interlock.Judge(input => CommandedReading(pending, input, interlock) ?? ReadNow(input));
            }

            if (judgement.Holds != true)
            {
                var verb = judgement.Holds is null ? "cannot be checked" : "does not hold";
                return new Refusal(
                    CommandReasons.Interlock,
                    $"The interlock \"{interlock.Text}\" of {interlock.Write.Tag.Name} {verb}: {judgement.Detail}."
                );
            }
        }

        return null;

        Reading ReadNow(ConditionInput input)
        {
            var isBeingWritten = _inFlight.Keys.Any(other =>
                other != pending && other.Validated.Device == input.Device
            );
            return isBeingWritten ? Reading.Bad("its device is being written") : ReadFresh(input, inputAge);
        }
    }

    /// <returns>The value that the command gives an input, or null if it gives none.</returns>
    private static Reading? CommandedReading(PendingCommand pending, ConditionInput input, LiveCondition interlock)
    {
        if (input.Device != pending.Validated.Device || input.Tag.Index == interlock.Write.Tag.Index)
        {
            return null;
        }

        var change = pending.Effects.Changes.FirstOrDefault(write => write.Tag.Index == input.Tag.Index);
        if (change is null || change.Rule.Layout.ValueType != input.Tag.Layout.ValueType)
        {
            return null;
        }

        // The guarded tag's own bits may be a part of the input, as a bit is of its word.
        var isSameBits = TagOverlaps
            .Of(input.Device.Settings.Profile)
            .WrittenWith(interlock.Write.Tag)
            .Any(other => other.Index == input.Tag.Index && other.Write!.Layout.Bits is null);
        return isSameBits ? null : Reading.Good(change.Value);
    }
}
