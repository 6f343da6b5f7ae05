using Gateway.Drivers.Iec;
using Gateway.Iec60870.Iec101;
using Gateway.Model;

namespace Gateway.Drivers.Iec101;

/// <summary>Carries out commands, directly or by select and execute.</summary>
internal sealed class StationCommands(IDeviceContext context, StationSession session, Requests requests, StationMap map)
{
    private bool _maySelectionStand;

    public OwedConfirmations Confirmations { get; } = new(context, session);

    public WriteOutcome Write(WritePermit permit)
    {
        var obstacle = session.Commands.Prepare(permit);
        if (obstacle is not null)
        {
            return obstacle;
        }

        var write = permit.Writes[0];
        var layout = write.Rule.Layout;
        if (layout.Ioa is null || !Requests.Fits(TypeOf(layout.Type), write.Raw.AsDouble))
        {
            return WriteOutcome.NotSent(
                NotSentReasons.OutOfRange,
                $"{write.Value} cannot be sent as a {Names.Of(layout.Type)} command."
            );
        }

        if (!write.Rule.SelectExecute)
        {
            return Execute(permit);
        }

        try
        {
            return SelectAndExecute(permit);
        }
        catch (StopIsWaitingException) when (_maySelectionStand && !permit.IsUsed)
        {
            // The stop waits for this one frame, since a selection left standing could lock it out.
            Deselect(permit);
            throw;
        }
    }

    private static AsduType TypeOf(TagType type) =>
        type switch
        {
            TagType.Single => AsduType.SingleCommand,
            TagType.Double => AsduType.DoubleCommand,
            TagType.Step => AsduType.StepCommand,
            TagType.Normalized => AsduType.NormalizedSetpoint,
            TagType.Scaled => AsduType.ScaledSetpoint,
            TagType.Float => AsduType.FloatSetpoint,
            TagType.Bitstring => AsduType.BitstringCommand,
            _ => default,
        };

    private WriteOutcome SelectAndExecute(WritePermit permit)
    {
        _maySelectionStand = false;
        var selected = SendAndConfirm(permit, isSelection: true);
        if (selected.Status is WriteStatus.NotSent or WriteStatus.Failed)
        {
            return selected;
        }

        // A stop goes on without the confirmation. The station itself refuses it if the selection did not hold.
        if (permit.IsStop && selected.Status == WriteStatus.Unknown)
        {
            return Execute(permit);
        }

        var outcome = ExecuteIfSelected(selected, permit);
        if (!permit.IsUsed)
        {
            // A selection left standing can lock out other commands.
            context.GiveWay();
            Deselect(permit);
        }

        return outcome;
    }

    private WriteOutcome ExecuteIfSelected(WriteOutcome selected, WritePermit permit)
    {
        if (selected.Status != WriteStatus.Done)
        {
            return WriteOutcome.NotSent(
                Reasons.NoResponse,
                "The station did not confirm the selection, so the command was not executed."
            );
        }

        return session.Commands.Prepare(permit) ?? Execute(permit);
    }

    private void Deselect(WritePermit permit)
    {
        context.Explain("a selection is deactivated, since its command was not executed.");
        var deselection = Build(permit, select: true, Cause.Deactivation);
        session.TrySend(AddTimeIfWanted(deselection, permit));
    }

    private WriteOutcome Execute(WritePermit permit)
    {
        var mayMeetOldConfirmation = permit.IsStop && !session.Polls.IsSettled;
        var outcome = SendAndConfirm(permit, isSelection: false);
        if (mayMeetOldConfirmation && outcome.Status is WriteStatus.Done or WriteStatus.Failed)
        {
            return WriteOutcome.Unknown(
                "The stop was sent ahead of the station's backlog, so its confirmation may be an earlier command's."
            );
        }

        return outcome;
    }

    private WriteOutcome SendAndConfirm(WritePermit permit, bool isSelection)
    {
        var command = Build(permit, isSelection, Cause.Activation);
        Confirmations.ForgetLapsed();
        context.GiveWay();
        var owed = new OwedConfirmation(command, isSelection, context.Time.GetTimestamp());
        try
        {
            var notTaken = session.Commands.Send(AddTimeIfWanted(command, permit), permit, () => Admit(owed, permit));
            if (notTaken is null)
            {
                return AwaitConfirmation(owed, permit);
            }

            if (notTaken.Status != WriteStatus.Unknown)
            {
                Confirmations.Remove(owed);
            }

            return notTaken;
        }
        finally
        {
            owed.LastActiveAt = context.Time.GetTimestamp();
            owed.IsAwaited = false;
        }
    }

    private WriteOutcome AwaitConfirmation(OwedConfirmation owed, WritePermit permit)
    {
        // A stop does not wait for the confirmation of its selection behind a backlog, or while another stop waits.
        var isInHurry = owed.IsSelection && permit.IsStop;
        var enoughMessages = session.Polls.QueuedMessages + StationSession.FramesInATurn;
        bool IsOutOfPatience() =>
            isInHurry && (session.Polls.QueuedMessages >= enoughMessages || context.StopIsWaiting);

        session.Await(() => owed.Outcome is not null || IsOutOfPatience(), permit);
        return owed.Outcome
            ?? WriteOutcome.Unknown(
                "The station took the command, and no confirmation came that is certain to be this command's."
            );
    }

    private byte[] Build(WritePermit permit, bool select, Cause cause)
    {
        var write = permit.Writes[0];
        var layout = write.Rule.Layout;
        var address = map.OnWire(layout.Ioa!.Value);
        return requests.Command(TypeOf(layout.Type), address, write.Raw.AsDouble, select, write.Rule.Qualifier, cause);
    }

    private byte[] AddTimeIfWanted(byte[] command, WritePermit permit)
    {
        if (!permit.Writes[0].Rule.HasTimeTag)
        {
            return command;
        }

        return Requests.WithTime(command, context.Time.GetUtcNow(), context.Settings.TimeZone);
    }

    // The confirmation is owed from the moment the command goes out, since the link may fail with it on its way.
    private bool Admit(OwedConfirmation owed, WritePermit permit)
    {
        var isAllowed = owed.IsSelection ? permit.StillHolds() : permit.TryUse();
        if (isAllowed)
        {
            Confirmations.Add(owed);
            _maySelectionStand = owed.IsSelection;
        }

        return isAllowed;
    }
}
