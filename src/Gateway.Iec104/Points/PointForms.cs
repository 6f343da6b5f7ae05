using Gateway.Model;

namespace Gateway.Iec104;

/// <summary>What a map's entry says about the form of its values.</summary>
internal readonly record struct FormChoices(decimal? Scale, TagValue? On, TagValue? Off);

/// <summary>Chooses the form in which a tag is shown or commanded.</summary>
internal static class PointForms
{
    private const decimal LeastScale = 1e-12m;
    private const decimal GreatestScale = 1e12m;
    private static readonly TagValue OnName = TagValue.Of("on");
    private static readonly TagValue OffName = TagValue.Of("off");

    /// <summary>The type that a map gives the tag unless it is told another.</summary>
    public static PointType NaturalType(TagLayout layout)
    {
        var own = layout.OwnType();
        var isUnscaled = layout is { Scale: 1, Offset: 0, Type: not TagType.Normalized };
        if (own is not null && isUnscaled)
        {
            return own.Value;
        }

        if (layout.Enum is { } names)
        {
            if (names.Names.Count == 2 && HasOnAndOff(names))
            {
                return PointType.Double;
            }

            var fitsScaled = names.Names.Keys.All(code => code is >= short.MinValue and <= short.MaxValue);
            return fitsScaled ? PointType.Scaled : PointType.Bitstring;
        }

        return layout.IsBoolean ? PointType.Single : PointType.Float;
    }

    /// <summary>The form in which an IEC station itself has the object or the command.</summary>
    public static PointForm OwnForm(TagLayout layout)
    {
        var form = new PointForm((PointType)layout.Type) { Scale = layout.Scale, Offset = layout.Offset };
        return form with { States = StatesOf(layout) };
    }

    /// <param name="layout">Null for an object that the profile does not name, whose type is unknown.</param>
    /// <returns>Null if there is a problem.</returns>
    public static PointForm? ForMap(PointType type, TagLayout? layout, FormChoices choices, out string? problem)
    {
        var isSwitch = type is PointType.Single or PointType.Double;
        return Create(type, layout, choices, isSwitch, out problem);
    }

    /// <param name="layout">That of the tag's write rule.</param>
    /// <returns>Null if there is a problem.</returns>
    public static PointForm? ForMapCommand(
        PointType type,
        TagLayout layout,
        FormChoices choices,
        out string? problem
    ) => Create(type, layout, choices, type.IsSwitchCommand(), out problem);

    private static PointForm? Create(
        PointType type,
        TagLayout? layout,
        FormChoices choices,
        bool isSwitch,
        out string? problem
    )
    {
        problem = FindProblem(layout, choices);
        if (problem is not null)
        {
            return null;
        }

        if (!isSwitch)
        {
            return CreateNumber(type, layout, choices, out problem);
        }

        var states = SwitchStates(type, layout, choices);
        if (states is null)
        {
            problem = $"Say which values of the tag the {Names.Of(type)} type stands for, with \"On\" and \"Off\".";
            return null;
        }

        return new PointForm(type) { States = states };
    }

    private static PointForm? CreateNumber(PointType type, TagLayout? layout, FormChoices choices, out string? problem)
    {
        var states = layout is null ? [] : StatesOf(layout);
        if (type == PointType.Normalized && states.Count > 0)
        {
            problem = "A normalized value cannot hold the tag's codes. Use \"scaled\".";
            return null;
        }

        problem = null;
        return new PointForm(type) { Scale = choices.Scale ?? 1, States = states };
    }

    private static string? FindProblem(TagLayout? layout, FormChoices choices)
    {
        if (layout is { IsText: true })
        {
            return $"The tag is of type {layout.ValueType}, which IEC 104 cannot carry.";
        }

        if (choices.Scale is < LeastScale or > GreatestScale)
        {
            return "Scale must be from 1e-12 to 1e12.";
        }

        if (choices.Scale is not null && layout?.ValueType is "bool" or "enum")
        {
            return "Only a number has a Scale.";
        }

        if (choices.On is null && choices.Off is null)
        {
            return null;
        }

        if (choices.On is not { } on || choices.Off is not { } off || on == off)
        {
            return "Give both \"On\" and \"Off\", and give them different values.";
        }

        if (layout is null)
        {
            return null;
        }

        return CheckValue(layout, on) ?? CheckValue(layout, off);
    }

    private static string? CheckValue(TagLayout layout, TagValue value)
    {
        var known = StatesOf(layout).Select(state => state.Value).Distinct().ToList();
        if (known.Count == 0 && !value.IsNumeric)
        {
            return "\"On\" and \"Off\" must be numbers, as the tag is.";
        }

        if (known.Count > 0 && !known.Contains(value))
        {
            return $"\"On\" and \"Off\" must be among: {string.Join(", ", known)}.";
        }

        return null;
    }

    private static List<PointState> StatesOf(TagLayout layout)
    {
        if (layout.Enum is { } names)
        {
            return [.. names.Names.Select(pair => new PointState(pair.Key, TagValue.Of(pair.Value)))];
        }

        if (layout.IsBoolean)
        {
            return [new(0, TagValue.Of(false)), new(1, TagValue.Of(true))];
        }

        return [];
    }

    // A device's codes are never taken for IEC's: its 1 may mean on, where a double point's 1 means off.
    private static List<PointState>? SwitchStates(PointType type, TagLayout? layout, FormChoices choices)
    {
        if (choices is { On: { } on, Off: { } off })
        {
            return OnAndOff(type, on, off);
        }

        if (layout is null)
        {
            return [.. OnAndOff(type, TagValue.Of(true), TagValue.Of(false)), .. OnAndOff(type, OnName, OffName)];
        }

        if (layout.OwnType() == type)
        {
            return StatesOf(layout);
        }

        if (type == PointType.Step)
        {
            return null;
        }

        return layout switch
        {
            { Enum: { } names } when HasOnAndOff(names) => OnAndOff(type, OnName, OffName),
            { Enum: null, IsBoolean: true } => OnAndOff(type, TagValue.Of(true), TagValue.Of(false)),
            _ => null,
        };
    }

    // A step command has the codes of a double one: 1 is lower, and 2 is higher.
    private static List<PointState> OnAndOff(PointType type, TagValue on, TagValue off)
    {
        var offCode = type == PointType.Single ? 0 : 1;
        return [new(offCode, off), new(offCode + 1, on)];
    }

    private static bool HasOnAndOff(Enumeration names) =>
        names.CodeOf(OnName.AsText) is not null && names.CodeOf(OffName.AsText) is not null;
}
