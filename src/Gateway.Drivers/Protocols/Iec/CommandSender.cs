using Gateway.Iec60870.Ft12;
using Gateway.Model;
using Gateway.Serial;

namespace Gateway.Drivers.Iec;

/// <summary>Gets a device's commands onto its link. Their confirmations are the protocol's to match.</summary>
internal sealed class CommandSender(IDeviceContext context, StationSession session)
{
    private const string DeviceBusy = "device_busy";
    private const string WindowIsFull = "The station has not acknowledged earlier frames, so it can take no more.";
    private const string BufferIsFull = "The station signals that it can take no more messages (DFC).";

    private LinkMembership Membership => session.Membership;

    private WriteOutcome NoRoom => WriteOutcome.NotSent(DeviceBusy, session.IsIec104 ? WindowIsFull : BufferIsFull);

    /// <summary>
    /// Empties out what the station queued before this connection, which may confirm somebody's earlier command, and
    /// waits for room. A stop waits only for room.
    /// </summary>
    /// <returns>Null if the command can go out.</returns>
    public WriteOutcome? Prepare(WritePermit permit)
    {
        if (permit.Writes.Count != 1)
        {
            return WriteOutcome.NotSent(
                NotSentReasons.InvalidValue,
                "An IEC 60870 command sets one tag. Write them one at a time."
            );
        }

        if (permit.IsStop && Membership.IsUnheard)
        {
            return null;
        }

        // The command's last check must see every change that has arrived.
        session.EndTurn();
        if (!permit.IsStop)
        {
            Settle();
        }
        else if (session.IsIec104)
        {
            // That link makes room for a stop by itself.
            return null;
        }

        var hasRoom = session.Await(() => !session.Link.IsFull, permit);
        return hasRoom ? null : NoRoom;
    }

    /// <summary>Sends a command, or a step of one.</summary>
    /// <returns>Null if the station took it, so that its confirmation is to be awaited.</returns>
    public WriteOutcome? Send(byte[] asdu, WritePermit permit, Func<bool> lastCheck)
    {
        if (!session.AwaitLink(StationSession.PurposeOf(permit)))
        {
            return WriteOutcome.NotSent(DeviceBusy, "An event of another device on the link waits for the disk.");
        }

        var reply = Transmit(asdu, permit, lastCheck);
        if (reply.Status == ExchangeStatus.Cancelled)
        {
            return WriteOutcome.Withdrawn;
        }

        if (reply.IsRefusal && reply.Sends == 0)
        {
            return NoRoom;
        }

        if (Membership.IsUnheard)
        {
            return WriteOutcome.Unknown("The stop was sent, but the station does not answer.");
        }

        if (!reply.IsRefusal)
        {
            return null;
        }

        // Only a repeat was refused for certain: the station may have acted on the first frame and then restarted.
        if (reply.Sends > 1)
        {
            return WriteOutcome.Unknown($"The command's first frame had no reply, and now {reply.Cause}.");
        }

        return WriteOutcome.Refused($"The command was not accepted: {reply.Cause}.");
    }

    private void Settle()
    {
        for (var polls = 0; session.Polls.IsSettling && polls < PollJudge.PollsToSettle; polls++)
        {
            context.GiveWay();
            session.Poll(PollPurpose.Answer, out _);
        }
    }

    private LinkReply Transmit(byte[] asdu, WritePermit permit, Func<bool> lastCheck)
    {
        var checks = new CommandChecks
        {
            BeforeFirst = lastCheck,
            BeforeRepeat = permit.AllowsRepeat,
            IsUrgent = permit.IsStop,
        };
        if (permit.IsStop && Membership.IsUnheard)
        {
            return session.Link.SendUnheard(asdu, checks);
        }

        Membership.RequireLink();
        session.PollAfterThis();
        var reply = session.Link.Send(asdu, checks);
        Membership.RequireAnswer(reply);
        return reply;
    }
}
