using Gateway.Model;

namespace Gateway.Drivers.Modbus;

/// <summary>Turns a permitted command into write frames, and sends them.</summary>
internal static class TagWriter
{
    private const int MaxRegistersInWrite = 123;
    private const int ReadAndWriteAttempts = 5;

    /// <summary>
    /// Sends neighbouring tags in one frame where the device allows, and stops at the first frame that fails.
    /// </summary>
    public static WriteOutcome Send(ModbusSession session, WritePermit permit)
    {
        var limits = session.Context.Settings.Profile.Modbus;
        if (permit.PrefersMultiple && limits.WriteFunction == WriteFunction.Auto)
        {
            limits = limits with { WriteFunction = WriteFunction.Multiple };
        }

        var frames = Runs(permit.Writes, limits).SelectMany(FramesOf).ToList();
        var held = new HeldRegisters(session, permit);
        foreach (var (index, frame) in frames.Index())
        {
            var outcome = SendFrame(session, permit, frame, held);
            if (outcome.Status == WriteStatus.Done)
            {
                continue;
            }

            var isInDoubt = outcome == ModbusSession.AnsweredOtherValue && frames.Count > 1;
            if (isInDoubt && ReadsBackAtOnce(session, frame, held))
            {
                continue;
            }

            return index == 0 ? outcome : PartlyWritten(outcome, acknowledged: index, frames.Count);
        }

        return WriteOutcome.Done;
    }

    /// <summary>Whether the writes are neighbouring registers, which go out together.</summary>
    public static bool FitOneFrame(IEnumerable<TagWrite> writes, ModbusLimits limits) =>
        Runs(writes, limits) is [{ Range.IsBits: false, Function: not WriteFunction.Single }];

    /// <summary>The outcome of a command whose first frames were acknowledged, and whose next one failed.</summary>
    private static WriteOutcome PartlyWritten(WriteOutcome failure, int acknowledged, int frames)
    {
        if (failure == WriteOutcome.Withdrawn)
        {
            failure = WriteOutcome.NotSent(NotSentReasons.Expired, "The command expired before the next.");
        }

        return failure with
        {
            Status = failure.Status == WriteStatus.Unknown ? WriteStatus.Unknown : WriteStatus.Failed,
            Message = $"Only {acknowledged} of {frames} frames were acknowledged. {failure.Message}",
        };
    }

    /// <summary>Whether a frame whose reply was no echo has acted, so that the next may follow.</summary>
    private static bool ReadsBackAtOnce(ModbusSession session, Frame frame, HeldRegisters held)
    {
        var isReadThere = frame.Run.Writes.All(write =>
            write.Rule.ReadBack && write.Rule.Layout.Range == write.Tag.Layout.Range
        );
        if (!isReadThere)
        {
            return false;
        }

        var values = session.Read(frame.Range).Values;
        return values.AsSpan().SequenceEqual(Encode(frame, held.Image));
    }

    private static List<Run> Runs(IEnumerable<TagWrite> writes, ModbusLimits limits)
    {
        List<Run> runs = [];
        var ordered = writes.OrderBy(write => write.Rule.Layout.Table).ThenBy(write => write.Rule.Layout.Address);
        foreach (var write in ordered)
        {
            var range = write.Rule.Layout.Range
                ?? throw new InvalidOperationException($"{write.Tag.Name} has no address to write to.");
            var function = write.Rule.Function ?? limits.WriteFunction;
            if (runs is [.., var last] && Continues(last, range, function))
            {
                var count = Math.Max(last.Range.End, range.End) - last.Range.Address;
                runs[^1] = new Run(last.Range with { Count = count }, last.Function, [.. last.Writes, write]);
            }
            else
            {
                runs.Add(new Run(range, function, [write]));
            }
        }

        return runs;
    }

    private static bool Continues(Run run, AddressRange next, WriteFunction function)
    {
        var isNeighbour = run.Range.Table == next.Table && run.Range.End == next.Address;
        var fits = next.End - run.Range.Address <= MaxRegistersInWrite;
        return run.Range.Overlaps(next) || (isNeighbour && fits && run.Function == function);
    }

    private static IEnumerable<Frame> FramesOf(Run run)
    {
        if (run.Function == WriteFunction.Single)
        {
            return run.Range.Addresses().Select(address => new Frame(address, run));
        }

        return [new Frame(run.Range, run)];
    }

    // A pause, or another device's turn, can come between the read and the write. The read is then made again.
    private static WriteOutcome SendFrame(ModbusSession session, WritePermit permit, Frame frame, HeldRegisters held)
    {
        var range = frame.Range;
        var restsOnRead = permit.IsUsed ? held.Concerns(range) : !held.IsEmpty;
        if (!restsOnRead)
        {
            return session.WriteIf(range, Encode(frame, held.Image), permit, frame.Run.Function, IsInTime);
        }

        for (var attempt = 0; attempt < ReadAndWriteAttempts; attempt++)
        {
            var obstacle = held.IsFresh ? null : ReadHeld(permit, frame, held);
            if (obstacle is not null)
            {
                return obstacle;
            }

            var wasFresh = true;
            var values = Encode(frame, held.Image);
            var outcome = session.WriteAfterRead(range, values, permit, frame.Run.Function, () =>
            {
                wasFresh = held.IsFresh;
                return wasFresh && IsInTime();
            });
            if (wasFresh)
            {
                return outcome;
            }

            session.Context.Explain("holding back a write, since the read that it rests on has become too old.");
        }

        return WriteOutcome.NotSent(
            NotSentReasons.Busy,
            $"The line was too busy to write {frame.Range} right after reading it."
        );

        // The guard checks the first frame. A value that is half written is finished, however late.
        bool IsInTime() => !permit.IsUsed || frame.ContinuesValue || !permit.HasExpired;
    }

    /// <returns>Why the frame cannot go out, or null if it can.</returns>
    private static WriteOutcome? ReadHeld(WritePermit permit, Frame frame, HeldRegisters held)
    {
        var refused = held.Read();
        if (refused is not null)
        {
            var message = $"{refused} could not be read, so its other bits could not be kept.";
            return WriteOutcome.NotSent(Reasons.DeviceError, message);
        }

        if (!permit.IsUsed)
        {
            permit.Held = held.Image;
            return null;
        }

        // The guard has judged the whole command by the earlier read, and cannot be asked again.
        var judged = frame.Range.Addresses().Where(address => permit.JudgedBy.Any(address.Overlaps));
        if (judged.All(address => held.Image.Find(address) == permit.Held.Find(address)))
        {
            return null;
        }

        return WriteOutcome.NotSent(Reasons.DeviceError, $"{frame.Range} has changed since the command was checked.");
    }

    private static ushort[] Encode(Frame frame, RegisterImage held)
    {
        var range = frame.Run.Range;
        ushort[] values = [.. range.Addresses().Select(address => held.Find(address) ?? 0)];
        foreach (var write in frame.Run.Writes)
        {
            var layout = write.Rule.Layout;
            RegisterCodec.Encode(layout, write.Raw, values.AsSpan(layout.Address - range.Address));
        }

        return values.AsSpan(frame.Range.Address - range.Address, frame.Range.Count).ToArray();
    }

    /// <summary>Writes to neighbouring addresses.</summary>
    private sealed record Run(AddressRange Range, WriteFunction Function, TagWrite[] Writes);

    private sealed record Frame(AddressRange Range, Run Run)
    {
        /// <summary>The frame carries the rest of a value that an earlier frame began.</summary>
        public bool ContinuesValue =>
            Run.Writes.Any(write =>
                write.Rule.Layout.Address < Range.Address && Range.Address < write.Rule.Layout.Range!.Value.End
            );
    }
}
