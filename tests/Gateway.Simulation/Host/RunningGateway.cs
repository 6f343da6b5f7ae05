using Gateway.Engine;
using Gateway.Engine.Commands;
using Gateway.Engine.Configuration;
using Gateway.Engine.Delivery;
using Gateway.Engine.Storage;
using Gateway.Iec104;

namespace Gateway.Simulation;

/// <summary>One process of the gateway: the real plant, guard and journal, put together as the service does.</summary>
internal sealed class RunningGateway
{
    private const int PagesWhenFull = 1;
    private const int PagesWhenFree = 1_000_000;

    private readonly DataFolder _folder;
    private readonly SiteFile _file;

    public RunningGateway(World world, SiteSettings site, VirtualProcess process, VirtualTime time)
    {
        _file = world.Host.File;
        Process = process;
        Time = time;
        var log = new HistoryLog(world, process, site.Folder);
        _folder = DataFolder.Open(site.DataDirectory);
        _folder.FreeBytes = () => long.MaxValue;
        Journal = new Journal(_folder, site, new StoreSettings(), time, process, log);
        var services = new PlantServices(world.Host.Disk.Behind(Journal), time, log)
        {
            OpenPort = port => world.Line(LineAt(port.Port)).Open(process),
            ClockIsSynchronised = () => true,
            Threads = process,
        };
        Plant = new Plant(site, services);
        Plant.Observe(Journal);
        Guard = new Guard(Plant, Journal, log, process);
        Outstation = new Outstation(_file.ReadIec104(site), Plant, Journal, world.Scada.Watch(Guard), log);
    }

    public VirtualProcess Process { get; }

    public VirtualTime Time { get; }

    public Journal Journal { get; }

    public Plant Plant { get; }

    public Guard Guard { get; }

    public Outstation Outstation { get; }

    public bool HasDiskFault => Journal.Fault is not null || Guard.AuditFault is not null;

    private Database[] Databases => [Journal.Outbox.File.Database, Guard.Store.Database];

    public void Apply(SiteSettings site)
    {
        Plant.Apply(site);
        Journal.Apply(site, new StoreSettings());
        Outstation.Apply(_file.ReadIec104(site));
    }

    public void SetDiskFull(bool isFull)
    {
        foreach (var database in Databases)
        {
            database.TryRead(sql => sql.Run($"PRAGMA max_page_count = {(isFull ? PagesWhenFull : PagesWhenFree)}"));
        }
    }

    /// <summary>The files close at once, so that nothing is stored while the threads unwind.</summary>
    public void Kill()
    {
        Process.Kill();
        Array.ForEach(Databases, database => database.Dispose());
        _folder.Dispose();
    }

    private static string LineAt(string port) =>
        port.StartsWith("tcp://", StringComparison.Ordinal) ? new Uri(port).Host : Path.GetFileName(port);
}
