using Gateway.Engine.Conditions;
using Gateway.Engine.Devices;
using Gateway.Model;

namespace Gateway.Engine.Commands.Conditions;

/// <summary>A tag that a condition reads.</summary>
/// <param name="Name">As it is written in the condition.</param>
internal sealed record ConditionInput(string Name, Device Device, TagDefinition Tag);

/// <summary>The result of evaluating a condition.</summary>
/// <param name="Holds">Null if that cannot be told.</param>
/// <param name="Detail">The inputs' values, or what is wrong with one.</param>
internal sealed record Judgement(bool? Holds, string Detail);

/// <summary>
/// A condition for one commanded value, tied to running devices. If a reload replaces one, its readings are bad from
/// then on.
/// </summary>
internal sealed class LiveCondition
{
    private readonly Term? _term;
    private readonly string _error = "";

    public LiveCondition(Condition condition, Plant plant, Device device, TagWrite write)
    {
        Text = condition.Text;
        Write = write;
        TagValue? newValue = write.Value.Kind == ValueKind.Null ? null : write.Value;
        Dictionary<string, Device?> devices = new() { [device.Name] = device };
        List<string> errors = [];
        try
        {
            // What the new value decides alone needs no input, as in "value == 'stop' or oil_pressure > 200".
            var compiled = new ConditionCompiler(device.Settings, write.Tag, Find, errors.Add).Compile(Text);
            _term = compiled?.Given(term => term is NewValue ? newValue : null);
            _error = string.Join(' ', errors);
        }
        catch (ArithmeticException error)
        {
            _error = Explain(error);
        }

        Inputs =
        [
            .. (_term?.Tags ?? [])
                .DistinctBy(tag => tag.Name)
                .Select(tag => new ConditionInput(tag.Name, devices[tag.Device]!, tag.Tag)),
        ];

        DeviceSettings? Find(string name)
        {
            var found = devices.GetValueOrDefault(name) ?? plant.FindDevice(name);
            devices[name] = found;
            return found?.Settings;
        }
    }

    public string Text { get; }

    public TagWrite Write { get; }

    public IReadOnlyList<ConditionInput> Inputs { get; }

    /// <param name="read">An input's reading; not good if it is too old for the purpose.</param>
    public Judgement Judge(Func<ConditionInput, Reading> read)
    {
        if (_term is null)
        {
            return new Judgement(null, _error);
        }

        Dictionary<string, TagValue> values = [];
        foreach (var input in Inputs)
        {
            var reading = read(input);
            if (!ConditionCompiler.Fits(reading.Value, input.Tag.Layout))
            {
                reading = reading.Doubted(Reasons.Invalid);
            }

            if (!reading.IsGood)
            {
                return new Judgement(null, $"{input.Name} is {reading.QualityName} ({reading.Reason})");
            }

            values[input.Name] = reading.Value;
        }

        try
        {
            var result = _term.Given(term => term is TagTerm tag ? values[tag.Name] : null);
            if (result is not Constant)
            {
                return new Judgement(null, $"the new value of {Write.Tag.Name} is not known");
            }

            return new Judgement(result is Constant { Value: true }, Describe(values));
        }
        catch (ArithmeticException error)
        {
            return new Judgement(null, Explain(error));
        }
    }

    private string Describe(Dictionary<string, TagValue> inputValues)
    {
        if (inputValues.Count == 0)
        {
            return $"value is {Write.Value}";
        }

        return string.Join(", ", inputValues.Select(pair => $"{pair.Key} is {pair.Value}"));
    }

    private static string Explain(ArithmeticException error) =>
        error is DivideByZeroException ? "it divides by zero" : "a number in it is too large";
}
