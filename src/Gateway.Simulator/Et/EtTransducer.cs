using Gateway.Simulator.Iec;
using static Gateway.Simulator.Et.EtParameter;

namespace Gateway.Simulator.Et;

/// <summary>The flags of the status byte that function 17 reports and clears (table 2.5).</summary>
[Flags]
public enum EtStatus
{
    None = 0,
    PowerWasOff = 0x01,
    Calibrating = 0x02,
    DataError = 0x04,
    ChecksumError = 0x08,
    InputOverload = 0x10,
    PhaseMissing = 0x20,
    SettingChanged = 0x40,
}

/// <summary>
/// An Energopribor ET on a drifting feeder. <see cref="EtModbusDevice"/> and <see cref="EtIec101Station"/> are its
/// ports. Thread-safe.
/// </summary>
public sealed class EtTransducer
{
    private const int NominalCount = 5000;

    // The flags of register 7.
    private const int ShowInvalidBit = 8;
    private const int ShowWeekdayBit = 9;
    private const int ShowSummerBit = 10;
    private const int ValidMinutesMask = 0x3FFF;
    private static readonly TimeSpan RefreshPeriod = TimeSpan.FromMilliseconds(80);

    private readonly long _started;
    private readonly Dictionary<EtParameter, double> _held = [];
    private (long Refresh, double[] Values) _feeder = (-1, []);
    private EtStatus _status = EtStatus.PowerWasOff;

    /// <param name="model">An ET411 unless given.</param>
    public EtTransducer(int address, TimeProvider time, EtModel? model = null)
    {
        Time = time;
        _started = time.GetTimestamp();
        Model = model ?? new EtModel();
        Settings = new EtSettings(address, Gate);
        Clock = new StationClock(time);
    }

    internal event Action? PowerReturned;

    public EtModel Model { get; }

    public EtSettings Settings { get; }

    public StationClock Clock { get; }

    /// <summary>Bit 0 is input 1.</summary>
    public byte Inputs { get; set; }

    /// <summary>When false, the feeder stays as it was at the start.</summary>
    public bool Drifts { get; set; } = true;

    internal TimeProvider Time { get; }

    internal Lock Gate { get; } = new();

    /// <summary>The clock as time tags show it: register 7 enables IV and SU, and register 8 ages it.</summary>
    internal StationTime Now
    {
        get
        {
            var now = Clock.Now;
            var flags = Settings.Registers[EtSettings.TimeFlags];
            var validMinutes = Settings.Registers[EtSettings.ClockValidity] & ValidMinutesMask;
            var invalid = now.Invalid || (validMinutes > 0 && Clock.Age.TotalMinutes > validMinutes);
            return new StationTime(
                now.Local,
                invalid && RegisterWords.IsSet(flags, ShowInvalidBit),
                now.Summer && RegisterWords.IsSet(flags, ShowSummerBit)
            );
        }
    }

    internal bool ShowsWeekday => RegisterWords.IsSet(Settings.Registers[EtSettings.TimeFlags], ShowWeekdayBit);

    /// <summary>Grows at each moment of a snapshot. Null while snapshots are off.</summary>
    internal long? SnapshotNumber
    {
        get
        {
            var period = Settings.Interval(EtSettings.SnapshotPeriod);
            if (!Settings.Snapshots || period <= TimeSpan.Zero)
            {
                return null;
            }

            return (Clock.Now.Local - Settings.Interval(EtSettings.SnapshotStart)).Ticks / period.Ticks;
        }
    }

    /// <summary>Holds a measurement at a primary value in V, A, W, var, VA or Hz, under the present ratios.</summary>
    public void Set(EtParameter parameter, double primary)
    {
        lock (Gate)
        {
            _held[parameter] = primary / (Model.Nominal(parameter) * Ratio(parameter));
        }
    }

    /// <summary>The primary value as measured now, in steps of 1/5000 of nominal.</summary>
    public double Primary(EtParameter parameter) => Secondary(parameter) * Ratio(parameter);

    public void Raise(EtStatus flags)
    {
        lock (Gate)
        {
            _status |= flags;
        }
    }

    /// <summary>A power cut, which loses the clock and keeps the settings.</summary>
    public void Restart()
    {
        lock (Gate)
        {
            _status = EtStatus.PowerWasOff;
            Clock.Lose();
            PowerReturned?.Invoke();
        }
    }

    internal EtStatus TakeStatus()
    {
        lock (Gate)
        {
            var status = _status;
            _status = EtStatus.None;
            return status;
        }
    }

    /// <summary>Format 1: 5000 is nominal.</summary>
    internal int Relative(EtParameter parameter)
    {
        lock (Gate)
        {
            return InDeadZone(parameter) ? 0 : Measure(parameter);
        }
    }

    internal bool InDeadZone(EtParameter parameter) =>
        Math.Abs(Measure(parameter)) < Settings.Of(EtSettings.DeadZones, parameter);

    internal double Fraction(EtParameter parameter) => (double)Relative(parameter) / NominalCountOf(parameter);

    internal double Secondary(EtParameter parameter) => Fraction(parameter) * Model.Nominal(parameter);

    /// <summary>Format 3: the primary value in the unit that the settings choose.</summary>
    internal float InUnits(EtParameter parameter) =>
        (float)(Primary(parameter) / Math.Pow(10, Settings.Of(EtSettings.UnitExponents, parameter)));

    private int NominalCountOf(EtParameter parameter) =>
        parameter == Frequency && Settings.FineFrequency ? 10 * NominalCount : NominalCount;

    private double Ratio(EtParameter parameter)
    {
        if (EtModel.IsPower(parameter))
        {
            return (double)Settings.VoltageRatio * Settings.CurrentRatio;
        }

        if (EtModel.IsVoltage(parameter))
        {
            return Settings.VoltageRatio;
        }

        return EtModel.IsCurrent(parameter) ? Settings.CurrentRatio : 1;
    }

    private int Measure(EtParameter parameter)
    {
        if (parameter == DigitalInputs)
        {
            return Inputs;
        }

        if (!Model.Measures(parameter) || (Settings.ThreeWire && !EtModel.ExistsOnThreeWires(parameter)))
        {
            return 0;
        }

        var nominalCount = NominalCountOf(parameter);
        var count = Math.Round(UnroundedFraction(parameter) * nominalCount);

        // Only the fine frequency is unsigned.
        if (nominalCount != NominalCount)
        {
            return (int)Math.Clamp(count, 0, ushort.MaxValue);
        }

        return (int)Math.Clamp(count, short.MinValue, short.MaxValue);
    }

    private double UnroundedFraction(EtParameter parameter)
    {
        if (Settings.Substitution)
        {
            return (double)(short)Settings.Of(EtSettings.Substitutes, parameter) / NominalCount;
        }

        return _held.TryGetValue(parameter, out var held) ? held : Feeder()[(int)parameter - 1];
    }

    private double[] Feeder()
    {
        var refresh = Drifts ? Time.GetElapsedTime(_started).Ticks / RefreshPeriod.Ticks : 0;
        if (refresh != _feeder.Refresh)
        {
            _feeder = (refresh, EtFeeder.At(refresh * RefreshPeriod));
        }

        return _feeder.Values;
    }
}
