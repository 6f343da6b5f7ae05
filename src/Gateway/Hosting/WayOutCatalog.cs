using Gateway.Control;
using Gateway.Engine.Configuration;
using Gateway.Iec104;
using Gateway.Model;
using Gateway.Mqtt;
using Gateway.Scada;
using Gateway.Web;

namespace Gateway.Hosting;

/// <summary>
/// The ways out. To add one, add it here: the host then reads its section, starts, reloads and stops it, and health
/// shows its faults.
/// </summary>
internal static class WayOutCatalog
{
    /// <summary>
    /// In the order of starting and reloading. The servers come before MQTT, whose farewell can take seconds, in which
    /// old writers and maps would meet the new devices.
    /// </summary>
    public static IReadOnlyList<Func<DocumentNode, SiteSettings, WayOutSection>> All { get; } =
    [Control, ModbusTcp, Iec104, Mqtt, Http];

    private static WayOutSection<SiteSettings> Control(DocumentNode gateway, SiteSettings site) => new(site, services =>
        {
            var plant = services.Plant;
            var requests = new Dictionary<string, ControlHandler>
            {
                [WriteHandler.Name] = new WriteHandler(plant, services.Guard).HandleAsync,
                [ReadHandler.Name] = new ReadHandler(plant, services.Faults).HandleAsync,
                [VerifyHandler.Name] = new VerifyHandler(plant).HandleAsync,
                [ReloadHandler.Name] = new ReloadHandler(services.Reloads).HandleAsync,
                [TraceHandler.Name] = new TraceHandler(plant).HandleAsync,
            };
            return new ControlServer(
                site.DataDirectory,
                requests,
                plant.Time,
                services.Logging.CreateLogger("Control")
            );
        });

    private static WayOutSection<ScadaSettings?> ModbusTcp(DocumentNode gateway, SiteSettings site) =>
        new(gateway["ModbusTcp"] is { } section ? ScadaReader.Read(section, site) : null, services => new ScadaServer(
            services.Plant,
            services.Guard,
            services.Logging.CreateLogger("ModbusTcp")
        ));

    private static WayOutSection<Iec104Settings?> Iec104(DocumentNode gateway, SiteSettings site)
    {
        var settings = gateway["Iec104"] is { } section ? Iec104Reader.Read(section, site) : null;
        return new(settings, services => new Iec104Server(
            services.Plant,
            services.Journal,
            services.Guard,
            services.Logging.CreateLogger("Iec104")
        ));
    }

    private static WayOutSection<MqttSettings> Mqtt(DocumentNode gateway, SiteSettings site) =>
        new(MqttSettings.Read(gateway["Mqtt"], site), services => new MqttService(
            services.Plant,
            services.Journal,
            services.Guard,
            services.Logging
        ))
        {
            StopsAfterLines = true,
        };

    private static WayOutSection<HttpSettings?> Http(DocumentNode gateway, SiteSettings site) =>
        new(HttpSettings.Read(gateway["Http"], site), services =>
        {
            string? BrokerFault() =>
                services.Faults().FirstOrDefault(fault => fault.Part == MqttService.BrokerPart)?.Message;
            var sources = new StatusSources(services.Plant, services.Journal, services.Guard, BrokerFault)
            {
                WayOutFaults = services.Faults,
                Uplink = services.Uplink,
                WayOutMetrics = services.Metrics,
            };
            return new WebServer(sources, services.Logging.CreateLogger("Http"));
        });
}
