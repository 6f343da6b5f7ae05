using Gateway.Simulator;

namespace Gateway.Benchmarks;

/// <summary>
/// The five devices at their default rates, with every interface in use. The repeats start in turn and then run side by
/// side.
/// </summary>
internal static class FootprintRow
{
    // A whole minute, so that it holds one round of the slow polls.
    private const int WarmUpSeconds = 6,
        Seconds = 60,
        ScrapeSeconds = 15;
    private static readonly TimeSpan StartingTime = TimeSpan.FromSeconds(1.3);
    private static readonly (string Line, string Protocol, string[] Models)[] Layout =
    [
        ("bus1", "modbus-rtu", ["cat-emcp3", "micom-p220"]),
        ("bus2", "iec101", ["energopribor-et-iec101"]),
        ("bus3", "modbus-rtu", ["vimu-actuator", "irz-esp"]),
    ];

    public static async Task<Figure[]> Run(Contender contender)
    {
        var runs = await contender.RepeatSideBySide(() => Measure(contender));
        return
        [
            new("Five devices, all interfaces on: most resident", runs.Select(run => run.Megabytes), "0.0", " MB")
            {
                Better = Better.Lower,
                AtMost = 35,
            },
            new("Share of a core", runs.Select(run => run.Percent), "0.00", "%")
            {
                Better = Better.Lower,
                AtMost = 0.5,
            },
            new("From start to the first poll on every line", runs.Select(run => run.FirstPoll), "0", " ms")
            {
                Better = Better.Lower,
                AtMost = 300,
            },
        ];
    }

    private static async Task<(double Megabytes, double Percent, double FirstPoll)> Measure(Contender contender)
    {
        using var site = new Site(contender.Program);
        var lines = Layout.Select(line => AddLine(site, line.Line, line.Protocol, line.Models)).ToArray();
        var modbus = Loopback.FreePort();
        var http = Loopback.FreePort();
        var map = new[]
        {
            new
            {
                Address = 0,
                Tag = "cat-emcp3/battery_voltage",
                Type = "f32",
            },
            new
            {
                Address = 2,
                Tag = "energopribor-et-iec101/frequency",
                Type = "f32",
            },
        };
        site.Configure(
            modbusTcp: new
            {
                Listen = $"127.0.0.1:{modbus}",
                Units = new Dictionary<int, object> { [1] = new { Map = map } },
            },
            http: new { Listen = $"127.0.0.1:{http}" },
            sparkplug: new { Group = "site" }
        );
        var recorder = await contender.InTurn(() => StartAlone(site));
        await Task.Delay(TimeSpan.FromSeconds(WarmUpSeconds));

        using var scada = new ModbusTcpProbe(modbus);
        using var monitor = new HttpClient(new SocketsHttpHandler { UseProxy = false });
        var started = Clock.Now;
        var used = site.ProcessorMilliseconds();
        for (var second = 0; second < Seconds; second++)
        {
            Check.That(Hex.Parse(scada.Ask(1, "03 0000 0004")) is [3, 8, ..], "The Modbus TCP server refused a read.");
            if (second % ScrapeSeconds == 0)
            {
                using var metrics = await monitor.GetAsync($"http://127.0.0.1:{http}/metrics");
                Check.That(metrics.IsSuccessStatusCode, "The HTTP server refused the metrics.");
            }

            await Task.Delay(1000);
        }

        var percent = 100 * (site.ProcessorMilliseconds() - used) / (Clock.Now - started);
        var megabytes = site.PeakMegabytes();
        var messages = (await recorder.Stop()).ToLookup(message => message.Topic);
        foreach (var device in site.Devices.Keys)
        {
            var status = messages[$"{Site.Topic}/{device}/status"].LastOrDefault();
            Check.That(
                status?.At < started && status.Json.GetProperty("state").ValueEquals("online"),
                $"{device} was not online all the time."
            );
            Check.That(messages[$"{Site.Topic}/{device}/data"].Any(), $"{device} published no data.");
            Check.That(
                messages[$"spBv1.0/site/DBIRTH/bench/{device}"].Any(),
                $"{device} was not announced over Sparkplug."
            );
        }

        return (megabytes, percent, lines.Max(line => line.Requests.First().Start) - site.StartedAt);
    }

    private static async Task<Recorder> StartAlone(Site site)
    {
        var recorder = await site.Start($"{Site.Topic}/+/status", $"{Site.Topic}/+/data", "spBv1.0/site/DBIRTH/#");
        await Task.Delay(StartingTime);
        return recorder;
    }

    private static PacedLine AddLine(Site site, string name, string protocol, string[] models)
    {
        foreach (var (index, model) in models.Index())
        {
            site.Devices[model] = new
            {
                Line = name,
                Address = index + 1,
                Profile = model,
            };
        }

        return site.AddLine(
            name,
            19200,
            models.Select((model, index) => SimulatorCatalog.Create(model, index + 1, TimeProvider.System)!),
            protocol
        );
    }
}
