namespace Gateway.Tests.Library;

public enum Load
{
    Loaded,
    Idle,
    Exporting,
}

/// <summary>What the devices of one site measure: physically consistent, with seeded variation.</summary>
internal sealed class Installation
{
    public static readonly string[] Phases = ["a", "b", "c"];
    public static readonly string[] Pairs = ["ab", "bc", "ca"];
    private readonly Dictionary<string, double> _values = [];
    private readonly Random _random;
    private readonly Load _load;

    /// <param name="volts">Between a phase and neutral.</param>
    public Installation(int seed, Load load, double volts, double hertz, bool isSinglePhase)
    {
        _random = new Random(seed);
        _load = load;
        AddAlternating(volts, hertz, isSinglePhase ? 1 : 3);
        AddDirect();
        var isRunning = load != Load.Idle;
        _values["control_mode"] = 1;
        _values["oil_pressure"] = isRunning ? Between(280, 520) : 0;
        _values["coolant_temperature"] = isRunning ? Between(75, 95) : Between(-15, 25);
        _values["oil_temperature"] = isRunning ? Between(85, 110) : Between(-15, 25);
        _values["fuel_level"] = Between(20, 100);
        _values["engine_speed"] = _values["frequency"] * 30;
        _values["engine_run_time"] = Between(50, 9000) * 3600;
        _values["internal_temperature"] = Between(22, 60);
        _values["battery_temperature"] = Between(-10, 35);
        _values["state_of_charge"] = Between(20, 100);
    }

    /// <summary>A name with a prefix, such as grid_frequency, gives the value of the name without it.</summary>
    public double this[string name] =>
        _values.TryGetValue(name, out var value) ? value : _values[name[(name.IndexOf('_') + 1)..]];

    private double Between(double least, double most) => least + (_random.NextDouble() * (most - least));

    private void Add(string name, string phase, double value)
    {
        _values[$"{name}_{phase}"] = value;
        _values[name] = _values.GetValueOrDefault(name) + value;
    }

    private void AddAlternating(double volts, double hertz, int phases)
    {
        var level = volts * Between(0.96, 1.05);
        var amperes = _load == Load.Idle ? 0 : Between(3, 30);
        var imported = Between(500, 40_000) * (volts > 1000 ? 50 : 1);
        var exported = imported * Between(0.02, 0.6);
        _values["frequency"] = hertz + Between(-0.08, 0.08);
        foreach (var (phase, pair) in Phases.Zip(Pairs).Take(phases))
        {
            var voltage = level * Between(0.99, 1.01);
            var current = amperes * Between(0.6, 1.3);
            var direction = _load == Load.Exporting ? -1 : 1;
            var factor = _load == Load.Idle ? 1 : Between(0.75, 0.99) * direction;
            _values[$"voltage_{phase}"] = voltage;
            _values[$"voltage_{pair}"] = level * Math.Sqrt(3) * Between(0.99, 1.01);
            _values[$"voltage_thd_{phase}"] = Between(1, 4);
            _values[$"power_factor_{phase}"] = factor;
            Add("current", phase, current);
            Add("apparent_power", phase, voltage * current);
            Add("active_power", phase, voltage * current * factor);
            Add("reactive_power", phase, voltage * current * Math.Sqrt(1 - (factor * factor)));
            Add("active_energy_import", phase, imported * Between(0.7, 1.3));
            Add("active_energy_export", phase, exported * Between(0.7, 1.3));
        }

        _values["voltage"] = _values["voltage_a"];
        _values["current_average"] = _values["current"] / phases;
        _values["power_factor"] = _load == Load.Idle ? 1 : _values["active_power"] / _values["apparent_power"];
        _values["reactive_energy_import"] = imported * Between(0.1, 0.9);
        _values["reactive_energy_export"] = exported * Between(0.1, 0.9);
        _values["active_energy"] = _values["active_energy_import"] + _values["active_energy_export"];
        _values["reactive_energy"] = _values["reactive_energy_import"] + _values["reactive_energy_export"];
        _values["active_energy_produced"] = exported;
    }

    private void AddDirect()
    {
        _values["dc_power"] = Math.Abs(_values["active_power"]) / 0.97;
        foreach (var input in new[] { "pv1", "pv2" })
        {
            _values[$"{input}_voltage"] = _load == Load.Idle ? 0 : Between(350, 750);
            _values[$"{input}_current"] =
                _load == Load.Idle ? 0 : _values["dc_power"] / 2 / _values[$"{input}_voltage"];
        }

        var battery = Between(12.2, 14.2) * _random.Next(1, 3);
        _values["battery_voltage"] = battery;
        _values["pv_voltage"] = _load == Load.Loaded ? Between(35, 90) : 0;
        _values["pv_current"] = _load == Load.Loaded ? Between(2, 8) : 0;
        _values["pv_power"] = _values["pv_voltage"] * _values["pv_current"];
        _values["charging_power"] = _values["pv_power"] * 0.96;
        _values["load_voltage"] = battery;
        _values["load_current"] = _load == Load.Idle ? 0 : Between(1, 9);
        _values["load_power"] = battery * _values["load_current"];
        _values["battery_current"] = (_values["charging_power"] - _values["load_power"]) / battery;
        _values["energy_produced"] = Between(50, 3000);
        _values["energy_consumed"] = Between(20, 1500);
    }
}
