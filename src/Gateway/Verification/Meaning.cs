using System.Text.RegularExpressions;
using Gateway.Model;

namespace Gateway.Verification;

internal enum Quantity
{
    Unknown,
    Voltage,
    Current,
    ActivePower,
    ReactivePower,
    ApparentPower,
    PowerFactor,
    Frequency,
    Energy,
    Temperature,
    Percent,
    Pressure,
    Speed,
    Duration,
}

/// <summary>What a tag measures, as far as its unit, name and label tell.</summary>
/// <param name="ToBaseUnit">Turns the tag's unit into V, A, W, Hz, Wh, °C, kPa, rpm or seconds.</param>
/// <param name="Phase">"a", "b" or "c"; "ab", "bc" or "ca"; "mean"; or empty.</param>
/// <param name="Circuit">The words of the name that tell neither quantity nor phase, such as "grid".</param>
internal sealed partial record Meaning(Quantity Quantity, double ToBaseUnit, string Phase, string Circuit)
{
    public const string Mean = "mean";

    private static readonly Dictionary<string, (Quantity Quantity, double Factor)> Units = ListUnits();
    private static readonly Dictionary<string, string> PhaseWords = ListPhaseWords();

    private static readonly HashSet<string> QuantityWords =
    [
        .. (
            "voltage volt volts current amp amps power active real reactive apparent factor pf cos phi cosphi "
            + "frequency freq hz total sum system phase line to neutral n ln ll ac u v i p q w kw var kvar va kva"
        ).Split(' '),
    ];

    private static readonly string[] SettingWords = (
        "set setpoint setting limit threshold rated nominal min max minimum maximum peak demand hysteresis offset "
        + "delta deviation difference unbalance imbalance reference ref target desired bias alarm trip warning "
        + "sequence residual harmonic thd ratio primary secondary last fault"
    ).Split(' ');

    private string[] Words { get; init; } = [];

    /// <summary>It is set or derived, so it need not look like a present measurement.</summary>
    public bool IsSetting { get; private init; }

    public bool IsBetweenPhases => Phase is "ab" or "bc" or "ca";

    public bool IsPhase => Phase is "a" or "b" or "c";

    public bool IsDirectCurrent =>
        Has("dc", "pv", "mppt", "solar", "panel", "string", "battery", "batt", "bat", "cell");

    public static Meaning Of(TagDefinition tag)
    {
        var words = WordsOf(tag.Name);
        var all = words.Concat(WordsOf(tag.Label ?? "")).ToArray();
        var isNumber = tag.Layout.ValueType is "integer" or "number";
        var (quantity, factor) = isNumber ? Measure(tag.Unit, all) : default;
        var rest = words.Where(word => !QuantityWords.Contains(word)).ToList();
        var phase = TakePhase(rest);
        return new Meaning(quantity, factor, phase, string.Join('_', rest))
        {
            Words = [.. all.Select(word => word.TrimEnd("0123456789".ToCharArray()))],
            IsSetting = tag.Write is not null || words.Intersect(SettingWords).Any(),
        };
    }

    public bool Has(params ReadOnlySpan<string> words) => Words.AsSpan().ContainsAny(words);

    private static (Quantity, double) Measure(string? unit, string[] words)
    {
        var name = string.Concat(words);
        unit = unit?.Trim() ?? "";
        var isPowerFactor = words.Contains("pf") || name.Contains("powerfactor") || name.Contains("cosphi");
        if (isPowerFactor && unit is "" or "%" or "-")
        {
            return (Quantity.PowerFactor, unit == "%" ? 0.01 : 1);
        }

        // Case matters only in the prefixes m and M.
        var isMega = unit.Length > 1 && unit[0] == 'M';
        var spelling = isMega ? 'M' + unit[1..].ToLowerInvariant() : unit.ToLowerInvariant();
        return Units.GetValueOrDefault(spelling);
    }

    /// <summary>Removes the words that name a phase from the list, and returns that phase.</summary>
    private static string TakePhase(List<string> words)
    {
        var found = words.FindAll(PhaseWords.ContainsKey).ConvertAll(word => PhaseWords[word]);
        var phase = found switch
        {
            [var only] => only,
            [var first, var second] => PhaseWords.GetValueOrDefault(first + second),
            _ => null,
        };
        if (phase is not null)
        {
            words.RemoveAll(PhaseWords.ContainsKey);
        }

        return phase ?? "";
    }

    private static string[] WordsOf(string text) =>
        [.. Word().Matches(text).Select(match => match.Value.ToLowerInvariant())];

    [GeneratedRegex("[A-Z]+(?![a-z])[0-9]*|[A-Z]?[a-z]+[0-9]*|[0-9]+")]
    private static partial Regex Word();

    private static Dictionary<string, string> ListPhaseWords()
    {
        (string Phase, string Spellings)[] phases =
        [
            ("a", "a 1 l1 an l1n phase1 ua u1 v1 ia i1 p1 q1 s1"),
            ("b", "b 2 l2 bn l2n phase2 ub u2 v2 ib i2 p2 q2 s2"),
            ("c", "c 3 l3 cn l3n phase3 uc u3 v3 ic i3 p3 q3 s3"),
            ("ab", "ab 12 l12 uab u12 v12"),
            ("bc", "bc 23 l23 ubc u23 v23"),
            ("ca", "ca 31 13 l31 l13 uca u31 v31"),
            (Mean, "average avg mean"),
        ];
        return phases
            .SelectMany(entry => entry.Spellings.Split(' ').Select(word => (word, entry.Phase)))
            .ToDictionary();
    }

    private static Dictionary<string, (Quantity, double)> ListUnits()
    {
        (Quantity Quantity, string Spellings)[] prefixed =
        [
            (Quantity.Voltage, "v vac vdc volt volts"),
            (Quantity.Current, "a amp amps"),
            (Quantity.ActivePower, "w watt watts"),
            (Quantity.ReactivePower, "var"),
            (Quantity.ApparentPower, "va"),
            (Quantity.Energy, "wh varh vah"),
        ];
        Dictionary<string, (Quantity, double)> units = new()
        {
            ["hz"] = (Quantity.Frequency, 1),
            ["°c"] = (Quantity.Temperature, 1),
            ["℃"] = (Quantity.Temperature, 1),
            ["degc"] = (Quantity.Temperature, 1),
            ["c"] = (Quantity.Temperature, 1),
            ["%"] = (Quantity.Percent, 1),
            ["%rh"] = (Quantity.Percent, 1),
            ["kpa"] = (Quantity.Pressure, 1),
            ["hpa"] = (Quantity.Pressure, 0.1),
            ["Mpa"] = (Quantity.Pressure, 1000),
            ["bar"] = (Quantity.Pressure, 100),
            ["psi"] = (Quantity.Pressure, 6.895),
            ["rpm"] = (Quantity.Speed, 1),
            ["s"] = (Quantity.Duration, 1),
            ["min"] = (Quantity.Duration, 60),
            ["h"] = (Quantity.Duration, 3600),
        };
        foreach (var (quantity, spellings) in prefixed)
        {
            foreach (var unit in spellings.Split(' '))
            {
                units[unit] = (quantity, 1);
                units["m" + unit] = (quantity, 1e-3);
                units["k" + unit] = (quantity, 1e3);
                units["M" + unit] = (quantity, 1e6);
            }
        }

        return units;
    }
}
