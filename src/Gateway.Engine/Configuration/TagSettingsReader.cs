using Gateway.Model;

namespace Gateway.Engine.Configuration;

/// <summary>Reads what a site says about the tags of one device: its Writable list and its Tags section.</summary>
internal static class TagSettingsReader
{
    public static HashSet<string> ReadWritable(DocumentNode? list, Profile profile)
    {
        HashSet<string> writable = [];
        foreach (var item in list?.Items() ?? [])
        {
            var name = item.Text();
            var tag = name is null ? null : FindTag(item, name, profile, mustBeWritable: true);
            if (tag is not null)
            {
                writable.Add(tag.Name);
            }
        }

        return writable;
    }

    /// <returns>The profile with the tags that have a Compute member, or the same profile if none has.</returns>
    public static Profile AddComputedTags(Profile profile, IReadOnlyList<DocumentNode> nodes)
    {
        List<TagDefinition> added = [];
        foreach (var node in nodes)
        {
            var formula = node["Compute"]?.Condition();
            var unit = node["Unit"]?.Text();
            var label = node["Label"]?.Text();
            if (formula is null)
            {
                node.Expect(unit is null && label is null, "Unit and Label only beside Compute");
            }
            else if (profile.Tags.Any(tag => tag.Name.Equals(node.Key, StringComparison.OrdinalIgnoreCase)))
            {
                node.Report(
                    $"Profile {profile.Name} already has a tag {node.Key}. Give the computed tag another name."
                );
            }
            else if (node.CheckName(node.Key))
            {
                var index = profile.Tags.Count + added.Count;
                added.Add(
                    new TagDefinition(index, node.Key, new TagLayout(TagType.F64))
                    {
                        Compute = formula,
                        Unit = unit,
                        Label = label,
                    }
                );
            }
        }

        return added.Count == 0 ? profile : profile.WithTags([.. profile.Tags, .. added]);
    }

    public static TagSettings Read(DocumentNode node, Profile profile)
    {
        var settings = new TagSettings
        {
            Deadband = node["Deadband"]?.Number() is { } deadband ? (double)Math.Abs(deadband) : null,
            Min = node["Min"]?.Number(),
            Max = node["Max"]?.Number(),
            Values = node["Values"]?.Values() ?? [],
            When = node["When"]?.Condition(),
            Select = node["Select"]?.Flag() ?? false,
            MinInterval = node["MinIntervalMs"]?.Milliseconds() ?? TimeSpan.Zero,
            SkipUnchanged = node["SkipUnchanged"]?.Flag() ?? false,
        };
        node.RefuseOtherKeys();
        var tag = FindTag(node, node.Key, profile, mustBeWritable: settings.HasWriteRules);
        if (tag?.Write is not null)
        {
            CheckAgainstProfile(node, settings, tag, tag.Write);
        }

        return settings;
    }

    private static void CheckAgainstProfile(DocumentNode node, TagSettings settings, TagDefinition tag, WriteRule rule)
    {
        if (settings.SkipUnchanged && !tag.IsReadable)
        {
            node.Report("SkipUnchanged needs a tag that is read, and this one is only written.");
        }

        if (settings.Min < rule.Min || settings.Max > rule.Max)
        {
            node.Report($"A site can only tighten the profile's limits, {rule.Min} to {rule.Max}.");
        }
        else if ((settings.Min ?? rule.Min) > (settings.Max ?? rule.Max))
        {
            node.Report("The minimum is above the maximum.");
        }
        else if ((settings.Min ?? settings.Max) is not null && rule.Layout.ValueType is not ("integer" or "number"))
        {
            node.Report("Min and Max are for numbers. Use Values for this tag.");
        }

        foreach (var value in settings.Values)
        {
            var refusal = rule.ToRaw(value, out _);
            if (refusal is not null)
            {
                node.Report($"Values lists {value}, which cannot be written. {refusal.Message}");
            }
        }
    }

    private static TagDefinition? FindTag(DocumentNode node, string name, Profile profile, bool mustBeWritable)
    {
        var tag = profile.FindTag(name);
        if (tag is null)
        {
            var suggestion = Names.Suggest(name, profile.Tags.Select(other => other.Name));
            node.Report($"Profile {profile.Name} has no tag \"{name}\".{suggestion}");
        }
        else if (mustBeWritable && tag.Write is null)
        {
            node.Report($"Profile {profile.Name} cannot write {name}.");
        }

        return tag;
    }
}
