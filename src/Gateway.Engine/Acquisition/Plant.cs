using Gateway.Drivers;
using Gateway.Engine.Configuration;
using Gateway.Engine.Devices;
using Gateway.Engine.Lines;
using Gateway.Model;

namespace Gateway.Engine;

/// <summary>All running lines and devices. Any thread may use it.</summary>
public sealed class Plant : IDisposable
{
    private static readonly TimeSpan SweepPeriod = TimeSpan.FromSeconds(1);
    private readonly Lock _changing = new();
    private readonly PlantServices _services;
    private readonly DiskWorker _disk;
    private readonly ITimer _sweeper;
    private volatile IPlantObserver[] _observers = [];
    private volatile Running _running;
    private bool _started;
    private bool _stopped;

    /// <summary>Makes the devices, all waiting. No port opens before <see cref="Start"/>.</summary>
    public Plant(SiteSettings site, PlantServices services)
    {
        _services = services;
        _disk = new DiskWorker(services.Threads);
        _running = new Running(site, [.. site.Lines.Select(line => NewLine(site, line))]);
        PostWarnings(_running, alreadyLogged: []);
        _sweeper = services.Time.CreateTimer(_ => PublishExpired(), null, SweepPeriod, SweepPeriod);
    }

    /// <summary>The settings in force. A reload replaces them.</summary>
    public SiteSettings Site => _running.Site;

    public IReadOnlyList<Line> Lines => _running.Lines;

    public IReadOnlyList<Device> Devices => _running.Devices;

    public TimeProvider Time => _services.Time;

    public Device? FindDevice(string name) => _running.ByName.GetValueOrDefault(name);

    public Line? FindLine(string name) => Array.Find(_running.Lines, line => line.Name == name);

    /// <summary>The observer hears of changes from now on; it reads what exists from <see cref="Devices"/>.</summary>
    public void Observe(IPlantObserver observer)
    {
        lock (_changing)
        {
            _observers = [.. _observers, observer];
        }
    }

    public void Unobserve(IPlantObserver observer)
    {
        lock (_changing)
        {
            _observers = [.. _observers.Where(other => other != observer)];
        }
    }

    public void Start()
    {
        lock (_changing)
        {
            _started = true;
            Start(_running.Lines);
        }
    }

    /// <summary>Restarts the lines whose settings, devices or profiles differ. The others miss no poll.</summary>
    public void Apply(SiteSettings site)
    {
        lock (_changing)
        {
            ObjectDisposedException.ThrowIf(_stopped, this);
            var old = _running;
            var kept = old.Lines.Where(line => IsUnchanged(line, site)).ToDictionary(line => line.Name);
            var lines = site.Lines.Select(line => kept.GetValueOrDefault(line.Name) ?? NewLine(site, line));
            var next = new Running(site, [.. lines]);
            Line[] replaced = [.. old.Lines.Except(kept.Values)];
            Line[] added = [.. next.Lines.Except(kept.Values)];

            Line.Close(replaced);
            foreach (var device in added.SelectMany(line => line.Devices))
            {
                device.Identity?.TakeOverFrom(old.Devices);
                if (old.ByName.TryGetValue(device.Name, out var before))
                {
                    device.TakeOverFrom(before);
                }
            }

            PostWarnings(next, alreadyLogged: old.Site.Warnings);
            _running = next;
            AnnounceChanges(old, next, added);

            // Before the new lines start, so that a stop is the first thing that they send.
            foreach (var line in replaced)
            {
                line.HandOverStops();
            }

            Start(added);
        }
    }

    /// <summary>Finishes what is in flight on every line, and turns all devices offline.</summary>
    public void Dispose()
    {
        lock (_changing)
        {
            if (!_stopped)
            {
                _stopped = true;
                _sweeper.Dispose();
                Line.Close(_running.Lines);
                foreach (var line in _running.Lines)
                {
                    line.HandOverStops();
                }

                _disk.Dispose();
            }
        }
    }

    private static (string, string) NameAndFingerprint(DeviceSettings device) => (device.Name, device.Fingerprint);

    private static bool IsUnchanged(Line line, SiteSettings site)
    {
        var running = line.Devices.Select(device => NameAndFingerprint(device.Settings));
        var wanted = site.DevicesOn(line.Name).Select(NameAndFingerprint);
        return site.Lines.Contains(line.Settings) && running.SequenceEqual(wanted);
    }

    private static void AnnounceChanges(Running old, Running next, Line[] added)
    {
        foreach (var device in old.Devices.Where(device => !next.ByName.ContainsKey(device.Name)))
        {
            device.TellObservers(observer => observer.DeviceRemoved(device));
        }

        foreach (var device in added.SelectMany(line => line.Devices))
        {
            device.TellObservers(observer => observer.TagsDefined(device));
        }
    }

    private void PublishExpired()
    {
        foreach (var device in _running.Devices)
        {
            device.PublishExpired();
        }
    }

    private void Start(Line[] lines)
    {
        if (!_started)
        {
            return;
        }

        foreach (var line in lines)
        {
            line.Start();
        }
    }

    private void PostWarnings(Running running, IReadOnlyList<SettingWarning> alreadyLogged)
    {
        var warnings = running.Site.Warnings;
        foreach (var warning in warnings.Except(alreadyLogged))
        {
            var log = _services.Logging.CreateLogger("Device");
            if (warning.Device is null)
            {
                LineLog.LineNotice(log, warning.Line, warning.Message);
            }
            else
            {
                LineLog.DeviceNotice(log, warning.Device, warning.Message);
            }
        }

        var byOwner = warnings.ToLookup(warning => (warning.Line, warning.Device), warning => warning.Message);
        foreach (var device in running.Devices)
        {
            var line = device.Settings.Line;
            device.NoticeBoard.PostAboutSettings(byOwner[(line, null)].Concat(byOwner[(line, device.Name)]));
        }
    }

    private Line NewLine(SiteSettings site, LineSettings line) =>
        new(line, [.. site.DevicesOn(line.Name)], _services, _disk, () => _observers);

    /// <summary>The lines and devices of one configuration. A reload replaces it as a whole.</summary>
    private sealed class Running
    {
        public Running(SiteSettings site, Line[] lines)
        {
            Site = site;
            Lines = lines;
            ByName = lines.SelectMany(line => line.Devices).ToDictionary(device => device.Name);
            Devices = [.. site.Devices.Select(device => ByName[device.Name])];
            foreach (var device in Devices)
            {
                device.BindComputedTags(ByName.GetValueOrDefault);
            }
        }

        public SiteSettings Site { get; }

        public Line[] Lines { get; }

        public Device[] Devices { get; }

        public Dictionary<string, Device> ByName { get; }
    }
}
