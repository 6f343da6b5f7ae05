namespace Gateway.Verification;

/// <summary>The values that each quantity has in practice.</summary>
/// <param name="isMains">The device measures alternating current, so a plain "voltage" is one of a grid.</param>
/// <param name="hasEngine">Its battery is then a starter battery.</param>
internal sealed class UsualValues(bool isMains, bool hasEngine)
{
    public const double SmallestLiveVoltage = 40;
    private const double VoltageTolerance = 0.1;
    private const double MediumVoltageTolerance = 0.07;

    private const double Year = 365.0 * 24 * 3600;

    // 100 and 110 V are also the secondaries of voltage transformers.
    private static readonly double[] LowLineVoltages =
    [
        100,
        110,
        120,
        208,
        220,
        240,
        380,
        400,
        440,
        480,
        525,
        600,
        690,
        800,
    ];

    private static readonly double[] HighLineVoltages =
    [
        3300,
        4160,
        6000,
        6600,
        10_000,
        11_000,
        12_470,
        13_800,
        15_000,
        20_000,
        22_000,
        33_000,
        35_000,
        66_000,
        110_000,
        132_000,
    ];

    /// <summary>Whether its usual range is so narrow that a scale that is out by ten would show.</summary>
    public bool IsNarrow(Meaning meaning) =>
        !meaning.IsSetting
        && meaning.Quantity switch
        {
            Quantity.Voltage => IsAlternating(meaning) || IsBattery(meaning),
            Quantity.Frequency => !IsOfDrive(meaning),
            Quantity.PowerFactor => true,
            _ => false,
        };

    public bool IsAlternating(Meaning meaning) =>
        !meaning.IsDirectCurrent
        && !IsOfDrive(meaning)
        && (meaning.IsBetweenPhases || meaning.Has("grid", "mains", "ac", "phase", "l") || IsPlain(meaning));

    /// <param name="value">In the quantity's base unit, and not 0.</param>
    public Doubt Judge(Meaning meaning, double value)
    {
        var size = Math.Abs(value);
        if (meaning.IsSetting)
        {
            return Doubt.Possible;
        }

        return meaning.Quantity switch
        {
            Quantity.Voltage => Voltage(meaning, value),
            Quantity.Frequency => Frequency(meaning, value),
            Quantity.PowerFactor => PowerFactor(size),
            Quantity.Temperature => Temperature(meaning, value),
            Quantity.Percent => Percent(meaning, value),
            Quantity.Current => BySize(size, usual: 6300, rare: 30_000, possible: 1e6),
            Quantity.ActivePower or Quantity.ReactivePower or Quantity.ApparentPower => BySize(
                size,
                usual: 2e7,
                rare: 1e9,
                possible: 1e11
            ),
            Quantity.Energy when value < 0 && meaning.Has("import", "export", "produced", "consumed") => Doubt.Suspect(
                "this counter cannot be negative"
            ),
            Quantity.Energy => BySize(size, usual: 2e10, rare: 1e13, possible: 1e16),
            Quantity.Pressure when meaning.Has("oil") && hasEngine => EngineOil(value),
            Quantity.Pressure => BySize(size, usual: 4e4, rare: 3e5, possible: 1e7),
            Quantity.Speed when meaning.Has("engine") => BySize(size, usual: 4000, rare: 6000, possible: 1e6),
            Quantity.Speed => BySize(size, usual: 6000, rare: 1e5, possible: 1e7),
            Quantity.Duration => BySize(size, usual: 15 * Year, rare: 70 * Year, possible: double.MaxValue),
            _ => Doubt.Possible,
        };
    }

    private static bool IsBattery(Meaning meaning) => meaning.Has("battery", "batt", "bat") && !meaning.Has("cell");

    private static bool IsOfDrive(Meaning meaning) => meaning.Has("motor", "drive", "vfd", "pulse", "slip", "rotor");

    private static Doubt BySize(double size, double usual, double rare, double possible) =>
        size switch
        {
            _ when size <= usual => Doubt.Possible,
            _ when size <= rare => Doubt.Unusual,
            _ when size <= possible => Doubt.Suspect("that is too large to be likely"),
            _ => Doubt.Impossible("that is too large to be real"),
        };

    private static Doubt EngineOil(double value) =>
        value is > 1500 or < -100 ? Doubt.Suspect("no engine has that oil pressure") : Doubt.Possible;

    private static Doubt Frequency(Meaning meaning, double value) =>
        value switch
        {
            < 0 when IsOfDrive(meaning) || meaning.Has("output") => Doubt.Unusual,
            < 0 => Doubt.Impossible("a frequency cannot be negative"),
            _ when IsOfDrive(meaning) => BySize(value, usual: 200, rare: 450, possible: double.MaxValue),
            (>= 49 and <= 51.5) or (>= 59 and <= 61.8) => Doubt.None,
            (>= 10 and <= 130) or (>= 390 and <= 410) => Doubt.Unusual,
            _ => Doubt.Unlikely("a grid has 50 or 60 Hz"),
        };

    private static Doubt PowerFactor(double size) =>
        size switch
        {
            < 0.105 => new Doubt(5.5, "a power factor is seldom that low"),
            < 0.5 => Doubt.Silent,
            <= 1.005 => Doubt.None,

            // Some meters fold the quadrant into a value from -2 to 2.
            <= 2 => Doubt.Unusual,
            _ => Doubt.Impossible("a power factor lies between -1 and 1"),
        };

    private static Doubt Temperature(Meaning meaning, double value)
    {
        var isHot = meaning.Has(
            "exhaust",
            "cylinder",
            "turbo",
            "turbine",
            "furnace",
            "oven",
            "kiln",
            "flue",
            "steam",
            "process",
            "thermocouple"
        );
        var isMild = meaning.Has("ambient", "room", "outdoor", "battery", "coolant", "water", "internal", "cabinet");
        var highest = isMild ? 130 : 190;
        if (isHot)
        {
            highest = 1800;
        }

        return value switch
        {
            < -274 => Doubt.Impossible("that is below absolute zero"),
            < -90 => Doubt.Suspect("that is too cold to be likely"),
            > 3000 => Doubt.Impossible("that is too hot to be real"),
            _ when value > highest => Doubt.Suspect("that is too hot to be likely"),
            _ => Doubt.Possible,
        };
    }

    private static Doubt Percent(Meaning meaning, double value)
    {
        var isShare = meaning.Has("level", "charge", "soc", "humidity", "position", "efficiency");
        return BySize(Math.Abs(value), usual: 130, rare: isShare ? 130 : 400, possible: 1e5);
    }

    // Ten times 400 V between phases, or ten or a hundred times 230 V.
    private static bool IsMultipleOfHousehold(Meaning meaning, double value)
    {
        if (meaning.IsBetweenPhases)
        {
            return value is >= 3700 and <= 4100;
        }

        return value is (>= 2150 and <= 2500) or (>= 21_500 and <= 25_000);
    }

    private static Doubt Alternating(Meaning meaning, double value)
    {
        bool IsNear(double nominal)
        {
            var tolerance = nominal < 1000 ? VoltageTolerance : MediumVoltageTolerance;
            return Math.Abs((value / nominal) - 1) <= tolerance;
        }

        var asLine = Array.Exists(LowLineVoltages, IsNear);
        var asPhase = Array.Exists(LowLineVoltages, line => IsNear(line / Math.Sqrt(3)));
        var asHighLine = Array.Exists(HighLineVoltages, IsNear);
        var asHighPhase = Array.Exists(HighLineVoltages, line => IsNear(line / Math.Sqrt(3)));
        var isTenfoldHousehold = IsMultipleOfHousehold(meaning, value);
        return value switch
        {
            < 0 => Doubt.Impossible("an alternating voltage cannot be negative"),
            > 1.2e6 => Doubt.Impossible("that is too large to be real"),

            // A dead line picks up a few volts.
            < SmallestLiveVoltage => Doubt.Unusual,
            _ when asLine || asPhase => Doubt.None,

            // Such grids exist, but a scale that is out by ten or a hundred is far more common.
            _ when isTenfoldHousehold => new Doubt(5.5, "hardly any grid has that voltage"),
            _ when asHighLine || asHighPhase => new Doubt(0.1),
            _ => Doubt.Unlikely("no grid has that voltage"),
        };
    }

    // A name such as "voltage" or "voltage_a", which names no circuit that it could belong to instead of the grid.
    private bool IsPlain(Meaning meaning)
    {
        if (meaning.IsPhase)
        {
            return isMains || meaning.Has("a", "b", "c");
        }

        return isMains && meaning.Circuit.Length == 0;
    }

    private Doubt Voltage(Meaning meaning, double value)
    {
        if (IsAlternating(meaning))
        {
            return Alternating(meaning, value);
        }

        if (IsBattery(meaning))
        {
            return Battery(value);
        }

        // Without a hint that it is direct, it may be that of any grid.
        var isOfGrid = !meaning.IsDirectCurrent && !Alternating(meaning, value).IsStrong;
        if (isOfGrid)
        {
            return Doubt.Possible;
        }

        return BySize(Math.Abs(value), usual: 1100, rare: 1600, possible: 1e6);
    }

    private Doubt Battery(double value) =>
        value switch
        {
            (>= 10 and <= 15.5) or (>= 20 and <= 31) or (>= 42 and <= 60) => Doubt.None,
            > 1e5 => Doubt.Impossible("that is too large to be real"),
            >= 2.9 and <= 1600 when !hasEngine || value is > 6 and < 42 => Doubt.Unusual,
            _ => Doubt.Unlikely("no usual battery has that voltage"),
        };
}
