using Gateway.Engine.Configuration;
using Gateway.Engine.Delivery;
using Gateway.Iec104;
using Gateway.Model;
using Gateway.Mqtt;
using Gateway.Scada;
using Microsoft.Extensions.Logging;

namespace Gateway.Hosting;

/// <summary>A whole configuration, valid in every section.</summary>
internal sealed record GatewaySettings(SiteSettings Site)
{
    /// <summary>The least level for each log category; "Default" covers the rest.</summary>
    public required IReadOnlyDictionary<string, LogLevel> LogLevels { get; init; }

    public required StoreSettings Store { get; init; }

    /// <summary>The section of each way out, in the order of <see cref="WayOutCatalog.All"/>.</summary>
    public required IReadOnlyList<WayOutSection> WaysOut { get; init; }

    /// <summary>Null if the server is switched off.</summary>
    public ScadaSettings? ModbusTcp => WaysOut.OfType<WayOutSection<ScadaSettings?>>().Single().Settings;

    /// <summary>Null if the server is switched off.</summary>
    public Iec104Settings? Iec104 => WaysOut.OfType<WayOutSection<Iec104Settings?>>().Single().Settings;

    public MqttSettings Mqtt => WaysOut.OfType<WayOutSection<MqttSettings>>().Single().Settings;

    /// <returns>Fit to use only if no problem was reported.</returns>
    public static GatewaySettings? Read(DocumentNode root, string folder)
    {
        // Asking for a key marks it as known. This one is only for editors.
        _ = root["$schema"];
        var levels = ReadLogLevels(root["Logging"]);
        var gateway = root.Required("Gateway");
        root.RefuseOtherKeys();
        if (gateway is null)
        {
            return null;
        }

        var site = SiteReader.Read(gateway, folder);
        var settings = new GatewaySettings(site)
        {
            LogLevels = levels,
            Store = StoreSettings.Read(gateway["Store"]),
            WaysOut = [.. WayOutCatalog.All.Select(read => read(gateway, site))],
        };
        gateway.RefuseOtherKeys();
        return settings;
    }

    private static Dictionary<string, LogLevel> ReadLogLevels(DocumentNode? logging)
    {
        var categories = logging?["LogLevel"]?.Members() ?? [];
        var levels = categories.ToDictionary(
            node => node.Key,
            node => node.Choice<LogLevel>() ?? LogLevel.Information,
            StringComparer.OrdinalIgnoreCase
        );
        foreach (var category in categories.Where(node => node.Key.AsSpan().Count('*') > 1))
        {
            category.Report("A log category may hold only one *.");
        }

        logging?.RefuseOtherKeys();
        return levels;
    }
}
