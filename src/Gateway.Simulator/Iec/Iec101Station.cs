namespace Gateway.Simulator.Iec;

/// <summary>An IEC 60870-5-101 controlled station with whatever points it is given. Thread-safe.</summary>
public sealed class Iec101Station : Ft12Station
{
    private const int EndOfInitialisation = 70;
    private const byte ReadAllCounters = 0x05;
    private const byte FreezeAllCounters = 0x45;
    private const byte FreezeAndResetAllCounters = 0x85;

    private readonly Iec101Sizes _sizes;
    private readonly Iec101Packer _packer;
    private readonly SortedDictionary<int, Iec101Point> _points = [];
    private readonly Dictionary<int, Iec101Point> _frozenCounters = [];
    private readonly List<(int Address, Iec101Point Point)> _namesakes = [];
    private readonly List<Iec101Station> _sectors = [];
    private readonly TimeProvider _time;
    private readonly AsduQueue _class1;
    private readonly AsduQueue _class2;

    /// <param name="commonAddress">The link address unless given.</param>
    public Iec101Station(int address, TimeProvider time, Iec101Sizes? sizes = null, int? commonAddress = null)
        : this(address, time, sizes ?? new(), commonAddress ?? address, host: null) { }

    private Iec101Station(int address, TimeProvider time, Iec101Sizes sizes, int commonAddress, Iec101Station? host)
        : base(address, sizes.LinkAddress, host?.Gate ?? new Lock())
    {
        _sizes = sizes;
        _time = time;
        _class1 = host?._class1 ?? new AsduQueue();
        _class2 = host?._class2 ?? new AsduQueue();
        CommonAddress = commonAddress;
        _packer = new Iec101Packer(sizes, CommonAddress);
        Clock = new StationClock(time);
        Commands = new Iec101Commands(time);
    }

    public int CommonAddress { get; }

    public StationClock Clock { get; }

    public Iec101Commands Commands { get; }

    /// <summary>Whether it sends E5 where it may.</summary>
    public bool UsesSingleCharacter { get; set; }

    /// <summary>Whether interrogations are answered with runs of elements (SQ = 1).</summary>
    public bool UsesSequences { get; set; }

    /// <summary>While set, the link acknowledges every frame, but nothing is served and no poll gets data.</summary>
    public bool IsApplicationDead { get; set; }

    /// <summary>Requests of this ASDU type are acknowledged by the link, and then ignored.</summary>
    public int? IgnoredType { get; set; }

    /// <summary>Whether a report in class 2 is spontaneous instead of periodic.</summary>
    public bool IsClass2Spontaneous { get; set; }

    /// <summary>Whether it keeps class 1 data without ever setting ACD.</summary>
    public bool NeverSetsAcd { get; set; }

    /// <summary>Whether it acknowledges link function 7, which only IEC 103 defines.</summary>
    public bool TakesResetOfFrameCount { get; set; }

    /// <summary>Whether a counter is reported as it was at the last freeze, or at first as it was first set.</summary>
    public bool ReportsFrozenCounts { get; set; }

    /// <summary>How many more interrogations get a negative confirmation, as while a station starts.</summary>
    public int InterrogationsToRefuse { get; set; }

    public int Interrogations { get; private set; }

    public int CounterInterrogations { get; private set; }

    /// <summary>ASDUs of either class that no poll has fetched yet.</summary>
    public int Waiting
    {
        get
        {
            lock (Gate)
            {
                return _class1.Count + _class2.Count;
            }
        }
    }

    protected override bool DemandsAccess => _class1.Count > 0 && !IsApplicationDead && !NeverSetsAcd;

    protected override bool AnswersShortly => UsesSingleCharacter;

    /// <summary>Adds or changes a point, and tells the master nothing.</summary>
    /// <param name="value">A normalized value is its fraction of 1; a double point is 1 for off and 2 for on.</param>
    public void Set(int address, PointKind kind, double value, PointQuality quality = PointQuality.None)
    {
        lock (Gate)
        {
            _points[address] = new Iec101Point(kind, value, quality);
            if (kind == PointKind.Counter)
            {
                _frozenCounters.TryAdd(address, _points[address]);
            }
        }
    }

    /// <summary>Adds an interrogated point at an address that a point of another kind has too.</summary>
    public void AddNamesake(int address, PointKind kind, double value)
    {
        lock (Gate)
        {
            _namesakes.Add((address, new Iec101Point(kind, value, PointQuality.None)));
        }
    }

    /// <summary>Adds another common address, with points of its own, behind this station's link and queues.</summary>
    public Iec101Station AddSector(int commonAddress)
    {
        lock (Gate)
        {
            _sectors.Add(new Iec101Station(Address, _time, _sizes, commonAddress, this));
            return _sectors[^1];
        }
    }

    /// <summary>
    /// Adds or changes a point, and reports it: spontaneously in class 1, or periodically in class 2.
    /// </summary>
    /// <param name="at">The time in the tag; the station's clock unless given.</param>
    public void Report(
        int address,
        PointKind kind,
        double value,
        PointQuality quality = PointQuality.None,
        TimeTag tag = TimeTag.None,
        StationTime? at = null,
        int dataClass = 1
    )
    {
        lock (Gate)
        {
            Set(address, kind, value, quality);
            var cause = dataClass == 1 || IsClass2Spontaneous ? Cause.Spontaneous : Cause.Periodic;
            QueueOf(dataClass).Add(Describe(address, cause, tag, at));
        }
    }

    /// <summary>Queues any bytes as an ASDU.</summary>
    public void Send(byte[] asdu, int dataClass = 1)
    {
        lock (Gate)
        {
            QueueOf(dataClass).Add(asdu);
        }
    }

    /// <summary>
    /// A power cut: queues, link and clock are lost, and an end of initialisation waits for the next reset.
    /// </summary>
    public void Restart()
    {
        lock (Gate)
        {
            ForgetLink();
            Clock.Lose();
            Commands.Deselect();
            _class1.Clear();
            _class2.Clear();
            _class1.Add(_packer.Each(EndOfInitialisation, Cause.Initialised, [(0, [0])]));
        }
    }

    /// <summary>
    /// For a link that sends unasked: has <paramref name="action"/> called whenever an ASDU is queued.
    /// </summary>
    internal void OnQueued(Action action)
    {
        _class1.Added += action;
        _class2.Added += action;
    }

    /// <summary>For a link that sends unasked: the next ASDU of either class.</summary>
    internal byte[]? TakeAny()
    {
        lock (Gate)
        {
            return Poll(1) ?? Poll(2);
        }
    }

    /// <summary>For a link that sends unasked: an ASDU from the master.</summary>
    internal void Deliver(byte[] asdu)
    {
        lock (Gate)
        {
            Receive(asdu);
        }
    }

    protected override bool Reset(int kind) =>
        kind is ResetLink or ResetProcess || (kind == ResetFrameCount && TakesResetOfFrameCount);

    protected override byte[]? Poll(int dataClass) => IsApplicationDead ? null : QueueOf(dataClass).Take();

    protected override void Receive(byte[] asdu)
    {
        var request = Iec101Request.Parse(asdu, _sizes);
        if (IsApplicationDead || request is null || request.Type == IgnoredType)
        {
            return;
        }

        var mayBeForAll =
            request.Type
            is Iec101Request.Interrogation
                or Iec101Request.CounterInterrogation
                or Iec101Request.ClockSynchronisation;
        if (request.IsForAll && mayBeForAll)
        {
            request = request.AddressedTo(CommonAddress);
        }

        var sector = _sectors.Find(other => other.CommonAddress == request.CommonAddress);
        if (sector is not null)
        {
            sector.Receive(asdu);
        }
        else if (request.CommonAddress != CommonAddress)
        {
            _class1.Add(request.Mirror(Cause.UnknownCommonAddress));
        }
        else if (Iec101Commands.Handles(request.Type))
        {
            Commands.Run(request, _class1, FeedBack);
        }
        else
        {
            _class1.Add(Serve(request));
        }
    }

    private AsduQueue QueueOf(int dataClass) => dataClass == 1 ? _class1 : _class2;

    private IEnumerable<byte[]> Serve(Iec101Request request) =>
        request switch
        {
            { Type: < Iec101Request.Interrogation or > Iec101Request.ClockSynchronisation } =>
            [
                request.Mirror(Cause.UnknownType),
            ],
            _ when request.Cause != (request.Type == Iec101Request.Read ? Cause.Request : Cause.Activation) =>
            [
                request.Mirror(Cause.UnknownCause),
            ],
            { Type: Iec101Request.Read, Element: [] } when _points.ContainsKey(request.Address) => Describe(
                request.Address,
                Cause.Request,
                TimeTag.None
            ),
            { Type: Iec101Request.Read } or { Address: not 0 } => [request.Mirror(Cause.UnknownObject)],
            { Type: Iec101Request.Interrogation } when InterrogationsToRefuse > 0 => RefuseInterrogation(request),
            { Type: Iec101Request.Interrogation, Element: [Cause.Interrogated] } => Interrogate(
                request,
                counters: false
            ),
            { Type: Iec101Request.CounterInterrogation, Element: [ReadAllCounters] } => Interrogate(
                request,
                counters: true
            ),

            // A freeze with a reset is taken for a plain one.
            { Type: Iec101Request.CounterInterrogation, Element: [FreezeAllCounters or FreezeAndResetAllCounters] } =>
                Freeze(request),
            { Type: Iec101Request.ClockSynchronisation } when IecBytes.ReadTime(request.Element) is { } now =>
                Synchronise(request, now),
            _ => [request.Mirror(Cause.Refused)],
        };

    private byte[][] RefuseInterrogation(Iec101Request request)
    {
        InterrogationsToRefuse--;
        return [request.Mirror(Cause.Refused)];
    }

    private byte[][] Freeze(Iec101Request request)
    {
        foreach (var (address, point) in _points.Where(point => point.Value.Kind == PointKind.Counter))
        {
            _frozenCounters[address] = point;
        }

        return [request.Mirror(Cause.Confirmation), request.Mirror(Cause.Termination)];
    }

    private byte[][] Interrogate(Iec101Request request, bool counters)
    {
        if (counters)
        {
            CounterInterrogations++;
        }
        else
        {
            Interrogations++;
        }

        var cause = counters ? Cause.CounterInterrogated : Cause.Interrogated;
        IDictionary<int, Iec101Point> points = counters && ReportsFrozenCounts ? _frozenCounters : _points;
        var data = points
            .Concat(_namesakes.Select(other => KeyValuePair.Create(other.Address, other.Point)))
            .Where(point => (point.Value.Kind == PointKind.Counter) == counters)
            .GroupBy(point => (int)point.Value.Kind, point => (point.Key, point.Value.Element()))
            .SelectMany(same =>
                UsesSequences ? _packer.Runs(same.Key, cause, [.. same], []) : _packer.Each(same.Key, cause, [.. same])
            );
        return [request.Mirror(Cause.Confirmation), .. data, request.Mirror(Cause.Termination)];
    }

    private byte[][] Synchronise(Iec101Request request, StationTime now)
    {
        var before = Clock.Now;
        Clock.Synchronise(now);
        return [request.Mirror(Cause.Confirmation, IecBytes.Time(before, 7))];
    }

    private void FeedBack(int address, ExecutedCommand command)
    {
        if (_points.TryGetValue(address, out var point))
        {
            // A regulating step moves the position by one: 1 is lower and 2 is higher.
            _points[address] = point with
            {
                Value = Iec101Commands.IsStep(command.Type) ? point.Value + (command.Value * 2) - 3 : command.Value,
            };
            _class1.Add(Describe(address, Cause.RemoteCommand, TimeTag.None));
        }
    }

    private IEnumerable<byte[]> Describe(int address, int cause, TimeTag tag, StationTime? at = null)
    {
        var point = _points[address];
        return _packer.Each(
            point.TypeWith(tag),
            cause,
            [(address, [.. point.Element(), .. IecBytes.Time(at ?? Clock.Now, (int)tag)])]
        );
    }
}
