namespace Gateway.Simulator;

/// <summary>An IRZ "U" pump motor controller with its motor stopped, default setpoints and empty histories.</summary>
public sealed class IrzDevice : ModbusDevice
{
    private const int ClockAddress = 0x0300;
    private const int MotorCoil = 0x0201;
    private const int ManualCoil = 0x0202;
    private const int UnlockCoil = 0x0203;
    private const int DoorCoil = 0x0204;
    private const int RemoteStop = 108;
    private const int LongestRecords = 250;
    private const int ReadOperatingHistory = 104;
    private const int ReadSwitchingHistory = 105;

    // The high byte of an address.
    private const int SettingsPage = 0x04;
    private const int TelemetrySettingsPage = 0x0B;
    private readonly IrzSettings _settings;
    private readonly IrzPump _pump;
    private int _offendingAddress;

    /// <param name="version">Register 0700: 7 has no telemetry, 8 has, and 9 has higher voltages too.</param>
    public IrzDevice(int address, TimeProvider time, int version = 8)
        : base(address, time)
    {
        _settings = new IrzSettings(version);
        _settings.Values[IrzSettings.Address] = (ushort)address;
        _pump = new IrzPump(version, _settings, time);
    }

    /// <summary>Whether the measurements drift.</summary>
    public bool Varies
    {
        get => With(() => _pump.Varies);
        set => With(() => _pump.Varies = value);
    }

    public bool Running => With(() => _pump.Running);

    /// <summary>After a trip, a start is acknowledged and ignored until coil 0203 is written.</summary>
    public bool LockedOut => With(() => _pump.LockedOut);

    public bool DoorOpened
    {
        get => With(() => _pump.DoorOpened);
        set => With(() => _pump.DoorOpened = value);
    }

    public DateTime Clock
    {
        get => With(() => _pump.Clock);
        set => With(() => _pump.Clock = value);
    }

    /// <summary>How many records each history keeps; 500 at first.</summary>
    public int HistoryCapacity
    {
        get => With(() => _pump.History.Capacity);
        set => With(() => _pump.History.Capacity = value);
    }

    /// <summary>
    /// The manual is silent on a history read that runs past the last record. True refuses it; false returns those that
    /// exist.
    /// </summary>
    public bool RefusesPartialHistory { get; set; }

    /// <summary>The record of a run that has not ended holds the oldest record's stop, and not erased memory.</summary>
    public bool KeepsOldStops
    {
        get => With(() => _pump.History.KeepsOldStops);
        set => With(() => _pump.History.KeepsOldStops = value);
    }

    /// <summary>When the downhole unit fell silent, by the controller's clock. Null while its frames come.</summary>
    public DateTime? LastTelemetryAt
    {
        get => With(() => _pump.LastTelemetryAt);
        set => With(() => _pump.LastTelemetryAt = value);
    }

    /// <summary>Answers function 1 as the manual's example does: a count of 1, and then two bytes.</summary>
    public bool SendsCoilsAsWords { get; set; }

    public ushort GetHolding(int address) => With(() => _settings.Values[address]);

    /// <summary>Changes settings without any check.</summary>
    public void SetHolding(int address, params ushort[] raw) =>
        With(() => Overwrite(_settings.Values, _settings.Values, address, raw));

    /// <summary>Pins input registers, in new history records too, until <see cref="ReleaseInput"/>.</summary>
    public void SetInput(int address, params ushort[] raw) =>
        With(() => Overwrite(_pump.Pinned, _pump.Inputs(), address, raw));

    public void ReleaseInput(int address) => With(() => _pump.Pinned.Remove(address));

    /// <summary>Presses the start key.</summary>
    public void Start() => With(_pump.Start);

    /// <param name="reason">A code of table 3; 103 is the stop key.</param>
    public void Stop(int reason = 103) => With(() => _pump.Stop(reason, tripped: false));

    /// <summary>A protection stops the motor and locks it out.</summary>
    /// <param name="reason">A code of table 3.</param>
    public void Trip(int reason) => With(() => _pump.Stop(reason, tripped: true));

    /// <summary>Adds a periodic record of the present values to the history of function 104.</summary>
    public void Record() => With(_pump.Record);

    /// <summary>Cycles the power, which stops the motor. Settings, histories and the clock survive.</summary>
    public void Restart() => With(_pump.PowerCycle);

    protected override void CatchUp() => _pump.CatchUp();

    protected override bool Supports(int function) =>
        function
            is ModbusFunction.ReadCoils
                or ModbusFunction.ReadHoldingRegisters
                or ModbusFunction.ReadInputRegisters
                or ModbusFunction.WriteCoil
                or ModbusFunction.WriteRegister
                or ModbusFunction.WriteRegisters
                or ReadOperatingHistory
                or ReadSwitchingHistory;

    protected override byte[]? Handle(ReadOnlySpan<byte> pdu)
    {
        _offendingAddress = PduFields.Address(pdu);
        return pdu[0] switch
        {
            ModbusFunction.ReadCoils when SendsCoilsAsWords => AsWord(base.Handle(pdu)),
            ReadOperatingHistory => ReadHistory(pdu, _pump.History.Operating, IrzHistory.OperatingLength),
            ReadSwitchingHistory => ReadHistory(pdu, _pump.History.Switching, IrzHistory.SwitchingLength),
            _ => base.Handle(pdu),
        };
    }

    // Two more bytes follow the code. For an illegal value they name its address.
    protected override byte[] Refuse(int function, ModbusError code)
    {
        var detail = code == ModbusError.IllegalValue ? _offendingAddress : 0;
        return [.. base.Refuse(function, code), .. PduFields.Bytes((ushort)detail)];
    }

    protected override ModbusError ReadBits(int function, int address, Span<bool> values)
    {
        if (address < MotorCoil || address + values.Length - 1 > ManualCoil)
        {
            return ModbusError.IllegalAddress;
        }

        ReadOnlySpan<bool> coils = [_pump.Running, _settings.Values[IrzSettings.Manual] == 1];
        coils.Slice(address - MotorCoil, values.Length).CopyTo(values);
        return ModbusError.None;
    }

    protected override ModbusError ReadRegisters(int function, int address, Span<ushort> values)
    {
        if (function == ModbusFunction.ReadHoldingRegisters && IsClock(address, values.Length))
        {
            IrzClockFields.Encode(_pump.Clock).AsSpan(address - ClockAddress, values.Length).CopyTo(values);
            return ModbusError.None;
        }

        var table = function == ModbusFunction.ReadHoldingRegisters ? _settings.Values : _pump.Inputs();
        for (var i = 0; i < values.Length; i++)
        {
            if (!table.TryGetValue(address + i, out values[i]))
            {
                return ModbusError.IllegalAddress;
            }
        }

        return ModbusError.None;
    }

    protected override ModbusError WriteCoils(int function, int address, ReadOnlySpan<bool> values)
    {
        switch (address, values[0])
        {
            case (MotorCoil, true):
                _pump.Start();
                break;
            case (MotorCoil, false):
                _pump.Stop(RemoteStop, tripped: false);
                break;
            case (ManualCoil, var manual):
                _settings.Values[IrzSettings.Manual] = Convert.ToUInt16(manual);
                break;
            case (UnlockCoil, false):
                _pump.Unlock();
                break;
            case (DoorCoil, false):
                _pump.DoorOpened = false;
                break;
            default:
                return address is UnlockCoil or DoorCoil ? ModbusError.IllegalValue : ModbusError.IllegalAddress;
        }

        return ModbusError.None;
    }

    protected override ModbusError WriteRegisters(int function, int address, ReadOnlySpan<ushort> values)
    {
        var isClock = IsClock(address, values.Length);
        if (!isClock && !Enumerable.Range(address, values.Length).All(_settings.Values.ContainsKey))
        {
            return ModbusError.IllegalAddress;
        }

        var offender = isClock ? WriteClock(address, values) : _settings.Write(address, values);
        if (offender is not null)
        {
            _offendingAddress = offender.Value;
            return ModbusError.IllegalValue;
        }

        var page = address >> 8;
        if (page == SettingsPage)
        {
            _pump.SettingsWritten = _pump.Clock;
        }
        else if (page == TelemetrySettingsPage)
        {
            _pump.TelemetrySettingsWritten = _pump.Clock;
        }

        Address = _settings.Values[IrzSettings.Address];
        return ModbusError.None;
    }

    private static byte[]? AsWord(byte[]? reply) =>
        reply is [ModbusFunction.ReadCoils, 1, var bits] ? [ModbusFunction.ReadCoils, 1, 0, bits] : reply;

    private static bool IsClock(int address, int count) =>
        address >= ClockAddress && address + count <= ClockAddress + IrzClockFields.Length;

    private static void Overwrite(
        Dictionary<int, ushort> table,
        IReadOnlyDictionary<int, ushort> existing,
        int first,
        ushort[] raw
    )
    {
        for (var i = 0; i < raw.Length; i++)
        {
            if (!existing.ContainsKey(first + i))
            {
                throw new ArgumentException($"There is no register {first + i:X4}.");
            }

            table[first + i] = raw[i];
        }
    }

    /// <returns>The address of a field that makes the time impossible, or null.</returns>
    private int? WriteClock(int address, ReadOnlySpan<ushort> values)
    {
        var fields = IrzClockFields.Encode(_pump.Clock);
        values.CopyTo(fields.AsSpan(address - ClockAddress));
        var invalid = IrzClockFields.FindInvalid(fields);
        if (invalid is not null)
        {
            return ClockAddress + invalid;
        }

        _pump.Clock = IrzClockFields.Decode(fields);
        return null;
    }

    private byte[] ReadHistory(ReadOnlySpan<byte> pdu, List<byte[]> records, int length)
    {
        var first = PduFields.Address(pdu);
        var count = PduFields.Count(pdu);
        if (pdu.Length != PduFields.HeaderLength || count == 0 || count * length > LongestRecords)
        {
            return Refuse(pdu[0], ModbusError.IllegalValue);
        }

        var found = records.Skip(first).Take(count).ToList();
        if (found.Count == 0 || (RefusesPartialHistory && found.Count < count))
        {
            return Refuse(pdu[0], ModbusError.IllegalAddress);
        }

        return [pdu[0], .. PduFields.Bytes((ushort)found.Count), .. found.SelectMany(record => record)];
    }
}
