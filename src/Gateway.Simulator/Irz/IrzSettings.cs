namespace Gateway.Simulator;

/// <summary>The holding registers of table 1 other than the clock: their ranges, defaults and ordering rules.</summary>
internal sealed class IrzSettings
{
    public const int VersionWithoutTelemetry = 7;
    public const int HighVoltageVersion = 9;
    public const int Address = 0x0200;
    public const int Baud = 0x0201;
    public const int WorkingCurrent = 0x0400;
    public const int NominalCurrent = 0x0401;
    public const int Manual = 0x043C;

    private const int IdleCurrent = 0x0402;
    private const int UnderloadThreshold = 0x040C;
    private const int UnderloadDelay = 0x040F;
    private const int OverloadThreshold = 0x0412;
    private const int OverloadDelay = 0x0414;
    private const int UndervoltageThreshold = 0x041C;
    private const int OvervoltageThreshold = 0x0421;

    // The first register of each group of settings.
    private const int LowLoadProtection = 0x0405;
    private const int UnderloadProtection = 0x040B;
    private const int OverloadProtection = 0x0411;
    private const int CurrentUnbalanceProtection = 0x0416;
    private const int UndervoltageProtection = 0x041B;
    private const int OvervoltageProtection = 0x0420;
    private const int VoltageUnbalanceProtection = 0x0425;
    private const int StartDelays = 0x042A;
    private const int AutomaticRunTimes = 0x043E;
    private const int InsulationProtection = 0x0446;
    private const int StartLimits = 0x044C;
    private const int HistoryInterval = 0x0451;
    private const int HighPressureProtection = 0x0456;
    private const int LowPressureProtection = 0x045A;
    private const int PhaseSequenceProtection = 0x0460;
    private const int UnderloadCurve = 0x0463;
    private const int OverloadCurve = 0x046D;
    private const int UndervoltageCurve = 0x0477;
    private const int SettingsName = 0x05F0;
    public const int Corrections = 0x0600;
    private const int WellDescription = 0x0A00;
    private const int StationDescription = 0x0A1D;
    private const int DownholeTemperatureProtections = 0x0B00;
    private const int VibrationAndPressureProtections = 0x0B08;
    private const int OilPressureAndTelemetry = 0x0B10;
    private const int TelemetryChanges = 0x0B17;

    // 115200 does not fit a register, so its low word stands for it.
    private static readonly int[] Bauds = [4800, 9600, 19200, 28800, 57600, 115200 & 0xFFFF];

    // In each row, no register may exceed the next.
    private static readonly int[][] Ascending =
    [
        [IdleCurrent, WorkingCurrent, NominalCurrent],
        [IdleCurrent, UnderloadThreshold],
        [WorkingCurrent, OverloadThreshold],
        [UndervoltageThreshold, OvervoltageThreshold],
        [.. Levels(UndervoltageCurve).Reverse()],
        [.. Delays(UndervoltageCurve).Reverse()],
        [.. Levels(UnderloadCurve).Reverse(), UnderloadThreshold],
        [.. Delays(UnderloadCurve).Reverse(), UnderloadDelay],
        [.. Delays(OverloadCurve).Reverse(), OverloadDelay],
        [OverloadThreshold, .. Levels(OverloadCurve)],
    ];

    private readonly Dictionary<int, Rule> _rules = [];

    public IrzSettings(int version)
    {
        Define(Address, new(0, 0, 254), new(9600, 0, 0xFFFF), Flag(1), new(1, 0, 254), UpTo59(5));
        DefineProtections(version);
        DefineRestartsAndCurves();
        Define(SettingsName, [.. Enumerable.Repeat(Any, 6)]);
        Define(Corrections, [.. Enumerable.Repeat(new Rule(0, -50, 50), 6)]);
        Define(WellDescription, [.. Enumerable.Repeat(Any, 0x1A), new(1, 0, 255), new(0, 0, 255)]);
        Define(StationDescription, [.. Enumerable.Repeat(Any, 0x21)]);
        if (version != VersionWithoutTelemetry)
        {
            Define(
                DownholeTemperatureProtections,
                Flag(),
                new(700, 0, 1250),
                new(1000, 0, 1250),
                Flag(),
                Flag(),
                new(800, 0, 1500),
                new(1200, 0, 1500),
                Flag()
            );
            Define(
                VibrationAndPressureProtections,
                Flag(),
                new(30, 0, 50),
                Flag(),
                new(30, 0, 50),
                Flag(),
                new(1000, 0, 2500),
                new(1300, 0, 2500),
                Flag()
            );
            Define(
                OilPressureAndTelemetry,
                Flag(),
                new(1000, 0, 2500),
                new(1300, 0, 2500),
                Flag(1),
                Flag(),
                new(0, 0, 9999),
                UpTo59(5)
            );
            Define(TelemetryChanges, new(50, 0, 1250), new(5, 0, 50), new(100, 0, 2500));
        }
    }

    public Dictionary<int, ushort> Values { get; } = [];

    private static Rule Any => new(0, 0, 0xFFFF);

    /// <summary>Stores all the values, or none.</summary>
    /// <returns>The address of the first value that breaks a rule, or null.</returns>
    public int? Write(int first, ReadOnlySpan<ushort> values)
    {
        var proposed = new Dictionary<int, ushort>(Values);
        for (var i = 0; i < values.Length; i++)
        {
            proposed[first + i] = values[i];
        }

        for (var address = first; address < first + values.Length; address++)
        {
            if (!IsValid(address, proposed))
            {
                return address;
            }
        }

        for (var i = 0; i < values.Length; i++)
        {
            Values[first + i] = values[i];
        }

        return null;
    }

    // A curve has five points, each a level and then its delay.
    private static IEnumerable<int> Levels(int curve) => Enumerable.Range(0, 5).Select(point => curve + (2 * point));

    private static IEnumerable<int> Delays(int curve) => Levels(curve + 1);

    // For the protections, 0 is enabled and 1 is disabled.
    private static Rule Flag(int initial = 0) => new(initial, 0, 1);

    private static Rule UpTo59(int initial) => new(initial, 0, 59);

    private static Rule UpTo99(int initial) => new(initial, 0, 99);

    private static Rule Percent(int initial) => new(initial, 0, 100);

    private static Rule Current(int tenths) => new(tenths, 0, 10_000);

    private bool IsValid(int address, Dictionary<int, ushort> values)
    {
        var rule = _rules[address];
        var value = rule.Min < 0 ? (short)values[address] : (int)values[address];
        if (value < rule.Min || value > rule.Max || (address == Baud && !Bauds.Contains(value)))
        {
            return false;
        }

        var pairs = Ascending.SelectMany(row => row.Zip(row.Skip(1)));
        var ownPairs = pairs.Where(pair => pair.First == address || pair.Second == address);
        return ownPairs.All(pair => values[pair.First] <= values[pair.Second]);
    }

    private void DefineProtections(int version)
    {
        Define(WorkingCurrent, Current(202), Current(301), Current(130), new(100, 1, 1000), new(380, 380, 2500));
        Define(LowLoadProtection, Flag(), Percent(50), Percent(85), UpTo59(0), UpTo59(50), UpTo99(5));
        Define(UnderloadProtection, Flag(), Current(172), UpTo59(0), UpTo59(15), UpTo59(50), UpTo99(5));
        Define(OverloadProtection, Flag(), Current(301), UpTo59(2), UpTo59(15), UpTo99(0));
        Define(CurrentUnbalanceProtection, Flag(), Percent(15), UpTo59(1), UpTo59(3), UpTo99(5));
        Define(
            UndervoltageProtection,
            Flag(),
            version == HighVoltageVersion ? new(960, 600, 2700) : new(342, 260, 480),
            UpTo59(0),
            UpTo59(5),
            Flag()
        );
        Define(
            OvervoltageProtection,
            Flag(),
            version == HighVoltageVersion ? new(1350, 600, 2700) : new(418, 260, 480),
            UpTo59(0),
            UpTo59(6),
            Flag()
        );
        Define(VoltageUnbalanceProtection, Flag(), Percent(10), UpTo59(0), UpTo59(5), Flag());
        Define(InsulationProtection, Flag(), new(50, 30, 363), UpTo59(2), UpTo99(0), Flag(), new(3, 0, 30));
        Define(StartLimits, UpTo99(5), UpTo99(6), UpTo59(0), Flag(), Flag());
        Define(HistoryInterval, UpTo59(6), UpTo59(0), new(6, 1, 100), new(20, 1, 100), new(20, 4, 100));
        Define(HighPressureProtection, Flag(1), UpTo59(10), UpTo59(10), UpTo99(3));
        Define(LowPressureProtection, Flag(1), UpTo59(0), UpTo59(10), UpTo59(0), UpTo59(10), UpTo99(3));
        Define(PhaseSequenceProtection, Flag(), Flag(), UpTo99(3));
    }

    private void DefineRestartsAndCurves()
    {
        DefinePairs(StartDelays, UpTo99, (0, 2), (1, 0), (0, 0), (0, 30), (0, 30), (0, 30), (0, 30), (0, 30), (0, 50));
        Define(Manual, Flag(), Flag());
        DefinePairs(AutomaticRunTimes, UpTo99, (0, 0), (0, 0), (8, 0), (17, 0));
        DefinePairs(UnderloadCurve, Current, (163, 42), (155, 33), (147, 29), (138, 27), (130, 25));
        DefinePairs(OverloadCurve, Current, (361, 5), (421, 3), (482, 1), (542, 1), (602, 0));
        DefinePairs(UndervoltageCurve, Percent, (95, 4), (87, 3), (80, 2), (74, 1), (68, 0));
    }

    // Hours with their minutes, or a curve's level with its seconds.
    private void DefinePairs(int first, Func<int, Rule> rule, params (int Major, int Minor)[] pairs) =>
        Define(first, [.. pairs.SelectMany(pair => (Rule[])[rule(pair.Major), UpTo59(pair.Minor)])]);

    private void Define(int first, params ReadOnlySpan<Rule> rules)
    {
        for (var i = 0; i < rules.Length; i++)
        {
            _rules.Add(first + i, rules[i]);
            Values[first + i] = (ushort)rules[i].Default;
        }
    }

    private readonly record struct Rule(int Default, int Min, int Max);
}
