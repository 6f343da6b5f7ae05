using System.Text;
using Gateway.Engine;
using Gateway.Engine.Configuration;
using Gateway.Engine.Devices;
using Gateway.Engine.Threading;
using Gateway.Model;
using Gateway.Serial;
using Gateway.Simulator;
using Gateway.Testing;

namespace Gateway.Rig;

/// <summary>
/// The real engine and drivers against simulated buses, in fake time and on the test's own thread.
/// Put stations on <see cref="Bus"/>, call <see cref="Start"/>, then run it for a time or until a condition holds.
/// </summary>
public sealed class PlantRig : IDisposable
{
    private readonly Dictionary<string, SimulatedBus> _buses = [];
    private readonly SteppedThreads _threads;
    private Plant? _plant;

    /// <param name="gateway">The JSON of a Gateway section.</param>
    /// <param name="profiles">The site's own profiles.</param>
    public PlantRig(string gateway, params (string Name, string Json)[] profiles)
    {
        foreach (var (name, json) in profiles)
        {
            Folder.Write($"profiles/{name}.json", json);
        }

        Site = ReadSite(gateway);
        _threads = new SteppedThreads(Time, Advance);
    }

    public TempFolder Folder { get; } = new();

    public SteppableTime Time { get; } = new(new DateTimeOffset(2026, 3, 1, 10, 0, 0, TimeSpan.Zero));

    public SiteSettings Site { get; private set; }

    /// <summary>Outlives a restart, as a disk does.</summary>
    public MemoryJournal Journal { get; } = new();

    public PlantRecorder Published { get; } = new();

    public LogRecorder Log { get; } = new();

    public bool ClockIsSynchronised { get; set; } = true;

    /// <summary>Steps the engine's wall clock, and leaves its monotonic one alone.</summary>
    public TimeSpan WallClockOffset { get; set; }

    /// <summary>While set, no call of a driver reaches the journal.</summary>
    public bool DiskHangs
    {
        get => _threads.Held is not null;
        set => _threads.Held = value ? "disk" : null;
    }

    /// <summary>Lengthens a line's next wait for bytes, as a pause of the process does.</summary>
    public TimeSpan PauseAtNextWait { get; set; }

    /// <summary>In place of the simulated buses. Set it before the start.</summary>
    public Func<PortSettings, IByteChannel>? OpenPort { get; set; }

    public Plant Plant => _plant ?? throw new InvalidOperationException("Start the rig first.");

    /// <summary>The first line's.</summary>
    public SimulatedBus Bus => BusOf(Site.Lines[0].Name);

    /// <summary>The first one.</summary>
    public Device Device => Plant.Devices[0];

    /// <param name="tag">A tag of the first device, or "device/tag".</param>
    public Reading this[string tag]
    {
        get
        {
            var (device, definition) = Find(tag);
            return device.Read(definition).Reading;
        }
    }

    /// <summary>One line, "bus", with one device, "dev", at address 1.</summary>
    /// <param name="profile">A built-in profile's name, or a profile's JSON.</param>
    /// <param name="device">More members for the device, such as <c>"PollMs": 0</c>.</param>
    public static PlantRig For(string profile, string protocol = "modbus-rtu", string device = "", string line = "")
    {
        var isJson = profile.Contains('{');
        return new PlantRig(
            $$"""
            { "Id": "rig",
              "Lines": { "bus": { "Port": "/dev/bus", "Protocol": "{{protocol}}", {{line}} } },
              "Devices": { "dev": { "Line": "bus", "Address": 1, "Profile": "{{(
                isJson ? "own" : profile
            )}}", {{device}} } } }
            """,
            isJson ? [("own", profile)] : []
        );
    }

    public SimulatedBus BusOf(string line)
    {
        var port = Site.Lines.First(candidate => candidate.Name == line).Port;
        return _buses.TryGetValue(port.Port, out var bus)
            ? bus
            : _buses[port.Port] = new SimulatedBus(Time, port.Baud, port.Format) { KeepsTranscript = true };
    }

    /// <summary>Starts the gateway, or restarts it with nothing kept but the journal.</summary>
    /// <param name="journal">In place of <see cref="Journal"/>.</param>
    /// <param name="threads">
    /// Runs the lines on their own threads, so that the test never steps them. Time then passes only on the wire and by
    /// Time.Advance.
    /// </param>
    public PlantRig Start(IJournal? journal = null, bool threads = false)
    {
        _plant?.Dispose();
        _plant = new Plant(
            Site,
            new PlantServices(journal ?? Journal, new SteppedClock(this), Log)
            {
                OpenPort = OpenPort ?? OpenBus,
                ClockIsSynchronised = () => ClockIsSynchronised,
                Threads = threads ? SystemThreads.Instance : _threads,
            }
        );
        _plant.Observe(Published);
        _plant.Start();
        return this;
    }

    public void Reload(string gateway) => Plant.Apply(Site = ReadSite(gateway));

    /// <summary>
    /// Lets each line do its most urgent work; if none had any, lets time pass until one has, or for
    /// <paramref name="longestRest"/>.
    /// </summary>
    public void Step(TimeSpan? longestRest = null)
    {
        var rest = _threads.Step();
        var longest = longestRest ?? TimeSpan.FromMilliseconds(100);
        Advance(rest < longest ? rest : longest);
    }

    /// <summary>Lets one line do its most urgent work while the others stand still.</summary>
    /// <returns>How long it could rest.</returns>
    public TimeSpan StepLine(string line) => _threads.Step($"line {line}");

    public PlantRig RunFor(TimeSpan duration)
    {
        var start = Time.GetTimestamp();
        return RunUntil(() => Time.GetElapsedTime(start) >= duration, duration + TimeSpan.FromHours(1));
    }

    public PlantRig RunFor(double seconds) => RunFor(TimeSpan.FromSeconds(seconds));

    /// <param name="limit">In fake time; ten minutes unless given.</param>
    public PlantRig RunUntil(Func<bool> condition, TimeSpan? limit = null)
    {
        var start = Time.GetTimestamp();
        for (var steps = 0; !condition(); steps++)
        {
            if (Time.GetElapsedTime(start) > (limit ?? TimeSpan.FromMinutes(10)) || steps > 5_000_000)
            {
                throw new TimeoutException($"The condition never held. The log:\n{Log}");
            }

            Step();
        }

        return this;
    }

    /// <summary>Runs until a task that only the line can finish has finished.</summary>
    public T Run<T>(Task<T> task)
    {
        RunUntil(() => task.IsCompleted);
        return task.GetAwaiter().GetResult();
    }

    public bool Refresh(params string[] tags) =>
        Run(Find(tags[0]).Device.RefreshAsync([.. tags.Select(tag => Find(tag).Tag)]));

    /// <summary>Queues a write for the driver as the guard would, checking only that the value fits.</summary>
    public Task<WriteOutcome> BeginWrite(string tag, TagValue value, Func<bool>? lastCheck = null)
    {
        var (device, definition) = Find(tag);
        var rule = definition.Write ?? throw new ArgumentException($"{tag} cannot be written.", nameof(tag));
        return rule.ToRaw(value, out var raw) is { } refusal
            ? throw new ArgumentException(refusal.Message, nameof(value))
            : device.WriteAsync(
                new WritePermit(
                    [new TagWrite(definition, value, raw)],
                    rule.Stop.Contains(value),
                    lastCheck ?? (() => true)
                )
            );
    }

    public WriteOutcome Write(string tag, TagValue value, Func<bool>? lastCheck = null) =>
        Run(BeginWrite(tag, value, lastCheck));

    /// <summary>
    /// One command for several tags of the first device, as a Modbus TCP request can be. Values are raw.
    /// </summary>
    public WriteOutcome WriteTogether(params (string Tag, long Raw)[] writes) =>
        Run(
            Device.WriteAsync(
                new WritePermit(
                    [
                        .. writes.Select(write => new TagWrite(
                            Find(write.Tag).Tag,
                            TagValue.Of(write.Raw),
                            TagValue.Of(write.Raw)
                        )),
                    ],
                    isStop: false,
                    () => true
                )
            )
        );

    public void Dispose()
    {
        _plant?.Dispose();
        Folder.Dispose();
    }

    private IByteChannel OpenBus(PortSettings port) =>
        BusOf(Site.Lines.First(line => line.Port.Port == port.Port).Name).Open(WaitOnWire);

    private void WaitOnWire(TimeSpan duration)
    {
        var pause = PauseAtNextWait;
        PauseAtNextWait = TimeSpan.Zero;
        Time.Advance(duration + pause);
    }

    private void Advance(TimeSpan duration)
    {
        // Under the test framework's context, timers' continuations would move to other threads and race with fake
        // time.
        var context = SynchronizationContext.Current;
        SynchronizationContext.SetSynchronizationContext(null);
        try
        {
            Time.Advance(duration);
        }
        finally
        {
            SynchronizationContext.SetSynchronizationContext(context);
        }
    }

    private (Device Device, TagDefinition Tag) Find(string path)
    {
        var device = path.Split('/') is [var name, _] ? Plant.FindDevice(name) : Device;
        return (
            device!,
            device?.FindTag(path.Split('/')[^1])
                ?? throw new ArgumentException($"There is no tag {path}.", nameof(path))
        );
    }

    // Keys that the engine does not know are other parts' sections, and are left alone.
    private SiteSettings ReadSite(string gateway)
    {
        var problems = new Problems();
        var site = DocumentParser.Parse(Encoding.UTF8.GetBytes(gateway), "rig.json", problems) is { } node
            ? SiteReader.Read(node, Folder.Path)
            : null;
        return problems.Count == 0 ? site! : throw new InvalidOperationException(problems.ToString());
    }

    private sealed class SteppedClock(PlantRig rig) : TimeProvider
    {
        public override long TimestampFrequency => rig.Time.TimestampFrequency;

        public override long GetTimestamp() => rig.Time.GetTimestamp();

        public override DateTimeOffset GetUtcNow() => rig.Time.GetUtcNow() + rig.WallClockOffset;

        public override ITimer CreateTimer(TimerCallback callback, object? state, TimeSpan dueTime, TimeSpan period) =>
            rig.Time.CreateTimer(callback, state, dueTime, period);
    }
}
