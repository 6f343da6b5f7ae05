namespace Gateway.Simulator;

/// <summary>
/// Turns the engine's state into the measured registers, in the resolutions and offsets of section 3.14.
/// </summary>
internal sealed class Emcp3Measurements(Emcp3Engine engine, Emcp3Setpoints setpoints, Dictionary<int, ushort> registers)
{
    private const int Cylinders = 12;
    private const int VoltageBc = Emcp3Register.LineVoltages + 1;
    private const int VoltageCa = Emcp3Register.LineVoltages + 2;
    private const int CurrentC = Emcp3Register.PhaseCurrents + 2;
    private const int VoltageA = Emcp3Register.PhaseVoltages;
    private const int VoltageB = Emcp3Register.PhaseVoltages + 1;
    private const int VoltageC = Emcp3Register.PhaseVoltages + 2;

    // The register that shows the spare analogue input, for each SPN that it can be given.
    private static readonly Dictionary<int, int> Levels = new()
    {
        [96] = Emcp3Register.SpareFuelLevel,
        [38] = Emcp3Register.SpareTankLevel,
        [98] = Emcp3Register.SpareOilLevel,
        [111] = Emcp3Register.SpareCoolantLevel,
    };
    private static readonly Dictionary<int, int> Pressures = new()
    {
        [137] = Emcp3Register.SpareExtinguisherPressure,
        [99] = Emcp3Register.SpareOilFilterPressure,
        [107] = Emcp3Register.SpareAirFilterPressure,
        [95] = Emcp3Register.SpareFuelFilterPressure,
        [82] = Emcp3Register.SpareStartingAirPressure,
    };
    private static readonly Dictionary<int, int> Temperatures = new()
    {
        [1122] = Emcp3Register.SpareRearBearingTemperature,
        [175] = Emcp3Register.SpareOilTemperature,
        [173] = Emcp3Register.SpareExhaustTemperature,
        [2433] = Emcp3Register.SpareRightExhaustTemperature,
        [2434] = Emcp3Register.SpareLeftExhaustTemperature,
        [171] = Emcp3Register.SpareAmbientTemperature,
    };

    // Table 11: the registers that each kind of connection cannot measure.
    private static readonly int[][] Unmeasured =
    [
        [],
        [Emcp3Register.AveragePhaseVoltage, VoltageA, VoltageB, VoltageC],
        [],
        [VoltageBc, VoltageCa, Emcp3Register.AveragePhaseVoltage, VoltageA, VoltageB, VoltageC, CurrentC],
        [VoltageBc, VoltageCa, VoltageC, CurrentC],
    ];

    /// <summary>In percent of the largest bias that the setpoints allow.</summary>
    public double VoltageBias { get; set; }

    public double SpeedBias { get; set; }

    /// <param name="drift">From -1 to 1: how far the readings stray from their usual values.</param>
    public void Update(double drift)
    {
        // A four-pole generator.
        var wantedSpeed =
            (setpoints[Emcp3Setpoints.NominalFrequency] * 30)
            + (setpoints[Emcp3Setpoints.MaxSpeedBias] * SpeedBias / 100);
        var wantedVolts =
            setpoints[Emcp3Setpoints.NominalVoltage]
            * (1 + (setpoints[Emcp3Setpoints.MaxVoltageBias] * VoltageBias / 10_000));
        var rpm = wantedSpeed * engine.Speed * (1 + (drift * 0.002));
        var load = engine.Load * (1 + (drift * 0.05));
        Put(Emcp3Register.Frequency, rpm / 30 * 128);
        Put(Emcp3Register.EngineSpeed, rpm * 8);
        Put(Emcp3Register.DesiredVoltage, wantedVolts);
        Percent(Emcp3Register.VoltageBias, VoltageBias);
        Put(Emcp3Register.DesiredSpeed, wantedSpeed * 8);
        Percent(Emcp3Register.SpeedBias, SpeedBias);
        Flag(Emcp3Register.FrequencyOk, engine.Speed == 1);
        Flag(Emcp3Register.VoltageOk, engine.Speed == 1);
        UpdateGenerator(wantedVolts * engine.Speed * (1 - (drift * 0.004)), load);
        UpdateEngine(load, drift);
        UpdateSpareInput(drift);
    }

    private void UpdateGenerator(double volts, double load)
    {
        var watts = load * setpoints[Emcp3Setpoints.RatedKw] * 1000;
        var voltAmperes = watts / Emcp3Engine.PowerFactor;
        var vars = watts * Math.Tan(Math.Acos(Emcp3Engine.PowerFactor));
        var amperes = load == 0 ? 0 : voltAmperes / Math.Sqrt(3) / volts;
        var factor = ((load == 0 ? 1 : Emcp3Engine.PowerFactor) + 1) * 16384;
        for (var phase = 0; phase < 3; phase++)
        {
            // The phases differ a little, so that a swap shows.
            var share = 1 + ((phase - 1) * 0.01);
            Put(Emcp3Register.LineVoltages + phase, volts * share);
            Put(Emcp3Register.PhaseCurrents + phase, amperes * share);
            Put(Emcp3Register.PhaseVoltages + phase, volts * share / Math.Sqrt(3));
            Power(Emcp3Register.PhaseActivePowers + (phase * 2), watts * share / 3);
            Power(Emcp3Register.PhaseApparentPowers + (phase * 2), voltAmperes * share / 3);
            Power(Emcp3Register.PhaseReactivePowers + (phase * 2), vars * share / 3);
            Put(Emcp3Register.PhasePowerFactors + phase, factor);
            Put(Emcp3Register.PhasePowerFactorsLagging + phase, 1);
        }

        Put(Emcp3Register.AverageLineVoltage, volts);
        Put(Emcp3Register.AverageCurrent, amperes);
        Put(Emcp3Register.PowerFactor, factor);
        Put(Emcp3Register.PowerFactorLagging, 1);
        Percent(Emcp3Register.ActivePowerPercent, load * 100);
        Power(Emcp3Register.ActivePower, watts);
        Power(Emcp3Register.ApparentPower, voltAmperes);
        Percent(Emcp3Register.ApparentPowerPercent, voltAmperes / setpoints[Emcp3Setpoints.RatedKva] / 10);
        Power(Emcp3Register.ReactivePower, vars);
        Percent(Emcp3Register.ReactivePowerPercent, load * 100);
        Pair(Emcp3Register.ActiveEnergy, Math.Floor(engine.Kwh));
        Pair(Emcp3Register.ReactiveEnergy, Math.Floor(engine.Kvarh));
        Put(Emcp3Register.AveragePhaseVoltage, volts / Math.Sqrt(3));
        Percent(Emcp3Register.VoltagePercent, volts / setpoints[Emcp3Setpoints.RatedVoltage] * 100);
        foreach (var number in Unmeasured[(int)setpoints[Emcp3Setpoints.Connection]])
        {
            registers[number] = Emcp3Map.NotAvailable;
        }
    }

    private void UpdateEngine(double load, double drift)
    {
        double Warmed(double working) => 20 + ((working - 20) * engine.Warmth) + (drift * 0.5);
        ReadOnlySpan<(int Number, int Celsius)> workingTemperatures =
        [
            (Emcp3Register.FrontBearingTemperature, 61),
            (Emcp3Register.RearBearingTemperature, 63),
            (Emcp3Register.WindingTemperatures, 91),
            (Emcp3Register.WindingTemperatures + 1, 92),
            (Emcp3Register.WindingTemperatures + 2, 93),
            (Emcp3Register.CoolantTemperature, 85),
            (Emcp3Register.EcmCoolantTemperature, 85),
            (Emcp3Register.LeftExhaustTemperature, 470),
            (Emcp3Register.RightExhaustTemperature, 475),
            (Emcp3Register.Intake1Temperature, 52),
            (Emcp3Register.Intake2Temperature, 53),
            (Emcp3Register.OilTemperature, 96),
        ];
        foreach (var (number, working) in workingTemperatures)
        {
            Celsius(number, Warmed(working));
        }

        // Twelve cylinders. The other eight, and the second auxiliary temperature, stay not available.
        for (var cylinder = 0; cylinder < Cylinders; cylinder++)
        {
            Celsius(Emcp3Register.CylinderTemperatures + cylinder, Warmed(440 + cylinder));
        }

        ReadOnlySpan<(int Number, int Kilopascals)> workingPressures =
        [
            (Emcp3Register.OilPressure, 410),
            (Emcp3Register.EcmOilPressure, 410),
            (Emcp3Register.FuelPressure, 520),
            (Emcp3Register.BoostPressure, 180),
            (Emcp3Register.OilFilterPressure, 35),
            (Emcp3Register.FuelFilterPressure, 18),
        ];
        foreach (var (number, kilopascals) in workingPressures)
        {
            Pressure(number, kilopascals * engine.Speed * (1 + (drift * 0.02)));
        }

        var charging = engine.Phase is Emcp3Phase.Running or Emcp3Phase.Cooldown;
        Put(Emcp3Register.BatteryVoltage, ((charging ? 27.6 : 25.45) + (drift * 0.2)) * 20);
        Pair(Emcp3Register.EngineHours, Math.Floor(engine.Hours * 20));
        Put(Emcp3Register.EngineState, (int)engine.Phase);
        Pair(Emcp3Register.CrankAttempts, engine.Cranks);
        Pair(Emcp3Register.SuccessfulStarts, engine.Starts);
        SmallPressure(Emcp3Register.CrankcasePressure, 0.5 * engine.Speed);
        SmallPressure(Emcp3Register.AirFilterPressure, 2.5 * engine.Speed);
        Pair(Emcp3Register.FuelUsed, engine.Hours * 90 * 2);
        Put(Emcp3Register.FuelRate, ((10 * engine.Speed) + (125 * load)) * 20);
        Pressure(Emcp3Register.AtmosphericPressure, 101);
        Percent(Emcp3Register.FuelLevel, 75);
        Put(Emcp3Register.BatteryCurrent, (charging ? 12 : -1) + 125);
        Put(Emcp3Register.EngineMode, (int)engine.Mode);
        Flag(Emcp3Register.Relay1, engine.Phase == Emcp3Phase.Starting);
        Flag(Emcp3Register.Relay2, charging || engine.Phase == Emcp3Phase.Starting);
        Put(Emcp3Register.EngineStatus, (int)engine.Status);
        Put(Emcp3Register.CooldownLeft, Math.Ceiling(engine.CooldownLeft));
    }

    private void UpdateSpareInput(double drift)
    {
        foreach (
            var unused in (int[])
                [
                    Emcp3Register.SpareLevel,
                    Emcp3Register.SpareTemperature,
                    Emcp3Register.SparePressure,
                    .. Levels.Values,
                    .. Pressures.Values,
                    .. Temperatures.Values,
                ]
        )
        {
            registers[unused] = Emcp3Map.NotAvailable;
        }

        var spn = setpoints[Emcp3Setpoints.AnalogEnabled] == 1 ? (int)setpoints[Emcp3Setpoints.AnalogSpn] : 0;
        if (Levels.TryGetValue(spn, out var number))
        {
            Percent(Emcp3Register.SpareLevel, 75);
            Percent(number, 75);
        }
        else if (Temperatures.TryGetValue(spn, out number))
        {
            Celsius(Emcp3Register.SpareTemperature, 20 + drift);
            Celsius(number, 20 + drift);
        }
        else if (Pressures.TryGetValue(spn, out number))
        {
            Pressure(Emcp3Register.SparePressure, 40);
            if (number == Emcp3Register.SpareAirFilterPressure)
            {
                SmallPressure(number, 40);
            }
            else
            {
                Pressure(number, 40);
            }
        }
    }

    private void Put(int number, double raw) =>
        registers[number] = (ushort)Math.Clamp(Math.Round(raw), 0, Emcp3Map.LargestValue);

    private void Flag(int number, bool on) => registers[number] = Convert.ToUInt16(on);

    private void Pressure(int number, double kilopascals) => Put(number, kilopascals * 8);

    private void SmallPressure(int number, double kilopascals) => Put(number, (kilopascals + 250) * 128);

    private void Percent(int number, double value) =>
        Put(number, (value + Emcp3Map.PercentOffset) * Emcp3Map.CountsInPercent);

    private void Celsius(int number, double value) => Put(number, (value + 273) * 32);

    private void Power(int number, double value) => Pair(number, value + 2_000_000_000);

    private void Pair(int number, double raw)
    {
        var words = RegisterWords.HighFirst((long)Math.Round(raw));
        registers[number] = words[0];
        registers[number + 1] = words[1];
    }
}
