using System.Text.Json.Nodes;

namespace Gateway.Simulation;

/// <summary>The Iec104 section. Each device with a level is a station, numbered from 1.</summary>
internal static class ScadaMap
{
    private const int LevelIoa = 1;
    private const int FirstCommandIoa = 100;
    private static readonly string[] Commanded = [Tags.Setpoint, Tags.Preset, Tags.Mode];

    public static List<MachinePlan> Devices(SitePlan plan) =>
        [.. plan.Machines.Where(machine => machine.SpareFor is null && machine.Model != Pump.Model)];

    public static int CommandIoa(string tag) => FirstCommandIoa + Array.IndexOf(Commanded, tag);

    /// <param name="hasNamedGroup">A new connection then ends the one before. Otherwise both stay started.</param>
    public static JsonObject Section(SitePlan plan, bool hasNamedGroup)
    {
        JsonObject stations = [];
        foreach (var (index, device) in Devices(plan).Index())
        {
            stations[$"{index + 1}"] = new JsonObject { ["Map"] = Map(device) };
        }

        var section = new JsonObject { ["Writers"] = new JsonArray("127.0.0.1"), ["Stations"] = stations };
        if (hasNamedGroup)
        {
            section["RedundancyGroups"] = new JsonObject { ["scada"] = new JsonArray("127.0.0.1") };
        }

        return section;
    }

    private static JsonArray Map(MachinePlan device)
    {
        JsonObject Entry(string tag, string key, int ioa) =>
            new()
            {
                ["Tag"] = $"{device.Name}/{tag}",
                [key] = ioa,
                ["Type"] = "float",
            };

        var commands = Commanded
            .Intersect(device.Model.Writable)
            .Select(tag => Entry(tag, "CommandIoa", CommandIoa(tag)));
        return new JsonArray([Entry(Tags.Level, "Ioa", LevelIoa), .. commands]);
    }
}
