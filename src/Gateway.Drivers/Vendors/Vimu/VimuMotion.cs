using Gateway.Drivers.Modbus;
using Gateway.Model;

namespace Gateway.Drivers.Vimu;

/// <summary>The actuator acknowledges commands that it ignores, so only its flags confirm one.</summary>
/// <param name="readState">Null if the device refuses the read.</param>
internal sealed class VimuMotion(ModbusSession session, Func<VimuState?> readState, Predicate<int> mayBeOwnChannel)
{
    private const int CommandAddress = 1000;
    private const int PositionAddress = 1001;
    private const long Open = 0x0100;
    private const long Close = 0x0200;
    private const long Reset = 0x0400;
    private const long FullyOpen = 1000;
    private const long FullyClosed = 0;
    private const double PositionCountsInPercent = 10;

    // The state block has the position in whole percent.
    private const double PositionTolerance = 1;
    private static readonly TimeSpan ConfirmationTimeout = TimeSpan.FromSeconds(2);
    private static readonly TimeSpan Pause = TimeSpan.FromMilliseconds(100);

    public static bool Covers(TagWrite write) => write.Rule.Layout.Address is CommandAddress or PositionAddress;

    public WriteOutcome Write(WritePermit permit)
    {
        var write = permit.Writes[0];

        // A stop waits for nothing.
        var before = permit.IsStop ? null : readState();
        var sent = TagWriter.Send(session, permit);
        if (sent.Status is not (WriteStatus.Done or WriteStatus.Unknown))
        {
            return sent;
        }

        var start = session.Context.Time.GetTimestamp();
        while (true)
        {
            var state = readState();
            if (state is { WrongCommand: true } && before is { WrongCommand: false })
            {
                return WriteOutcome.Refused("The actuator flags the command as wrong.");
            }

            if (state is not null && IsCarriedOut(write, state))
            {
                var hasArrived = sent.Status == WriteStatus.Done || ProvesArrival(write, before, state);
                if (hasArrived)
                {
                    return WriteOutcome.Done;
                }
            }

            if (session.Context.Time.GetElapsedTime(start) >= ConfirmationTimeout)
            {
                return sent.Status == WriteStatus.Done ? Unconfirmed(write, state) : sent;
            }

            session.Wait(Pause);
        }
    }

    /// <summary>
    /// For a write whose reply was lost. The target position cannot be read, and the flags may be those of an earlier
    /// target, so only a start from rest shows that a new one arrived.
    /// </summary>
    private static bool ProvesArrival(TagWrite write, VimuState? before, VimuState state) =>
        write.Rule.Layout.Address == CommandAddress || (before is { IsRunning: false } && state.IsRunning);

    private bool IsCarriedOut(TagWrite write, VimuState state)
    {
        if (!mayBeOwnChannel(state.Channel))
        {
            return false;
        }

        return (write.Rule.Layout.Address, write.Raw.AsInteger) switch
        {
            (CommandAddress, Open) or (PositionAddress, FullyOpen) => state.IsOpenOrOpening,
            (CommandAddress, Close) or (PositionAddress, FullyClosed) => state.IsClosedOrClosing,
            (CommandAddress, Reset) => !state.HasTorqueFault,
            (CommandAddress, _) => !state.IsRunning,
            _ => HeadsFor(write.Raw.AsInteger / PositionCountsInPercent, state),
        };
    }

    // The flags may be those of an earlier target, so they must agree with the position.
    private bool HeadsFor(double targetPercent, VimuState state)
    {
        var distance = targetPercent - state.Position;
        if (state.IsOpening)
        {
            return distance > -PositionTolerance;
        }

        if (state.IsClosing)
        {
            return distance < PositionTolerance;
        }

        return state.SetpointReached && Math.Abs(distance) <= Deadband() + PositionTolerance;
    }

    private double Deadband()
    {
        var tag = session.Context.Settings.Profile.FindTag("positioner_deadband");
        if (tag is null)
        {
            return 0;
        }

        var deadband = session.Context.Get(tag);
        return deadband.IsGood ? deadband.Value.AsDouble : 0;
    }

    private WriteOutcome Unconfirmed(TagWrite write, VimuState? state)
    {
        var obstacle = state?.Obstacle;
        if (state is not null && !mayBeOwnChannel(state.Channel))
        {
            obstacle ??= "Another channel has control: see control_channel.";
        }

        // The positioner may hold the motor off for up to a minute, so a standstill without a reason is no failure yet.
        if (state is null || (write.Rule.Layout.Address == PositionAddress && obstacle is null))
        {
            return WriteOutcome.Unknown(
                "The command was acknowledged, but the actuator's flags do not confirm it yet."
            );
        }

        obstacle ??= "See whether control_channel is this port.";
        return WriteOutcome.Differs($"The actuator acknowledged the command but does not carry it out. {obstacle}");
    }
}
