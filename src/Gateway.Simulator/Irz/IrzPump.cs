namespace Gateway.Simulator;

/// <summary>The motor, and the input registers of table 2 that tell of it.</summary>
internal sealed class IrzPump(int version, IrzSettings settings, TimeProvider time)
{
    // The causes in bits 10 to 8 of the status word.
    private const int StartKey = 0;
    private const int PowerApplied = 4;
    private const int Interval = 5;
    private const int Protection = 7;

    // The reasons of table 3, in the low byte of the status word.
    private const int PowerLoss = 107;
    private const int Unlocked = 109;
    private const double Kilowatts = 11.3;

    // The first register of each group.
    private const int StatusWord = 0x0100;
    private const int Insulation = 0x0101;
    private const int LineVoltages = 0x0102;
    private const int Currents = 0x0105;
    private const int PowerFactor = 0x0108;
    private const int LoadFactor = 0x0109;
    private const int PhaseVoltages = 0x010A;
    private const int Door = 0x010D;
    private const int BackspinFrequency = 0x010E;
    private const int FlowPulses = 0x0120;
    private const int AnalogInputs = 0x0124;
    private const int SettingsTime = 0x0500;
    private const int TelemetrySettingsTime = 0x0506;
    private const int Versions = 0x0700;
    private const int RecordLengths = 0x0702;
    private const int RecordCount = 0x0704;
    private const int Equipment = 0x0705;
    private const int TelemetryTime = 0x0800;
    private const int DownholeTemperatures = 0x0806;
    private const int Vibrations = 0x0808;
    private const int DownholePressures = 0x080A;
    private const int TelemetryCalibration = 0x080C;
    private const int TelemetryFrameNumber = 0x080D;
    private const int StartCounters = 0x0900;
    private const int RunHours = 0x0903;
    private const int RunTimeToday = 0x0905;
    private const int Energies = 0x0909;
    private const int StatisticsSince = 0x090F;
    private const int Display = 0x0C00;
    private readonly long _origin = time.GetTimestamp();
    private readonly Dictionary<int, ushort> _inputs = [];
    private DateTime _clockAtOrigin = time.GetUtcNow().DateTime;
    private TimeSpan _now;
    private TimeSpan _runTime;
    private int _starts;
    private int _status = Status(PowerApplied, reason: 0);

    public IrzHistory History { get; } = new();

    public Dictionary<int, ushort> Pinned { get; } = [];

    public bool Varies { get; set; } = true;

    public DateTime? LastTelemetryAt { get; set; }

    public bool Running { get; private set; }

    public bool LockedOut { get; private set; }

    public bool DoorOpened { get; set; }

    public DateTime Clock
    {
        get => _clockAtOrigin + _now;
        set => _clockAtOrigin = value - _now;
    }

    public DateTime SettingsWritten { get; set; } = new(2021, 4, 12, 9, 30, 0, DateTimeKind.Unspecified);

    public DateTime TelemetrySettingsWritten { get; set; } = new(2021, 4, 12, 9, 45, 0, DateTimeKind.Unspecified);

    private int Cause => _status >> 8;

    public void CatchUp()
    {
        var now = time.GetElapsedTime(_origin);
        if (Running)
        {
            _runTime += now - _now;
        }

        _now = now;
    }

    public void Start()
    {
        if (!Running && !LockedOut)
        {
            Running = true;
            _status = Status(StartKey, reason: 0);
            _starts++;
            History.AddStart(Clock, RecordedValues());
            History.AddOperating(Clock, RecordedValues());
        }
    }

    /// <param name="reason">A code of table 3.</param>
    public void Stop(int reason, bool tripped)
    {
        LockedOut |= tripped;
        if (Running || tripped)
        {
            _status = Status(tripped ? Protection : Cause, reason);
            History.AddOperating(Clock, RecordedValues());
        }

        if (Running)
        {
            History.AddStop(Clock, RecordedValues());
        }

        Running = false;
    }

    public void Unlock()
    {
        if (LockedOut)
        {
            _status = Status(Cause, Unlocked);
        }

        LockedOut = false;
    }

    public void PowerCycle()
    {
        Stop(PowerLoss, tripped: false);
        _status = Status(PowerApplied, reason: 0);
        History.AddOperating(Clock, RecordedValues());
    }

    public void Record()
    {
        var present = RecordedValues();
        present[0] = RegisterWords.FromBytes(Interval, present[0]);
        History.AddOperating(Clock, present);
    }

    public IReadOnlyDictionary<int, ushort> Inputs()
    {
        var drift = Varies ? Math.Sin(_now.TotalSeconds / 3) : 0;
        ShowMotor(drift);
        ShowStatistics();
        Show(SettingsTime, [.. IrzClockFields.Encode(SettingsWritten)]);
        Show(Versions, version, 4);
        Show(RecordLengths, IrzHistory.OperatingLength, IrzHistory.SwitchingLength);
        Show(RecordCount, History.Operating.Count);
        Show(Equipment, 1, 1, 0);
        Show(Display, [.. RegisterWords.Text(Running ? "RUN" : "STOP", 4)]);
        if (version != IrzSettings.VersionWithoutTelemetry)
        {
            ShowTelemetry(drift);
        }

        foreach (var (address, value) in Pinned)
        {
            _inputs[address] = value;
        }

        return _inputs;
    }

    private static int Status(int cause, int reason) => (cause << 8) | reason;

    private static double[] Energy(int kwh) => [kwh / 1000, kwh % 1000];

    private void ShowMotor(double drift)
    {
        var nominalVolts = version == IrzSettings.HighVoltageVersion ? 1150 : 380;
        var volts = nominalVolts * (1 + (drift * 0.005));
        var amperes = Running ? settings.Values[IrzSettings.WorkingCurrent] * (1 + (drift * 0.02)) : 0;
        Show(StatusWord, _status);
        Show(Insulation, 363);
        Show(LineVoltages, Corrected(volts, 3), Corrected(volts + 2, 4), Corrected(volts - 1, 5));
        Show(Currents, Corrected(amperes, 0), Corrected(amperes * 1.01, 1), Corrected(amperes * 0.99, 2));
        Show(PowerFactor, Running ? 85 : 0);
        Show(LoadFactor, 100 * amperes / Math.Max(1, (int)settings.Values[IrzSettings.NominalCurrent]));
        Show(PhaseVoltages, volts / Math.Sqrt(3), (volts + 2) / Math.Sqrt(3), (volts - 2) / Math.Sqrt(3));
        Show(Door, Convert.ToInt32(DoorOpened));
        Show(BackspinFrequency, 0);
        Show(FlowPulses, [.. RegisterWords.LowFirst(70_000), .. RegisterWords.LowFirst((long)_runTime.TotalSeconds)]);
        Show(AnalogInputs, 410, 420, 430, 440);
    }

    // Each figure is given in total, for this month, and for today.
    private void ShowStatistics()
    {
        var hours = (int)_runTime.TotalHours;
        var kwh = (int)(_runTime.TotalHours * Kilowatts);
        Show(StartCounters, 152 + _starts, 6 + _starts, _starts);
        Show(RunHours, 8700 + hours, 240 + hours);
        Show(RunTimeToday, _runTime.Hours, _runTime.Minutes, _runTime.Seconds);
        Show(Energies, [.. Energy(98_310 + kwh), .. Energy(2712 + kwh), .. Energy(kwh)]);
        Show(StatisticsSince, 21, 4, 12);
    }

    private void ShowTelemetry(double drift)
    {
        Show(TelemetrySettingsTime, [.. IrzClockFields.Encode(TelemetrySettingsWritten)]);
        Show(TelemetryTime, [.. IrzClockFields.Encode(LastTelemetryAt ?? Clock)]);
        Show(DownholeTemperatures, 74 + drift, Running ? 96 : 74);
        Show(Vibrations, Running ? [8, 6] : [0, 0]);
        Show(DownholePressures, 118 + drift, 120);
        Show(TelemetryCalibration, 128);
        Show(TelemetryFrameNumber, (long)_now.TotalMinutes % 256);
    }

    private ushort[] RecordedValues()
    {
        var inputs = Inputs();
        return [.. Enumerable.Range(StatusWord, LoadFactor - StatusWord + 1).Select(address => inputs[address])];
    }

    /// <param name="correction">0 to 2 for the currents, and 3 to 5 for the voltages.</param>
    private double Corrected(double value, int correction) =>
        value * (100 + (short)settings.Values[IrzSettings.Corrections + correction]) / 100;

    private void Show(int first, params ReadOnlySpan<double> values)
    {
        for (var i = 0; i < values.Length; i++)
        {
            _inputs[first + i] = (ushort)Math.Round(values[i]);
        }
    }
}
