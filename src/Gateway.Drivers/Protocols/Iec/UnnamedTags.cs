using Gateway.Model;

namespace Gateway.Drivers.Iec;

internal static class UnnamedTags
{
    /// <summary>Adds a tag for a point that the profile does not name.</summary>
    /// <returns>Null, with a notice, if that cannot be done.</returns>
    public static TagDefinition? AddUnnamed(this IDeviceContext context, string name, TagLayout layout)
    {
        TagDefinition? tag = null;
        if (context.Settings.Profile.FindTag(name) is null)
        {
            tag = context.AddTag(name, layout);
        }

        if (tag is null)
        {
            context.Notice(
                "unnamed objects",
                "Some objects that the profile does not name are left out: there are too many, "
                    + "or a tag has their name. Add those you need to the profile."
            );
        }

        return tag;
    }
}
