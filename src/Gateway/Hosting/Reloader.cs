using Gateway.Engine.Configuration;
using Gateway.Engine.Threading;
using Gateway.Model;
using Microsoft.Extensions.Logging;

namespace Gateway.Hosting;

/// <summary>Reads the configuration again, and applies it if it is valid.</summary>
internal sealed class Reloader(
    string file,
    Service service,
    ServiceLogging logging,
    SystemdSupervisor supervisor,
    ILogger log
)
{
    /// <returns>The errors, which are also logged.</returns>
    public async Task<IReadOnlyList<string>> ReloadAsync(CancellationToken stopping)
    {
        supervisor.Reloading();
        IReadOnlyList<string> errors;
        try
        {
            errors = await LoadAndApplyAsync(stopping);
        }
        catch (Exception error) when (error is not OperationCanceledException || !stopping.IsCancellationRequested)
        {
            // The service keeps running. A restart would meet the same configuration, and then nothing would run.
            HostLog.ReloadFailed(log, error);
            errors = [HostLog.ReloadFailedText];
        }

        supervisor.Ready();
        return errors;
    }

    private async Task<IReadOnlyList<string>> LoadAndApplyAsync(CancellationToken stopping)
    {
        var problems = new Problems();
        var next = await OwnThread.Run(() => ConfigurationLoader.Load(file, problems)).WaitAsync(stopping);
        if (next is null)
        {
            return Refuse(problems);
        }

        if (NeedsRestart(next.Site))
        {
            problems.Add(new Place(file, 0, "Gateway"), "A new Id or DataDirectory needs a restart.");
            return Refuse(problems);
        }

        logging.SetLevels(next.LogLevels);
        var errors = await service.ApplyAsync(next);
        HostLog.Reloaded(log);
        return errors;
    }

    private bool NeedsRestart(SiteSettings next)
    {
        var running = service.Plant.Site;
        return next.Id != running.Id || next.DataDirectory != running.DataDirectory;
    }

    private List<string> Refuse(Problems problems)
    {
        List<string> errors = [];
        foreach (var problem in problems.All)
        {
            HostLog.ConfigurationError(log, problem);
            errors.Add(Names.Printable(problem.ToString(), int.MaxValue));
        }

        HostLog.NotReloaded(log);
        errors.Add(HostLog.NotReloadedText);
        return errors;
    }
}
