namespace Gateway.Simulator;

/// <summary>
/// A Caterpillar EMCP 3.3 on a 500 kW, 480 V, 50 Hz set, stopped and with no passwords.
/// Its handles take the manual's register numbers, which start at 1.
/// </summary>
public sealed class Emcp3Device : ModbusDevice
{
    private const ushort BooleanFault = 0xFFFD;
    private const ushort NumberFault = 0xFE00;
    private readonly Emcp3Controller _controller;
    private readonly Dictionary<int, ushort> _pinned = [];
    private bool _accepted;

    public Emcp3Device(int address, TimeProvider time)
        : base(address, time)
    {
        _controller = new Emcp3Controller(time);
        _controller.Setpoints[Emcp3Setpoints.SlaveAddress] = address;
    }

    /// <summary>Whether the measurements drift. Without it the battery of a stopped set reads 25.45 V.</summary>
    public bool Varies { get; set; } = true;

    /// <summary>Setting it is a press of the key on the panel.</summary>
    public Emcp3Mode Mode
    {
        get => With(() => _controller.Engine.Mode);
        set => With(() => _controller.Engine.Mode = value);
    }

    public Emcp3Phase Phase => With(() => _controller.Engine.Phase);

    /// <summary>From 0 to 3, or -1 while the link has no access.</summary>
    public int SecurityLevel => With(() => _controller.Security.Level);

    public DateTime Clock
    {
        get => With(() => _controller.Clock);
        set => With(() => _controller.Clock = value);
    }

    protected override int LargestRead => Emcp3Register.PhaseApparentPowers;

    /// <summary>What a register holds, whatever the link's access.</summary>
    public ushort Get(int number) =>
        With(() =>
        {
            _controller.Refresh(Varies, withLog: true);
            return Shown(number);
        });

    /// <summary>Pins registers to raw values, such as a fault code, until <see cref="Release"/>.</summary>
    public void Set(int number, params ushort[] raw) =>
        With(() =>
        {
            for (var i = 0; i < raw.Length; i++)
            {
                if (!Emcp3Map.IsReadable(number + i))
                {
                    throw new ArgumentException($"Register {number + i} is not readable.");
                }

                _pinned[number + i] = raw[i];
            }
        });

    public void Release(int number) => With(() => _pinned.Remove(number));

    /// <returns>The value in engineering units.</returns>
    public double GetSetpoint(Emcp3SetpointId id) => With(() => _controller.Setpoints[id]);

    public void SetSetpoint(Emcp3SetpointId id, double value) => With(() => _controller.Setpoints[id] = value);

    /// <param name="level">0 for the SCADA password, or 1 to 3.</param>
    /// <param name="password">0 disables it.</param>
    public void SetPassword(int level, long password) => With(() => _controller.Security.SetPassword(level, password));

    /// <summary>Logs an event as present. A shutdown in the controller's own log, module 0, stops the engine.</summary>
    public void RaiseEvent(int spn, int fmi, bool shutdown = false, int module = 0) =>
        With(() =>
            _controller
                .Logs[module]
                .Raise(Emcp3EventLog.Code(spn, fmi), shutdown, _controller.Clock, _controller.Engine.Hours)
        );

    /// <summary>Removes an event's cause.</summary>
    public void EndEvent(int spn, int fmi, int module = 0) =>
        With(() => _controller.Logs[module].End(Emcp3EventLog.Code(spn, fmi)));

    /// <summary>Cycles the power. Setpoints, counters, logs and the clock survive.</summary>
    public void Restart() => With(_controller.PowerCycle);

    protected override void CatchUp() => _controller.CatchUp();

    protected override bool Supports(int function) =>
        function
            is ModbusFunction.ReadHoldingRegisters
                or ModbusFunction.WriteRegister
                or ModbusFunction.WriteRegisters;

    protected override byte[]? Handle(ReadOnlySpan<byte> pdu)
    {
        _controller.Security.NoteRequest(_controller.Now);
        var reply = base.Handle(pdu);

        // Function 6 answers with what the register now holds, which for a refused command is a fault code.
        if (reply is [ModbusFunction.WriteRegister, ..] && !_accepted)
        {
            var held = ValueAfterRefusal(number: PduFields.Address(pdu) + 1);
            return [.. pdu[..3], .. PduFields.Bytes(held)];
        }

        return reply;
    }

    protected override ModbusError ReadRegisters(int function, int address, Span<ushort> values)
    {
        var first = address + 1;
        if (!Emcp3Map.Exists(first) || !Emcp3Map.Exists(address + values.Length))
        {
            return ModbusError.IllegalAddress;
        }

        if (!Enumerable.Range(first, values.Length).All(Emcp3Map.IsReadable))
        {
            return ModbusError.DeviceFailure;
        }

        _controller.Refresh(Varies, withLog: first >= Emcp3Register.SelectedModule);
        for (var i = 0; i < values.Length; i++)
        {
            values[i] = _controller.Security.HasAccess ? Shown(first + i) : Emcp3Map.NotAvailable;
        }

        return ModbusError.None;
    }

    protected override ModbusError WriteRegisters(int function, int address, ReadOnlySpan<ushort> values)
    {
        var first = address + 1;
        _accepted = false;
        var error = CheckWrite(function, first, values);
        if (error != ModbusError.None || Emcp3Map.IsReadable(first))
        {
            return error;
        }

        var at = 0;
        while (at < values.Length)
        {
            var length = Emcp3Map.WriteLength(first + at);
            _accepted |= _controller.Write(first + at, values.Slice(at, length));
            at += length;
        }

        if (_accepted)
        {
            _controller.Security.NoteWrite(_controller.Now);
            Address = (int)_controller.Setpoints[Emcp3Setpoints.SlaveAddress];
        }

        return ModbusError.None;
    }

    private ushort ValueAfterRefusal(int number)
    {
        if (Emcp3Map.IsReadable(number))
        {
            return Get(number);
        }

        return Emcp3Map.IsBooleanCommand(number) ? BooleanFault : NumberFault;
    }

    private ModbusError CheckWrite(int function, int first, ReadOnlySpan<ushort> values)
    {
        if (!Emcp3Map.Exists(first) || !Emcp3Map.Exists(first + values.Length - 1))
        {
            return ModbusError.IllegalAddress;
        }

        var isLogIn = first == Emcp3Register.LogIn && values.Length == Emcp3Map.PasswordLength;
        if (!_controller.Security.HasAccess && !isLogIn)
        {
            return ModbusError.DeviceFailure;
        }

        if (function == ModbusFunction.WriteRegister && Emcp3Map.IsReadable(first))
        {
            return ModbusError.None;
        }

        var at = 0;
        while (at < values.Length)
        {
            var length = Emcp3Map.WriteLength(first + at);
            if (length == 0 || at + length > values.Length)
            {
                return ModbusError.DeviceFailure;
            }

            var isPassword = first + at is >= Emcp3Register.LogIn and <= Emcp3Register.ScadaPassword;
            if (isPassword && Emcp3Security.Parse(values.Slice(at, length)) is null)
            {
                return ModbusError.IllegalValue;
            }

            at += length;
        }

        return ModbusError.None;
    }

    private ushort Shown(int number) => _pinned.TryGetValue(number, out var raw) ? raw : _controller[number];
}
