using Microsoft.Extensions.Hosting.Systemd;
using Microsoft.Extensions.Logging;

namespace Gateway.Hosting;

/// <summary>The life of the process: start, reloads, and an orderly stop.</summary>
internal static class ServiceHost
{
    /// <summary>Runs with the log levels of the configuration.</summary>
    public static Task RunAsync(
        string file,
        GatewaySettings settings,
        Func<Service, CancellationToken, Task>? whileRunning,
        CancellationToken cancel
    ) => RunAsync(file, settings, whileRunning, logLevel: null, cancel);

    /// <param name="whileRunning">Runs beside the service until it is told to stop.</param>
    /// <param name="logLevel">Replaces the configuration's default level, also after a reload.</param>
    public static async Task RunAsync(
        string file,
        GatewaySettings settings,
        Func<Service, CancellationToken, Task>? whileRunning,
        LogLevel? logLevel,
        CancellationToken cancel
    )
    {
        var reloads = new ReloadQueue();
        using var signals = new ServiceSignals(reloads, cancel);
        var stopping = signals.Stopping;

        var site = settings.Site;
        using var logging = new ServiceLogging(settings.LogLevels, logLevel);
        var log = logging.Factory.CreateLogger("Gateway");
        HostLog.Starting(log, file, site.DataDirectory);

        StartupPages.Release();
        await using var service = await Service.StartAsync(settings, logging.Factory, reloads, stopping);
        using var supervisor = new SystemdSupervisor(
            service.Plant,
            new SystemdNotifier(),
            SystemdSupervisor.ReadWatchdogLimit(),
            log
        );
        var reloader = new Reloader(file, service, logging, supervisor, log);
        supervisor.Ready();
        HostLog.Running(log, site.Id, site.Lines.Count, site.Devices.Count);
        using var collecting = StartupGarbage.Collect(service.Plant.Time);
        StartupPages.Release();
        try
        {
            var companion = whileRunning?.Invoke(service, stopping) ?? Task.CompletedTask;
            await Task.WhenAll(companion, reloads.ServeAsync(() => reloader.ReloadAsync(stopping), stopping));
        }
        catch (OperationCanceledException) when (stopping.IsCancellationRequested)
        {
            supervisor.Stopping();
            HostLog.Stopping(log, site.Id);
        }
    }
}
