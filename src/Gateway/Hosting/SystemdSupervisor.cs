using System.Diagnostics;
using System.Globalization;
using System.Net.Sockets;
using Gateway.Engine;
using Microsoft.Extensions.Hosting.Systemd;
using Microsoft.Extensions.Logging;

namespace Gateway.Hosting;

/// <summary>
/// Tells systemd how the service is, and feeds its watchdog only while every line is making progress.
/// </summary>
internal sealed class SystemdSupervisor : IDisposable
{
    private const int FeedsPerLimit = 3;

    // A timer needs a period of at least a millisecond.
    private const long MinWatchdogMicroseconds = FeedsPerLimit * 1000;
    private readonly Plant _plant;
    private readonly ISystemdNotifier _notifier;
    private readonly ILogger _log;
    private readonly ITimer? _watchdog;
    private string? _hungLine;

    public SystemdSupervisor(Plant plant, ISystemdNotifier notifier, TimeSpan? watchdog, ILogger log)
    {
        _plant = plant;
        _notifier = notifier;
        _log = log;
        if (notifier.IsEnabled && watchdog is { } limit)
        {
            _watchdog = plant.Time.CreateTimer(_ => Feed(), null, TimeSpan.Zero, limit / FeedsPerLimit);
        }
    }

    /// <summary>The unit's WatchdogSec, if it has one.</summary>
    public static TimeSpan? ReadWatchdogLimit()
    {
        var text = Environment.GetEnvironmentVariable("WATCHDOG_USEC");
        if (
            !long.TryParse(text, CultureInfo.InvariantCulture, out var microseconds)
            || microseconds < MinWatchdogMicroseconds
        )
        {
            return null;
        }

        return TimeSpan.FromMicroseconds(microseconds);
    }

    public void Ready() => Notify("READY=1");

    public void Reloading() =>
        Notify($"RELOADING=1\nMONOTONIC_USEC={(long)Stopwatch.GetElapsedTime(0).TotalMicroseconds}");

    public void Stopping() => Notify("STOPPING=1");

    public void Dispose() => _watchdog?.Dispose();

    private void Feed()
    {
        var hungLine = _plant.Lines.FirstOrDefault(line => !line.IsMakingProgress)?.Name;
        if (hungLine is null)
        {
            Notify("WATCHDOG=1");
        }
        else if (hungLine != _hungLine)
        {
            HostLog.WatchdogNotFed(_log, hungLine);
        }

        _hungLine = hungLine;
    }

    private void Notify(string state)
    {
        try
        {
            _notifier.Notify(new ServiceState(state));
        }
        catch (SocketException error)
        {
            HostLog.NotNotified(_log, error.Message);
        }
    }
}
