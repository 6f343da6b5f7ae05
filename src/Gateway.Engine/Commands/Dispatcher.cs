using Gateway.Engine.Audit;
using Gateway.Engine.Commands.Conditions;
using Gateway.Engine.Lines;
using Gateway.Model;
using Microsoft.Extensions.Logging;

namespace Gateway.Engine.Commands;

/// <summary>
/// Takes a valid, new command to its result: it waits for the command's turn, reads what the checks need, checks,
/// records the intent, writes, and waits for feedback. No other class makes a <see cref="WritePermit"/>.
/// </summary>
internal sealed class Dispatcher(Plant plant, DeviceCommandQueues queues, WriteLedger ledger, ILogger log)
{
    // An interlock's input is read again once it has used this share of its allowed age. The rest of that age is left
    // for the wait on the line.
    private const double RereadAtShareOfAge = 0.4;

    private static readonly Refusal DriverDidNotSend = new(
        CommandReasons.Interrupted,
        "The driver did not send the write."
    );
    private readonly GuardChecks _checks = new(plant, ledger);
    private readonly UnchangedValues _unchanged = new(ledger);
    private readonly Selections _selections = new(plant.Time);

    private CommandSettings Settings => plant.Site.Commands;

    public async Task<CommandResult> RunAsync(PendingCommand pending, CommandAuditWriter auditWriter)
    {
        var command = pending.Command;
        var validated = pending.Validated;
        var usesSelection = command.Token is not null || validated.EffectFinder.MayNeedSelection;
        if (usesSelection && !command.Select)
        {
            pending.WhyNotSelected = _selections.Use(command, validated.Targets);
        }

        var refusal = _checks.CheckOnArrival(pending);
        if (refusal is not null)
        {
            return command.Rejected(refusal);
        }

        // A stop cancels the earlier commands for every tag of its device, since any could start the machine again.
        if (pending.IsOperatingStop)
        {
            var stop = validated.Writes.First(TagRules.IsStopValue);
            queues.WithdrawBeforeStop(pending, $"A stop came after it: {stop.Tag.Name} = {stop.Value}.");
            CommandLog.IsStop(log, command);
        }

        await WaitUntilReadyAsync(pending, auditWriter);
        if (await CanSkipWriteAsync(pending))
        {
            return await SkipWriteAsync(pending, auditWriter);
        }

        refusal = _checks.CheckAtTurn(pending);
        if (refusal is not null)
        {
            return command.Rejected(refusal);
        }

        CommandLog.Checked(log, command, pending.Effects.Interlocks.Count);
        if (command.DryRun)
        {
            return new CommandResult(command.Id, CommandStatus.Checked);
        }

        if (command.Select)
        {
            var token = _selections.Make(command, validated.Targets, Settings.SelectTime);
            return new CommandResult(command.Id, CommandStatus.Selected) { Token = token };
        }

        var isRecorded = await auditWriter.RecordIntentAsync();
        if (isRecorded)
        {
            CommandLog.Recorded(log, command);
        }
        else if (validated.LooksLikeStop)
        {
            pending.WhyNotRecorded = auditWriter.DescribeFailure();
            CommandLog.UnrecordedStop(log, command);
        }
        else
        {
            return command.Rejected(auditWriter.DescribeFailure());
        }

        var outcome = await WriteAsync(pending);
        return await ConfirmAsync(pending, outcome);
    }

    /// <summary>Also ends if the command is withdrawn meanwhile. The checks that follow then reject it.</summary>
    private async Task WaitUntilReadyAsync(PendingCommand pending, CommandAuditWriter auditWriter)
    {
        using var cancel = new CancellationTokenSource();
        var ready = TakeTurnAndReadInputsAsync(pending, cancel.Token);
        if (ready.IsCompleted)
        {
            cancel.Cancel();
            return;
        }

        if (pending.Turn.IsCompleted)
        {
            CommandLog.WaitsForReadings(log, pending.Command);
        }
        else
        {
            CommandLog.WaitsForTurn(log, pending.Command);
        }

        auditWriter.RecordWaiting();
        await Waits.Either(ready, pending.Withdrawn);
        cancel.Cancel();
    }

    private async Task TakeTurnAndReadInputsAsync(PendingCommand pending, CancellationToken cancel)
    {
        await pending.Turn;
        pending.Effects = await PredictEffectsAsync(pending, cancel);

        var inputs = pending.Effects.Interlocks.SelectMany(interlock => interlock.Inputs).ToList();

        // A stop whose interlock reads its own device would otherwise wait for the command that it has to cut short.
        // The request is cancelled before the stop passes its turn, so it cannot meet a later command.
        var device = pending.Validated.Device;
        if (pending.IsOperatingStop && inputs.Exists(input => input.Device == device))
        {
            device.Queue.Add(new CutRequest(device, cancel));
        }

        // A write to an input's device makes its readings stale, so the read comes after that write.
        foreach (var input in inputs)
        {
            await ledger.WaitForWriteInFlight(input.Device);
        }

        if (!cancel.IsCancellationRequested)
        {
            var maxAge = Settings.InputAge * RereadAtShareOfAge;
            var staleInputs = inputs.Where(input => !ledger.ReadFresh(input, maxAge).IsGood);
            await staleInputs.RefreshAsync(cancel);
        }
    }

    /// <summary>What the write will probably change. The last check decides that again, on the line.</summary>
    private static async Task<WriteEffects> PredictEffectsAsync(PendingCommand pending, CancellationToken cancel)
    {
        var device = pending.Validated.Device;
        var finder = pending.Validated.EffectFinder;
        var operates = pending.Command.Operates;
        if (finder.RegistersToRead.Count == 0)
        {
            return finder.Certain;
        }

        // No registers are read for a stop here. The driver reads them just before the write.
        if (pending.IsOperatingStop)
        {
            return finder.OfStopsAlone();
        }

        // The last poll may be out of date. It can spare a read, but no command is refused because of it.
        var likely = finder.Given(RegisterPreview.FromLastPoll(device, finder.RegistersToRead));
        if (operates && !finder.IsInDoubt(likely))
        {
            return likely;
        }

        var held = await RegisterPreview.ReadAsync(device, finder.RegistersToRead, cancel);
        return finder.Given(held);
    }

    private async Task<bool> CanSkipWriteAsync(PendingCommand pending)
    {
        if (_checks.CheckStillAllowed(pending) is not null)
        {
            return false;
        }

        // Reading the values takes time, so the check is made again after it.
        var areHeld = await _unchanged.AreHeldAsync(pending, Settings.InputAge);
        return areHeld && _checks.CheckStillAllowed(pending) is null;
    }

    private Task<CommandResult> SkipWriteAsync(PendingCommand pending, CommandAuditWriter auditWriter)
    {
        // A PLC may send the same value on every scan. Without an id to remember, that is recorded as a repeat, which
        // is neither flushed to the disk nor logged as a write.
        if (pending.Command.Id is null)
        {
            auditWriter.MarkRepeat();
        }

        queues.PassTurn(pending);
        return ConfirmAsync(pending, UnchangedValues.Outcome);
    }

    private async Task<WriteOutcome> WriteAsync(PendingCommand pending)
    {
        var outcome = await OfferToLineAsync(pending);
        while (await WaitIfHeldBackAsync(pending, outcome))
        {
            outcome = await OfferToLineAsync(pending);
        }

        var wasSent = pending.Permit!.IsUsed;
        if (wasSent)
        {
            queues.WithdrawEarlier(
                pending,
                earlier => Contradicts(earlier, pending.Effects),
                "A later command wrote another value."
            );
            CommandLog.Sent(log, pending.Command, outcome);
        }

        queues.PassTurn(pending);
        if (outcome != WriteOutcome.Withdrawn)
        {
            return outcome;
        }

        var refusal = pending.CheckWithdrawn() ?? DriverDidNotSend;
        return WriteOutcome.NotSent(refusal.Reason, refusal.Message);
    }

    /// <summary>Gives the line a permit. When this returns, the permit is either used or revoked.</summary>
    private async Task<WriteOutcome> OfferToLineAsync(PendingCommand pending)
    {
        pending.HeldBackUntil = null;
        var write = pending.Validated.Device.WriteAsync(IssuePermit(pending), () => CarryStopOverReload(pending));
        await Waits.Either(write, pending.Withdrawn);

        // A withdrawal counts only if it revokes the permit in time. Once the permit is used, the driver answers.
        var isRevoked = !write.IsCompleted && pending.Permit!.TryRevoke();
        var outcome = isRevoked ? WriteOutcome.Withdrawn : await write;

        // Revoke the permit in any case, so that a driver that kept it cannot use it after its answer.
        pending.Permit!.TryRevoke();
        ledger.EndWrite(pending);
        return outcome;
    }

    /// <returns>Whether the command was held back for a stop that did not count, and so gets a new permit.</returns>
    private async Task<bool> WaitIfHeldBackAsync(PendingCommand pending, WriteOutcome outcome)
    {
        var stopDecided = pending.HeldBackUntil;
        if (stopDecided is null || outcome != WriteOutcome.Withdrawn || pending.Permit!.IsUsed)
        {
            return false;
        }

        CommandLog.HeldBack(log, pending.Command);
        await Waits.Either(stopDecided, pending.Withdrawn);
        var refusal = _checks.CheckOnArrival(pending);
        if (refusal is not null)
        {
            pending.Withdraw(refusal);
        }

        return refusal is null;
    }

    /// <summary>Runs on the line's thread, which cannot wait there for the lookup of a stop's id.</summary>
    private bool HoldBackForUndecidedStop(PendingCommand pending)
    {
        if (pending.Validated.LooksLikeStop)
        {
            return false;
        }

        pending.HeldBackUntil = queues.FindUndecidedStop(pending);
        return pending.HeldBackUntil is not null;
    }

    private static bool Contradicts(ValidatedCommand earlier, WriteEffects later) =>
        earlier.Writes.Any(old =>
            later.Changes.Any(write => write.Tag.Name == old.Tag.Name && write.Value != old.Value)
        );

    private WritePermit IssuePermit(PendingCommand pending)
    {
        var validated = pending.Validated;
        var expectedRegisters = pending.Command.RestsOn?.Addresses ?? [];
        pending.Permit = new WritePermit(validated.Writes, validated.LooksLikeStop, () => PassesLastCheck(pending))
        {
            IsPastDeadline = () => pending.CheckWithdrawn()?.Reason == CommandReasons.Expired,
            MustWait = () => HoldBackForUndecidedStop(pending),
            JudgedBy = [.. validated.EffectFinder.RegistersToRead.Union(expectedRegisters)],
            PrefersMultiple = pending.Command.PrefersMultiple,
        };
        return pending.Permit;
    }

    /// <summary>Runs on the line's thread, with the registers that the driver has just read.</summary>
    private bool PassesLastCheck(PendingCommand pending)
    {
        pending.Effects = pending.Validated.EffectFinder.Given(pending.Permit!.Held);
        var refusal = _checks.CheckBeforeFirstByte(pending);
        if (refusal is null)
        {
            return true;
        }

        pending.Withdraw(refusal);
        return false;
    }

    /// <summary>Called for a stop that still waits when its line ends.</summary>
    /// <returns>Its device and permit on the new line, or null if it cannot go there.</returns>
    private CarriedStop? CarryStopOverReload(PendingCommand pending)
    {
        var refusal = _checks.CheckDevice(pending);
        if (refusal is not null)
        {
            pending.Withdraw(refusal);
            pending.Permit!.TryRevoke();
            return null;
        }

        // In a shutdown no new line follows, so the command is still bound to the stopped device.
        var device = pending.Validated.Device;
        if (device.Status.Reason == Reasons.Stopped)
        {
            return null;
        }

        return new CarriedStop(device, IssuePermit(pending));
    }

    /// <summary>Waits for feedback, if the tags have any and the write may have taken effect.</summary>
    private async Task<CommandResult> ConfirmAsync(PendingCommand pending, WriteOutcome outcome)
    {
        var mayHaveActed = outcome.Status is WriteStatus.Done or WriteStatus.Unknown;
        if (mayHaveActed && pending.Effects.Feedback.Count > 0)
        {
            if (outcome.Status == WriteStatus.Done)
            {
                pending.Command.OnAwaitingFeedback?.Invoke();
            }

            CommandLog.WaitsForFeedback(log, pending.Command);
            outcome = await new FeedbackWatch(pending, plant.Time).WaitAsync(outcome);
        }

        return pending.Command.ResultOf(outcome);
    }
}
