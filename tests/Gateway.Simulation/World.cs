using Gateway.Engine.Devices;

namespace Gateway.Simulation;

/// <summary>One seed's site, gateway and faults, from the start to the end of its run.</summary>
internal sealed class World
{
    private static readonly TimeSpan BusyTime = TimeSpan.FromMinutes(6);
    private static readonly TimeSpan BusyTimeWithCrowd = TimeSpan.FromMinutes(2);

    // For the last fault to end, the last device to be probed again, and everything to be delivered.
    private static readonly TimeSpan CalmTime = TimeSpan.FromSeconds(100);

    // The SCADA acknowledges once a second, so a crowded line's backlog can outlast the calm.
    private static readonly TimeSpan LatestEnd = TimeSpan.FromMinutes(10);

    private readonly IReadOnlyCollection<string> _leftOut;
    private readonly Dictionary<string, Trouble> _unconfigured = [];
    private readonly Dictionary<string, Iec104Site> _iec104Sites = [];
    private long _values;

    private World(int seed, IReadOnlyCollection<string> leftOut, string folder)
    {
        _leftOut = leftOut;
        Random = new Random(seed);
        Plan = SitePlanner.Plan(seed, Random);
        History = new History(Plan);
        Kernel = new Kernel(Random.Next(), error => History.Add(new Crash(Now, error.ToString())));
        FieldTime = new VirtualTime(Kernel);
        Lines = [.. Plan.Lines.Select(line => new FieldLine(line, this))];
        Host = new GatewayHost(this, folder);
        Operator = new Operator(this);
        Scada = new Scada(this);
    }

    public Random Random { get; }

    public SitePlan Plan { get; }

    public History History { get; }

    public Kernel Kernel { get; }

    public VirtualTime FieldTime { get; }

    public IReadOnlyList<FieldLine> Lines { get; }

    public GatewayHost Host { get; }

    public Operator Operator { get; }

    public Scada Scada { get; }

    public TimeSpan Now => Kernel.Now;

    /// <summary>False in the calm at the end, which has no new faults, changes or commands.</summary>
    public bool IsBusy { get; private set; } = true;

    /// <param name="leftOut">The names of faults that never strike.</param>
    public static History Run(int seed, IReadOnlyCollection<string> leftOut)
    {
        var parent = Directory.Exists("/dev/shm") ? "/dev/shm" : Path.GetTempPath();
        var folder = Directory.CreateDirectory(Path.Combine(parent, $"gateway-simulation-{Guid.NewGuid():N}"));
        try
        {
            var world = new World(seed, leftOut, folder.FullName);
            world.Run();
            return world.History;
        }
        finally
        {
            folder.Delete(recursive: true);
        }
    }

    public bool Allows(string fault) => !_leftOut.Contains(fault);

    public long NextValue() => ++_values;

    public FieldLine Line(string name) => Lines.First(line => line.Plan.Name == name);

    /// <returns>Null unless the line speaks IEC 104.</returns>
    public Iec104Site? Iec104SiteOf(LinePlan line)
    {
        if (line.IsIec104 && !_iec104Sites.ContainsKey(line.Name))
        {
            _iec104Sites[line.Name] = new Iec104Site(line, this);
        }

        return _iec104Sites.GetValueOrDefault(line.Name);
    }

    public FieldLine LineOf(Machine machine) => Line(machine.Plan.Line);

    public Machine MachineBehind(Device device) => Line(device.Settings.Line).At(device.Settings.Address);

    /// <summary>A line is picked first, so that a crowd does not draw everything to itself.</summary>
    public T Pick<T>()
        where T : Machine
    {
        var line = Random.Pick(Lines.Where(line => line.Machines.OfType<T>().Any()).ToList());
        return Random.Pick(line.Machines.OfType<T>().ToList());
    }

    public void WhileBusy(Func<TimeSpan> delay, Action action) => Kernel.Repeat(delay, () =>
        {
            if (IsBusy)
            {
                action();
            }
        });

    public Trouble Begin(string name, string subject, Effect effect, TimeSpan duration)
    {
        var trouble = new Trouble(Now, subject, name, effect) { Until = Now + duration };
        History.Add(trouble);
        return trouble;
    }

    public void Unconfigure(Machine machine) =>
        _unconfigured[machine.Name] = Begin("not configured", machine.Name, Effect.Unconfigures, Trouble.Open);

    public void Configure(Machine machine) => _unconfigured[machine.Name].EndBy(Now);

    private void Run()
    {
        foreach (var machine in Lines.SelectMany(line => line.Machines))
        {
            machine.Start();
            if (machine.Plan.SpareFor is not null)
            {
                Unconfigure(machine);
            }
        }

        Host.Start();
        Operator.Start();
        Scada.Start();
        new Saboteur(this).Start();
        Kernel.Sleep(Plan.Lines.Any(line => line.IsCrowded) ? BusyTimeWithCrowd : BusyTime);
        IsBusy = false;
        Kernel.Sleep(CalmTime);
        while (Scada.IsCatchingUp && Now < LatestEnd)
        {
            Kernel.Sleep(Scada.QuietWhenCaughtUp);
        }

        History.End = Now;

        // The killed threads need a turn in which to end.
        Host.Kill();
        Kernel.Sleep(TimeSpan.FromTicks(1));
    }
}
