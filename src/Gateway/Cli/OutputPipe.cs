using Gateway.Serial;
using Microsoft.Win32.SafeHandles;

namespace Gateway.Cli;

/// <summary>
/// The console hides a broken pipe, so a command that prints until Ctrl+C would outlive the head or grep that read it.
/// </summary>
internal static class OutputPipe
{
    private const int StandardOutput = 1;

    public static bool IsBroken()
    {
        using var output = new SafeFileHandle(StandardOutput, ownsHandle: false);

        // Asked for no event, poll reports only an error or a hang-up.
        return Libc.Poll(output, events: 0, TimeSpan.Zero) > 0;
    }
}
