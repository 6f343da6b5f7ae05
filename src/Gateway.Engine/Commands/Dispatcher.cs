using Gateway.Engine.Audit;
using Gateway.Engine.Commands.Conditions;
using Gateway.Engine.Lines;
using Gateway.Model;

namespace Gateway.Engine.Commands;

/// <summary>
/// Takes a new command through the checks that depend on the moment, onto the line, and to its outcome. Only it makes
/// permits.
/// </summary>
internal sealed class Dispatcher(Plant plant, DeviceCommandQueues queues, WriteLedger ledger)
{
    // An input is read first unless most of its allowed age is left for the wait on the line.
    private const double RereadAfter = 0.4;
    private static readonly Refusal DriverDidNotSend = new(
        CommandReasons.Interrupted,
        "The driver did not send the write."
    );
    private static readonly Refusal RegisterChanged = new(
        CommandReasons.Busy,
        "The register has changed since its other bits were read. Send the command again."
    );
    private readonly UnchangedValues _unchanged = new(ledger);
    private readonly Selections _selections = new(plant.Time);

    private CommandSettings Settings => plant.Site.Commands;

    public async Task<CommandResult> RunAsync(PendingCommand pending, Task turn, CommandAuditWriter auditWriter)
    {
        var command = pending.Command;
        var validated = pending.Validated;
        if (!command.Select && (command.Token is not null || validated.Effects.MayNeedSelection))
        {
            pending.Unselected = _selections.Use(command, validated.Targets);
        }

        if ((pending.CheckTime() ?? CheckDevice(pending) ?? CheckSelectionFirst(pending)) is { } early)
        {
            return command.Rejected(early);
        }

        // Any command that the stop overtakes could start the machine again, whichever tag it is for.
        if (validated.IsStop && command.Operates)
        {
            var stop = validated.Writes.First(TagRules.IsStop);
            queues.Overtake(pending, $"A stop came after it: {stop.Tag.Name} = {stop.Value}.");
        }

        await PrepareAsync(pending, turn, auditWriter);
        if (await IsUnchangedAsync(pending))
        {
            // Without an id there is nothing to remember, and a PLC's every scan should not reach the disk and the log.
            if (command.Id is null)
            {
                auditWriter.MarkRepeat();
            }

            queues.Pass(pending);
            return await ConcludeAsync(pending, UnchangedValues.Outcome);
        }

        if ((Check(pending, isLast: false) ?? CheckSelection(pending)) is { } refusal)
        {
            return command.Rejected(refusal);
        }

        if (command.DryRun)
        {
            return new CommandResult(command.Id, CommandStatus.Checked);
        }

        if (command.Select)
        {
            var token = _selections.Make(command, validated.Targets, Settings.SelectTime);
            return new CommandResult(command.Id, CommandStatus.Selected) { Token = token };
        }

        pending.Unrecorded = await auditWriter.RecordIntentAsync() ? null : auditWriter.Failure;
        if (pending.Unrecorded is not null && !validated.IsStop)
        {
            return command.Rejected(pending.Unrecorded);
        }

        return await ConcludeAsync(pending, await WriteAsync(pending));
    }

    private async Task<bool> IsUnchangedAsync(PendingCommand pending) =>
        CheckStanding(pending) is null
        && await _unchanged.AreHeldAsync(pending, Settings.InputAge)
        && CheckStanding(pending) is null;

    private async Task<CommandResult> ConcludeAsync(PendingCommand pending, WriteOutcome outcome)
    {
        if (pending.Effects.Feedback.Count > 0 && outcome.Status is WriteStatus.Done or WriteStatus.Unknown)
        {
            if (outcome.Status == WriteStatus.Done)
            {
                pending.Command.OnAwaitingFeedback?.Invoke();
            }

            outcome = await new FeedbackWatch(pending, plant.Time).WaitAsync(outcome);
        }

        return new CommandResult(pending.Command.Id, StatusOf(outcome.Status), outcome.Reason, outcome.Message);
    }

    private static Refusal? CheckSelection(PendingCommand pending) =>
        pending.Command.Token is not null || pending.Effects.NeedsSelection ? pending.Unselected : null;

    // A dry run goes on without its selection, to show what else stands in the way.
    private static Refusal? CheckSelectionFirst(PendingCommand pending) =>
        pending.Command.DryRun ? null : CheckSelection(pending);

    private static Refusal? CheckRestsOn(PendingCommand pending)
    {
        if (pending.Command.RestsOn is not { } expected)
        {
            return null;
        }

        var held = pending.Permit!.Held;
        return expected.Addresses.All(address => held.Find(address) == expected.Find(address)) ? null : RegisterChanged;
    }

    private static CommandStatus StatusOf(WriteStatus status) =>
        status switch
        {
            WriteStatus.Done => CommandStatus.Done,
            WriteStatus.NotSent => CommandStatus.Rejected,
            WriteStatus.Failed => CommandStatus.Failed,
            _ => CommandStatus.Unknown,
        };

    private static bool Contradicts(ValidatedCommand earlier, WriteEffects later) =>
        earlier.Writes.Any(old =>
            later.Changes.Any(write => write.Tag.Name == old.Tag.Name && write.Value != old.Value)
        );

    private async Task PrepareAsync(PendingCommand pending, Task turn, CommandAuditWriter auditWriter)
    {
        using var cancel = new CancellationTokenSource();
        var ready = ReadInputsAsync(pending, turn, cancel.Token);
        if (!ready.IsCompleted)
        {
            auditWriter.RecordWaiting();
            await Waits.Either(ready, pending.Withdrawn);
            cancel.Cancel();
        }
    }

    private async Task ReadInputsAsync(PendingCommand pending, Task turn, CancellationToken cancel)
    {
        await turn;
        pending.Effects = await ForeseeEffectsAsync(pending, cancel);
        var inputs = pending.Effects.Interlocks.SelectMany(interlock => interlock.Inputs).ToList();
        foreach (var input in inputs)
        {
            await ledger.WriteEnded(input.Device);
        }

        if (!cancel.IsCancellationRequested)
        {
            var maxAge = Settings.InputAge * RereadAfter;
            await inputs.Where(input => !ledger.ReadFresh(input, maxAge).IsGood).RefreshAsync(cancel);
        }
    }

    private static async Task<WriteEffects> ForeseeEffectsAsync(PendingCommand pending, CancellationToken cancel)
    {
        var device = pending.Validated.Device;
        var finder = pending.Validated.Effects;
        var operates = pending.Command.Operates;

        if (finder.JudgedBy.Count == 0)
        {
            return finder.Certain;
        }

        // A stop waits for no read but the one just before its write.
        if (pending.Validated.IsStop && operates)
        {
            return finder.OfStopsAlone();
        }

        // The last poll can spare a read, but never refuse a command.
        var likely = finder.Given(RegisterPreview.FromLastPoll(device, finder.JudgedBy));
        if (operates && !finder.IsInDoubt(likely))
        {
            return likely;
        }

        return finder.Given(await RegisterPreview.ReadAsync(device, finder.JudgedBy, cancel));
    }

    private async Task<WriteOutcome> WriteAsync(PendingCommand pending)
    {
        var write = pending.Validated.Device.WriteAsync(IssuePermit(pending), () => CarryStop(pending));
        await Waits.Either(write, pending.Withdrawn);
        var isWithdrawn = !write.IsCompleted && pending.Permit!.TryRevoke();
        var outcome = isWithdrawn ? WriteOutcome.Withdrawn : await write;

        // A driver that kept the permit cannot use it after its answer.
        var wasSent = !pending.Permit!.TryRevoke();
        ledger.End(pending);
        if (wasSent)
        {
            queues.Cancel(
                pending,
                earlier => Contradicts(earlier, pending.Effects),
                "A later command wrote another value."
            );
        }

        queues.Pass(pending);
        if (outcome != WriteOutcome.Withdrawn)
        {
            return outcome;
        }

        var refusal = pending.CheckTime() ?? DriverDidNotSend;
        return WriteOutcome.NotSent(refusal.Reason, refusal.Message);
    }

    private WritePermit IssuePermit(PendingCommand pending)
    {
        var validated = pending.Validated;
        pending.Permit = new WritePermit(validated.Writes, validated.IsStop, () => PassesLastCheck(pending))
        {
            IsPastDeadline = () => pending.CheckTime()?.Reason == CommandReasons.Expired,
            JudgedBy = [.. validated.Effects.JudgedBy.Union(pending.Command.RestsOn?.Addresses ?? [])],
            PrefersMultiple = pending.Command.PrefersMultiple,
        };
        return pending.Permit;
    }

    private CarriedStop? CarryStop(PendingCommand pending)
    {
        if (CheckDevice(pending) is { } refusal)
        {
            pending.Withdraw(refusal);
            pending.Permit!.TryRevoke();
            return null;
        }

        // The device is still the same if the gateway is stopping, and then no line follows.
        var isReplaced = pending.Validated.Device.Status.Reason != Reasons.Stopped;
        return isReplaced ? new CarriedStop(pending.Validated.Device, IssuePermit(pending)) : null;
    }

    /// <summary>Binds a stop to the device that has replaced its own, if it would do just the same there.</summary>
    private bool TryFollowReload(PendingCommand pending)
    {
        var old = pending.Validated;
        if (!old.IsStop || !ValidatedCommand.TryCreate(pending.Command, plant, out var next, out _))
        {
            return false;
        }

        var lacksSelection = next.Effects.MayNeedSelection && !old.Effects.MayNeedSelection;
        if (!next.IsStop || lacksSelection || !next.Targets.SequenceEqual(old.Targets))
        {
            return false;
        }

        pending.Validated = next;
        pending.Effects = next.Effects.Certain;
        return true;
    }

    private bool PassesLastCheck(PendingCommand pending)
    {
        pending.Effects = pending.Validated.Effects.Given(pending.Permit!.Held);

        // The time is checked again at the very end, as the other checks take locks and may be held up.
        var refusal = CheckRestsOn(pending) ?? Check(pending, isLast: true) ?? pending.CheckTime();
        if (refusal is null)
        {
            return true;
        }

        pending.Withdraw(refusal);
        return false;
    }

    /// <summary>What must hold even if nothing is written.</summary>
    private Refusal? CheckStanding(PendingCommand pending) =>
        pending.CheckTime()
        ?? ValidatedCommand.CheckPermission(pending.Command.Source, plant)
        ?? CheckDevice(pending)
        ?? pending.Effects.Refusal
        ?? CheckSelectionFirst(pending);

    private Refusal? Check(PendingCommand pending, bool isLast) =>
        CheckStanding(pending)
        ?? (isLast ? CheckAsOrdinary(pending) : null)
        ?? ledger.Check(pending, Settings.InputAge, isLast);

    /// <summary>A word that was taken for a stop can prove to change more. It then has no stop's privileges.</summary>
    private Refusal? CheckAsOrdinary(PendingCommand pending)
    {
        if (!pending.Validated.IsStop || pending.Effects.IsStop)
        {
            return null;
        }

        if (plant.Time.GetElapsedTime(pending.ArrivedAt) >= Settings.QueueTime)
        {
            var message =
                $"The write is more than a stop, and could not be sent within {Settings.QueueTime.TotalSeconds} s.";
            return new Refusal(CommandReasons.Expired, message);
        }

        return pending.CheckSender() ?? pending.Unrecorded;
    }

    private Refusal? CheckDevice(PendingCommand pending)
    {
        var device = pending.Validated.Device;
        var isReplaced = plant.FindDevice(device.Name) != device;
        if (isReplaced && !TryFollowReload(pending))
        {
            return new Refusal(CommandReasons.Interrupted, $"A reload changed the line of {device.Name} meanwhile.");
        }

        // A stop goes to the line regardless: a device that cannot be heard may still hear.
        var status = device.Status;
        return pending.Validated.IsStop || status.IsOnline
            ? null
            : new Refusal(CommandReasons.DeviceOffline, $"{device.Name} is offline: {status.Reason}.");
    }
}
