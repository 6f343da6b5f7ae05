using Gateway.Drivers.Modbus;
using Gateway.Model;

namespace Gateway.Drivers.Caterpillar;

/// <summary>
/// A counter is reset by AA55 and then, within a second, 55AA. The first alone does nothing. An event is reset by its
/// code. Either shows as a count that falls.
/// </summary>
/// <param name="read">Reads a tag afresh.</param>
internal sealed class EmcpReset(ModbusSession session, Func<TagDefinition, Reading> read)
{
    private const ushort Arm = 0xAA55;
    private const ushort Fire = 0x55AA;
    private const int MostChecks = 3;
    private static readonly TimeSpan Pause = TimeSpan.FromMilliseconds(200);

    public static bool Covers(TagDefinition tag) => tag.Vendor.ContainsKey("resets");

    public WriteOutcome Write(WritePermit permit)
    {
        var write = permit.Writes[0];
        var counter = session.Context.Settings.Profile.FindTag(write.Tag.Vendor["resets"].AsText);
        var before = counter is null ? default : read(counter);
        var layout = write.Rule.Layout;
        var isEventCode = layout.Count > 1;
        var sent = isEventCode ? TagWriter.Send(session, permit) : ArmAndFire(layout.Address, permit);
        if (counter is null || sent.Status is not (WriteStatus.Done or WriteStatus.Unknown))
        {
            return sent;
        }

        return Confirm(sent, counter, before);
    }

    // A running set may have counted on from 0 already, so any fall counts.
    private static bool ShowsReset(Reading before, Reading after)
    {
        if (!after.IsGood)
        {
            return false;
        }

        return after.Value.AsDouble == 0 || (before.IsGood && after.Value.AsDouble < before.Value.AsDouble);
    }

    private WriteOutcome ArmAndFire(int address, WritePermit permit)
    {
        if (!permit.StillHolds())
        {
            return WriteOutcome.Withdrawn;
        }

        var armed = session.Write(ModbusTable.Holding, address, [Arm], permit: null);
        if (armed.Status != WriteStatus.Done)
        {
            return WriteOutcome.NotSent(
                armed.Reason ?? Reasons.DeviceError,
                $"The reset stopped at its first step, which resets nothing. {armed.Message}"
            );
        }

        return session.Write(ModbusTable.Holding, address, [Fire], permit);
    }

    private WriteOutcome Confirm(WriteOutcome sent, TagDefinition counter, Reading before)
    {
        var after = read(counter);
        for (var check = 1; check < MostChecks && !ShowsReset(before, after); check++)
        {
            session.Wait(Pause);
            after = read(counter);
        }

        if (ShowsReset(before, after))
        {
            return WriteOutcome.Done;
        }

        if (sent.Status == WriteStatus.Unknown)
        {
            return sent;
        }

        if (!before.IsGood || !after.IsGood)
        {
            return WriteOutcome.Unknown($"The reset was acknowledged, but {counter.Name} has not shown it.");
        }

        return WriteOutcome.Differs(
            $"{counter.Name} still reads {after.Value}. The security level may be too low, "
                + "or an event's cause still there."
        );
    }
}
