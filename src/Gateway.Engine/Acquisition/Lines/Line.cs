using Gateway.Drivers;
using Gateway.Engine.Devices;
using Gateway.Model;
using Gateway.Serial;
using Microsoft.Extensions.Logging;

namespace Gateway.Engine.Lines;

/// <summary>A running line: its port and devices, and what others may know of it.</summary>
public sealed class Line : IDisposable
{
    private static readonly TimeSpan StallMargin = TimeSpan.FromSeconds(10);
    private static readonly TimeSpan TimeToResume = TimeSpan.FromSeconds(1);
    private readonly TimeProvider _time;
    private readonly ILogger _log;
    private readonly LinePort _port;
    private readonly Scheduler _scheduler;
    private readonly TimeSpan _longestStall;
    private bool _isRunning;

    internal Line(
        LineSettings settings,
        IReadOnlyList<DeviceSettings> devices,
        PlantServices services,
        DiskWorker disk,
        Func<IPlantObserver[]> observers
    )
    {
        Settings = settings;
        _time = services.Time;
        _log = services.Logging.CreateLogger("Line");
        _port = new LinePort(settings, services, _log);
        var longestTransaction = WatchdogBudget.LongestTransaction(settings, devices);
        _longestStall = StallMargin + ((settings.Retries + 2) * longestTransaction);
        _scheduler = new Scheduler(settings.Name, _port, longestTransaction, services);

        var observer = new ObserverFanOut(observers, _scheduler.CountFault, _log);
        Devices = [.. devices.Select(device => new Device(device, settings, _scheduler.Queue, _time, observer))];
        var drivers = new DriverCatalog(settings, _port.Wire, () => DriverContext.GiveWayBetweenExchanges(_scheduler));
        foreach (var device in Devices)
        {
            _scheduler.Add(new DeviceRunner(device, _scheduler, drivers, disk, services));
        }
    }

    /// <summary>
    /// Every frame on the line, with secrets masked. Raised on the line's thread, so a handler only queues it.
    /// </summary>
    public event Action<TracedFrame>? Traced
    {
        add => _port.Wire.Traced += value;
        remove => _port.Wire.Traced -= value;
    }

    public LineSettings Settings { get; }

    public string Name => Settings.Name;

    public IReadOnlyList<Device> Devices { get; }

    public WireCounters Counters => _port.Wire.Counters;

    /// <summary>Null while the port is open.</summary>
    public string? PortError => _port.Error;

    /// <summary>Polls that ended after the next one was due.</summary>
    public long Overruns => Devices.Sum(device => device.Runner.Overruns);

    /// <summary>Errors in the gateway's own code that the line survived.</summary>
    public long Faults => _scheduler.Faults;

    /// <summary>False if its thread hangs. A missing port, a silent device or a hung disk is no hang.</summary>
    public bool IsMakingProgress => _time.GetElapsedTime(_scheduler.ProgressAt) < _longestStall;

    /// <summary>Finishes the transaction or command in flight, turns the devices offline and closes the port.</summary>
    public void Dispose()
    {
        Close([this]);
        HandOverStops();
    }

    /// <summary>Ends lines together. Stops that come too late for them wait for <see cref="HandOverStops"/>.</summary>
    internal static void Close(IReadOnlyList<Line> lines)
    {
        List<Line> running = [.. lines.Where(line => line._isRunning)];
        TakeStep(running, LineMode.FinishingCommands);
        TakeStep(running, LineMode.UrgentOnly);
        var hung = TakeStep(running, LineMode.Closing);
        foreach (var line in lines)
        {
            line.Release(isHung: hung.Contains(line));
        }
    }

    internal void HandOverStops() => _scheduler.Queue.HandOverStops();

    internal void Start()
    {
        _isRunning = true;
        _scheduler.Start();
    }

    /// <returns>The lines that did not reach the step in time.</returns>
    private static List<Line> TakeStep(List<Line> lines, LineMode mode)
    {
        foreach (var line in lines)
        {
            line._scheduler.Shutdown.Ask(mode);
        }

        List<Line> hung = [];
        foreach (var line in lines)
        {
            if (!line.AwaitStep())
            {
                hung.Add(line);
            }
        }

        return hung;
    }

    private bool AwaitStep()
    {
        // After a pause of the process every line looks hung, until its thread has run again.
        if (!IsMakingProgress && _scheduler.Shutdown.Await(TimeToResume))
        {
            return true;
        }

        return IsMakingProgress && _scheduler.Shutdown.Await(_longestStall);
    }

    private void Release(bool isHung)
    {
        _isRunning = false;
        _scheduler.Queue.Close();
        foreach (var device in Devices)
        {
            device.ChangeStatus(new DeviceStatus(false, Reasons.Stopped));
        }

        if (isHung)
        {
            LineLog.LineLeftBehind(_log, Name);
        }
        else
        {
            _port.Wire.Detach();
            LineLog.LineClosed(_log, Name);
        }
    }
}
