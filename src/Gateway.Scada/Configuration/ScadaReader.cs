using System.Globalization;
using System.Net;
using Gateway.Engine.Configuration;
using Gateway.Modbus;
using Gateway.Model;

namespace Gateway.Scada;

/// <summary>Reads the ModbusTcp section.</summary>
public static class ScadaReader
{
    private const int DefaultPort = 1502;
    private const int HighestMaxConnections = 1024;

    /// <returns>Fit to use only if no problem was reported.</returns>
    public static ScadaSettings Read(DocumentNode node, SiteSettings site)
    {
        var listen = node["Listen"]?.Endpoint() ?? new IPEndPoint(IPAddress.Loopback, DefaultPort);
        var writers = node["Writers"]?.Networks() ?? [];
        var readers = node["Readers"]?.Networks();
        var defaults = new ServerLimits();
        var limits = new ServerLimits
        {
            Allowed = readers is null ? null : [.. readers, .. writers],
            MaxConnections = node["MaxConnections"]?.Integer(1, HighestMaxConnections) ?? defaults.MaxConnections,
            IdleTimeout = node["IdleTimeoutMs"]?.Milliseconds(min: 100) ?? defaults.IdleTimeout,
        };
        HashSet<int> taken = [];
        List<UnitSettings> units = [];
        foreach (var unit in node["Units"]?.Members() ?? [])
        {
            units.Add(ReadUnit(unit, site, taken));
        }

        node.RefuseOtherKeys();
        return new ScadaSettings(listen, limits, writers, units);
    }

    /// <param name="taken">The unit numbers so far. This unit's are added.</param>
    private static UnitSettings ReadUnit(DocumentNode node, SiteSettings site, HashSet<int> taken)
    {
        var isNumber = byte.TryParse(node.Key, NumberStyles.None, CultureInfo.InvariantCulture, out var id);
        if (!isNumber)
        {
            node.Report("A unit is a number from 0 to 255.");
        }

        var device = node["Device"];
        var map = node["Map"];
        var select = node["SelectUnit"];
        var deviceName = device?.Text();
        var entries = map is null ? [] : MapReader.Read(map, site);
        var selectUnit = select?.Integer(1, byte.MaxValue);
        if (isNumber)
        {
            Reserve(node, id, taken);
        }

        if (selectUnit is not null)
        {
            Reserve(select!, selectUnit.Value, taken);
        }

        var hasExactlyOne = (device is null) != (map is null);
        if (node.IsObject && !hasExactlyOne)
        {
            node.Report("A unit has either \"Device\" or \"Map\".");
        }

        if (deviceName is not null)
        {
            RequireModbusDevice(device!, deviceName, site);
        }

        node.RefuseOtherKeys();
        return new UnitSettings(id, deviceName, entries, selectUnit);
    }

    private static void Reserve(DocumentNode place, int unit, HashSet<int> taken)
    {
        if (!taken.Add(unit))
        {
            place.Report($"Unit {unit} is used twice.");
        }
    }

    private static void RequireModbusDevice(DocumentNode place, string name, SiteSettings site)
    {
        var device = place.FindDevice(name, site);
        if (device is { Profile.Protocol: not ProfileProtocol.Modbus })
        {
            place.Report(
                $"{name} is not a Modbus device, so it has no registers to show. Give the unit a Map; "
                    + $"\"gateway map --draft {name}\" writes one."
            );
        }
    }
}
