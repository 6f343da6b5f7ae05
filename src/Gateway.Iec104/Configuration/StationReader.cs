using System.Globalization;
using Gateway.Engine.Configuration;
using Gateway.Model;

namespace Gateway.Iec104;

/// <summary>Reads one member of Stations.</summary>
internal sealed class StationReader
{
    private const int MaxIoa = 0xFFFFFF;
    private const int MaxGroup = 16;
    private const int MaxCounterGroup = 4;
    private const int MaxSwitchQualifier = 31;
    private const int MaxSetpointQualifier = 127;

    private readonly int _commonAddress;
    private readonly SiteSettings _site;
    private readonly Dictionary<int, MonitoredPoint> _points = [];
    private readonly Dictionary<int, CommandPoint> _commands = [];

    private StationReader(int commonAddress, SiteSettings site)
    {
        _commonAddress = commonAddress;
        _site = site;
    }

    /// <returns>Null after reporting why it cannot be used.</returns>
    public static StationSettings? Read(DocumentNode node, SiteSettings site)
    {
        var isNumber = int.TryParse(node.Key, NumberStyles.None, CultureInfo.InvariantCulture, out var address);
        if (!isNumber || address is < 1 or >= ClientRequest.BroadcastAddress)
        {
            node.Report("A station's key is its common address, from 1 to 65534.");
            return null;
        }

        var device = node["Device"];
        var map = node["Map"];
        var lossIoa = node["LossIoa"]?.Integer(1, MaxIoa);
        node.RefuseOtherKeys();
        if (device is null == map is null)
        {
            node.Report("A station has either \"Device\" or \"Map\".");
            return null;
        }

        var reader = new StationReader(address, site);
        var station = map is null ? reader.ReadDevice(device!) : reader.ReadMap(map);
        if (station is null)
        {
            return null;
        }

        var other = station.Points.FirstOrDefault(point => point.Ioa == lossIoa);
        if (other is not null)
        {
            node["LossIoa"]!.Report($"Address {lossIoa} belongs to {other.Device}/{other.Tag} already.");
        }

        return station with
        {
            LossIoa = lossIoa,
        };
    }

    private StationSettings? ReadDevice(DocumentNode node)
    {
        var name = node.Text();
        var device = name is null ? null : node.FindDevice(name, _site);
        if (device is null)
        {
            return null;
        }

        if (device.Profile.Protocol != ProfileProtocol.Iec101)
        {
            node.Report(
                $"{name} is not an IEC 101 or IEC 104 station, so it has no object addresses to show. Give the "
                    + $"station a Map; \"gateway map --iec104 --draft {name}\" writes one."
            );
            return null;
        }

        return DeviceStation.Create(_commonAddress, device);
    }

    private StationSettings ReadMap(DocumentNode map)
    {
        foreach (var entry in map.Items())
        {
            ReadEntry(entry);
        }

        return new StationSettings(_commonAddress, [.. _points.Values], [.. _commands.Values]);
    }

    private void ReadEntry(DocumentNode entry)
    {
        var reference = ServerNodes.ReadTagReference(entry.Required("Tag"), _site);
        var ioa = entry["Ioa"]?.Integer(1, MaxIoa);
        var type = entry["Type"]?.Choice<PointType>();
        var group = entry["Group"]?.Integer(1, MaxGroup);
        var commandIoa = entry["CommandIoa"]?.Integer(1, MaxIoa);
        var commandType = entry["CommandType"]?.Choice<PointType>();
        var qualifier = entry["Qualifier"]?.Integer(1, MaxSetpointQualifier);
        var choices = new FormChoices(entry["Scale"]?.Number(), entry["On"]?.Value(), entry["Off"]?.Value());
        entry.RefuseOtherKeys();
        if (entry.IsObject && entry["Ioa"] is null && entry["CommandIoa"] is null)
        {
            entry.Report("An entry needs \"Ioa\", \"CommandIoa\" or both.");
        }

        if (reference.Tag is null)
        {
            return;
        }

        if (ioa is not null)
        {
            AddPoint(entry, reference, ioa.Value, type, choices, group);
        }

        if (commandIoa is not null)
        {
            AddCommand(entry, reference, commandIoa.Value, commandType ?? type, choices, qualifier);
        }
    }

    private void AddPoint(
        DocumentNode entry,
        TagReference reference,
        int ioa,
        PointType? chosenType,
        FormChoices choices,
        int? group
    )
    {
        var tag = reference.Tag!;
        if (!tag.IsReadable)
        {
            entry.Report($"{tag.Name} is only written, so it has no value to show. Leave out \"Ioa\".");
            return;
        }

        var type = chosenType ?? PointForms.NaturalType(tag.Layout);
        var form = PointForms.ForMap(type, reference.IsUnnamed ? null : tag.Layout, choices, out var problem);
        if (form is null)
        {
            entry.Report(problem!);
            return;
        }

        if (type == PointType.Counter && group > MaxCounterGroup)
        {
            entry.Report($"A counter's Group is from 1 to {MaxCounterGroup}.");
        }

        var point = new MonitoredPoint(_commonAddress, ioa, reference.Device, tag.Name, form)
        {
            Unit = tag.Unit,
            Group = group,
        };
        if (!_points.TryAdd(ioa, point))
        {
            entry.Report($"Address {ioa} belongs to {_points[ioa].Device}/{_points[ioa].Tag} already.");
        }
    }

    private void AddCommand(
        DocumentNode entry,
        TagReference reference,
        int ioa,
        PointType? chosenType,
        FormChoices choices,
        int? qualifier
    )
    {
        if (reference.Tag!.Write is not { } rule)
        {
            entry.Report($"The profile cannot write {reference.Name}. Leave out \"CommandIoa\".");
            return;
        }

        var type = chosenType ?? PointForms.NaturalType(rule.Layout);
        if (type == PointType.Counter)
        {
            entry.Report("There is no counter command. Set \"CommandType\".");
            return;
        }

        var form = PointForms.ForMapCommand(type, rule.Layout, choices, out var problem);
        if (form is null)
        {
            entry.Report(problem!);
            return;
        }

        if (type.IsSwitchCommand() && qualifier > MaxSwitchQualifier)
        {
            entry.Report($"The Qualifier of a {Names.Of(type)} command is from 1 to {MaxSwitchQualifier}.");
        }

        var command = new CommandPoint(_commonAddress, ioa, reference.Device, reference.Name, form)
        {
            Qualifier = qualifier ?? CommandPoint.QualifierOf(rule, type),
            Stops = rule.Stop,
        };
        if (!_commands.TryAdd(ioa, command))
        {
            entry.Report($"Command address {ioa} belongs to {_commands[ioa].Device}/{_commands[ioa].Tag} already.");
        }
    }
}
