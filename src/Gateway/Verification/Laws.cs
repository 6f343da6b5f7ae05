namespace Gateway.Verification;

/// <summary>
/// The physical laws between measurements. Each gives the doubt that its samples raise. <see cref="Relations"/> finds
/// the tags that they apply to.
/// </summary>
internal static class Laws
{
    // Meters show no power below their starting current.
    private const double SmallestPower = 20;
    private const double SmallestInverterPower = 10 * SmallestPower;
    private const double SmallestMean = 0.1;
    private const double SmallestStrayVoltage = 1.5;
    private const double LowestPowerFactor = 0.3;

    // Values come from different moments, so a law holds only roughly.
    private const double ExactRatio = 1.05;
    private const double ToleratedRatio = 1.35;
    private const double DoubtfulRatio = 2.5;
    private const double SumTolerance = 0.1;

    public static Doubt PhasesAddUp(Sample total, Sample[] phases) =>
        CompareSum(phases, total, share: 1, SmallestPower, "the phases should add up to the total");

    public static Doubt PhasesGiveMean(Sample mean, Sample[] phases) =>
        CompareSum(phases, mean, share: 1.0 / 3, SmallestMean, "the phases should give the mean");

    /// <summary>A total of both directions is their sum on some meters, and their difference on others.</summary>
    public static Doubt DirectionsGiveTotal(Sample total, Sample import, Sample export)
    {
        var errorAsDifference = Math.Abs(total.Size - Math.Abs(import.Size - export.Size));
        var rounding = total.Step + import.Step + export.Step;
        if (errorAsDifference <= (total.Size / 1000) + rounding)
        {
            return Doubt.None;
        }

        return CompareSum([import, export], total, share: 1, SmallestPower, "import and export should give the total");
    }

    public static Doubt PhasesAreAlike(Sample first, Sample second) =>
        CompareVoltages(first, second, ratio: 1, "the phases should be alike");

    public static Doubt LineVoltageSuitsPhase(Sample line, Sample phase) =>
        CompareVoltages(line, phase, Math.Sqrt(3), "the line voltage should be √3 times the phase's");

    public static Doubt VoltageSuitsFrequency(Sample voltage, Sample frequency)
    {
        if (IsLive(voltage) && frequency.IsZero)
        {
            return Doubt.Odd("a live voltage has a frequency");
        }

        var isTooLowForGrid = !IsLive(voltage) && !voltage.IsZero;
        if (isTooLowForGrid && !frequency.IsZero)
        {
            return Doubt.Odd("no grid has that voltage");
        }

        return Doubt.None;
    }

    public static Doubt VoltageIsLiveOrDead(Sample voltage)
    {
        var isInBetween = !IsLive(voltage) && voltage.Size > SmallestStrayVoltage;
        if (isInBetween)
        {
            return Doubt.Odd("no grid has that voltage");
        }

        return Doubt.None;
    }

    public static Doubt FactorGivesActivePower(Sample active, Sample apparent, Sample factor)
    {
        var slack = PowerSlack(active, apparent, factor) + (apparent.Size * factor.Step);
        return Compare(
            active.Size,
            apparent.Size * factor.Size,
            slack,
            "active power should be apparent power × power factor"
        );
    }

    public static Doubt PowersGiveApparentPower(Sample active, Sample reactive, Sample apparent)
    {
        var expected = double.Hypot(active.Value, reactive.Value);
        var slack = PowerSlack(active, reactive, apparent);
        return Compare(expected, apparent.Size, slack, "active and reactive power should give the apparent power");
    }

    /// <summary>Q × cos φ = P × sin φ.</summary>
    public static Doubt PowersGiveFactor(Sample active, Sample reactive, Sample factor)
    {
        var sine = Math.Sqrt(Math.Max(0, 1 - (factor.Value * factor.Value)));
        var slack = PowerSlack(active, reactive, factor) + (active.Size * 0.25);
        return Compare(
            reactive.Size * factor.Size,
            active.Size * sine,
            slack,
            "active and reactive power should give the power factor"
        );
    }

    public static Doubt ProductGivesApparentPower(VoltAmperes product, Sample apparent) =>
        CompareProduct(
            product,
            product.Size,
            apparent.Size,
            apparent.Step,
            "voltage × current should give the apparent power"
        );

    public static Doubt ProductAndFactorGivePower(VoltAmperes product, Sample factor, Sample active) =>
        CompareProduct(
            product,
            product.Size * factor.Size,
            active.Size,
            active.Step,
            "voltage × current × power factor should give the power"
        );

    public static Doubt ProductGivesPowers(VoltAmperes product, Sample reactive, Sample active)
    {
        var apparent = double.Hypot(reactive.Value, active.Value);
        return CompareProduct(product, product.Size, apparent, active.Step, "voltage × current should give the powers");
    }

    /// <summary>For a device that gives no power factor, so that any usual one passes.</summary>
    public static Doubt ProductGivesAboutPower(VoltAmperes product, Sample active)
    {
        var expected = Math.Clamp(active.Size, product.Size * LowestPowerFactor, product.Size);
        var doubt = CompareProduct(
            product,
            expected,
            active.Size,
            active.Step,
            "voltage × current should give about the power"
        );

        // An idle load may draw only reactive current.
        var isIdle = product.Currents[0].Size < 1 && active.Size < product.Size;
        if (isIdle && doubt.IsStrong)
        {
            return Doubt.Unusual;
        }

        return doubt;
    }

    /// <summary>Generators have from 12 to 2 poles, which gives from 10 to 60 rpm for each hertz.</summary>
    public static Doubt SpeedSuitsFrequency(Sample speed, Sample frequency)
    {
        if (speed.IsZero || frequency.IsZero)
        {
            return Doubt.None;
        }

        var nearestPossible = Math.Clamp(speed.Size, frequency.Size * 10, frequency.Size * 60);
        return Compare(speed.Size, nearestPossible, slack: 0, "the engine's speed should suit the frequency");
    }

    public static Doubt InverterPassesPowerOn(Sample direct, Sample alternating) =>
        Compare(direct.Size, alternating.Size, SmallestInverterPower, "an inverter's DC and AC power should be alike");

    /// <param name="inputs">The voltage and then the current of each input.</param>
    public static Doubt InputsGiveDirectPower(Sample[] inputs, Sample total)
    {
        var sum = inputs.Chunk(2).Sum(input => input[0].Size * input[1].Size);
        var doubt = Compare(sum, total.Size, SmallestInverterPower, "the DC inputs should give the DC power");

        // The profile may leave inputs out, so their sum may fall short of the total.
        if (sum < total.Size && doubt.IsStrong)
        {
            return Doubt.Odd(doubt.Why!);
        }

        return doubt;
    }

    private static bool IsLive(Sample voltage) => voltage.Size >= UsualValues.SmallestLiveVoltage;

    private static double PowerSlack(params Sample[] samples) => SmallestPower + samples.Sum(sample => sample.Step);

    private static Doubt CompareVoltages(Sample first, Sample second, double ratio, string law)
    {
        // A phase may really be dead.
        if (first.IsZero != second.IsZero)
        {
            return Doubt.Silent;
        }

        if (!IsLive(first) && !IsLive(second))
        {
            return Doubt.None;
        }

        return Compare(first.Size, second.Size * ratio, slack: 1, law);
    }

    private static Doubt CompareProduct(VoltAmperes product, double expected, double power, double step, string law) =>
        Compare(expected, power, SmallestPower + step + product.Rounding, law, product.Spread);

    /// <summary>Judges whether two sizes are equal.</summary>
    /// <param name="slack">A difference that is always allowed, as for the rounding of registers.</param>
    /// <param name="spread">A further factor that is allowed.</param>
    private static Doubt Compare(double first, double second, double slack, string law, double spread = 1)
    {
        var larger = Math.Max(first, second);
        var smaller = Math.Min(first, second);
        var ratio = (larger - slack) / smaller / spread;
        if (larger <= slack || ratio <= ExactRatio)
        {
            return Doubt.None;
        }

        if (ratio <= ToleratedRatio)
        {
            return new Doubt(0.5);
        }

        if (smaller == 0)
        {
            return Doubt.Odd(law);
        }

        if (ratio <= DoubtfulRatio)
        {
            return new Doubt(5, law);
        }

        return Doubt.Suspect(law);
    }

    /// <param name="floor">Smaller sums are not judged.</param>
    private static Doubt CompareSum(Sample[] parts, Sample total, double share, double floor, string law)
    {
        var sum = parts.Sum(part => part.Value) * share;
        var size = Math.Max(parts.Sum(part => part.Size) * share, total.Size);
        if (size < floor)
        {
            return Doubt.None;
        }

        var error = Math.Abs(sum - total.Value) - parts.Sum(part => part.Step) - total.Step;
        return (error / size) switch
        {
            <= SumTolerance / 4 => Doubt.None,
            <= SumTolerance => Doubt.Unusual,
            _ => Doubt.Unlikely(law),
        };
    }
}

/// <summary>Voltage × current, summed over one or three phases.</summary>
/// <param name="Share">1/√3 where the voltages are between phases, and otherwise 1.</param>
/// <param name="Spread">√3 where one voltage and one current may stand for three phases, and otherwise 1.</param>
internal sealed record VoltAmperes(Sample[] Voltages, Sample[] Currents, double Share, double Spread)
{
    public double Size { get; } =
        Voltages.Zip(Currents, (voltage, current) => voltage.Size * current.Size).Sum() * Share;

    /// <summary>How far the rounding of the registers can move it.</summary>
    public double Rounding =>
        Voltages
            .Zip(Currents, (voltage, current) => (voltage.Size * current.Step) + (current.Size * voltage.Step))
            .Sum();
}
