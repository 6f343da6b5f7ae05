using System.Text.Json.Nodes;
using Gateway.Drivers.Modbus;
using Gateway.Modbus;
using Gateway.Model;

namespace Gateway.Drivers.Energopribor;

/// <summary>An Energopribor ET over Modbus: identifies it, and turns its relative values into primary ones.</summary>
internal sealed class EtModbusDriver(ModbusSession session) : ModbusDriver(session)
{
    private const int MeasurementAttempts = 2;
    private static readonly AddressRange Measurements = new(ModbusTable.Input, 0, 31);
    private EtIdentity? _identity;
    private EtSetup _setup;
    private EtSnapshots? _snapshots;
    private ClockKeeper? _clock;
    private bool _justConnected;
    private string _announcedFlags = "";

    public override void Read(IReadOnlyList<TagDefinition> tags)
    {
        base.Read(tags);
        if (tags.Any(tag => _identity?.ReadingOf(tag) is not null))
        {
            Identify();
        }

        var clockTag = tags.FirstOrDefault(tag => tag.Layout.Type == TagType.Time);
        if (clockTag is not null)
        {
            _clock!.Read(clockTag);
        }
    }

    // Function 17 would be shorter, but a reply that is lost takes the status flags with it.
    protected override IReadOnlyList<AddressRange> ProbeReads => [new(ModbusTable.Holding, 0, 1)];

    protected override void OnConnected()
    {
        _identity = null;
        _justConnected = true;
        Identify();
        ReadSetup();
    }

    protected override bool Has(TagDefinition tag) =>
        !tag.Vendor.TryGetValue("needs", out var parameter)
        || Settings.Parameters.GetValueOrDefault(parameter.AsText) != TagValue.Of(false);

    protected override void PollFast()
    {
        base.PollFast();
        if (_setup.TakesSnapshots)
        {
            _snapshots ??= new EtSnapshots(Session, (tag, count) => Convert(tag, [count]));
        }

        _snapshots?.Read(_setup);
    }

    protected override void PollSlow()
    {
        // Right after connecting the flags have just been cleared, and a second reading would hide them.
        if (!_justConnected)
        {
            Identify();
        }

        _justConnected = false;
        base.PollSlow();
        _clock!.ReadAndCorrect(Tag("clock"));
    }

    // Another master can change the settings at any time, so values count only between two equal readings of them.
    protected override RawRead ReadRange(AddressRange range)
    {
        if (!range.Overlaps(Measurements))
        {
            return base.ReadRange(range);
        }

        for (var attempt = 0; attempt < MeasurementAttempts; attempt++)
        {
            var before = _setup;
            var reply = base.ReadRange(range);
            if (ReadSetup() == before)
            {
                return reply;
            }

            Context.Explain("discarding its measurements, since its settings changed while they were read.");
        }

        return RawRead.Busy;
    }

    protected override Reading Convert(TagDefinition tag, ReadOnlySpan<ushort> registers)
    {
        var quantity = EtCircuit.QuantityOf(tag);
        if (quantity is null)
        {
            var plain = base.Convert(tag, registers);
            var isSubstituted = _setup.Substitutes && tag.Layout.Table == ModbusTable.Input;
            return isSubstituted ? plain.Doubted(Reasons.Substituted) : plain;
        }

        var circuit = new EtCircuit(
            _identity!.Series,
            _setup.ThreeWire,
            _identity.Current,
            _identity.Voltage,
            _setup.CurrentRatio,
            _setup.VoltageRatio
        );
        if (!circuit.Measures(tag))
        {
            return Reading.Bad(Reasons.NotAvailable);
        }

        var isFineFrequency = _setup.FineFrequency && quantity == "frequency";
        var count = isFineFrequency ? registers[0] / EtCircuit.FineFrequencyFactor : (short)registers[0];
        var reading = circuit.ToPrimary(quantity, count);
        if (_setup.Substitutes)
        {
            return reading.Doubted(Reasons.Substituted);
        }

        var isPoweredByInputs = _identity.ReadingOf(Tag("power_supply"))?.Value == TagValue.Of("measured_circuit");
        var isInRange = EtCircuit.IsInWorkingRange(quantity, count, isPoweredByInputs);
        return isInRange ? reading : reading.Doubted(Reasons.Overflow);
    }

    protected override WriteOutcome Operate(WritePermit permit)
    {
        var masks = permit.Writes.Where(write => EtGroups.IsMask(write.Tag));
        if (masks.Any(write => !EtGroups.IsValid(System.Convert.FromHexString(write.Value.AsText))))
        {
            return WriteOutcome.NotSent(
                NotSentReasons.InvalidValue,
                "A group lists parameter numbers from 01 to 20 in hexadecimal, "
                    + "and FF after the last if it has fewer than 32."
            );
        }

        return base.Operate(permit);
    }

    private EtSetup ReadSetup()
    {
        var setup = EtSetup.Read(Session, _identity!.Interface);
        if (setup.Offset != Settings.AddressOffset)
        {
            // With a wrong offset every value would land in its neighbour's tag.
            throw new DeviceLostException(
                $"its addresses are shifted by {setup.Offset}. Set the parameter address_offset, "
                    + $"now {Settings.AddressOffset}, to that.",
                Reasons.DeviceError
            );
        }

        _setup = setup;
        return setup;
    }

    private void Identify()
    {
        var reply = Session.Call((byte)FunctionCode.ReportServerId, [], ReplyRule.ByteCount);
        var identity = reply.IsOk ? EtIdentity.Parse(reply.Data.Span[1..]) : null;
        if (identity is null)
        {
            throw new DeviceLostException(
                "function 17 does not identify it as a known model of ET. Check its Address and Profile.",
                Reasons.DeviceError
            );
        }

        if (_identity is null || identity.LostPower)
        {
            // The clock does not survive a loss of power, however lately it was set.
            var clock = new EtClock(Session);
            _clock = new ClockKeeper(Context, clock.Read, clock.Set);
        }

        _identity = identity;
        foreach (var tag in Profile.Tags)
        {
            if (identity.ReadingOf(tag) is { } reading)
            {
                Context.Set(tag, reading);
            }
        }

        AnnounceFlags(identity);
    }

    // A lasting condition raises its flag again and again, and is announced once.
    private void AnnounceFlags(EtIdentity identity)
    {
        bool IsRaisedFlag(TagDefinition tag) =>
            tag.Vendor.ContainsKey("status") && identity.ReadingOf(tag)?.Value == TagValue.Of(true);

        var flags = Profile.Tags.Where(IsRaisedFlag).Select(tag => tag.Name).ToArray();
        var text = string.Join(' ', flags);
        if (flags.Length > 0 && (text != _announcedFlags || identity.LostPower))
        {
            var names = new JsonArray([.. flags.Select(flag => JsonValue.Create(flag))]);
            Context.Announce(new DeviceEvent("status", new JsonObject { ["flags"] = names }));
        }

        _announcedFlags = text;
    }
}
