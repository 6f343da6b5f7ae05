using Gateway.Drivers.Modbus;
using Gateway.Model;

namespace Gateway.Drivers.Caterpillar;

/// <summary>The Caterpillar EMCP 3.2 and 3.3.</summary>
internal sealed class EmcpDriver : ModbusDriver
{
    private const int ClockAddress = 899;
    private const int SetClockAddress = 902;
    private const ushort FirstSensorFault = 0xFE00;
    private const ushort LastSensorFault = 0xFEFF;
    private const ushort NotAvailable = 0xFFFF;
    private const int ControllerModule = 0;
    private readonly EmcpAccess _access;
    private readonly EmcpSetpoints _setpoints;
    private readonly EmcpModules _modules;
    private readonly EmcpReset _reset;
    private readonly EmcpConfirmation _confirmation;
    private readonly EmcpEventLog _log;
    private readonly ClockKeeper _clock;
    private readonly DriverJob _logJob;
    private (Reading Count, Reading Warning, Reading Shutdown)? _alarms;

    public EmcpDriver(ModbusSession session)
        : base(session)
    {
        _access = new EmcpAccess(session);
        _setpoints = new EmcpSetpoints(session);
        _modules = new EmcpModules(Context);
        _reset = new EmcpReset(session, ReadAfresh);
        _confirmation = new EmcpConfirmation(session, _access, name => ReadAfresh(Tag(name)));
        _log = new EmcpEventLog(session);
        _logJob = new DriverJob(JobKind.Background, Settings.SlowPollInterval, ReadLogs);
        _clock = new ClockKeeper(Context, ReadClock, () => session.SetClock(SetClockAddress, EmcpTime.Encode));
    }

    public override void Read(IReadOnlyList<TagDefinition> tags)
    {
        RenewAccess();
        ReadLoggedIn(tags);
    }

    protected override IReadOnlyList<AddressRange> ProbeReads => [new(ModbusTable.Holding, EmcpAccess.LevelAddress, 1)];

    protected override void OnConnected()
    {
        _alarms = null;
        _access.Forget();
        _access.Ensure();
    }

    protected override IEnumerable<DriverJob> VendorJobs() => [_logJob];

    protected override void PollFast()
    {
        _access.Ensure();
        base.PollFast();
        _access.KeepLevel();
        var alarms = (
            Context.Get(Tag("active_events")),
            Context.Get(Tag("warning_lamp")),
            Context.Get(Tag("shutdown_lamp"))
        );
        if (_alarms is not null && _alarms != alarms)
        {
            Context.Explain("reading its event logs now, since its lamps or its count of active events have changed.");
            Context.RunSoon(_logJob);
        }

        _alarms = alarms;
    }

    protected override void PollSlow()
    {
        RenewAccess();
        base.Read(_modules.FlagsFor(Profile.Tags));
        base.PollSlow();
        _clock.ReadAndCorrect(Tag("clock"));
    }

    protected override Reading Convert(TagDefinition tag, ReadOnlySpan<ushort> registers)
    {
        // A fault code fills the whole register, so a bit field's own sentinels cannot see it. Text has no sentinels,
        // and reads as FFFF from a locked controller.
        var first = registers[0];
        if (tag.Layout.Bits is not null || tag.Layout.IsText)
        {
            if (first == NotAvailable)
            {
                return Reading.Bad(Reasons.NotAvailable);
            }

            if (first is >= FirstSensorFault and <= LastSensorFault)
            {
                return Reading.Bad(Reasons.SensorFault);
            }
        }

        if (tag.Vendor.ContainsKey("counted"))
        {
            return Reading.Good(TagValue.Of(DecodeCountedText(registers[..tag.Layout.Count])));
        }

        var reading = base.Convert(tag, registers);
        if (_modules.IsCutOff(tag))
        {
            return reading.Doubted(Reasons.NotTopical);
        }

        if (reading.IsGood && tag.Vendor.TryGetValue("trueFrom", out var from))
        {
            var isInRange = first >= from.AsInteger && first <= tag.Vendor["trueTo"].AsInteger;
            return Reading.Good(TagValue.Of(isInRange));
        }

        return reading;
    }

    protected override WriteOutcome Operate(WritePermit permit)
    {
        var procedure = permit.Writes.FirstOrDefault(write =>
            EmcpSetpoints.Covers(write.Tag) || EmcpReset.Covers(write.Tag)
        );
        if (procedure is not null && permit.Writes.Count > 1)
        {
            return WriteOutcome.NotSent(
                NotSentReasons.InvalidValue,
                $"{procedure.Tag.Name} must be written by itself."
            );
        }

        if (permit.IsStop)
        {
            _access.UnlockForStop();
        }
        else
        {
            RenewAccess();
        }

        var outcome = Send(permit, procedure);
        var needsConfirmation = outcome.Status == WriteStatus.Done && permit.Writes.Any(write => !write.Tag.IsReadable);
        return needsConfirmation ? _confirmation.Check(permit) : outcome;
    }

    /// <summary>The first byte is the number of characters that follow it.</summary>
    private static string DecodeCountedText(ReadOnlySpan<ushort> registers)
    {
        var bytes = RegisterBits.ToBytes(registers);
        var characters = bytes.Skip(1).Take(bytes[0]).Select(code => (char)code);
        return string.Concat(characters.TakeWhile(char.IsAsciiLetterOrDigit));
    }

    /// <param name="procedure">The write of a setpoint or a reset, if the command is one.</param>
    private WriteOutcome Send(WritePermit permit, TagWrite? procedure)
    {
        if (procedure is null)
        {
            var sent = TagWriter.Send(Session, permit);
            return WriteReadBack.Confirm(Session, permit, sent, ReadLoggedIn);
        }

        return EmcpSetpoints.Covers(procedure.Tag) ? _setpoints.Write(permit) : _reset.Write(permit);
    }

    private DateTime? ReadClock()
    {
        var registers = Session.ReadHolding(ClockAddress, EmcpTime.Registers).Values;
        return registers is null ? null : EmcpTime.Decode(registers);
    }

    // Access may have lapsed since the last poll. Without a password nothing can be done about it.
    private void RenewAccess()
    {
        if (_access.HasPassword)
        {
            _access.Ensure();
        }
    }

    private void ReadLoggedIn(IReadOnlyList<TagDefinition> tags)
    {
        base.Read(_modules.FlagsFor(tags));
        base.Read(tags);
        foreach (var tag in tags)
        {
            if (EmcpSetpoints.Covers(tag))
            {
                Context.Set(tag, _setpoints.Read(tag));
            }
            else if (tag.Name == "clock")
            {
                _clock.Read(tag);
            }
        }
    }

    private Reading ReadAfresh(TagDefinition tag)
    {
        ReadLoggedIn([tag]);
        return Context.Get(tag);
    }

    private void ReadLogs()
    {
        var wanted = Settings.Parameters["event_logs"].AsText;
        if (wanted == "none")
        {
            return;
        }

        RenewAccess();
        foreach (var (module, name) in Profile.Enums["module"].Names)
        {
            if (module == ControllerModule || (wanted == "all" && IsOnline(name)))
            {
                _log.Read((int)module, name);
            }
        }
    }

    private bool IsOnline(string module) => Context.Get(Tag($"{module}_online")).Value == TagValue.Of(true);
}
