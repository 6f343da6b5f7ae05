using Gateway.Drivers;
using Gateway.Engine.Commands;
using Gateway.Engine.Commands.Conditions;
using Gateway.Engine.Conditions;
using Gateway.Model;

namespace Gateway.Engine.Configuration;

/// <summary>
/// Reads the engine's part of the Gateway section. Other parts read theirs, and then the host refuses what is left.
/// </summary>
public static class SiteReader
{
    public const int MaxLines = 1024;
    public const int MaxDevices = 8192;

    // Lines and devices both have these keys.
    internal const int MaxTimeoutMs = 60_000;
    internal const int MaxGapMs = 10_000;

    /// <returns>Whatever could be read; it is fit to run only if no problem was reported.</returns>
    public static SiteSettings Read(DocumentNode gateway, string folder)
    {
        var id = gateway.Required("Id")?.Name() ?? "gateway";
        var data = gateway["DataDirectory"]?.FullPath(folder) ?? Path.Combine(folder, "data");
        var profiles = gateway["ProfileDirectory"]?.FullPath(folder) ?? Path.Combine(folder, "profiles");
        var lineNodes = MembersUpTo(gateway["Lines"], MaxLines);
        var lines = LineReader.ReadAll(lineNodes, folder);
        var reader = new DeviceReader(
            lines,
            [.. lineNodes.Select(node => node.Key)],
            new ProfileLibrary(profiles, gateway.Problems),
            folder
        );
        var deviceNodes = MembersUpTo(gateway["Devices"], MaxDevices);
        List<DeviceSettings> usable = [];
        List<string> broken = [];
        foreach (var node in deviceNodes)
        {
            var device = reader.Read(node);
            if (device is null)
            {
                broken.Add(node.Key);
            }
            else
            {
                usable.Add(device);
            }
        }

        var site = new SiteSettings(id, folder, data, lines, Formulas.Resolve(usable, broken, gateway.Problems))
        {
            ProfileDirectory = profiles,
            ReadOnly = gateway["ReadOnly"]?.Flag() ?? false,
            Commands = CommandSettings.Read(gateway["Commands"]),
            BrokenDevices = broken,
        };
        SiteConditions.Check(site, gateway.Problems);
        return site with { Warnings = IdleSettings.Find(site, lineNodes, deviceNodes) };
    }

    private static IReadOnlyList<DocumentNode> MembersUpTo(DocumentNode? section, int most)
    {
        var members = section?.Members() ?? [];
        if (members.Count <= most)
        {
            return members;
        }

        section!.Report($"There may be at most {most}.");
        return [];
    }
}
