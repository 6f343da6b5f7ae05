using Gateway.Drivers;
using Gateway.Engine.Conditions;
using Gateway.Model;

namespace Gateway.Engine.Devices;

/// <summary>A profile's identity, for the device at one address of one line.</summary>
internal sealed class DeviceIdentity
{
    private readonly Term? _term;

    // Everything that decides which device is asked, and how its answer is read. It is only ever compared.
    private readonly string _target;
    private volatile bool _hasPassed;

    public DeviceIdentity(Condition condition, DeviceSettings device, LineSettings line)
    {
        Text = condition.Text;
        _term = Compile(condition, device, report: _ => { });
        Inputs = [.. (_term?.Tags ?? []).Select(term => term.Tag).DistinctBy(tag => tag.Index)];
        object?[] target =
        [
            line.Port.Port,
            line.Protocol,
            (line.LinkAddressSize, line.CommonAddressSize, line.CauseSize, line.ObjectAddressSize),
            device.Address,
            device.CommonAddress,
            device.Profile.Driver,
            Text,
            .. Inputs.Select(tag => Describe(tag.Layout, device)),
        ];
        _target = string.Join('\n', target);
    }

    public string Text { get; }

    public IReadOnlyList<TagDefinition> Inputs { get; }

    /// <summary>The device passed the check the last time that it answered one.</summary>
    public bool HasPassed
    {
        get => _hasPassed;
        set => _hasPassed = value;
    }

    /// <param name="report">Told each error.</param>
    /// <returns>Null if it has errors.</returns>
    public static Term? Compile(Condition condition, DeviceSettings device, Action<string> report)
    {
        var term = new ConditionCompiler(device, written: null, findDevice: null, report).Compile(condition.Text);
        if (term?.Tags.Any() == false)
        {
            report("An identity must rest on a tag that is read from the device.");
            return null;
        }

        return term;
    }

    /// <summary>Keeps the verdict from before a reload, if it is about the same device and condition.</summary>
    public void TakeOverFrom(IEnumerable<Device> earlier) =>
        HasPassed = earlier.Any(device => device.Identity is { HasPassed: true } old && old._target == _target);

    /// <returns>Null if the values that are there do not decide it.</returns>
    public bool? Judge(Func<TagDefinition, Reading> read)
    {
        try
        {
            var result = _term?.Given(term => term is TagTerm input ? ValueOf(input.Tag) : null);
            return result is Constant { Value: bool holds } ? holds : null;
        }
        catch (ArithmeticException)
        {
            return false;
        }

        // A model's number does not age, so one that has waited in a station's queue counts.
        TagValue? ValueOf(TagDefinition tag)
        {
            var reading = read(tag);
            var isUsable = reading.IsGood || reading is { Quality: Quality.Uncertain, Reason: Reasons.NotTopical };
            return isUsable && ConditionCompiler.Fits(reading.Value, tag.Layout) ? reading.Value : null;
        }
    }

    private static string Describe(TagLayout layout, DeviceSettings device)
    {
        var names = string.Join(' ', layout.Enum?.Names.Select(name => name.ToString()) ?? []);
        var plain = layout with { Enum = null, Sentinels = [] };
        return $"{plain} {device.OffsetOf(layout.Table)} {names} {string.Join(' ', layout.Sentinels)}";
    }
}
