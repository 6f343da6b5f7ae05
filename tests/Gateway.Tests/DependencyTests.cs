using System.Reflection;
using System.Xml.Linq;
using Gateway.Testing;

namespace Gateway.Tests;

public class DependencyTests
{
    private static readonly Dictionary<string, string[]> Allowed = new()
    {
        ["Model"] = [],
        ["Serial"] = [],
        ["Modbus"] = ["Serial"],
        ["Iec60870"] = ["Serial"],
        ["Drivers"] = ["Iec60870", "Modbus", "Model", "Serial"],
        ["Engine"] = ["Drivers", "Model"],
        ["Iec104"] = ["Engine", "Iec60870"],
        ["Mqtt"] = ["Engine"],
        ["Scada"] = ["Engine"],
        ["Web"] = ["Engine"],
        ["Simulator"] = ["Serial"],
    };

    // What the journal needs to hear of changes and to read a device's tags.
    private static readonly string[] ObserverSide = ["IJournal", "IPlantObserver", "Device", "TagChange"];
    private static readonly string[] ResultContract = ["IResultOutbox", "CommandResult"];

    [Fact]
    public void The_parts_of_the_engine_use_each_other_only_as_allowed()
    {
        (string Path, string Text)[] planted =
        [
            Planted("Acquisition/A.cs", "Gateway.Engine.Commands.Guard.MaxOpen"),
            Planted("Acquisition/B.cs", "default(Gateway.Engine.Configuration.SiteSettings).Commands.QueueTime"),
            Planted("Acquisition/C.cs", "Gateway.Engine.Delivery.MessageKind.Data"),
            Planted("Commands/D.cs", "typeof(Gateway.Engine.Delivery.Journal)"),
            Planted("Delivery/E.cs", "Gateway.Engine.Commands.Guard.MaxOpen"),
            Planted("Delivery/F.cs", "typeof(Gateway.Engine.Plant)"),
            Planted("Storage/G.cs", "typeof(Gateway.Engine.Plant)"),
        ];

        AssertOnlyPlantedBreak("Gateway.Engine", IsAllowedInEngine, planted);
    }

    [Fact]
    public void No_protocol_uses_a_vendor_and_no_vendor_another()
    {
        (string Path, string Text)[] planted =
        [
            Planted("Protocols/Modbus/A.cs", "typeof(Gateway.Drivers.Irz.IrzDriver)"),
            Planted("Vendors/Vimu/B.cs", "typeof(Gateway.Drivers.Irz.IrzDriver)"),
        ];

        AssertOnlyPlantedBreak("Gateway.Drivers", IsAllowedInDrivers, planted);
    }

    [Fact]
    public void Only_a_commands_source_knows_that_MQTT_is_special() =>
        Assert.Equal(["Command.cs"], SourcesWith("Gateway.Engine", "SourceKind.Mqtt"));

    [Fact]
    public void Each_project_refers_only_to_those_below_it()
    {
        var projects = Directory
            .GetDirectories(Repository.PathOf("src"))
            .Select(Path.GetFileName)
            .Where(name => name != "Gateway")
            .Select(name => name!["Gateway.".Length..]);

        Assert.Equal(Allowed.Keys.Order(), projects.Order());
        Assert.All(Allowed, pair => Assert.Equal(pair.Value, References(pair.Key)));
    }

    [Fact]
    public void The_model_does_no_input_or_output()
    {
        var used = Assembly.Load("Gateway.Model").GetReferencedAssemblies().Select(assembly => assembly.Name!);

        Assert.DoesNotContain(used, name =>
            name.StartsWith("System.Net", StringComparison.Ordinal)
            || name.StartsWith("System.IO", StringComparison.Ordinal)
            || name == "System.Console"
        );
        Assert.Empty(SourcesWith("Gateway.Model", "File.", "Directory.", "Stream"));
    }

    [Fact]
    public void Only_the_guard_makes_a_permit_to_write() =>
        Assert.Equal(["Dispatcher.cs"], SourcesWith("", "new WritePermit("));

    [Fact]
    public void No_way_out_can_reach_a_port() =>
        Assert.All(new[] { "Iec104", "Mqtt", "Scada", "Web" }, project =>
            Assert.Empty(SourcesWith($"Gateway.{project}", "Ports.Open", "ModbusClient", "new Wire("))
        );

    private static bool IsAllowedInEngine(SourceUse use)
    {
        var user = use.File.Split('/')[0];
        var used = use.DeclaredIn.Split('/')[0];
        if (user == used || used is not ("Acquisition" or "Commands" or "Delivery"))
        {
            return true;
        }

        return (user, used) switch
        {
            ("Commands", "Acquisition") => true,
            ("Delivery", "Acquisition") => ObserverSide.Contains(use.Type),
            ("Delivery", "Commands") => ResultContract.Contains(use.Type),

            // It reads the settings of every part.
            ("Configuration", _) => true,
            _ => false,
        };
    }

    private static bool IsAllowedInDrivers(SourceUse use)
    {
        if (use.DeclaredIn.Split('/') is not ["Vendors", var vendor, ..])
        {
            return true;
        }

        return use.File.Split('/') switch
        {
            ["Protocols", ..] => false,
            ["Vendors", var user, ..] => user == vendor,
            _ => true,
        };
    }

    private static (string Path, string Text) Planted(string path, string expression) =>
        (path, $"class Planted{Path.GetFileNameWithoutExtension(path)} {{ object Use() => {expression}; }}");

    // Each planted file breaks a rule, which proves that the check can fail.
    private static void AssertOnlyPlantedBreak(
        string project,
        Func<SourceUse, bool> isAllowed,
        (string Path, string Text)[] planted
    )
    {
        var plantedPaths = planted.Select(file => file.Path).ToList();
        var breaches = SourceUses.In(project, planted).FindAll(use => !isAllowed(use));

        var real = breaches.FindAll(use => !plantedPaths.Contains(use.File));
        Assert.True(real.Count == 0, string.Join('\n', real));
        Assert.Equal(plantedPaths, breaches.Select(use => use.File).Distinct());
    }

    private static IEnumerable<string> References(string project) =>
        XDocument
            .Load(Repository.PathOf($"src/Gateway.{project}/Gateway.{project}.csproj"))
            .Descendants("ProjectReference")
            .Select(reference =>
                Path.GetFileNameWithoutExtension(reference.Attribute("Include")!.Value).Replace("Gateway.", "")
            )
            .Order();

    private static IEnumerable<string> SourcesWith(string folder, params string[] texts) =>
        Directory
            .GetFiles(Repository.PathOf($"src/{folder}"), "*.cs", SearchOption.AllDirectories)
            .Where(file => texts.Any(File.ReadAllText(file).Contains))
            .Select(file => Path.GetFileName(file));
}
