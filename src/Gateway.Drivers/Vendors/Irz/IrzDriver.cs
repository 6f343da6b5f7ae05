using Gateway.Drivers.Modbus;
using Gateway.Model;

namespace Gateway.Drivers.Irz;

/// <summary>The IRZ "U" controller.</summary>
internal sealed class IrzDriver : ModbusDriver
{
    private const int ClockAddress = 0x0300;
    private const int VersionWithoutTelemetry = 7;
    private const int HighVoltageVersion = 9;
    private const byte ReadHistoryFunction = 104;
    private const byte ReadRunsFunction = 105;
    private static readonly (int Least, int Most) UsualVoltages = (260, 480);
    private static readonly (int Least, int Most) HighVoltages = (600, 2700);
    private static readonly TagValue InsulationMeterFault = TagValue.Of("insulation_meter_fault");
    private static readonly AddressRange Version = new(ModbusTable.Input, 0x0700, 1);
    private static readonly AddressRange RecordLengths = new(ModbusTable.Input, 0x0702, 2);
    private static readonly AddressRange HistoryCount = new(ModbusTable.Input, 0x0704, 1);
    private readonly ClockKeeper _clock;
    private readonly IrzCoils _coils;
    private readonly IrzTelemetry _telemetry;
    private readonly IrzHistoryReader _history;
    private readonly IrzHistoryReader _runs;
    private readonly DriverJob _historyJob;
    private int _version;
    private Reading? _running;

    public IrzDriver(ModbusSession session)
        : base(session)
    {
        _coils = new IrzCoils(session);
        _telemetry = new IrzTelemetry(session, ReadClock);
        var records = new IrzRecords(Settings);
        _history = new IrzHistoryReader(
            session,
            "history",
            ReadHistoryFunction,
            IrzRecords.HistoryLength,
            records.History
        );
        _runs = new IrzHistoryReader(session, "runs", ReadRunsFunction, IrzRecords.RunLength, records.Run);
        _historyJob = new DriverJob(JobKind.Background, Settings.SlowPollInterval, ReadHistories);
        _clock = new ClockKeeper(Context, ReadClock, () => session.SetClock(ClockAddress, IrzTime.Encode));
    }

    protected override IReadOnlyList<AddressRange> ProbeReads => [Version];

    public override void Read(IReadOnlyList<TagDefinition> tags)
    {
        base.Read(tags);
        ReadTimes(tags);
        if (tags.Contains(Tag("clock")))
        {
            _clock.Read(Tag("clock"));
        }
    }

    protected override void OnConnected()
    {
        _telemetry.StartAfresh();
        _version = Session.Read(Version).Values?[0]
            ?? throw new DeviceLostException(
                "it refuses to tell its version, so it may not be an IRZ controller",
                Reasons.DeviceError
            );
        _coils.LearnForm();
    }

    protected override IEnumerable<DriverJob> VendorJobs() => [_historyJob];

    protected override bool Has(TagDefinition tag) =>
        _version != VersionWithoutTelemetry || !tag.Vendor.ContainsKey("telemetry");

    protected override RawRead ReadRange(AddressRange range)
    {
        if (range.Table == ModbusTable.Coil && _coils.ComeAsWords)
        {
            return _coils.ReadWords(range);
        }

        var reply = base.ReadRange(range);
        if (reply.Values is { } values)
        {
            _telemetry.Note(range, values);
        }

        return reply;
    }

    protected override Reading Convert(TagDefinition tag, ReadOnlySpan<ushort> registers)
    {
        var reading = tag.Vendor.ContainsKey("thousands") ? JoinThousands(registers) : base.Convert(tag, registers);
        if (tag.Name == "insulation_resistance" && Context.Get(Tag("stop_reason")).Value == InsulationMeterFault)
        {
            return reading.Doubted(Reasons.SensorFault);
        }

        if (tag.Vendor.TryGetValue("doubt", out var reason))
        {
            return reading.Doubted(reason.AsText);
        }

        return _telemetry.Judge(tag, reading);
    }

    protected override void PollFast()
    {
        base.PollFast();
        var running = Context.Get(Tag("running"));
        if (_running is not null && _running != running)
        {
            Context.Explain("reading its histories now, since the motor's state has changed.");
            Context.RunSoon(_historyJob);
        }

        _running = running;
    }

    protected override void PollSlow()
    {
        base.PollSlow();
        ReadTimes(Profile.Tags);
        _clock.ReadAndCorrect(Tag("clock"));
    }

    protected override WriteOutcome Operate(WritePermit permit)
    {
        // The controller has no function 15, and between two frames the settings could be out of order.
        if (permit.Writes.Count > 1 && !TagWriter.FitOneFrame(permit.Writes, Profile.Modbus))
        {
            return WriteOutcome.NotSent(
                NotSentReasons.InvalidValue,
                "The controller takes several tags at once only if they are neighbouring settings."
            );
        }

        foreach (var write in permit.Writes)
        {
            var mistake = FindRangeMistake(write);
            if (mistake is not null)
            {
                return WriteOutcome.NotSent(NotSentReasons.OutOfRange, mistake);
            }
        }

        var refusal = IrzSetpointOrder.Check(permit.Writes, Context, Read);
        return refusal ?? base.Operate(permit);
    }

    /// <summary>The first register counts thousands, and the second the rest.</summary>
    private static Reading JoinThousands(ReadOnlySpan<ushort> registers) =>
        Reading.Good(TagValue.Of((registers[0] * 1000L) + registers[1]));

    /// <returns>Why this controller does not take the value, or null if it does.</returns>
    private string? FindRangeMistake(TagWrite write)
    {
        var vendor = write.Tag.Vendor;
        if (vendor.ContainsKey("rangeByVersion"))
        {
            var (least, most) = _version == HighVoltageVersion ? HighVoltages : UsualVoltages;
            if (write.Value.AsDouble < least || write.Value.AsDouble > most)
            {
                return $"Version {_version} of the controller takes {write.Tag.Name} from {least} to {most}.";
            }
        }

        if (vendor.TryGetValue("characters", out var longest) && write.Value.AsText.Length > longest.AsInteger)
        {
            return $"The text is longer than {longest} characters.";
        }

        return null;
    }

    private DateTime? ReadClock() => ReadTime(ModbusTable.Holding, ClockAddress);

    private DateTime? ReadTime(ModbusTable table, int address)
    {
        var registers = Session.Read(new AddressRange(table, address, IrzTime.Length)).Values;
        return registers is null ? null : IrzTime.Decode(registers);
    }

    private void ReadTimes(IEnumerable<TagDefinition> tags)
    {
        foreach (var tag in tags.Where(tag => tag.Vendor.ContainsKey("timeAt") && Has(tag)))
        {
            var time = ReadTime(ModbusTable.Input, (int)tag.Vendor["timeAt"].AsInteger);
            Context.Set(tag, Settings.ToTimeReading(time, Reasons.NotAvailable));
        }
    }

    private void ReadHistories()
    {
        var limit = (int)Settings.Parameters["history_limit"].AsDouble;
        if (limit == 0)
        {
            return;
        }

        var lengths = Session.Read(RecordLengths).Values;
        if (lengths is not [var historyLength, var runLength])
        {
            Context.Notice(
                "history sizes",
                "it refuses to tell the length of its records, so its histories are not read."
            );
            return;
        }

        Context.Notice("history sizes", null);
        _runs.Read(runLength, readCount: () => null, limit);
        _history.Read(historyLength, readCount: () => Session.Read(HistoryCount).Values?[0], limit);
    }
}
