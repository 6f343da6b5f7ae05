using Gateway.Model;

namespace Gateway.Engine.Commands;

/// <summary>
/// The checks whose answer can change while a command waits. Each returns the first refusal that it finds, or null if
/// the command may go on.
/// </summary>
/// <remarks>
/// <list type="number">
/// <item>
/// <see cref="CheckOnArrival"/> runs once the id is known to be new. It runs again before a command that was held back
/// for a stop returns to the line.
/// </item>
/// <item>
/// <see cref="CheckStillAllowed"/> runs at the command's turn, before the look at whether the device holds the values
/// already. If it does, the check runs once more, and the write is skipped.
/// </item>
/// <item><see cref="CheckAtTurn"/> runs before the intent is recorded. A dry run or a selection ends here.</item>
/// <item>
/// <see cref="CheckBeforeFirstByte"/> runs on the line's thread, whenever the driver asks its permit: before a frame
/// that only prepares (<see cref="WritePermit.StillHolds"/>), before the first frame that operates
/// (<see cref="WritePermit.TryUse"/>), and before a link repeats a frame (<see cref="WritePermit.AllowsRepeat"/>).
/// </item>
/// </list>
/// <see cref="CheckDevice"/> also runs alone, for a stop whose line a reload ends.
/// </remarks>
internal sealed class GuardChecks(Plant plant, WriteLedger ledger)
{
    private static readonly Refusal RegisterChanged = new(
        CommandReasons.Busy,
        "The register has changed since its other bits were read. Send the command again."
    );

    private CommandSettings Settings => plant.Site.Commands;

    /// <summary>What is known without reading a device, so that a hopeless command does not wait.</summary>
    public Refusal? CheckOnArrival(PendingCommand pending) =>
        pending.CheckWithdrawn() ?? CheckDevice(pending) ?? CheckSelectionUnlessDryRun(pending);

    /// <summary>What must hold even if the write is skipped because the device holds the value already.</summary>
    public Refusal? CheckStillAllowed(PendingCommand pending) =>
        pending.CheckWithdrawn()
        ?? ValidatedCommand.CheckPermission(pending.Command.Source, plant)
        ?? CheckDevice(pending)
        ?? pending.Effects.Refusal
        ?? CheckSelectionUnlessDryRun(pending);

    /// <summary>The full check, once the interlocks' inputs are read and before the intent is recorded.</summary>
    public Refusal? CheckAtTurn(PendingCommand pending) =>
        CheckStillAllowed(pending)
        ?? ledger.CheckIntervalsAndInterlocks(pending, Settings.InputAge)
        ?? CheckSelection(pending);

    /// <summary>
    /// The last check, on the line's thread. It ends with a second look at the deadline, because the other checks take
    /// locks and may be held up.
    /// </summary>
    public Refusal? CheckBeforeFirstByte(PendingCommand pending) =>
        CheckExpectedRegisters(pending)
        ?? CheckStillAllowed(pending)
        ?? CheckStopThatChangesMore(pending)
        ?? ledger.CheckAndBeginWrite(pending, Settings.InputAge)
        ?? pending.CheckWithdrawn();

    /// <summary>
    /// Refuses a command whose device is offline or was replaced by a reload. A stop is instead bound to the new
    /// device, if it would do the same there.
    /// </summary>
    public Refusal? CheckDevice(PendingCommand pending)
    {
        var device = pending.Validated.Device;
        var isReplaced = plant.FindDevice(device.Name) != device;
        if (isReplaced && !TryRebindStop(pending))
        {
            return new Refusal(CommandReasons.Interrupted, $"A reload changed the line of {device.Name} meanwhile.");
        }

        // A stop goes to an offline device too: the device may still receive, although its replies are lost.
        var status = device.Status;
        if (pending.Validated.LooksLikeStop || status.IsOnline)
        {
            return null;
        }

        return new Refusal(CommandReasons.DeviceOffline, $"{device.Name} is offline: {status.Reason}.");
    }

    private static Refusal? CheckSelection(PendingCommand pending)
    {
        var mustBeSelected = pending.Command.Token is not null || pending.Effects.NeedsSelection;
        return mustBeSelected ? pending.WhyNotSelected : null;
    }

    // A dry run has its selection checked last, so that it shows what else stands in the way.
    private static Refusal? CheckSelectionUnlessDryRun(PendingCommand pending) =>
        pending.Command.DryRun ? null : CheckSelection(pending);

    private static Refusal? CheckExpectedRegisters(PendingCommand pending)
    {
        if (pending.Command.RestsOn is not { } expected)
        {
            return null;
        }

        var held = pending.Permit!.Held;
        var areUnchanged = expected.Addresses.All(address => held.Find(address) == expected.Find(address));
        return areUnchanged ? null : RegisterChanged;
    }

    /// <summary>
    /// A whole register that was taken for a stop can prove to change other bits too. It must then pass the checks that
    /// a stop skips: the ordinary deadline, a sender that still waits, and a record in the audit.
    /// </summary>
    private Refusal? CheckStopThatChangesMore(PendingCommand pending)
    {
        var changesMore = pending.Validated.LooksLikeStop && !pending.Effects.ChangesOnlyStops;
        if (!changesMore)
        {
            return null;
        }

        if (plant.Time.GetElapsedTime(pending.ArrivedAt) >= Settings.QueueTime)
        {
            var message =
                $"The write is more than a stop, and could not be sent within {Settings.QueueTime.TotalSeconds} s.";
            return new Refusal(CommandReasons.Expired, message);
        }

        return pending.CheckSenderWaits() ?? pending.WhyNotRecorded;
    }

    private bool TryRebindStop(PendingCommand pending)
    {
        var before = pending.Validated;
        if (!before.LooksLikeStop)
        {
            return false;
        }

        if (!ValidatedCommand.TryCreate(pending.Command, plant, out var after, out _))
        {
            return false;
        }

        var newlyNeedsSelection = after.EffectFinder.MayNeedSelection && !before.EffectFinder.MayNeedSelection;
        if (!after.LooksLikeStop || newlyNeedsSelection || !after.Targets.SequenceEqual(before.Targets))
        {
            return false;
        }

        pending.Validated = after;
        pending.Effects = after.EffectFinder.Certain;
        return true;
    }
}
