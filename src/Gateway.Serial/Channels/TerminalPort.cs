using System.IO.Ports;
using Microsoft.Win32.SafeHandles;

namespace Gateway.Serial;

/// <summary>Opens a serial port or the far side of a pseudo-terminal.</summary>
internal static class TerminalPort
{
    private const int DrainOnly = 1;
    private const int TermiosWords = 16;

    public static IByteChannel Open(PortSettings settings)
    {
        var handle = Libc.OpenTerminal(settings.Port) ?? throw new PortException(WhyNotOpened(settings.Port));
        try
        {
            // The lock comes first, so that a second opener cannot change a running line's baud rate.
            Claim(handle, settings.Port);
            return Prepare(handle, settings);
        }
        catch
        {
            Libc.Lock(handle, Libc.Unlock);
            handle.Dispose();
            throw;
        }
    }

    private static void Claim(SafeFileHandle handle, string path)
    {
        var isLocked = Libc.Lock(handle, Libc.LockWithoutWaiting) >= 0;
        if (!isLocked && Libc.Error == Libc.TryAgain)
        {
            throw new PortException(InUse(path));
        }

        var isTerminal = Libc.Control(handle, Libc.GetTermios, stackalloc uint[TermiosWords]) >= 0;
        if (!isTerminal)
        {
            throw new PortException($"{path} is not a serial port ({Libc.ErrorText}).");
        }
    }

    private static IByteChannel Prepare(SafeFileHandle handle, PortSettings settings)
    {
        var path = settings.Port;
        var device = File.ResolveLinkTarget(path, returnFinalTarget: true)?.FullName ?? Path.GetFullPath(path);
        var isPseudo = device.StartsWith("/dev/pts/", StringComparison.Ordinal);
        Configure(settings, device, isPseudo);
        var setup = new PortSetup(settings, (request, words) => Libc.Control(handle, request, words) >= 0);
        setup.SetParity();
        if (!isPseudo)
        {
            // Exclusive mode also keeps out programs that take no lock. On a pseudo-terminal it would outlive a crash.
            Libc.Control(handle, Libc.Exclusive);
            setup.SetModemLines();
            setup.ShortenLatency();
        }

        Libc.Control(handle, Libc.Flush, Libc.BothQueues);
        var channel = new DescriptorChannel(path, handle, () => Close(handle, isPseudo));
        if (!isPseudo && settings is { Rs485: true, Rs485Switching.InSoftware: true })
        {
            return new SwitchedChannel(channel, settings.Rs485Switching, setup.SetSending, () => Drain(handle));
        }

        return channel;
    }

    // The settings belong to the device, and last for as long as our own descriptor holds it open.
    private static void Configure(PortSettings settings, string device, bool isPseudo)
    {
        // A pseudo-terminal has no bits on a wire, and refuses parity and 7-bit characters.
        var format = isPseudo ? SerialFormat.EightNoneOne : settings.Format;
        try
        {
            using var port = new SerialPort(device, settings.Baud)
            {
                DataBits = format.DataBits,
                Parity = format.Parity switch
                {
                    'E' => Parity.Even,
                    'O' => Parity.Odd,
                    _ => Parity.None,
                },
                StopBits = format.StopBits == 2 ? StopBits.Two : StopBits.One,
            };
            port.Open();
        }
        catch (Exception error)
            when (error is IOException or UnauthorizedAccessException or ArgumentException or InvalidOperationException)
        {
            throw new PortException(
                $"{settings.Port} cannot be set to {settings.Baud} {settings.Format}: "
                    + $"{error.GetBaseException().Message}",
                error
            );
        }
    }

    private static void Drain(SafeFileHandle handle)
    {
        int result;
        do
        {
            result = Libc.Control(handle, Libc.SendBreakOrDrain, DrainOnly);
        } while (result < 0 && Libc.Error == Libc.Interrupted);
    }

    private static void Close(SafeFileHandle handle, bool isPseudo)
    {
        if (!isPseudo)
        {
            // Closing waits up to 30 s for unsent bytes, and a command among them must not go out that late.
            Libc.Control(handle, Libc.Flush, Libc.OutputQueue);
        }

        Libc.Control(handle, Libc.NotExclusive);

        // A child process that is just starting shares the descriptor, and would keep the lock for a moment.
        Libc.Lock(handle, Libc.Unlock);
        handle.Dispose();
    }

    private static string WhyNotOpened(string path) =>
        Libc.Error switch
        {
            Libc.NoSuchFile => $"{path} does not exist. Is the adapter plugged in? USB adapters have lasting names "
                + $"in /dev/serial/by-id.",
            Libc.AccessDenied or Libc.NotPermitted =>
                $"{path}: permission denied. Add the user to the port's group (sudo usermod -aG dialout "
                    + $"{Environment.UserName}) and log in again.",
            Libc.Busy => InUse(path),
            _ => $"{path} cannot be opened: {Libc.ErrorText}.",
        };

    private static string InUse(string path) =>
        $"{path} is in use by another line or program, such as a running gateway.";
}
