using Gateway.Model;

namespace Gateway.Drivers.Caterpillar;

/// <summary>
/// The modules that supply values over J1939. The manual does not say what such a register holds once its module has
/// gone, so it may be the last value.
/// </summary>
internal sealed class EmcpModules(IDeviceContext context)
{
    private readonly Dictionary<TagDefinition, TagDefinition[]> _flagsOf = context
        .Settings.Profile.Tags.Where(tag => tag.Vendor.ContainsKey("modules"))
        .ToDictionary(tag => tag, tag => FindFlags(context.Settings.Profile, tag));

    /// <summary>The "online" tags to read before these tags.</summary>
    public List<TagDefinition> FlagsFor(IEnumerable<TagDefinition> tags) =>
        [.. tags.SelectMany(tag => _flagsOf.GetValueOrDefault(tag, [])).Distinct()];

    /// <summary>The controller reports every module that could supply the tag as offline.</summary>
    public bool IsCutOff(TagDefinition tag)
    {
        var flags = _flagsOf.GetValueOrDefault(tag, []);
        return flags.Length > 0 && Array.TrueForAll(flags, flag => context.Get(flag).Value == TagValue.Of(false));
    }

    private static TagDefinition[] FindFlags(Profile profile, TagDefinition tag)
    {
        var modules = tag.Vendor["modules"].ToString().Split(' ');
        return [.. modules.Select(module => profile.FindTag($"{module}_online")).OfType<TagDefinition>()];
    }
}
