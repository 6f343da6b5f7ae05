using Gateway.Simulator.Iec;

namespace Gateway.Simulator.P220;

/// <summary>The relay's cyclic IEC 103 measurands (sections 6.6 and 7 of the manual).</summary>
internal static class P220Measurands
{
    public const int Kinds = 4;

    // The types of ASDU.
    private const int MeasurandsI = 3;
    private const int MeasurandsII = 9;
    private const int PrivateFloats = 77;

    // The information numbers.
    private const int EarthCurrent = 147;
    private const int PhasesAndFrequency = 148;
    private const int MotorValues = 149;
    private const int Temperatures = 150;

    // A measurand has its value above three bits of flags. 4096 is 2.4 times nominal.
    private const int FlagBits = 3;
    private const int OverflowFlag = 1;
    private const int FullScale = 4096;
    private const double FullScaleInNominals = 2.4;
    private static readonly byte[] NotSignificant = [0x02, 0x00];

    /// <summary>
    /// The manual gives ASDU 77 no layout. Here its floats, low byte first and in primary units, follow the header.
    /// </summary>
    public static (int Type, int Number, byte[][] Values) Of(P220Memory memory, int kind)
    {
        double Amperes(int address) => memory.GetLong(address) / 100.0;
        byte[] Phase(int phase) =>
            Measurand(Amperes(P220Memory.CurrentA + (2 * phase)) / memory[P220Settings.PhaseTransformer]);
        static byte[][] Floats(params IEnumerable<double> values) => [.. values.Select(IecBytes.Float)];
        return kind switch
        {
            0 => (
                MeasurandsII,
                PhasesAndFrequency,
                [
                    Phase(0),
                    Phase(1),
                    Phase(2),
                    .. Enumerable.Repeat(NotSignificant, 5),
                    Measurand(memory[P220Memory.Frequency] / 100.0 / memory[P220Settings.Frequency]),
                ]
            ),
            1 => (
                PrivateFloats,
                MotorValues,
                Floats(
                    Amperes(P220Memory.CurrentN),
                    Amperes(P220Memory.NegativeSequence),
                    Amperes(P220Memory.PositiveSequence),
                    memory[P220Memory.ThermalState],
                    memory[P220Memory.Load]
                )
            ),
            2 => (
                PrivateFloats,
                Temperatures,
                Floats(
                    Enumerable.Range(P220Memory.FirstTemperature, 6).Select(address => (short)memory[address] / 10.0)
                )
            ),

            // Section 6.6 names ASDU 3 without its contents: this is the standard's for the earth current.
            _ => (
                MeasurandsI,
                EarthCurrent,
                [Measurand(Amperes(P220Memory.CurrentN) / memory[P220Settings.EarthTransformer]), NotSignificant]
            ),
        };
    }

    private static byte[] Measurand(double shareOfNominal)
    {
        var value = (long)Math.Round(shareOfNominal / FullScaleInNominals * FullScale);
        if (value >= FullScale)
        {
            return IecBytes.Number(((FullScale - 1) << FlagBits) | OverflowFlag, 2);
        }

        return IecBytes.Number(value << FlagBits, 2);
    }
}
