using System.Runtime.InteropServices;

namespace Gateway.Hosting;

/// <summary>
/// Turns SIGTERM and SIGINT into a stop, and SIGHUP into a reload. System.CommandLine has handlers too, but installs
/// them only at the first real wait, when the lines are already running.
/// </summary>
internal sealed class ServiceSignals : IDisposable
{
    private readonly ReloadQueue _reloads;
    private readonly CancellationTokenSource _stop;
    private readonly PosixSignalRegistration[] _registrations;

    public ServiceSignals(ReloadQueue reloads, CancellationToken cancel)
    {
        _reloads = reloads;
        _stop = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        _registrations =
        [
            PosixSignalRegistration.Create(PosixSignal.SIGTERM, Stop),
            PosixSignalRegistration.Create(PosixSignal.SIGINT, Stop),
            PosixSignalRegistration.Create(PosixSignal.SIGHUP, Reload),
        ];
    }

    public CancellationToken Stopping => _stop.Token;

    public void Dispose()
    {
        foreach (var registration in _registrations)
        {
            registration.Dispose();
        }

        _stop.Dispose();
    }

    private void Stop(PosixSignalContext context)
    {
        context.Cancel = true;
        try
        {
            _ = _stop.CancelAsync();
        }
        catch (ObjectDisposedException)
        {
            // The service has just ended.
        }
    }

    private void Reload(PosixSignalContext context)
    {
        context.Cancel = true;
        _ = _reloads.RequestAsync();
    }
}
