using Gateway.Engine.Devices;
using Gateway.Model;

namespace Gateway.Engine.Commands;

/// <summary>Whether profile and site together permit a tag, and a value for it.</summary>
internal static class TagRules
{
    private const int MaxSuggestions = 100;
    private static readonly TagSettings NoSettings = new();

    public static TagSettings SiteRule(this Device device, TagDefinition tag) =>
        device.Settings.Tags.GetValueOrDefault(tag.Name, NoSettings);

    /// <summary>Whether the profile lists this value under the tag's "stop".</summary>
    public static bool IsStopValue(this TagWrite write) => write.Rule.Stop.Contains(write.Value);

    public static bool IsBitField(this TagWrite write) => write.Rule.Layout.Bits is not null;

    public static Refusal? CheckWritable(this Device device, string name)
    {
        var tag = device.FindTag(name);
        if (tag is null)
        {
            return UnknownTag(device, name);
        }

        if (tag.Write is null)
        {
            return NotPermitted($"Profile {device.Settings.Profile.Name} cannot write {name}.");
        }

        if (!device.Settings.Writable.Contains(name))
        {
            return NotPermitted($"{name} is not in the Writable list of {device.Name}.");
        }

        return null;
    }

    public static Refusal? CheckValue(this Device device, TagDefinition tag, TagValue value, out TagValue raw)
    {
        // The site's limits are checked apart from the profile's, whose minimum is where the steps start.
        var refusal = tag.Write!.ToRaw(value, out raw) ?? device.SiteLimits(tag).ToRaw(value, out _);
        if (refusal is null)
        {
            return null;
        }

        return new Refusal(refusal.Reason, $"{tag.Name}: {refusal.Message}");
    }

    public static WriteRule SiteLimits(this Device device, TagDefinition tag)
    {
        var site = device.SiteRule(tag);
        return new WriteRule(tag.Write!.Layout)
        {
            Min = site.Min,
            Max = site.Max,
            Values = site.Values,
        };
    }

    private static Refusal NotPermitted(string message) => new(CommandReasons.NotPermitted, message);

    private static Refusal UnknownTag(Device device, string name)
    {
        var suggestion = Names.Suggest(name, device.Settings.Writable.Take(MaxSuggestions));
        var message = $"{device.Name} has no tag \"{Names.Printable(name, Names.MaxLength)}\".{suggestion}";
        return new Refusal(CommandReasons.UnknownTag, message);
    }
}
