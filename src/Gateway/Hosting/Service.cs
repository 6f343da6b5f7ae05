using Gateway.Engine;
using Gateway.Engine.Commands;
using Gateway.Engine.Configuration;
using Gateway.Engine.Delivery;
using Gateway.Engine.Storage;
using Gateway.Engine.Threading;
using Microsoft.Extensions.Logging;

namespace Gateway.Hosting;

/// <summary>The gateway's parts, put together.</summary>
internal sealed class Service : IAsyncDisposable
{
    private static readonly TimeSpan MaxOpeningTimeAfterSignal = TimeSpan.FromSeconds(10);
    private readonly ILogger _log;
    private readonly DataFolder _folder;
    private readonly Journal _journal;
    private readonly Guard _guard;
    private readonly FrameLog _frameLog;
    private readonly List<(IWayOut WayOut, bool StopsAfterLines)> _waysOut = [];

    // An error here ends the process, which releases whatever was opened before it.
    private Service(GatewaySettings settings, ILoggerFactory logging, ReloadQueue reloads)
    {
        var site = settings.Site;
        var time = new AlignedTime();
        _log = logging.CreateLogger("Gateway");
        _folder = DataFolder.Open(site.DataDirectory);
        _journal = new Journal(_folder, site, settings.Store, time, logging);
        Plant = new Plant(site, new PlantServices(_journal, time, logging));
        Plant.Observe(_journal);
        _frameLog = new FrameLog(Plant, logging);
        _frameLog.Apply(site);
        _guard = new Guard(Plant, _journal, _journal.Disk, logging);
        var services = new WayOutServices(
            Plant,
            _journal,
            _guard,
            logging,
            reloads,
            WayOutFaults,
            CountUplinkBytes,
            WayOutMetrics
        );
        foreach (var section in settings.WaysOut)
        {
            _waysOut.Add((section.Create(services), section.StopsAfterLines));
        }
    }

    public Plant Plant { get; }

    /// <exception cref="IOException">The data folder or an address to listen on cannot be had.</exception>
    public static async Task<Service> StartAsync(
        GatewaySettings settings,
        ILoggerFactory logging,
        ReloadQueue reloads,
        CancellationToken stopping
    )
    {
        var service = await OpenAsync(settings, logging, reloads, stopping);
        try
        {
            StartupPages.Release();
            service.Plant.Start();
            foreach (var (section, running) in settings.WaysOut.Zip(service._waysOut))
            {
                await section.ApplyToAsync(running.WayOut);
            }

            return service;
        }
        catch
        {
            await service.DisposeAsync();
            throw;
        }
    }

    /// <summary>A way out that cannot follow keeps its old settings, and holds up no other.</summary>
    /// <returns>An error for each way out that could not follow.</returns>
    public async Task<IReadOnlyList<string>> ApplyAsync(GatewaySettings settings)
    {
        List<string> errors = [];
        ApplyToLines(settings.Site);
        _journal.Apply(settings.Site, settings.Store);
        foreach (var (section, running) in settings.WaysOut.Zip(_waysOut))
        {
            try
            {
                await section.ApplyToAsync(running.WayOut);
            }
            catch (IOException error)
            {
                HostLog.SectionKept(_log, error.Message);
                errors.Add($"{error.Message} {HostLog.SectionKeptText}");
            }
        }

        return errors;
    }

    /// <summary>Commands end first, while their clients can still be answered.</summary>
    public async ValueTask DisposeAsync()
    {
        await _guard.DisposeAsync();
        await StopWaysOutAsync(afterLines: false);
        Plant.Dispose();
        _frameLog.Dispose();
        await StopWaysOutAsync(afterLines: true);
        _journal.Dispose();
        _folder.Dispose();
    }

    // Opening needs the disk, and a signal must end the process even if the disk never answers.
    private static async Task<Service> OpenAsync(
        GatewaySettings settings,
        ILoggerFactory logging,
        ReloadQueue reloads,
        CancellationToken stopping
    )
    {
        var opening = OwnThread.Run(() => new Service(settings, logging, reloads));
        try
        {
            return await opening.WaitAsync(stopping);
        }
        catch (OperationCanceledException) when (stopping.IsCancellationRequested)
        {
            // A start that is only slow still ends in an orderly stop.
            await Task.WhenAny(opening, Task.Delay(MaxOpeningTimeAfterSignal, CancellationToken.None));
        }

        if (!opening.IsCompleted)
        {
            throw new IOException(
                $"The gateway did not start: the disk of {settings.Site.DataDirectory} does not answer."
            );
        }

        return await opening;
    }

    private void ApplyToLines(SiteSettings site)
    {
        var oldLines = Plant.Lines;
        _frameLog.Apply(site);
        Plant.Apply(site);
        foreach (var line in Plant.Lines)
        {
            if (oldLines.Contains(line))
            {
                HostLog.LineKept(_log, line.Name);
            }
            else
            {
                HostLog.LineRestarted(_log, line.Name);
            }
        }
    }

    private IEnumerable<WayOutFault> WayOutFaults() => _waysOut.SelectMany(running => running.WayOut.Faults);

    private IEnumerable<WayOutMetric> WayOutMetrics() => _waysOut.SelectMany(running => running.WayOut.Metrics);

    private UplinkBytes CountUplinkBytes() =>
        new(
            _waysOut.Sum(running => running.WayOut.Uplink.Sent),
            _waysOut.Sum(running => running.WayOut.Uplink.Received)
        );

    private async Task StopWaysOutAsync(bool afterLines)
    {
        foreach (var running in _waysOut.Where(running => running.StopsAfterLines == afterLines))
        {
            await running.WayOut.DisposeAsync();
        }
    }
}
