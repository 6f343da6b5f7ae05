using Gateway.Model;

namespace Gateway.Drivers.Energopribor;

/// <summary>
/// What a transducer measures, and what its relative values are in primary units (tables 1a, 1b, 2 and 2.1).
/// </summary>
/// <param name="Series">1 to 4, for ET1xx to ET4xx.</param>
/// <param name="Current">The nominal input, in amperes; 0 for a model without current inputs.</param>
/// <param name="Voltage">The nominal input, line to line.</param>
internal readonly record struct EtCircuit(
    int Series,
    bool ThreeWire,
    double Current,
    double Voltage,
    double CurrentRatio,
    double VoltageRatio
)
{
    public const int LowVoltageInput = 100;
    public const int HighVoltageInput = 380;

    /// <summary>At the finer of its two resolutions, a frequency has this many times the counts.</summary>
    public const double FineFrequencyFactor = 10;

    private const double NominalCount = 5000;
    private const double NominalFrequency = 50;
    private const int MostDecimals = 15;

    // Total power for each ampere (table 2). The 380 V models are rated at 3 × 220 V, which is 0.3% above three of
    // their phases.
    private const double HighVoltageWattsPerAmpere = 660;
    private const double LowVoltageWattsPerAmpere = 173.2;

    /// <summary>Null for a tag that is not a measurement.</summary>
    public static string? QuantityOf(TagDefinition tag)
    {
        var quantity = tag.Vendor.GetValueOrDefault("quantity");
        return quantity.Kind == ValueKind.Text ? quantity.AsText : null;
    }

    /// <summary>Whether a relative value is one that IEC 101 would send without its overflow flag (§3.3.2).</summary>
    public static bool IsInWorkingRange(string quantity, double count, bool isPoweredByInputs)
    {
        bool IsWithinPercent(int least, int most) =>
            count >= NominalCount * least / 100 && count <= NominalCount * most / 100;

        return quantity switch
        {
            "frequency" => IsWithinPercent(90, 110),
            "line_voltage" when isPoweredByInputs => IsWithinPercent(80, 120),
            "phase_voltage" or "line_voltage" or "current" => IsWithinPercent(0, 120),
            _ => true,
        };
    }

    /// <summary>Whether this model, as it is connected, measures the tag. It sends zero for the others.</summary>
    public bool Measures(TagDefinition tag)
    {
        if (tag.Vendor.TryGetValue("series", out var firstSeries) && Series < firstSeries.AsInteger)
        {
            return false;
        }

        if (ThreeWire && tag.Vendor.ContainsKey("wires"))
        {
            return false;
        }

        if (Current > 0)
        {
            return true;
        }

        return QuantityOf(tag) is null or "phase_voltage" or "zero_voltage" or "line_voltage" or "frequency";
    }

    public Reading ToPrimary(string quantity, double count)
    {
        var step = Nominal(quantity) / NominalCount;
        if (step <= 0)
        {
            return Reading.Bad(Reasons.Invalid);
        }

        // Two digits finer than a count keep every value distinct, and drop the tail that √3 brings.
        var decimals = Math.Clamp(2 - (int)Math.Floor(Math.Log10(step)), 0, MostDecimals);
        return Reading.Good(TagValue.Of(Math.Round(count * step, decimals)));
    }

    private double Nominal(string quantity)
    {
        var line = Voltage * VoltageRatio;
        var current = Current * CurrentRatio;
        var wattsPerAmpere = Voltage == HighVoltageInput ? HighVoltageWattsPerAmpere : LowVoltageWattsPerAmpere;
        var phase = line / Math.Sqrt(3);
        return quantity switch
        {
            "line_voltage" => line,
            "phase_voltage" => phase,
            "zero_voltage" => phase / 3,
            "current" => current,
            "zero_current" => current / 3,
            "phase_power" => phase * current,

            "total_power" => wattsPerAmpere * VoltageRatio * current,
            "power_factor" => 1,
            "frequency" => NominalFrequency,
            _ => 0,
        };
    }
}
