using System.Globalization;
using System.Net;
using Gateway.Engine.Configuration;
using Gateway.Modbus;
using Gateway.Model;

namespace Gateway.Scada;

/// <summary>Reads the ModbusTcp section.</summary>
public static class ScadaReader
{
    /// <returns>Fit to use only if no problem was reported.</returns>
    public static ScadaSettings Read(DocumentNode node, SiteSettings site)
    {
        var listen = node["Listen"]?.Endpoint() ?? new IPEndPoint(IPAddress.Loopback, 1502);
        var writers = node["Writers"]?.Networks() ?? [];
        var defaults = new ServerLimits();
        var limits = new ServerLimits
        {
            Allowed = node["Readers"]?.Networks() is { } readers ? [.. readers, .. writers] : null,
            MaxConnections = node["MaxConnections"]?.Integer(1, 1024) ?? defaults.MaxConnections,
            IdleTimeout = node["IdleTimeoutMs"]?.Milliseconds(min: 100) ?? defaults.IdleTimeout,
        };
        HashSet<int> taken = [];
        UnitSettings[] units = [.. (node["Units"]?.Members() ?? []).Select(unit => ReadUnit(unit, site, taken))];
        node.RefuseOtherKeys();
        return new ScadaSettings(listen, limits, writers, units);
    }

    private static UnitSettings ReadUnit(DocumentNode node, SiteSettings site, HashSet<int> taken)
    {
        void Take(DocumentNode place, int? number)
        {
            if (number is { } own && !taken.Add(own))
            {
                place.Report($"Unit {own} is used twice.");
            }
        }

        var isNumber = byte.TryParse(node.Key, NumberStyles.None, CultureInfo.InvariantCulture, out var id);
        if (!isNumber)
        {
            node.Report("A unit is a number from 0 to 255.");
        }

        var (device, map, select) = (node["Device"], node["Map"], node["SelectUnit"]);
        var unit = new UnitSettings(
            id,
            device?.Text(),
            map is null ? [] : MapReader.Read(map, site),
            select?.Integer(1, 255)
        );
        Take(node, isNumber ? id : null);
        Take(select ?? node, unit.SelectUnit);
        if (node.IsObject && device is null == map is null)
        {
            node.Report("A unit has either \"Device\" or \"Map\".");
        }

        if (
            unit.Device is { } name
            && device!.FindDevice(name, site) is { Profile.Protocol: not ProfileProtocol.Modbus }
        )
        {
            device!.Report(
                $"{name} is not a Modbus device, so it has no registers to show. Give the unit a Map; "
                    + $"\"gateway map --draft {name}\" writes one."
            );
        }

        node.RefuseOtherKeys();
        return unit;
    }
}
