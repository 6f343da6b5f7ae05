using Gateway.Serial;

namespace Gateway.Simulator;

/// <summary>
/// Serves a bus on a pseudo-terminal in real time, on a thread of its own. The bus must run on the system's clock.
/// </summary>
public sealed class PtyAdapter : IDisposable
{
    // How soon an idle thread notices an unplugging, babble or the end.
    private static readonly TimeSpan IdleCheck = TimeSpan.FromMilliseconds(50);
    private readonly SimulatedBus _bus;
    private readonly bool _checkBaud;
    private readonly Thread _thread;
    private readonly ManualResetEventSlim _stopping = new(false, spinCount: 0);
    private readonly byte[] _buffer = new byte[1024];
    private PseudoTerminal? _terminal;
    private int _unpluggings;

    /// <param name="link">A symbolic link to make, which outlasts unpluggings as a /dev/serial/by-id name does.</param>
    /// <param name="checkBaud">Stations hear nothing while the master's baud rate differs from the bus's.</param>
    /// <exception cref="PortException">The pseudo-terminal or the link cannot be made.</exception>
    public PtyAdapter(SimulatedBus bus, string link, bool checkBaud = false)
    {
        _bus = bus;
        _checkBaud = checkBaud;
        Path = System.IO.Path.GetFullPath(link);
        if (bus.IsPluggedIn)
        {
            PlugIn();
        }

        _thread = new Thread(Run) { IsBackground = true, Name = "simulator" };
        _thread.Start();
    }

    /// <summary>What a master opens as its port. It is absent while the bus is unplugged.</summary>
    public string Path { get; }

    public void Dispose()
    {
        _stopping.Set();
        _thread.Join();
    }

    private void Run()
    {
        while (!_stopping.IsSet)
        {
            try
            {
                if (_terminal is null)
                {
                    WaitForPlugIn();
                }
                else if (WasUnplugged())
                {
                    Unplug();
                }
                else
                {
                    Exchange(_terminal);
                }
            }
            catch (PortException)
            {
                // The link's folder or the terminal has gone. To the master that is an unplugging, so try again.
                Unplug();
            }
        }

        Unplug();
    }

    private bool WasUnplugged() => _bus.Unpluggings != _unpluggings;

    private void WaitForPlugIn()
    {
        var isStopping = _stopping.Wait(IdleCheck);
        if (!isStopping && _bus.IsPluggedIn)
        {
            PlugIn();
        }
    }

    private void Exchange(PseudoTerminal terminal)
    {
        int count;
        lock (_bus.Gate)
        {
            _bus.LetSpeak();
            var now = _bus.Now;
            count = _bus.Medium.Take(_buffer, now);
            if (count > 0)
            {
                // The silent interval counts from when the bytes really left, even if this thread ran late.
                _bus.Medium.MarkBusy(now);
            }
        }

        if (count > 0)
        {
            terminal.Write(_buffer.AsSpan(0, count));
        }

        count = terminal.Read(_buffer, NextWait());
        var arrived = _bus.Now;
        if (count > 0 && !WasUnplugged() && (!_checkBaud || terminal.Baud == _bus.Settings.Baud))
        {
            _bus.Receive(_buffer.AsSpan(0, count), arrived);
        }
    }

    private TimeSpan NextWait()
    {
        lock (_bus.Gate)
        {
            var now = _bus.Now;
            var wait = (_bus.Medium.NextDelivery(now) - now) ?? IdleCheck;
            return TimeSpan.FromTicks(Math.Clamp(wait.Ticks, 0, IdleCheck.Ticks));
        }
    }

    private void PlugIn()
    {
        lock (_bus.Gate)
        {
            _unpluggings = _bus.Unpluggings;
            _bus.Medium.Clear(_bus.Now);
        }

        _terminal = new PseudoTerminal();
        try
        {
            // Only a link left by an earlier run is replaced.
            if (new FileInfo(Path).LinkTarget?.StartsWith("/dev/pts/", StringComparison.Ordinal) == true)
            {
                File.Delete(Path);
            }

            File.CreateSymbolicLink(Path, _terminal.Path);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            Unplug();
            throw new PortException($"The link {Path} cannot be made: {error.Message}", error);
        }
    }

    private void Unplug()
    {
        if (_terminal is not null && new FileInfo(Path).LinkTarget == _terminal.Path)
        {
            File.Delete(Path);
        }

        _terminal?.Dispose();
        _terminal = null;
    }
}
