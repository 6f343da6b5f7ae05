using System.Numerics;

namespace Gateway.Simulator.Et;

/// <summary>A three-phase feeder whose load drifts, as a function of time alone.</summary>
internal static class EtFeeder
{
    /// <returns>Parameters 1 to 31 as fractions of their nominal values, by the formulas of table 1-a.</returns>
    public static double[] At(TimeSpan elapsed)
    {
        double Wave(double period, int phase = 0) =>
            Math.Sin((2 * Math.PI * elapsed.TotalSeconds / period) + (phase * 0.4));
        static T[] Phases<T>(Func<int, T> of) => [of(0), of(1), of(2)];

        var voltages = Phases(n =>
            Complex.FromPolarCoordinates(1.01 - (0.004 * n) + (0.012 * Wave(23, n)), -2 * Math.PI * n / 3)
        );
        var currents = Phases(n =>
            Complex.FromPolarCoordinates(
                0.6 + (0.01 * n) + (0.1 * Wave(60, n)),
                voltages[n].Phase - 0.42 - (0.05 * Wave(90))
            )
        );
        var powers = Phases(n => voltages[n] * Complex.Conjugate(currents[n]));
        var phase = Phases(n => voltages[n].Magnitude);
        var line = Phases(n => (voltages[n] - voltages[(n + 1) % 3]).Magnitude / Math.Sqrt(3));
        var current = Phases(n => currents[n].Magnitude);
        var active = Phases(n => powers[n].Real);
        var reactive = Phases(n => powers[n].Imaginary);
        var apparent = Phases(n => powers[n].Magnitude);
        return
        [
            .. phase,
            (voltages[0] + voltages[1] + voltages[2]).Magnitude,
            .. current,
            (currents[0] + currents[1] + currents[2]).Magnitude,
            .. line,
            .. active,
            active.Average(),
            .. reactive,
            reactive.Average(),
            .. apparent,
            apparent.Average(),
            .. Phases(n => active[n] / apparent[n]),
            active.Sum() / apparent.Sum(),
            1 + (0.0008 * Wave(17)),
            phase.Average(),
            current.Average(),
            line.Average(),
        ];
    }
}
