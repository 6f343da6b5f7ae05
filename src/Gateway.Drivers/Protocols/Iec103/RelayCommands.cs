using Gateway.Drivers.Iec;
using Gateway.Iec60870.Iec103;
using Gateway.Model;

namespace Gateway.Drivers.Iec103;

/// <summary>Sends general commands. Each has a number, RII, that its acknowledgement returns.</summary>
internal sealed class RelayCommands(IDeviceContext context, StationSession session, RelayMap map)
{
    // Numbers of unacknowledged commands, oldest first. They are not used again while their acknowledgements could
    // come.
    private const int MostOwed = 128;
    private readonly List<SentCommand> _owed = [];

    // From the clock, so that a restarted gateway is unlikely to begin with the number that it ended on.
    private byte _reference = (byte)context.Time.GetUtcNow().Millisecond;

    public WriteOutcome Write(WritePermit permit)
    {
        var obstacle = session.Commands.Prepare(permit);
        if (obstacle is not null)
        {
            return obstacle;
        }

        var raw = permit.Writes[0].Raw.AsInteger;
        var layout = permit.Writes[0].Rule.Layout;
        var state = layout.Type == TagType.Single ? RelayState.Off + raw : raw;
        if (state is not (RelayState.Off or RelayState.On) || layout.Inf is not { } information)
        {
            return WriteOutcome.NotSent(NotSentReasons.OutOfRange, "An IEC 103 command is either on or off.");
        }

        var function = layout.Fun ?? map.OwnFunction;
        if (function is null)
        {
            return WriteOutcome.NotSent(
                Reasons.DeviceError,
                "The relay has not told its function type. Set the parameter function_type."
            );
        }

        context.GiveWay();
        var sent = new SentCommand(NextReference(), information);
        _owed.Add(sent);
        var commonAddress = (byte)context.Settings.CommonAddress;
        var asdu = RelayRequests.Command(
            commonAddress,
            (byte)function.Value,
            (byte)information,
            on: state == RelayState.On,
            sent.Reference
        );
        var notTaken = session.Commands.Send(asdu, permit, permit.TryUse);
        if (notTaken is not null)
        {
            return notTaken;
        }

        session.Await(() => sent.Outcome is not null, permit);
        return sent.Outcome ?? WriteOutcome.Unknown("The relay took the command and has not acknowledged it.");
    }

    public void Receive(in RelayAsdu acknowledgement)
    {
        var sent = FindOwed(acknowledgement.ReadEvent().Reference);
        if (sent is null)
        {
            return;
        }

        _owed.Remove(sent);
        if (acknowledgement.Information == sent.Information)
        {
            var isDone = acknowledgement.Cause == RelayCause.Command;
            sent.Outcome = isDone ? WriteOutcome.Done : WriteOutcome.Refused("The relay refused the command.");
        }
    }

    private SentCommand? FindOwed(byte reference) => _owed.Find(sent => sent.Reference == reference);

    private byte NextReference()
    {
        _owed.RemoveRange(0, Math.Max(0, _owed.Count - MostOwed));
        do
        {
            _reference++;
        } while (FindOwed(_reference) is not null);

        return _reference;
    }

    private sealed record SentCommand(byte Reference, int Information)
    {
        public WriteOutcome? Outcome { get; set; }
    }
}
