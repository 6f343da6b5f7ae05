using System.Text;
using System.Text.Json.Nodes;
using Gateway.Engine.Configuration;
using Gateway.Iec104;
using Gateway.Model;

namespace Gateway.Simulation;

/// <summary>The gateway's configuration for a plan, with the edits that reloads make.</summary>
internal sealed class SiteFile
{
    public const int SlowPollMs = 10_000;

    private readonly SitePlan _plan;
    private readonly string _folder;
    private readonly HashSet<string> _editedLines = [];
    private readonly Dictionary<string, int> _addresses = [];

    public SiteFile(SitePlan plan, string folder)
    {
        _plan = plan;
        _folder = folder;
        var profiles = Directory.CreateDirectory(Path.Combine(folder, "profiles"));
        foreach (var model in plan.Machines.Select(machine => machine.Model).Distinct())
        {
            if (model.ProfileJson is { } json)
            {
                File.WriteAllText(Path.Combine(profiles.FullName, $"{model.Profile}.json"), json);
            }
        }
    }

    /// <summary>Changes the line's timeout by a millisecond, so that a reload restarts it.</summary>
    public void Edit(string line) => _editedLines.SymmetricExceptWith([line]);

    public void Point(string device, int address) => _addresses[device] = address;

    public int AddressOf(MachinePlan device) => _addresses.GetValueOrDefault(device.Name, device.Address);

    public SiteSettings Read()
    {
        var devices = _plan.Machines.Where(machine => machine.SpareFor is null);
        var gateway = new JsonObject
        {
            ["Id"] = "simulation",
            ["Lines"] = new JsonObject(
                _plan.Lines.Select(line => KeyValuePair.Create(line.Name, (JsonNode?)Line(line)))
            ),
            ["Devices"] = new JsonObject(
                devices.Select(device => KeyValuePair.Create(device.Name, (JsonNode?)Device(device)))
            ),
            ["Commands"] = new JsonObject
            {
                ["QueueMs"] = Milliseconds(_plan.QueueTime),
                ["InputAgeMs"] = Milliseconds(_plan.InputAge),
            },
        };
        var problems = new Problems();
        var node = DocumentParser.Parse(Encoding.UTF8.GetBytes(gateway.ToJsonString()), "site.json", problems);
        var site = SiteReader.Read(node!, _folder);
        return problems.Count == 0 ? site : throw new InvalidOperationException(problems.ToString());
    }

    public Iec104Settings ReadIec104(SiteSettings site)
    {
        var section = ScadaMap.Section(_plan, hasNamedGroup: int.IsEvenInteger(site.Devices.Count));
        var problems = new Problems();
        var node = DocumentParser.Parse(Encoding.UTF8.GetBytes(section.ToJsonString()), "site.json", problems);
        var settings = Iec104Reader.Read(node!, site);
        return problems.Count == 0 ? settings : throw new InvalidOperationException(problems.ToString());
    }

    private static int Milliseconds(TimeSpan span) => (int)span.TotalMilliseconds;

    private JsonObject Line(LinePlan line)
    {
        var settings = new JsonObject
        {
            ["Port"] = line.IsRemote ? $"tcp://{line.Name}:4001" : line.Name,
            ["Protocol"] = line.Protocol,
            ["TimeoutMs"] = Milliseconds(line.Timeout) - (_editedLines.Contains(line.Name) ? 1 : 0),
            ["Retries"] = line.Retries,
        };
        if (!line.IsModbusTcp && !line.IsIec104)
        {
            settings["Baud"] = line.Baud;
            settings["Format"] = "8E1";
        }

        return settings;
    }

    private JsonObject Device(MachinePlan machine)
    {
        var device = new JsonObject
        {
            ["Line"] = machine.Line,
            ["Address"] = AddressOf(machine),
            ["Profile"] = machine.Model.Profile,
            ["PollMs"] = Milliseconds(machine.Poll),
            ["StaleMs"] = Milliseconds(machine.Stale),
            ["SlowPollMs"] = SlowPollMs,
        };
        if (machine.Model.TakesCommands)
        {
            device["Writable"] = new JsonArray([.. machine.Model.Writable.Select(tag => (JsonNode)tag)]);
        }

        if (machine.Watchdog is { } watchdog)
        {
            device["Parameters"] = new JsonObject { ["watchdog_ms"] = Milliseconds(watchdog) };
        }

        if (machine.InterlockedBy is { } input)
        {
            var rule = new JsonObject { ["When"] = $"[{input}/{Tags.Permit}] == 1" };
            device["Tags"] = new JsonObject { [Tags.Setpoint] = rule };
        }

        return device;
    }
}
