namespace Gateway.Model;

/// <summary>
/// Reads the fields that place and scale a tag. A write rule has the same fields, and inherits those that it lacks from
/// its tag.
/// </summary>
internal sealed class LayoutReader(
    ProfileProtocol protocol,
    IReadOnlyDictionary<string, Enumeration> enums,
    bool hasDriver
)
{
    private const decimal SmallestScale = 1e-12m;
    private const decimal LargestScale = 1e12m;

    // An enumeration in a group, a format or the defaults is read once for all its tags.
    private readonly Dictionary<DocumentNode, Enumeration> _inlineEnums = [];

    public ProfileProtocol Protocol => protocol;

    public static Enumeration ReadEnumeration(DocumentNode node)
    {
        var names = new Dictionary<long, string>();
        foreach (var member in node.Members())
        {
            var isCode =
                NodeValues.TryParseNumber(member.Key, out var code)
                && decimal.IsInteger(code)
                && code >= long.MinValue
                && code <= long.MaxValue;
            if (!member.Expect(isCode, "a whole number as the key, as in \"0\": \"stop\""))
            {
                continue;
            }

            var name = member.Text();
            if (name is not null && !names.TryAdd((long)code, name))
            {
                member.Report("This code is given twice.");
            }
        }

        return new Enumeration(names);
    }

    /// <param name="tagLayout">Null when reading a tag. When reading a write rule, the layout of its tag.</param>
    public TagLayout Read(DocumentNode node, Repetition repetition, TagLayout? tagLayout = null)
    {
        var layout = tagLayout ?? new TagLayout(TagType.U16);
        if (ReadType(node, isRequired: tagLayout is null) is { } type)
        {
            layout = layout with { Type = type };
        }

        layout = layout with
        {
            Scale = node["scale"]?.Number() ?? layout.Scale,
            Offset = node["offset"]?.Number() ?? layout.Offset,
            Enum = node["enum"] is { } names ? FindEnumeration(names) : ImpliedEnumeration(layout.Type, tagLayout),
            Sentinels = node["sentinels"]?.Items().Select(ReadSentinel).ToArray() ?? layout.Sentinels,
        };
        if (Math.Abs(layout.Scale) is < SmallestScale or > LargestScale)
        {
            node.Report("The scale's size must be from 1e-12 to 1e12.");
            layout = layout with { Scale = 1 };
        }

        var isNumber = layout.Enum is null && !layout.IsBoolean && !layout.IsText;
        var isScaled = layout.Scale != 1 || layout.Offset != 0;
        if (isScaled && !isNumber)
        {
            node.Report("Only a number can have a scale or an offset.");
        }

        if (layout.Enum is not null && (layout.IsFloat || layout.IsText))
        {
            node.Report("An enumeration needs a whole-number or boolean type.");
        }

        return protocol switch
        {
            ProfileProtocol.Modbus => new ModbusPlaceReader(node, repetition, tagLayout, hasDriver).Read(layout),
            ProfileProtocol.Iec101 => ReadIec101Place(node, repetition, layout),
            _ => ReadIec103Place(node, repetition, layout),
        };
    }

    private static Enumeration? ImpliedEnumeration(TagType type, TagLayout? tagLayout)
    {
        if (tagLayout is null)
        {
            return type == TagType.Double ? Enumeration.DoublePoint : null;
        }

        // The rest is for a write rule. A command has fewer states than the point that reports them.
        var hasStandardNames = tagLayout.Enum == Enumeration.DoublePoint;
        if (type == TagType.Double && (tagLayout.Type != TagType.Double || hasStandardNames))
        {
            return Enumeration.DoubleCommand;
        }

        if (type == TagType.Double && tagLayout.Enum is not null)
        {
            var commandStates = tagLayout.Enum.Names.Where(pair =>
                Enumeration.DoubleCommand.Names.ContainsKey(pair.Key)
            );
            return new Enumeration(commandStates.ToDictionary());
        }

        if (type == TagType.Step)
        {
            return Enumeration.StepCommand;
        }

        return hasStandardNames ? null : tagLayout.Enum;
    }

    private static Sentinel ReadSentinel(DocumentNode node)
    {
        var from = node["value"]?.Number() ?? node.Required("from")?.Number() ?? 0;
        var sentinel = new Sentinel(from, node["to"]?.Number() ?? from, node["reason"]?.Name() ?? Reasons.NotAvailable);
        node.Expect(sentinel.From <= sentinel.To, "\"from\" to be no more than \"to\"");
        node.RefuseOtherKeys();
        return sentinel;
    }

    private TagType? ReadType(DocumentNode node, bool isRequired)
    {
        var typeNode = node.Member("type", isRequired);
        var type = typeNode?.Choice<TagType>();

        // A vendor's procedure may fill a tag of any type.
        if (type is null || hasDriver)
        {
            return type;
        }

        var isIecType = type is >= TagType.Single and <= TagType.Counter;
        var isIecProtocol = protocol != ProfileProtocol.Modbus;
        if (isIecType != isIecProtocol)
        {
            typeNode!.Report($"{Names.Of(type.Value)} is not a type of {Names.Of(protocol)}.");
        }

        return type;
    }

    private Enumeration? FindEnumeration(DocumentNode node)
    {
        if (node.IsObject)
        {
            if (!_inlineEnums.TryGetValue(node, out var inline))
            {
                inline = ReadEnumeration(node);
                _inlineEnums.Add(node, inline);
            }

            return inline;
        }

        var name = node.Text();
        if (name is not null && !enums.ContainsKey(name))
        {
            node.Report($"\"enums\" has no \"{name}\".{Names.Suggest(name, enums.Keys)}");
        }

        return enums.GetValueOrDefault(name ?? "");
    }

    private TagLayout ReadIec101Place(DocumentNode node, Repetition repetition, TagLayout layout)
    {
        var ioa = AddressField(node, "ioa", layout.Ioa);
        return layout with { Ioa = repetition.ReadAddress(ioa, ProtocolLimits.MaxObjectAddress) ?? layout.Ioa };
    }

    private TagLayout ReadIec103Place(DocumentNode node, Repetition repetition, TagLayout layout)
    {
        var fun = AddressField(node, "fun", layout.Fun)?.Integer(0, ProtocolLimits.MaxFunctionType);
        var inf = repetition.ReadAddress(AddressField(node, "inf", layout.Inf), ProtocolLimits.MaxInformationNumber);
        var element = node["element"]?.Integer(0, ProtocolLimits.MaxElementIndex);
        return layout with { Fun = fun ?? layout.Fun, Inf = inf ?? layout.Inf, Element = element ?? layout.Element };
    }

    // A write rule inherits the field from its tag, and a tag that a vendor's procedure fills needs none.
    private DocumentNode? AddressField(DocumentNode node, string key, int? inherited) =>
        node.Member(key, isRequired: inherited is null && !hasDriver);
}
