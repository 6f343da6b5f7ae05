using Gateway.Drivers.Modbus;
using Gateway.Modbus;
using Gateway.Model;

namespace Gateway.Drivers.Micom;

/// <summary>
/// A MiCOM P220 over Modbus. Each poll reads its status byte, which sets the collection of its records going.
/// </summary>
internal sealed class P220Driver : ModbusDriver
{
    private const byte AnythingMayWait = 0xFF;
    private const int ReferenceLength = 4;
    private readonly P220Sensors _sensors;
    private readonly P220Time _time;
    private readonly P220Log[] _logs;
    private readonly P220Disturbances _disturbances;
    private readonly P220StartCurve _startCurve;
    private readonly DriverJob _collectJob;
    private readonly TagDefinition[] _statusTags;
    private readonly TagDefinition _starting;
    private readonly bool _highWordFirst;
    private int _status;

    public P220Driver(ModbusSession session)
        : base(session)
    {
        _sensors = new P220Sensors(session);
        _time = new P220Time(session);
        var events = new P220LogEvents(session, _time);
        _logs =
        [
            new P220Log(session, P220LogLayout.Faults, events.Fault),
            new P220Log(session, P220LogLayout.Events, events.Event),
        ];
        _disturbances = new P220Disturbances(session, _time);
        _startCurve = new P220StartCurve(session, words => JoinWords(words) / 100m);
        _collectJob = new DriverJob(JobKind.Background, Settings.SlowPollInterval, Collect);
        _statusTags = [.. Profile.Tags.Where(tag => tag.Vendor.ContainsKey("status"))];
        _starting = Tag("starting");
        _highWordFirst = Settings.Parameters["word_order"] == TagValue.Of("ABCD");
    }

    /// <summary>F21: 32 is version 3.C.</summary>
    public static string Version(int code) => $"{code / 10}.{(char)('A' + (code % 10))}";

    public override void Read(IReadOnlyList<TagDefinition> tags)
    {
        base.Read(tags);
        if (tags.Any(_statusTags.Contains))
        {
            ReadStatus();
        }
    }

    protected override void OnConnected()
    {
        _time.StartAfresh();
        foreach (var log in _logs)
        {
            log.StartAfresh();
        }

        _disturbances.StartAfresh();
        _startCurve.StartAfresh();
    }

    protected override IEnumerable<DriverJob> VendorJobs() => [_collectJob];

    // RTDs and thermistors share their status bits, and the relay does not say which it has.
    protected override bool Has(TagDefinition tag) =>
        !tag.Vendor.TryGetValue("fitted", out var kind) || Settings.Parameters["temperature_sensors"] == kind;

    protected override void PollFast()
    {
        var wasStarting = Context.Get(_starting).Value == TagValue.Of(true);
        base.PollFast();
        ReadStatus();
        _time.SetClockIfDue();

        // A short start can pass between two polls, and then only its events tell.
        if (wasStarting || P220LogLayout.Events.IsWaiting(_status))
        {
            _startCurve.StartAfresh();
        }

        if (_logs.Any(log => log.HasWork(_status)) || _disturbances.HasWork(_status) || _startCurve.HasWork)
        {
            Context.RunSoon(_collectJob);
        }
    }

    protected override void PollSlow()
    {
        base.PollSlow();
        _time.CheckFormat();
    }

    protected override RawRead ReadRange(AddressRange range)
    {
        var reply = base.ReadRange(range);
        if (reply.Values is { } values)
        {
            _sensors.Note(range, values);
        }

        return reply;
    }

    protected override Reading Convert(TagDefinition tag, ReadOnlySpan<ushort> registers)
    {
        var reading = tag switch
        {
            { Layout.Type: TagType.U32 } => tag.Layout.ToReading(TagValue.Of(JoinWords(registers))),
            { Name: "software_version" } => Reading.Good(TagValue.Of(Version(registers[0]))),
            _ => base.Convert(tag, registers),
        };
        return _sensors.Judge(tag, reading);
    }

    protected override WriteOutcome Operate(WritePermit permit)
    {
        if (permit.Writes.Any(write => write.Tag.Name == "user_reference" && !IsReference(write.Value.AsText)))
        {
            return WriteOutcome.NotSent(
                NotSentReasons.InvalidValue,
                "user_reference takes four characters from 0 to Z (30h to 5Ah), such as MOT1."
            );
        }

        if (permit.Writes.Any(P220CommandWord.Carries))
        {
            return new P220CommandWord(Session).Operate(permit);
        }

        return base.Operate(permit);
    }

    // A shorter text would be padded with a character that is out of range.
    private static bool IsReference(string text) =>
        text.Length == ReferenceLength && !text.AsSpan().ContainsAnyExceptInRange('0', 'Z');

    // F3, whose word order the manual leaves open.
    private uint JoinWords(ReadOnlySpan<ushort> words) =>
        _highWordFirst ? RegisterBits.FromWords(words[0], words[1]) : RegisterBits.FromWords(words[1], words[0]);

    private void ReadStatus()
    {
        var reply = Session.Call((byte)FunctionCode.ReadStatus, [], ReplyRule.Fixed(1));
        _status = reply.IsOk ? reply.Data.Span[0] : AnythingMayWait;
        foreach (var tag in _statusTags)
        {
            Context.Set(tag, reply.IsOk ? StatusFlag(tag) : Reading.Bad(Reasons.DeviceError));
        }
    }

    private Reading StatusFlag(TagDefinition tag)
    {
        var bit = (int)tag.Vendor["status"].AsInteger;
        return Reading.Good(TagValue.Of(RegisterBits.IsSet(_status, bit)));
    }

    private void Collect()
    {
        CollectLogs();
        if (_disturbances.HasWork(_status))
        {
            _disturbances.Run(betweenChannels: CollectLogs);
        }

        if (_startCurve.HasWork)
        {
            _startCurve.Run();
        }
    }

    private void CollectLogs()
    {
        foreach (var log in _logs)
        {
            log.Run(_status);
        }
    }
}
