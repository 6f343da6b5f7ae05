using System.Collections.ObjectModel;

namespace Gateway.Model;

/// <summary>Reads a profile's tags, one after another, into <see cref="Tags"/>.</summary>
internal sealed class TagReader(
    LayoutReader layouts,
    IReadOnlyDictionary<string, DocumentNode> formats,
    ModbusLimits limits,
    ProfileSizeLimit sizeLimit
)
{
    private readonly HashSet<string> _names = new(StringComparer.OrdinalIgnoreCase);

    private readonly List<(int Index, DocumentNode Node)> _withParts = [];

    public List<TagDefinition> Tags { get; } = [];

    public void Read(DocumentNode written, DocumentNode? defaults, Repetition repetition)
    {
        if (sizeLimit.IsExceeded)
        {
            return;
        }

        var node = Merge(written, defaults);
        if (!sizeLimit.TryAddTag(node, repetition))
        {
            return;
        }

        var name = repetition.Fill(written.Key);
        var isValidName = node.CheckName(name);
        if (isValidName && !_names.Add(name))
        {
            node.Report($"There is already a tag named {name}.");
        }

        if (node["compute"] is { } formula)
        {
            Tags.Add(ReadComputed(name, formula, Merge(written, defaults: null), repetition));
            return;
        }

        var layout = layouts.Read(node, repetition);
        if (layout.Type == TagType.String && Merge(written, defaults: null)["order"] is null)
        {
            // The word order of a device's numbers says nothing about its text.
            layout = layout with { Order = WordOrder.ABCD };
        }

        if (TagParts.AreNeededBy(layout))
        {
            _withParts.Add((Tags.Count, node));
        }

        var tag = new TagDefinition(Tags.Count, name, layout)
        {
            Label = ReadLabel(node, repetition),
            Unit = node["unit"]?.Text(),
            Poll = node["poll"]?.Choice<PollClass>() ?? PollClass.Fast,
            Min = node["min"]?.Number(),
            Max = node["max"]?.Number(),
            Deadband = (double)Math.Abs(node["deadband"]?.Number() ?? 0),
            Vendor = ReadVendor(node["vendor"], repetition),
        };
        if (node["write"] is { } write)
        {
            tag = tag with { Write = WriteRuleReader.Read(write, tag, repetition, layouts) };
        }

        Tags.Add(tag);
        node.RefuseOtherKeys();
        if (tag.IsReadable && tag.Layout.Range is { } range)
        {
            CheckReadable(node, range);
        }

        if (layout.HighWord is { } highWord)
        {
            CheckReadable(node, highWord);
        }
    }

    /// <summary>Once all tags are read, ties each to its high word and its scale factor.</summary>
    public void LinkParts()
    {
        if (_withParts.Count == 0)
        {
            return;
        }

        var parts = new TagParts(Tags, limits);
        foreach (var (index, node) in _withParts)
        {
            Tags[index] = parts.Link(Tags[index], node);
        }
    }

    private static string? ReadLabel(DocumentNode node, Repetition repetition)
    {
        var label = node["label"]?.Text();
        return label is null ? null : repetition.Fill(label);
    }

    private static IReadOnlyDictionary<string, TagValue> ReadVendor(DocumentNode? node, Repetition repetition)
    {
        if (node is null)
        {
            return ReadOnlyDictionary<string, TagValue>.Empty;
        }

        return node.Members().ToDictionary(member => member.Key, member => ReadVendorFact(member, repetition));
    }

    private static TagValue ReadVendorFact(DocumentNode member, Repetition repetition)
    {
        // Text such as "10{n}" becomes a number once it is filled in.
        if (member.Scalar is not null && NodeValues.TryParseNumber(repetition.Fill(member.Scalar), out var number))
        {
            return TagValue.Of(number);
        }

        var value = member.Value() ?? TagValue.Null;
        return value.Kind == ValueKind.Text ? TagValue.Of(repetition.Fill(value.AsText)) : value;
    }

    /// <summary>
    /// The tag as written, with what it lacks taken from the defaults and from the format under "like".
    /// </summary>
    private DocumentNode Merge(DocumentNode written, DocumentNode? defaults)
    {
        var format = FindFormat(written.WithDefaults(defaults)["like"]);

        // The tag's own format counts before the defaults; one that the defaults name counts after them.
        DocumentNode merged;
        if (written["like"] is null)
        {
            merged = written.WithDefaults(defaults).WithDefaults(format);
        }
        else
        {
            merged = written.WithDefaults(format).WithDefaults(defaults);
        }

        merged.Allow("like");
        return merged;
    }

    private DocumentNode? FindFormat(DocumentNode? like)
    {
        var name = like?.Text();
        if (name is null)
        {
            return null;
        }

        if (!formats.TryGetValue(name, out var format))
        {
            like!.Report($"\"formats\" has no \"{name}\".{Names.Suggest(name, formats.Keys)}");
        }

        return format;
    }

    // A computed tag takes no defaults, since they place and scale registers. Its type follows from its expression, so
    // a "type" is only checked.
    private TagDefinition ReadComputed(string name, DocumentNode formula, DocumentNode node, Repetition repetition)
    {
        node.Allow("compute");
        node["type"]?.Choice<TagType>();
        var tag = new TagDefinition(Tags.Count, name, new TagLayout(TagType.F64))
        {
            Compute = repetition.Fill(formula.Condition()),
            Label = ReadLabel(node, repetition),
            Unit = node["unit"]?.Text(),
            Min = node["min"]?.Number(),
            Max = node["max"]?.Number(),
            Deadband = (double)Math.Abs(node["deadband"]?.Number() ?? 0),
        };
        if (node.Members().Any(member => member.Key.Equals("write", StringComparison.OrdinalIgnoreCase)))
        {
            node.Report("A computed tag cannot be written.");
        }
        else
        {
            node.RefuseOtherKeys();
        }

        return tag;
    }

    private void CheckReadable(DocumentNode node, AddressRange range)
    {
        if (limits.Protected.Any(range.Overlaps))
        {
            node.Report("The tag lies in a protected range, which is never published.");
        }
        else if (limits.BlockOf(range) is null && range.Count > limits.MaxRegisters)
        {
            node.Report($"The tag is longer than maxRegisters, {limits.MaxRegisters}.");
        }
    }
}
