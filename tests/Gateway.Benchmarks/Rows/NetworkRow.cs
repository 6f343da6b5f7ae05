namespace Gateway.Benchmarks;

/// <summary>
/// 500 Modbus TCP devices of 100 tags, each on its own connection, all changing each second and delivered to Mosquitto.
/// They run beside 50 dead ones, and then alone.
/// </summary>
internal static class NetworkRow
{
    private const int Registers = 100;
    private const int LiveDevices = 500;
    private const int DeadDevices = 50;
    private const int PollMs = 1000;
    private static readonly TimeSpan WarmUp = TimeSpan.FromSeconds(3);

    private static readonly TimeSpan Delivery = TimeSpan.FromSeconds(3);

    // It covers the retained state, several attempts on each dead device, and a new connection to each silent one.
    private static readonly TimeSpan Duration = TimeSpan.FromSeconds(20);

    public static async Task<Figure[]> Run(Contender contender)
    {
        var rounds = await contender.Repeat(async () =>
            (WithDead: await Measure(contender, DeadDevices), Alone: await Measure(contender, 0))
        );
        var runs = rounds.Select(round => round.WithDead).ToList();
        return
        [
            new(
                "500 Modbus TCP devices × 100 tags a second, and 50 dead ones: most resident",
                runs.Select(run => run.Megabytes),
                "0",
                " MB"
            )
            {
                AtMost = 150,
            },
            new("Share of a core", runs.Select(run => run.Percent), "0.0", "%"),
            new("Threads", runs.Select(run => (double)run.Threads), "0"),
            new("A poll's delay beyond its period, p99", runs.Select(run => run.Delay), "0.0", " ms"),
            new("The same without the dead ones", rounds.Select(round => round.Alone.Delay), "0.0", " ms"),
            // A device that waited for a silent one would be late by its timeout of 500 ms.
            new("The longest delay beside the dead ones", runs.Select(run => run.LongestDelay), "0", " ms")
            {
                AtMost = 250,
            },
        ];
    }

    private static async Task<Result> Measure(Contender contender, int deadDevices)
    {
        using var site = new Site(contender.Program);
        site.AddRegisterProfile(Registers);

        // The dead ones come first, so that a start that waited for them would show.
        var refusing = AddDevices(site, "refusing", deadDevices / 2, NetworkBehaviour.RefusesConnections);
        var silent = AddDevices(site, "silent", deadDevices - refusing.Count, NetworkBehaviour.AcceptsAndStaysSilent);
        var live = AddDevices(site, "meter", LiveDevices, NetworkBehaviour.Answers);
        site.Configure();
        var recorder = await site.Start($"{Site.Topic}/+/data");
        await Task.Delay(WarmUp);

        var started = Clock.Now;
        var usedBefore = site.ProcessorMilliseconds();
        await Task.Delay(Duration);
        var ended = Clock.Now;
        var percent = 100 * (site.ProcessorMilliseconds() - usedBefore) / (ended - started);
        var megabytes = site.PeakMegabytes();
        var threads = site.Threads();

        await Task.Delay(Delivery);
        var arrivals = await recorder.StopCounting(Registers);
        List<double> delays = [];
        foreach (var (name, device) in live)
        {
            var polls = device.Requests.Where(request => request.At >= started && request.At < ended).ToList();
            var due = (int)Duration.TotalMilliseconds / PollMs;
            Check.That(polls.Count >= due - 1, $"{name} was polled {polls.Count} times, not {due}.");
            var missing = polls.Where(poll => !arrivals.ContainsKey((name, poll.Number))).Select(poll => poll.Number);
            Check.That(
                !missing.Any(),
                $"Reads {string.Join(", ", missing)} of {name}'s {device.Requests.Count} did not reach the subscriber."
            );
            delays.AddRange(polls.Zip(polls.Skip(1), (earlier, later) => later.At - earlier.At - PollMs));
        }

        Check.That(
            silent.Values.All(device => device.Requests.Any(request => request.At >= started)),
            "A silent device was not tried during the run."
        );
        return new Result(megabytes, percent, threads, Figure.Percentile(delays, 99), delays.Max());
    }

    private static Dictionary<string, NetworkDevice> AddDevices(
        Site site,
        string prefix,
        int count,
        NetworkBehaviour behaviour
    )
    {
        Dictionary<string, NetworkDevice> devices = [];
        for (var number = 0; number < count; number++)
        {
            var name = $"{prefix}_{number}";
            devices[name] = site.Own(new NetworkDevice(behaviour));
            site.DeclareModbusTcpLine(name, devices[name].Port);
            site.Devices[name] = new
            {
                Line = name,
                Address = 1,
                Profile = "registers",
            };
        }

        return devices;
    }

    private sealed record Result(double Megabytes, double Percent, int Threads, double Delay, double LongestDelay);
}
