using Gateway.Engine.Conditions;
using Gateway.Model;
using Gateway.Serial;

namespace Gateway.Engine.Devices;

/// <summary>A tag's expression, tied to running devices. It is worked out afresh for whoever asks.</summary>
internal sealed class ComputedTag
{
    private readonly Term? _term;

    public ComputedTag(TagDefinition tag, Device device, Func<string, Device?> findDevice)
    {
        Tag = tag;
        var compiler = new ConditionCompiler(
            device.Settings,
            written: null,
            name => findDevice(name)?.Settings,
            report: _ => { }
        );
        _term = compiler.CompileFormula(tag)?.Term;
        Inputs =
        [
            .. (_term?.Tags ?? [])
                .DistinctBy(input => input.Name)
                .Select(input => (input.Name, findDevice(input.Device)!, input.Tag)),
        ];
    }

    public TagDefinition Tag { get; }

    /// <summary>None of them is computed: such an input stands for its own inputs.</summary>
    public IReadOnlyList<(string Name, Device Device, TagDefinition Tag)> Inputs { get; }

    /// <summary>The result, with the worst quality and the oldest age of the inputs.</summary>
    public TagState Evaluate()
    {
        var age = TimeSpan.Zero;
        var worst = Reading.Good(TagValue.Of(true));
        Dictionary<string, TagValue> values = [];
        foreach (var (name, device, tag) in Inputs)
        {
            var (reading, inputAge) = device.Read(tag);
            if (!ConditionCompiler.Fits(reading.Value, tag.Layout))
            {
                reading = Reading.Bad(reading.Reason ?? Reasons.Invalid);
            }

            values[name] = reading.Value;
            age = TimeSpans.Max(age, inputAge);

            // "not_requested" is what makes a way out ask for the tag, so it goes before other reasons.
            if (reading.Quality < worst.Quality || reading.Reason == Reasons.NotRequested)
            {
                worst = reading;
            }
        }

        if (worst.Quality == Quality.Bad)
        {
            return new TagState(Reading.Bad(worst.Reason!), age);
        }

        var result = Reading.Good(Calculate(values));
        return new TagState(worst.IsGood ? result : result.Doubted(worst.Reason!), age);
    }

    /// <returns>Null if it divides by zero or overflows.</returns>
    private TagValue Calculate(Dictionary<string, TagValue> values)
    {
        try
        {
            return _term?.Given(term => term is TagTerm input ? values[input.Name] : null) switch
            {
                Constant { Value: bool flag } => TagValue.Of(flag),
                Constant { Value: decimal number } => TagValue.Of(number),
                Constant { Value: string text } => TagValue.Of(text),
                _ => TagValue.Null,
            };
        }
        catch (ArithmeticException)
        {
            return TagValue.Null;
        }
    }
}
