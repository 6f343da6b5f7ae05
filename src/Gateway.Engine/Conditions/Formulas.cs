using Gateway.Model;

namespace Gateway.Engine.Conditions;

/// <summary>
/// Checks a site's computed tags when it is loaded, and gives each the type and poll class of its expression.
/// </summary>
internal static class Formulas
{
    /// <param name="brokenDevices">Their errors have been reported, so what names them is left alone.</param>
    public static List<DeviceSettings> Resolve(
        List<DeviceSettings> devices,
        IReadOnlyList<string> brokenDevices,
        Problems problems
    )
    {
        var byName = devices.ToDictionary(device => device.Name);
        Dictionary<Profile, Profile> resolved = [];
        return devices.ConvertAll(device =>
            device.Profile.Tags.Any(tag => tag.Compute is not null) ? WithTypes(device) : device
        );

        DeviceSettings WithTypes(DeviceSettings device)
        {
            if (!resolved.TryGetValue(device.Profile, out var profile))
            {
                profile = device.Profile.WithTags([.. device.Profile.Tags.Select(tag => WithType(device, tag))]);
                resolved[device.Profile] = profile;
            }

            // A change in another device's profile can change a computed tag's type. The fingerprint covers those
            // types, so that a reload then announces this device again.
            var computedTypes = profile
                .Tags.Where(tag => tag.Compute is not null)
                .Select(tag =>
                    $"{tag.Layout.ValueType} {tag.Poll} {string.Join(' ', tag.Layout.Enum?.Names.Values ?? [])}"
                );
            return device with
            {
                Profile = profile,
                Fingerprint = $"{device.Fingerprint} {Digest.Of(string.Join(' ', computedTypes))}",
            };
        }

        TagDefinition WithType(DeviceSettings device, TagDefinition tag)
        {
            var formula = tag.Compute;
            if (formula is null || formula.MentionsAnyOf(brokenDevices))
            {
                return tag;
            }

            var compiler = new ConditionCompiler(device, written: null, byName.GetValueOrDefault, message =>
                problems.Add(formula.Place, message)
            );
            if (compiler.CompileFormula(tag) is not { } compiled)
            {
                return tag;
            }

            return tag with
            {
                Layout = compiled.Layout,
                Poll = PollClassOf(compiled.Term),
            };
        }
    }

    /// <summary>Whether it has a tag of one of these devices, written as [device/tag].</summary>
    public static bool MentionsAnyOf(this Condition condition, IReadOnlyList<string> devices) =>
        devices.Any(device => condition.Text.Contains($"[{device}/", StringComparison.Ordinal));

    private static PollClass PollClassOf(Term term)
    {
        var classes = term.Tags.Select(input => input.Tag.Poll).ToHashSet();
        if (classes.Contains(PollClass.Demand))
        {
            return PollClass.Demand;
        }

        return classes.Contains(PollClass.Fast) ? PollClass.Fast : PollClass.Slow;
    }
}
