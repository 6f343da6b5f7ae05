using Gateway.Drivers.Modbus;
using Gateway.Model;

namespace Gateway.Drivers.Caterpillar;

/// <summary>
/// Checks acknowledged commands that cannot be read back. They hold until written again, so the engine's state can
/// neither settle a lost reply nor prove a failure: an engine that does not follow now may still follow later.
/// </summary>
/// <param name="read">Reads a tag afresh, by its name.</param>
internal sealed class EmcpConfirmation(ModbusSession session, EmcpAccess access, Func<string, Reading> read)
{
    private static readonly TimeSpan ConfirmationTimeout = TimeSpan.FromSeconds(3);
    private static readonly TimeSpan Pause = TimeSpan.FromMilliseconds(100);

    public WriteOutcome Check(WritePermit permit)
    {
        if (access.IsLocked())
        {
            return WriteOutcome.Unknown(
                "The command was acknowledged, but the controller is locked and may have ignored it."
            );
        }

        var start = session.Context.Time.GetTimestamp();
        while (true)
        {
            var pending = permit.Writes.FirstOrDefault(write => !IsFollowed(write));
            if (pending is null)
            {
                return WriteOutcome.Done;
            }

            if (session.Context.Time.GetElapsedTime(start) >= ConfirmationTimeout)
            {
                return WriteOutcome.Unknown(
                    $"{pending.Tag.Name} was acknowledged, but the engine has not followed. "
                        + "The command may still stand, and act later."
                );
            }

            session.Wait(Pause);
        }
    }

    private bool IsFollowed(TagWrite write) =>
        (write.Tag.Name, write.Raw.AsInteger) switch
        {
            ("emergency_stop", 1) => ReadEngineState() is "stopping" or "stopped"
                && read("shutdown_lamp").Value == TagValue.Of(true),
            ("remote_start", 1) => ReadEngineState() is "pre_crank" or "starting" or "running",
            ("remote_start", 0) => ReadEngineState() is "pre_cooldown" or "cooldown" or "stopping" or "stopped",
            _ => true,
        };

    private string ReadEngineState() => read("engine_state").Value.ToString();
}
