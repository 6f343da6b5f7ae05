using Gateway.Engine;
using Gateway.Engine.Commands;
using Gateway.Engine.Delivery;
using Gateway.Engine.Storage;
using Microsoft.Extensions.Logging;

namespace Gateway.Hosting;

/// <summary>The gateway's parts, put together.</summary>
internal sealed partial class Service : IAsyncDisposable
{
    private const string SectionKept = "That section keeps its old settings.";
    private static readonly TimeSpan OpeningPatience = TimeSpan.FromSeconds(10);
    private readonly ILogger _log;
    private readonly DataFolder _folder;
    private readonly Journal _journal;
    private readonly Guard _guard;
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
        Plant.Apply(settings.Site);
        _journal.Apply(settings.Site, settings.Store);
        foreach (var (section, running) in settings.WaysOut.Zip(_waysOut))
        {
            try
            {
                await section.ApplyToAsync(running.WayOut);
            }
            catch (IOException error)
            {
                LogSectionKept(_log, error.Message);
                errors.Add($"{error.Message} {SectionKept}");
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
            await Task.WhenAny(opening, Task.Delay(OpeningPatience, CancellationToken.None));
        }

        if (!opening.IsCompleted)
        {
            throw new IOException(
                $"The gateway did not start: the disk of {settings.Site.DataDirectory} does not answer."
            );
        }

        return await opening;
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

    [LoggerMessage(5001, LogLevel.Error, "{Cause} " + SectionKept)]
    private static partial void LogSectionKept(ILogger log, string cause);
}
