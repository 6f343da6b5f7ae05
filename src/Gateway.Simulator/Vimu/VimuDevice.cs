namespace Gateway.Simulator;

/// <summary>A Tulaelektroprivod VIMU on a shut valve, in remote mode, with the password 0.</summary>
public sealed class VimuDevice : ModbusDevice
{
    private readonly VimuController _unit;
    private readonly VimuObjects _objects;

    public VimuDevice(int address, TimeProvider time)
        : base(address, time)
    {
        _unit = new VimuController(time);
        _objects = new VimuObjects(_unit);
        SetSetting(VimuSettings.Address, address);
    }

    /// <summary>
    /// In thousandths of the travel; 0 is shut. Setting it is a turn of the handwheel, which ends any command.
    /// </summary>
    public double Position
    {
        get => With(() => _unit.Valve.Position);
        set =>
            With(() =>
            {
                _unit.Valve.Stop();
                _unit.Valve.Position = value;
            });
    }

    /// <summary>1 while opening, -1 while closing, otherwise 0.</summary>
    public int Direction => With(() => _unit.Valve.Direction);

    /// <summary>From shut to open; 20 s at first.</summary>
    public TimeSpan TravelTime
    {
        get => With(() => _unit.Valve.TravelTime);
        set => With(() => _unit.Valve.TravelTime = value);
    }

    public bool LocalMode
    {
        get => With(() => _unit.LocalMode);
        set => With(() => _unit.LocalMode = value);
    }

    /// <summary>Whether an operator is in the settings menu, which bars writes as local mode does.</summary>
    public bool InMenu
    {
        get => With(() => _unit.InMenu);
        set => With(() => _unit.InMenu = value);
    }

    /// <summary>
    /// An index of section И.10. Unless it is 1, this port's motion commands are acknowledged and ignored.
    /// </summary>
    public int ControlChannel
    {
        get => With(() => _unit.ControlChannel);
        set => With(() => _unit.ControlChannel = value);
    }

    public bool HasUnsavedSettings => With(() => _unit.Settings.Unsaved);

    /// <summary>How often silence has outlasted setting 91.</summary>
    public int WatchdogTrips => With(() => (int)_unit.Counters[(int)VimuFault.LinkLost]);

    /// <summary>The longest time between two requests to this address.</summary>
    public TimeSpan LongestSilence => With(() => _unit.LongestSilence);

    public int GetSetting(int setting) => With(() => _unit.Settings.Working[setting]);

    public int GetSavedSetting(int setting) => With(() => _unit.Settings.Saved[setting]);

    /// <summary>Changes a setting and saves it, as the panel does. 77 is the password.</summary>
    public void SetSetting(int setting, int value) =>
        With(() =>
        {
            _unit.Settings.Working[setting] = value;
            _unit.Settings.Saved[setting] = value;
        });

    /// <summary>Pins the object at an address, in the blocks that hold it too, until <see cref="Release"/>.</summary>
    public void Set(int address, params ushort[] raw) =>
        With(() =>
        {
            if (raw.Length != _objects.Read(address).Length)
            {
                throw new ArgumentException($"Object {address} has another length.");
            }

            _objects.Pinned[address] = raw;
        });

    public void Release(int address) => With(() => _objects.Pinned.Remove(address));

    /// <summary>
    /// Sets the flag, counts and logs the fault, and stops the motor. A fault that stands already is not logged again.
    /// </summary>
    public void RaiseFault(VimuFault fault) => With(() => _unit.Raise(fault));

    public void ClearFault(VimuFault fault) => With(() => _unit.Clear(fault));

    /// <summary>Cycles the power. Unsaved settings go, and the time on board starts again.</summary>
    public void Restart() => With(_unit.Restart);

    protected override bool Supports(int function) =>
        function
            is ModbusFunction.ReadHoldingRegisters
                or ModbusFunction.ReadInputRegisters
                or ModbusFunction.WriteRegister
                or ModbusFunction.WriteRegisters;

    protected override byte[]? Handle(ReadOnlySpan<byte> pdu)
    {
        _unit.NoteRequest();
        var reply = base.Handle(pdu);
        Address = _unit.Settings.Saved[VimuSettings.Address];
        return reply;
    }

    protected override ModbusError ReadRegisters(int function, int address, Span<ushort> values)
    {
        var words = _objects.Read(address);
        if (words.Length != values.Length)
        {
            return ModbusError.IllegalAddress;
        }

        words.CopyTo(values);
        return ModbusError.None;
    }

    protected override ModbusError WriteRegisters(int function, int address, ReadOnlySpan<ushort> values)
    {
        if (_unit.LocalMode || _unit.InMenu)
        {
            return ModbusError.IllegalFunction;
        }

        var length = address switch
        {
            < VimuSettings.Count => VimuSettings.Length(address),
            VimuAddress.AllSettings => VimuSettings.Registers,
            >= VimuAddress.Command and <= VimuAddress.Restart => 1,
            _ => 0,
        };
        var properFunction = length == 1 ? ModbusFunction.WriteRegister : ModbusFunction.WriteRegisters;
        if (values.Length != length || function != properFunction)
        {
            return ModbusError.IllegalAddress;
        }

        var done = address switch
        {
            >= VimuAddress.Command => _unit.Command(address, values[0]),
            VimuAddress.AllSettings => _unit.WriteSettings(first: 0, values),
            _ => _unit.WriteSettings(address, values),
        };
        return done ? ModbusError.None : ModbusError.DeviceFailure;
    }

    protected override void CatchUp() => _unit.CatchUp();
}
