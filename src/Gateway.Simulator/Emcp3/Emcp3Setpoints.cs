namespace Gateway.Simulator;

/// <summary>
/// A setpoint as the manual's tables number it, from 1. On the wire, number and instance count from 0.
/// </summary>
public readonly record struct Emcp3SetpointId(int Block, int Number, int Instance = 1)
{
    internal static Emcp3SetpointId From(ReadOnlySpan<ushort> words) => new(words[1], words[0] + 1, words[2] + 1);

    internal ushort[] ToWords() => [(ushort)(Number - 1), (ushort)Block, (ushort)(Instance - 1)];
}

/// <summary>The values of the setpoints. The manual gives no defaults: most start at their minimum.</summary>
internal sealed class Emcp3Setpoints
{
    public static readonly Emcp3SetpointId CooldownMinutes = new(18, 6);
    public static readonly Emcp3SetpointId Connection = new(19, 1);
    public static readonly Emcp3SetpointId RatedVoltage = new(19, 8);
    public static readonly Emcp3SetpointId RatedKw = new(19, 9);
    public static readonly Emcp3SetpointId RatedKva = new(19, 10);
    public static readonly Emcp3SetpointId SlaveAddress = new(94, 3);
    public static readonly Emcp3SetpointId ScadaPassword = new(94, 4);
    public static readonly Emcp3SetpointId LinkTimeout = new(94, 5);
    public static readonly Emcp3SetpointId CrankResetLevel = new(9, 1);
    public static readonly Emcp3SetpointId EnergyResetLevel = new(98, 1);
    public static readonly Emcp3SetpointId ServiceHours = new(100, 1);
    public static readonly Emcp3SetpointId ServiceDays = new(100, 2);
    public static readonly Emcp3SetpointId ServiceResetLevel = new(100, 3);
    public static readonly Emcp3SetpointId MaxSpeedBias = new(102, 1);
    public static readonly Emcp3SetpointId NominalFrequency = new(102, 2);
    public static readonly Emcp3SetpointId AnalogEnabled = new(106, 1);
    public static readonly Emcp3SetpointId AnalogSpn = new(106, 3);
    public static readonly Emcp3SetpointId MaxVoltageBias = new(108, 1);
    public static readonly Emcp3SetpointId NominalVoltage = new(108, 2);

    /// <summary>Where <see cref="Describe"/> puts the value.</summary>
    public static readonly Range ValueInDescription = 6..8;

    private const int DescriptionLength = 12;
    private static readonly Emcp3SetpointId LowOilPressureWarning = new(1, 2);
    private static readonly Emcp3SetpointId BaudRate = new(94, 1);
    private static readonly Emcp3SetpointId AnalogType = new(106, 2);

    private readonly Dictionary<Emcp3SetpointId, double> _values = new()
    {
        [LowOilPressureWarning] = 360,
        [BaudRate] = 2,
        [AnalogType] = 2,
        [RatedVoltage] = 480,
        [RatedKw] = 500,
        [RatedKva] = 625,
        [LinkTimeout] = 30,
        [CrankResetLevel] = 2,
        [EnergyResetLevel] = 2,
        [ServiceHours] = 500,
        [ServiceDays] = 180,
        [ServiceResetLevel] = 2,
        [MaxSpeedBias] = 100,
        [NominalFrequency] = 50,
        [AnalogEnabled] = 1,
        [AnalogSpn] = 96,
        [MaxVoltageBias] = 20,
        [NominalVoltage] = 480,
    };

    public double this[Emcp3SetpointId id]
    {
        get
        {
            if (_values.TryGetValue(id, out var value))
            {
                return value;
            }

            var rule = Emcp3SetpointTable.Find(id) ?? throw new KeyNotFoundException($"No {id}.");
            return rule.Min;
        }
        set => _values[id] = value;
    }

    /// <summary>The twelve registers of the information block; all FFFF if there is no such setpoint.</summary>
    public ushort[] Describe(Emcp3SetpointId id)
    {
        var rule = Emcp3SetpointTable.Find(id);
        if (rule is null)
        {
            return [.. Enumerable.Repeat(Emcp3Map.NotAvailable, DescriptionLength)];
        }

        ushort[] Pair(double value) => RegisterWords.HighFirst(rule.Raw(value));

        return
        [
            .. Pair(rule.Step),
            .. Pair(rule.Max),
            .. Pair(rule.Min),
            .. Pair(this[id]),
            (ushort)rule.Level,
            .. id.ToWords(),
        ];
    }

    /// <summary>Stores the value, rounded to its resolution, if the level and the range allow.</summary>
    public bool TryWrite(Emcp3SetpointId id, int raw, int level)
    {
        var rule = Emcp3SetpointTable.Find(id);
        if (rule is null || level < rule.Level || !rule.Accepts(raw))
        {
            return false;
        }

        var steps = Math.Round((((double)raw / (1 << rule.Shift)) - rule.Min) / rule.Step);
        this[id] = Math.Round(rule.Min + (steps * rule.Step), 2);
        return true;
    }
}
