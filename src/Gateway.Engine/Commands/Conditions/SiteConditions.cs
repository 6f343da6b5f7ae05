using Gateway.Engine.Conditions;
using Gateway.Engine.Configuration;
using Gateway.Engine.Devices;
using Gateway.Model;

namespace Gateway.Engine.Commands.Conditions;

/// <summary>Validates every interlock, feedback condition and identity of a site when it is loaded.</summary>
internal sealed class SiteConditions
{
    private readonly SiteSettings _site;
    private readonly Problems _problems;
    private readonly Dictionary<string, DeviceSettings> _devices;

    private SiteConditions(SiteSettings site, Problems problems)
    {
        _site = site;
        _problems = problems;
        _devices = site.Devices.ToDictionary(device => device.Name);
    }

    public static void Check(SiteSettings site, Problems problems)
    {
        var conditions = new SiteConditions(site, problems);
        HashSet<Profile> checkedProfiles = [];
        foreach (var device in site.Devices)
        {
            var isNewProfile = checkedProfiles.Add(device.Profile);
            if (isNewProfile)
            {
                conditions.CheckProfile(device);
            }

            conditions.CheckSiteInterlocks(device);
        }
    }

    private void CheckProfile(DeviceSettings device)
    {
        if (device.Profile.Identity is { } identity)
        {
            DeviceIdentity.Compile(identity, device, message => _problems.Add(identity.Place, message));
        }

        foreach (var tag in device.Profile.Tags)
        {
            Compile(device, tag, tag.Write?.When);
            var feedback = Compile(device, tag, tag.Write?.Feedback);
            if (feedback is not null && !feedback.Tags.Any())
            {
                _problems.Add(tag.Write!.Feedback!.Place, "Feedback must rest on a tag that is read from a device.");
            }
        }
    }

    private void CheckSiteInterlocks(DeviceSettings device)
    {
        foreach (var (name, settings) in device.Tags)
        {
            var tag = device.Profile.FindTag(name);
            if (tag?.Write is not null)
            {
                Compile(device, tag, settings.When);
            }
        }
    }

    private Term? Compile(DeviceSettings device, TagDefinition tag, Condition? condition)
    {
        // A device whose own settings are wrong has been reported already. It must not be called unknown as well.
        if (condition is null || condition.MentionsAnyOf(_site.BrokenDevices))
        {
            return null;
        }

        var compiler = new ConditionCompiler(device, tag, _devices.GetValueOrDefault, message =>
            _problems.Add(condition.Place, message)
        );
        return compiler.Compile(condition.Text);
    }
}
