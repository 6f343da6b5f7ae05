namespace Gateway.Verification;

/// <summary>Finds the tags of a device that <see cref="Laws"/> tie together, and makes a check for each law.</summary>
internal sealed class Relations
{
    private static readonly string[] Phases = ["a", "b", "c"];
    private static readonly string[] Pairs = ["ab", "bc", "ca"];
    private static readonly Quantity[] Powers = [Quantity.ActivePower, Quantity.ReactivePower, Quantity.ApparentPower];
    private readonly Dictionary<(string Circuit, Quantity Quantity, string Phase), int> _tags = [];
    private readonly IReadOnlyList<Meaning> _meanings;
    private readonly UsualValues _usual;

    public Relations(IReadOnlyList<Meaning> meanings, IReadOnlyList<string?> units, UsualValues usual)
    {
        _meanings = meanings;
        _usual = usual;
        foreach (var (index, meaning) in meanings.Index().Where(tag => !tag.Item.IsSetting))
        {
            // Active and reactive energy differ only in their units.
            var isEnergy = meaning.Quantity == Quantity.Energy;
            var circuit = isEnergy ? $"{meaning.Circuit} {units[index]}" : meaning.Circuit;
            _tags.TryAdd((circuit, meaning.Quantity, meaning.Phase), index);
        }

        foreach (var circuit in _tags.Keys.Select(key => key.Circuit).Distinct())
        {
            AddCircuit(circuit);
        }

        AddEngine();
        AddInverter();
    }

    public List<Check> Checks { get; } = [];

    private int? Find(string circuit, Quantity quantity, string phase = "") =>
        _tags.TryGetValue((circuit, quantity, phase), out var index) ? index : null;

    private int?[] FindEach(string circuit, Quantity quantity, string[] phases) =>
        Array.ConvertAll(phases, phase => Find(circuit, quantity, phase));

    /// <summary>Adds a law, but only if the device has all of its tags.</summary>
    /// <param name="law">Is given the samples of these tags, in this order.</param>
    private void Add(int?[] tags, Func<Sample[], Doubt> law, bool compares = true)
    {
        if (tags.Contains(null))
        {
            return;
        }

        var positions = Array.ConvertAll(tags, tag => tag!.Value);
        Checks.Add(new Check(positions, Judge) { Compares = compares });

        Doubt Judge(Sample[] all)
        {
            var own = Array.ConvertAll(positions, position => all[position]);
            if (Array.TrueForAll(own, sample => sample.HasNumber))
            {
                return law(own);
            }

            return Doubt.Unusual;
        }
    }

    private void AddCircuit(string circuit)
    {
        AddVoltages(circuit);
        foreach (var phase in Phases.Append(""))
        {
            AddPowerTriangle(circuit, phase);
        }

        foreach (var phase in Phases)
        {
            var voltage = Find(circuit, Quantity.Voltage, phase);
            var current = Find(circuit, Quantity.Current, phase);
            AddProduct(circuit, phase, [voltage], [current]);
        }

        AddTotalProduct(circuit);
        AddDirections(circuit);
        foreach (var quantity in Powers.Append(Quantity.Energy))
        {
            var total = Find(circuit, quantity);
            Add([total, .. FindEach(circuit, quantity, Phases)], own => Laws.PhasesAddUp(own[0], own[1..]));
        }

        foreach (var quantity in new[] { Quantity.Current, Quantity.Voltage })
        {
            var mean = Find(circuit, quantity, Meaning.Mean);
            Add([mean, .. FindEach(circuit, quantity, Phases)], own => Laws.PhasesGiveMean(own[0], own[1..]));
        }
    }

    private void AddDirections(string circuit)
    {
        var total = Find(circuit, Quantity.Energy);
        var import = Find(circuit.Replace("energy ", "energy_import ", StringComparison.Ordinal), Quantity.Energy);
        var export = Find(circuit.Replace("energy ", "energy_export ", StringComparison.Ordinal), Quantity.Energy);
        if (import != export)
        {
            Add([total, import, export], own => Laws.DirectionsGiveTotal(own[0], own[1], own[2]));
        }
    }

    private void AddVoltages(string circuit)
    {
        var phases = FindEach(circuit, Quantity.Voltage, Phases);
        var pairs = FindEach(circuit, Quantity.Voltage, Pairs);
        int?[] voltages = [.. phases, .. pairs, Find(circuit, Quantity.Voltage)];
        var first = Array.Find(voltages, tag => tag is not null);
        if (first is null || !_usual.IsAlternating(_meanings[first.Value]))
        {
            return;
        }

        for (var i = 0; i < Phases.Length; i++)
        {
            var next = (i + 1) % Phases.Length;
            Add([phases[i], phases[next]], own => Laws.PhasesAreAlike(own[0], own[1]), compares: false);
            Add([pairs[i], pairs[next]], own => Laws.PhasesAreAlike(own[0], own[1]), compares: false);
            Add([pairs[i], phases[i]], own => Laws.LineVoltageSuitsPhase(own[0], own[1]));
        }

        var frequency = Find(circuit, Quantity.Frequency);
        foreach (var voltage in voltages)
        {
            if (frequency is null)
            {
                Add([voltage], own => Laws.VoltageIsLiveOrDead(own[0]), compares: false);
            }
            else
            {
                Add([voltage, frequency], own => Laws.VoltageSuitsFrequency(own[0], own[1]), compares: false);
            }
        }
    }

    private void AddPowerTriangle(string circuit, string phase)
    {
        var active = Find(circuit, Quantity.ActivePower, phase);
        var reactive = Find(circuit, Quantity.ReactivePower, phase);
        var apparent = Find(circuit, Quantity.ApparentPower, phase);
        var factor = Find(circuit, Quantity.PowerFactor, phase);
        Add([active, apparent, factor], own => Laws.FactorGivesActivePower(own[0], own[1], own[2]));
        Add([active, reactive, apparent], own => Laws.PowersGiveApparentPower(own[0], own[1], own[2]));
        Add([active, reactive, factor], own => Laws.PowersGiveFactor(own[0], own[1], own[2]));
    }

    private void AddTotalProduct(string circuit)
    {
        var currents = FindEach(circuit, Quantity.Current, Phases);
        if (currents[0] is null)
        {
            // One voltage and one current may stand for three phases.
            var voltage = Find(circuit, Quantity.Voltage);
            var isDirectCurrent = voltage is not null && _meanings[voltage.Value].IsDirectCurrent;
            var spread = isDirectCurrent ? 1 : Math.Sqrt(3);
            AddProduct(circuit, "", [voltage], [Find(circuit, Quantity.Current)], spread: spread);
            return;
        }

        // A device that gives each phase's power is checked phase by phase.
        if (Find(circuit, Quantity.ActivePower, "a") is not null)
        {
            return;
        }

        var voltages = FindEach(circuit, Quantity.Voltage, Phases);
        if (voltages[0] is not null)
        {
            AddProduct(circuit, "", voltages, currents);
        }
        else
        {
            AddProduct(circuit, "", FindEach(circuit, Quantity.Voltage, Pairs), currents, share: 1 / Math.Sqrt(3));
        }
    }

    /// <summary>Adds the most exact law about voltage × current that the device has the tags for.</summary>
    private void AddProduct(
        string circuit,
        string phase,
        int?[] voltages,
        int?[] currents,
        double share = 1,
        double spread = 1
    )
    {
        var apparent = Find(circuit, Quantity.ApparentPower, phase);
        var factor = Find(circuit, Quantity.PowerFactor, phase);
        var reactive = Find(circuit, Quantity.ReactivePower, phase);
        var active = Find(circuit, Quantity.ActivePower, phase);
        int?[] inputs = [.. voltages, .. currents];
        if (apparent is not null)
        {
            Add([.. inputs, apparent], own => Laws.ProductGivesApparentPower(Product(own), own[^1]));
        }
        else if (factor is not null)
        {
            Add([.. inputs, factor, active], own => Laws.ProductAndFactorGivePower(Product(own), own[^2], own[^1]));
        }
        else if (reactive is not null)
        {
            Add([.. inputs, reactive, active], own => Laws.ProductGivesPowers(Product(own), own[^2], own[^1]));
        }
        else
        {
            Add([.. inputs, active], own => Laws.ProductGivesAboutPower(Product(own), own[^1]));
        }

        VoltAmperes Product(Sample[] own) =>
            new(own[..voltages.Length], own[voltages.Length..inputs.Length], share, spread);
    }

    private void AddEngine()
    {
        var speed = Find("engine_speed", Quantity.Speed);
        var frequency = Find("", Quantity.Frequency);
        Add([speed, frequency], own => Laws.SpeedSuitsFrequency(own[0], own[1]));
    }

    private void AddInverter()
    {
        List<int?> inputs = [];
        foreach (var (key, position) in _tags)
        {
            if (key.Quantity == Quantity.Voltage && _meanings[position].Has("pv", "mppt"))
            {
                inputs.Add(position);
                inputs.Add(Find(key.Circuit, Quantity.Current, key.Phase));
            }
        }

        var direct = Find("dc", Quantity.ActivePower);
        if (inputs.Count > 0)
        {
            Add([.. inputs, direct], own => Laws.InputsGiveDirectPower(own[..^1], own[^1]));
        }

        // Without a battery, an inverter gives out nearly what its panels give it.
        if (!_meanings.Any(meaning => meaning.Has("battery", "charge")))
        {
            Add([direct, Find("", Quantity.ActivePower)], own => Laws.InverterPassesPowerOn(own[0], own[1]));
        }
    }
}
