using System.Globalization;
using Gateway.Drivers.Modbus;
using Gateway.Model;

namespace Gateway.Drivers.Vimu;

/// <summary>The Tulaelektroprivod VIMU.</summary>
internal sealed class VimuDriver : ModbusDriver
{
    private const int ShortestObject = 1003;
    private const int RestartAddress = 1006;

    // The Modbus ports' numbers are also their indexes as control channels (section 10).
    private static readonly int[] Ports = [1, 2];
    private readonly VimuMotion _motion;
    private readonly VimuSettingsWriter _settings;
    private readonly DriverJob _logJob;
    private readonly TagDefinition[] _fastTags;
    private int[] _ownPorts = [];
    private VimuState? _state;
    private TimeSpan? _ownTimeout;

    public VimuDriver(ModbusSession session)
        : base(session)
    {
        _motion = new VimuMotion(session, ReadState, MayBeOwnChannel);
        _settings = new VimuSettingsWriter(session, ReadState, Read);
        var faultLog = new VimuFaultLog(session, ReadState);
        _logJob = new DriverJob(JobKind.Background, Settings.SlowPollInterval, faultLog.Read);
        _fastTags = [.. Profile.Tags.Where(tag => tag.Poll == PollClass.Fast)];
    }

    public override TimeSpan? Watchdog => _ownTimeout < base.Watchdog ? _ownTimeout : base.Watchdog;

    protected override IReadOnlyList<AddressRange> ProbeReads => [new(ModbusTable.Holding, ShortestObject, 1)];

    /// <returns>False if the site gave a password that does not fit in a register. None at all counts as 0.</returns>
    public static bool TryGetPassword(DeviceSettings device, out ushort password)
    {
        var text = device.Secrets.GetValueOrDefault("password")?.Reveal() ?? "0";
        return ushort.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out password);
    }

    protected override IEnumerable<DriverJob> VendorJobs() => [_logJob];

    protected override bool Has(TagDefinition tag) =>
        !tag.Vendor.TryGetValue("sensor", out var sensor) || Settings.Parameters[sensor.AsText].AsBool;

    protected override RawRead ReadRange(AddressRange range)
    {
        var reply = base.ReadRange(range);
        if (range is { Address: VimuState.Address, Count: VimuState.Length })
        {
            var state = reply.Values is null ? null : new VimuState(reply.Values);
            var newFaults = state?.Faults & ~_state?.Faults;
            if (newFaults > 0)
            {
                Context.Explain("reading its fault log now, since it flags a new fault.");
                Context.RunSoon(_logJob);
            }

            _state = state;
        }

        return reply;
    }

    protected override Reading Convert(TagDefinition tag, ReadOnlySpan<ushort> registers)
    {
        var reading = base.Convert(tag, registers);
        var isFaulty = tag.Vendor.TryGetValue("faults", out var mask) && (_state?.Faults & mask.AsInteger) > 0;
        if (!isFaulty)
        {
            return reading;
        }

        if (!tag.Vendor.TryGetValue("restsOn", out var sensor))
        {
            return Reading.Bad(Reasons.SensorFault);
        }

        // The actuator acts on such a flag all the same, so it keeps its value.
        return Settings.Parameters[sensor.AsText].AsBool ? reading.Doubted(Reasons.SensorFault) : reading;
    }

    protected override void PollSlow()
    {
        base.PollSlow();

        // Nothing tells which of its two ports we are on, except the address.
        _ownPorts = [.. Ports.Where(HasOwnAddress)];
        _ownTimeout = _ownPorts.Min(TimeoutOf);
        if (_ownTimeout < base.Watchdog)
        {
            Context.Notice(
                "watchdog",
                $"its Modbus timeout is {_ownTimeout.Value.TotalMilliseconds:0} ms. "
                    + "Set the parameter watchdog_ms to that, so that `gateway check` can judge the line."
            );
        }
        else
        {
            Context.Notice("watchdog", null);
        }
    }

    protected override WriteOutcome Operate(WritePermit permit)
    {
        var writes = permit.Writes;
        var areSettings = writes.All(VimuSettingsWriter.Covers);
        if (writes.Count > 1 && (!areSettings || AnyOverlap(writes)))
        {
            return WriteOutcome.NotSent(
                NotSentReasons.InvalidValue,
                "The actuator takes these tags only one at a time."
            );
        }

        var needsPassword = areSettings || writes[0].Tag.Name == "restart";
        if (!needsPassword)
        {
            return VimuMotion.Covers(writes[0]) ? _motion.Write(permit) : base.Operate(permit);
        }

        if (!TryGetPassword(Settings, out var password))
        {
            return WriteOutcome.NotSent(
                NotSentReasons.NotPermitted,
                "The parameter \"password\" must be a number from 0 to 65535."
            );
        }

        if (areSettings)
        {
            return _settings.Write(permit, password);
        }

        return Session.Write(ModbusTable.Holding, RestartAddress, [password], permit, secret: true);
    }

    // Setting 1 is two registers long, so a raw write of it also decodes as setting 2.
    private static bool AnyOverlap(IReadOnlyList<TagWrite> writes)
    {
        var ranges = writes.Select(write => write.Rule.Layout.Range!.Value).ToList();
        return ranges.Exists(range => ranges.Count(range.Overlaps) > 1);
    }

    private bool HasOwnAddress(int port) =>
        Context.Get(Tag($"modbus_{port}_address")).Value == TagValue.Of(Settings.Address);

    /// <returns>Null if the port has no timeout, or it could not be read.</returns>
    private TimeSpan? TimeoutOf(int port)
    {
        var seconds = Context.Get(Tag($"modbus_{port}_timeout"));
        if (!seconds.IsGood || seconds.Value.AsDouble < 1)
        {
            return null;
        }

        return TimeSpan.FromSeconds(seconds.Value.AsDouble);
    }

    private bool MayBeOwnChannel(int channel)
    {
        var candidates = _ownPorts.Length > 0 ? _ownPorts : Ports;
        return candidates.Contains(channel);
    }

    private VimuState? ReadState()
    {
        Read(_fastTags);
        return _state;
    }
}
