using static Gateway.Simulator.Et.EtParameter;

namespace Gateway.Simulator.Et;

/// <summary>The three digits of a model's name (table 1 of the manual), with its nominal values (table 2).</summary>
/// <param name="Series">1 measures U and I; 2 adds P; 3 adds Q and S; 4 adds frequency and power factor.</param>
/// <param name="Voltage">1 is 100 V, 2 is 380 V, and 3 is 100 V powered from the measured circuit.</param>
/// <param name="Current">1 to 4 are 5, 2.5, 1 and 0.5 A; 0 measures no current.</param>
public sealed record EtModel(int Series = 4, int Voltage = 1, int Current = 1)
{
    internal bool IsHighVoltage => Voltage == 2;

    internal bool IsSelfPowered => Voltage == 3;

    private double Amperes =>
        Current switch
        {
            1 => 5,
            2 => 2.5,
            3 => 1,
            4 => 0.5,
            _ => 0,
        };

    private double LineVolts => IsHighVoltage ? 380 : 100;

    // Three decimals give the 57.735 of the manual's example frames.
    private double PhaseVolts => Math.Round(LineVolts / Math.Sqrt(3), 3);

    internal static bool IsVoltage(EtParameter parameter) =>
        parameter is <= VoltageZero or (>= VoltageAb and <= VoltageCa) or PhaseVoltageAverage or LineVoltageAverage;

    internal static bool IsCurrent(EtParameter parameter) =>
        parameter is (>= CurrentA and <= CurrentZero) or CurrentAverage;

    internal static bool IsPower(EtParameter parameter) => parameter is >= ActivePowerA and <= ApparentPower;

    internal static bool ExistsOnThreeWires(EtParameter parameter) =>
        parameter
            is (>= CurrentA and <= CurrentC)
                or (>= VoltageAb and <= VoltageCa)
                or ActivePower
                or ReactivePower
                or ApparentPower
                or PowerFactor
                or Frequency
                or >= CurrentAverage;

    internal bool Measures(EtParameter parameter) =>
        parameter switch
        {
            >= ActivePowerA and <= ActivePower => Series >= 2,
            >= ReactivePowerA and <= ApparentPower => Series >= 3,
            >= PowerFactorA and <= Frequency => Series >= 4,
            _ => Current != 0 || !IsCurrent(parameter),
        };

    /// <summary>
    /// What 5000 stands for at the terminals. Table 2.1 gives the zero sequence a third of the phase's.
    /// </summary>
    internal double Nominal(EtParameter parameter) =>
        parameter switch
        {
            <= VoltageC or PhaseVoltageAverage => PhaseVolts,
            VoltageZero => PhaseVolts / 3,
            CurrentZero => Amperes / 3,
            <= CurrentC or CurrentAverage => Amperes,
            <= VoltageCa or LineVoltageAverage => LineVolts,

            // Table 2 has 3300 W for 380 V and 5 A, where three phases would make 3291.
            ActivePower or ReactivePower or ApparentPower => (IsHighVoltage ? 660 : 173.2) * Amperes,
            <= ApparentPowerC => PhaseVolts * Amperes,
            <= PowerFactor => 1,
            Frequency => 50,
            _ => 5000,
        };
}
