namespace Gateway.Simulator;

/// <summary>The application behind the EMCP 3's registers: what each shows, and what each command does.</summary>
internal sealed class Emcp3Controller
{
    // Command values.
    private const ushort ArmReset = 0xAA55;
    private const ushort FireReset = 0x55AA;
    private const int EventCodeMask = 0xFFFFFF;

    // What a register holds for zero hours, days or weeks.
    private const int ServiceHoursAndDaysOffset = 32127;
    private const int ServiceWeeksOffset = 125;

    private const int ShutdownLamp = 1;
    private const int WarningLamp = 4;
    private static readonly int EmergencyStop = Emcp3EventLog.Code(spn: 970, fmi: 31);
    private static readonly int[] Modules = [0, 1, 2, 3, 4, 7, 8, 9, 10];
    private readonly TimeProvider _time;
    private readonly long _origin;
    private readonly Dictionary<int, ushort> _registers = [];
    private readonly Dictionary<int, TimeSpan> _resetsArmed = [];
    private readonly Emcp3Measurements _measurements;
    private DateTime _clockAtOrigin;
    private Emcp3SetpointId _selectedSetpoint;
    private int _selectedModule;
    private int _selectedEntry;
    private bool _emergencyStop;
    private (double Hours, TimeSpan At) _serviced;

    public Emcp3Controller(TimeProvider time)
    {
        _time = time;
        _origin = time.GetTimestamp();
        _clockAtOrigin = time.GetUtcNow().DateTime;
        Engine = new Emcp3Engine(Setpoints);
        Security = new Emcp3Security(Setpoints);
        _measurements = new Emcp3Measurements(Engine, Setpoints, _registers);
        _serviced.Hours = Engine.Hours - 120;
        ShowZeros(Emcp3Register.FirstDigitalInput, Emcp3Register.LastSelectorValue);
        ShowZeros(Emcp3Register.ControllerOnline, Emcp3Register.LastModuleOnline);
        Show(Emcp3Register.ControllerOnline, 1);
        Show(Emcp3Register.EngineEcmOnline, 1);
        Show(Emcp3Register.AvrOnline, 1);
        Show(Emcp3Register.RtdModuleOnline, 1);
        Show(Emcp3Register.ProtectionShutdown, 0);

        Show(Emcp3Register.Level3Prompt, RegisterWords.Text("1234567890123456", 8));
        Show(Emcp3Register.SerialNumber, RegisterWords.Text("\n1783B006HQ", 6));
    }

    public Emcp3Setpoints Setpoints { get; } = new();

    public Emcp3Engine Engine { get; }

    public Emcp3Security Security { get; }

    public Dictionary<int, Emcp3EventLog> Logs { get; } =
        Modules.ToDictionary(module => module, _ => new Emcp3EventLog());

    /// <summary>The time up to which the controller has run.</summary>
    public TimeSpan Now { get; private set; }

    public DateTime Clock
    {
        get => _clockAtOrigin + Now;
        set => _clockAtOrigin = value - Now;
    }

    public ushort this[int number] => _registers.GetValueOrDefault(number, Emcp3Map.NotAvailable);

    public void CatchUp()
    {
        var now = _time.GetElapsedTime(_origin);
        Engine.ShutDown = Logs[0].HasShutdown;
        Engine.Advance((now - Now).TotalSeconds);
        Security.Lapse(now);
        Now = now;
    }

    /// <summary>Brings the registers up to date.</summary>
    public void Refresh(bool varies, bool withLog)
    {
        _measurements.Update(varies ? Math.Sin(Now.TotalSeconds / 2) : 0);
        var hoursLeft = Setpoints[Emcp3Setpoints.ServiceHours] - Math.Round(Engine.Hours - _serviced.Hours);
        var daysLeft = (int)Setpoints[Emcp3Setpoints.ServiceDays] - (Now - _serviced.At).Days;
        Show(Emcp3Register.ServiceHoursLeft, (ushort)(hoursLeft + ServiceHoursAndDaysOffset));
        Show(Emcp3Register.ServiceDaysLeft, (ushort)(daysLeft + ServiceHoursAndDaysOffset));
        Show(Emcp3Register.ServiceWeeksLeft, (ushort)((daysLeft / 7) + ServiceWeeksOffset));
        var warningLamp = Logs[0].HasWarning ? WarningLamp : 0;
        var shutdownLamp = Logs[0].HasShutdown ? ShutdownLamp : 0;
        Show(Emcp3Register.ActiveEvents, (ushort)Logs[0].OpenCount, (ushort)(warningLamp | shutdownLamp));
        Show(Emcp3Register.SecurityLevel, (ushort)Security.Level);
        Show(Emcp3Register.Clock, Emcp3Time.Encode(Clock));
        var setpoint = Setpoints.Describe(_selectedSetpoint);
        Show(Emcp3Register.SetpointInformation, setpoint);
        Show(Emcp3Register.SetpointValue, setpoint.AsSpan(Emcp3Setpoints.ValueInDescription));
        Show(Emcp3Register.SelectedLogEntry, Logs[0].Read(_selectedEntry));
        Show(Emcp3Register.SelectedModule, (ushort)_selectedModule);
        for (var entry = 0; withLog && entry < Emcp3EventLog.Capacity; entry++)
        {
            Show(Emcp3Register.FirstLogEntry + (entry * Emcp3EventLog.EntryLength), Logs[_selectedModule].Read(entry));
        }
    }

    public void PowerCycle()
    {
        Engine.PowerOff();
        Security.LogOut();
        SetEmergencyStop(false);
        _resetsArmed.Clear();
        _selectedSetpoint = default;
        _selectedModule = 0;
        _selectedEntry = 0;
    }

    /// <returns>Whether the application accepts the value of one whole parameter.</returns>
    public bool Write(int number, ReadOnlySpan<ushort> words)
    {
        var value = words[0];
        if (Emcp3Map.IsBooleanCommand(number) && value <= 1)
        {
            Switch(number, value == 1);
            return true;
        }

        switch (number)
        {
            case Emcp3Register.EngineModeCommand when value <= (int)Emcp3Mode.Run:
                Engine.Mode = (Emcp3Mode)value;
                return true;
            case Emcp3Register.LogIn:
                var attempt = Emcp3Security.Parse(words);
                return attempt is not null && Security.LogIn(attempt.Value);
            case Emcp3Register.Level1Password:
                return ChangePassword(level: 1, words);
            case Emcp3Register.Level2Password:
                return ChangePassword(level: 2, words);
            case Emcp3Register.ScadaPassword:
                return ChangePassword(level: 0, words);
            case Emcp3Register.LowerSecurityLevel:
                return Security.Lower(value);
            case Emcp3Register.SetClock when Emcp3Time.Decode(words) is { } time:
                Clock = time;
                return true;
            case Emcp3Register.SelectSetpoint:
                _selectedSetpoint = Emcp3SetpointId.From(words);
                return true;
            case Emcp3Register.WriteSetpoint:
                return Setpoints.TryWrite(
                    Emcp3SetpointId.From(words[2..]),
                    RegisterWords.FromHighFirst(words),
                    Security.Level
                );
            case >= Emcp3Register.ResetCrankAttempts and <= Emcp3Register.ResetServiceInterval:
                return Reset(number, value);
            case Emcp3Register.SelectLogEntry when value < Emcp3EventLog.Capacity:
                _selectedEntry = value;
                return true;
            case Emcp3Register.ResetEvent:
                return Engine.Mode == Emcp3Mode.Stop
                    && Logs[0].Reset(RegisterWords.FromHighFirst(words) & EventCodeMask);
            case Emcp3Register.VoltageBiasCommand when value <= Emcp3Map.LargestValue:
                _measurements.VoltageBias = Biased(_measurements.VoltageBias, value);
                return true;
            case Emcp3Register.SpeedBiasCommand when value <= Emcp3Map.LargestValue:
                _measurements.SpeedBias = Biased(_measurements.SpeedBias, value);
                return true;
            case Emcp3Register.SelectModule when Logs.ContainsKey(value):
                _selectedModule = value;
                return true;
            default:
                return false;
        }
    }

    private static double Biased(double bias, ushort increment) =>
        Math.Clamp(bias + (increment / Emcp3Map.CountsInPercent) - Emcp3Map.PercentOffset, -100, 100);

    private bool ChangePassword(int level, ReadOnlySpan<ushort> words)
    {
        var password = Emcp3Security.Parse(words);
        return password is not null && Security.Change(level, password.Value);
    }

    // The lamp test, the acknowledgement and the key press change nothing that a register shows.
    private void Switch(int number, bool on)
    {
        switch (number)
        {
            case Emcp3Register.CooldownOverride:
                Engine.SkipCooldown = on;
                break;
            case >= Emcp3Register.FirstSelectorCommand and <= Emcp3Register.LastSelectorCommand:
                var selector = number - Emcp3Register.FirstSelectorCommand;
                Show(Emcp3Register.FirstSelectorValue + selector, Convert.ToUInt16(on));
                break;
            case Emcp3Register.RemoteStart:
                Engine.RemoteStart = on;
                break;
            case Emcp3Register.EmergencyStop:
                SetEmergencyStop(on);
                break;
            case Emcp3Register.TripBreaker:
                Engine.BreakerTripped = on;
                break;
        }
    }

    private void SetEmergencyStop(bool on)
    {
        if (on && !_emergencyStop)
        {
            Logs[0].Raise(EmergencyStop, shutdown: true, Clock, Engine.Hours);
        }
        else if (!on)
        {
            Logs[0].End(EmergencyStop);
        }

        _emergencyStop = on;
    }

    private bool Reset(int number, ushort value)
    {
        var level = number switch
        {
            <= Emcp3Register.ResetSuccessfulStarts => Emcp3Setpoints.CrankResetLevel,
            <= Emcp3Register.ResetReactiveEnergy => Emcp3Setpoints.EnergyResetLevel,
            _ => Emcp3Setpoints.ServiceResetLevel,
        };
        var timeToFire = TimeSpan.FromSeconds(number == Emcp3Register.ResetServiceInterval ? 5 : 1);
        var wasArmed = _resetsArmed.Remove(number, out var armedAt);
        if (Security.Level < Setpoints[level])
        {
            return false;
        }

        if (value == ArmReset)
        {
            _resetsArmed[number] = Now;
            return true;
        }

        if (value != FireReset || !wasArmed || Now - armedAt > timeToFire)
        {
            return false;
        }

        switch (number)
        {
            case Emcp3Register.ResetCrankAttempts:
                Engine.Cranks = 0;
                break;
            case Emcp3Register.ResetSuccessfulStarts:
                Engine.Starts = 0;
                break;
            case Emcp3Register.ResetActiveEnergy:
                Engine.Kwh = 0;
                break;
            case Emcp3Register.ResetReactiveEnergy:
                Engine.Kvarh = 0;
                break;
            default:
                _serviced = (Engine.Hours, Now);
                break;
        }

        return true;
    }

    private void ShowZeros(int first, int last) => Show(first, new ushort[last - first + 1]);

    private void Show(int first, params ReadOnlySpan<ushort> words)
    {
        for (var i = 0; i < words.Length; i++)
        {
            _registers[first + i] = words[i];
        }
    }
}
