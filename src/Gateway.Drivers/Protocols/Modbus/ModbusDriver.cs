using Gateway.Model;

namespace Gateway.Drivers.Modbus;

/// <summary>A Modbus device whose profile says it all. A vendor's driver derives from it to add procedures.</summary>
internal class ModbusDriver : IDeviceDriver, IRawModbus
{
    private static readonly TimeSpan LongestHoldWithoutPoll = TimeSpan.FromMilliseconds(500);

    // The cache serves a poll's replies until the next poll is this late.
    private static readonly TimeSpan CacheGrace = TimeSpan.FromSeconds(1);
    private readonly ReadPlanner _planner;
    private readonly RegisterCache _cache;
    private readonly Lazy<DriverJob[]> _jobs;
    private readonly ShortReads _shortReads;
    private readonly Prober _prober;
    private readonly PlanReader _reader;
    private readonly DriverJob _pollJob;
    private List<PlannedRead> _fastReads = [];
    private List<PlannedRead> _slowReads = [];
    private long _silencesSeen;

    public ModbusDriver(ModbusSession session)
    {
        Session = session;
        _planner = new ReadPlanner(session.Line, Settings);
        _cache = new RegisterCache(Context.Time, Settings.PollInterval + CacheGrace);
        _pollJob = new DriverJob(JobKind.Poll, Settings.PollInterval, PollFast);
        _jobs = new Lazy<DriverJob[]>(() =>
            [_pollJob, new DriverJob(JobKind.Background, Settings.SlowPollInterval, PollSlowAndOnce), .. VendorJobs()]
        );
        _shortReads = new ShortReads(Settings, _planner);
        _prober = new Prober(session, () => ProbeReads);
        _reader = new PlanReader(session, _prober, ReadRange);
        session.UseMarkers(_shortReads.Markers);
        session.IgnoresProbe = _prober.IgnoresOtherThan;
    }

    public IReadOnlyList<DriverJob> Jobs => _jobs.Value;

    public virtual TimeSpan? Watchdog => Settings.Watchdog;

    /// <summary>The reads that show whether the device is there. Any reply to one will do.</summary>
    protected virtual IReadOnlyList<AddressRange> ProbeReads => _shortReads.Probes;

    protected ModbusSession Session { get; }

    protected IDeviceContext Context => Session.Context;

    protected DeviceSettings Settings => Context.Settings;

    protected Profile Profile => Settings.Profile;

    public void Connect()
    {
        _cache.Clear();
        _prober.Find(isFrequent: Watchdog is not null, _reader.IsIgnored);
        _reader.StartAfresh();
        Session.UseMarkers(_shortReads.Markers);
        Session.SkipInheritedReplies();
        OnConnected();
        Replan();
        ReadOnceTags(all: true);
    }

    public void KeepAlive() => _prober.Check();

    /// <summary>
    /// Reads the tags that have an address. A vendor's driver overrides it for those that it fills itself.
    /// </summary>
    public virtual void Read(IReadOnlyList<TagDefinition> tags) =>
        _reader.Read(_planner.Plan(tags.Where(Has)), ReadPurpose.Request, SetTags);

    public WriteOutcome Write(WritePermit permit)
    {
        _cache.Clear();
        var absent = permit.Writes.FirstOrDefault(write => !Has(write.Tag));
        if (absent is not null)
        {
            return WriteOutcome.NotSent(Reasons.NotAvailable, $"This variant of the device has no {absent.Tag.Name}.");
        }

        return Operate(permit);
    }

    public WriteOutcome StopUnconnected(WritePermit permit)
    {
        Session.SkipInheritedRepliesBeforeNextRead();
        return Write(permit);
    }

    public bool TryReadFresh(AddressRange range, Span<ushort> values)
    {
        var own = ToProfileRange(range);
        return own is not null && _cache.TryRead(own.Value, values);
    }

    public RawRead Forward(AddressRange range)
    {
        var own = ToProfileRange(range);
        if (own is null)
        {
            Context.Explain("refusing to forward a read, since its range is protected or runs past the last address.");
            return RawRead.IllegalAddress;
        }

        try
        {
            return ReadRange(own.Value);
        }
        catch (DeviceLostException)
        {
            // Some devices ignore an address that they lack, so only our own polls decide that one is offline.
            return RawRead.NoAnswer;
        }
    }

    /// <summary>The device has answered, and nothing has been polled yet: the time to log in and identify it.</summary>
    protected virtual void OnConnected() { }

    /// <summary>Asked once, after construction.</summary>
    protected virtual IEnumerable<DriverJob> VendorJobs() => [];

    /// <summary>
    /// False for what this variant of the device lacks. Such a tag is not read or written, and is not_available.
    /// </summary>
    protected virtual bool Has(TagDefinition tag) => true;

    /// <summary>Every planned and forwarded read passes here.</summary>
    protected virtual RawRead ReadRange(AddressRange range) => Session.Read(range);

    /// <param name="registers">Starting at the tag's address.</param>
    protected virtual Reading Convert(TagDefinition tag, ReadOnlySpan<ushort> registers)
    {
        var raw = RegisterCodec.Decode(tag.Layout, registers);
        var reading = tag.Layout.ToReading(raw);
        if (tag.Layout.Type != TagType.Time || !reading.IsGood)
        {
            return reading;
        }

        return Settings.ToTimeReading(tag.Layout.Epoch.AddSeconds(raw.AsInteger), Reasons.Invalid);
    }

    protected virtual void PollFast()
    {
        Session.WaitOutDoubts();
        var pass = _reader.Read(_fastReads, ReadPurpose.Poll, CacheAndSetTags);
        if (pass.IsCutShort)
        {
            Context.Explain("ending its poll early after reads that got no reply, so that other devices get a turn.");
            Context.RunSoon(_pollJob);
        }

        // Without a fast read, only a probe shows that the device is still there.
        if (!pass.HasAsked)
        {
            _prober.Check();
        }
    }

    protected virtual void PollSlow() => _reader.Read(_slowReads, ReadPurpose.Background, SetTags);

    protected virtual WriteOutcome Operate(WritePermit permit) => ReadBack(permit, TagWriter.Send(Session, permit));

    /// <summary>Settles a write that was acknowledged, or whose reply was lost, by reading its tags.</summary>
    protected WriteOutcome ReadBack(WritePermit permit, WriteOutcome sent)
    {
        var polledAt = Context.Time.GetTimestamp();
        var mayTakeLong = permit.Writes.Any(write => write.Rule.ReadBackWithin > TimeSpan.Zero);
        return WriteReadBack.Confirm(Session, permit, sent, tags =>
        {
            // The command holds the device, so its poll cannot run, and its other tags would turn stale.
            var sincePoll = Context.Time.GetElapsedTime(polledAt);
            if (mayTakeLong && sincePoll >= Settings.PollInterval && sincePoll >= LongestHoldWithoutPoll)
            {
                polledAt = Context.Time.GetTimestamp();
                _reader.Read(_fastReads, ReadPurpose.Poll, SetTags);
                Context.Publish();
            }

            Read(tags);
        });
    }

    /// <summary>Plans the polls afresh, as when <see cref="Has"/> has changed.</summary>
    protected void Replan()
    {
        _fastReads = _planner.Plan(Profile.Tags.Where(tag => tag.Poll == PollClass.Fast && Has(tag)));
        _slowReads = _planner.Plan(Profile.Tags.Where(tag => tag.Poll == PollClass.Slow && Has(tag)));
        if (Context.IsExplaining)
        {
            Context.Explain($"its fast poll reads {Describe(_fastReads)}.");
            Context.Explain($"its slow poll reads {Describe(_slowReads)}.");
        }
        foreach (var tag in Profile.Tags.Where(tag => !Has(tag)))
        {
            Context.Set(tag, Reading.Bad(Reasons.NotAvailable));
        }
    }

    protected TagDefinition Tag(string name) =>
        Profile.FindTag(name)
        ?? throw new InvalidOperationException($"Profile {Profile.Name} lacks {name}, which its driver needs.");

    private static string Describe(List<PlannedRead> plan) =>
        plan.Count == 0 ? "no planned range" : string.Join(", ", plan.Select(read => read.Range));

    /// <returns>Null for a range that a client may not read.</returns>
    private AddressRange? ToProfileRange(AddressRange onWire)
    {
        var range = Settings.FromWire(onWire);
        if (range.Wraps() || Profile.Modbus.Protected.Any(range.Overlaps))
        {
            return null;
        }

        return range;
    }

    // A restart can be over before the repeats run out, so any silence puts in doubt what was read once.
    private void PollSlowAndOnce()
    {
        PollSlow();
        ReadOnceTags(all: Session.Silences != _silencesSeen);
    }

    private void ReadOnceTags(bool all)
    {
        _silencesSeen = Session.Silences;
        bool HasFailed(TagDefinition tag) => Context.Get(tag).Reason is Reasons.DeviceError or Reasons.NoResponse;

        var tags = Profile.Tags.Where(tag => tag.Poll == PollClass.Once && (all || HasFailed(tag))).ToList();
        if (tags.Count > 0)
        {
            Read(tags);
        }
    }

    private void CacheAndSetTags(PlannedRead read, ReadReply reply)
    {
        _cache.Store(read, reply.Raw.Values, reply.Raw.AskedAt);
        SetTags(read, reply);
    }

    private void SetTags(PlannedRead read, ReadReply reply)
    {
        foreach (var tag in read.Tags)
        {
            var reading = reply.Raw.Values switch
            {
                null => Reading.Bad(reply.Silence is null ? Reasons.DeviceError : Reasons.NoResponse),
                _ when tag.OtherParts.Count > 0 => reply.Joint!.Convert(tag),
                var values => Convert(tag, values.AsSpan(tag.Layout.Address - read.Range.Address)),
            };
            Context.Set(tag, reading);
        }
    }
}
