namespace Gateway.Benchmarks;

/// <summary>
/// 32 lines of 32 devices of 100 tags, all changing each second and delivered to Mosquitto; and a tenth of those
/// devices.
/// </summary>
internal static class ScaleRow
{
    private const int Registers = 100,
        DevicesPerLine = 32,
        AllDevices = 32 * DevicesPerLine,
        WarmUpSeconds = 3;

    // The retained state is published once in this time, so a shorter run would miss its cost.
    private const int Seconds = 10;

    public static async Task<Figure[]> Run(Contender contender)
    {
        var runs = await contender.Repeat(async () =>
            (Full: await Measure(contender, AllDevices), Tenth: await Measure(contender, AllDevices / 10))
        );
        return
        [
            new(
                "32 lines × 32 devices × 100 tags a second: share of a core",
                runs.Select(run => run.Full.Percent),
                "0.0",
                "%"
            )
            {
                Better = Better.Lower,
                AtMost = 25,
            },
            new("Most resident", runs.Select(run => run.Full.Megabytes), "0", " MB")
            {
                Better = Better.Lower,
                AtMost = 200,
            },
            new("A tenth of the devices: share of a core", runs.Select(run => run.Tenth.Percent), "0.0", "%")
            {
                Better = Better.Lower,
            },
            new("CPU ÷ that of a tenth of the devices", runs.Select(run => run.Full.Percent / run.Tenth.Percent), "0.0")
            {
                AtMost = 11,
            },
            new("Tags delivered a second", runs.Select(run => run.Full.TagRate), "#,0"),
        ];
    }

    private static async Task<(double Percent, double Megabytes, double TagRate)> Measure(
        Contender contender,
        int devices
    )
    {
        using var site = new Site(contender.Program);
        site.AddRegisterProfile(Registers);
        var lines = Enumerable
            .Range(0, devices)
            .Chunk(DevicesPerLine)
            .Select((chunk, number) => AddLine(site, number, chunk.Length))
            .ToArray();
        site.Configure();
        var recorder = await site.Start($"{Site.Topic}/+/data");
        await Task.Delay(TimeSpan.FromSeconds(WarmUpSeconds));
        var started = Clock.Now;
        var used = site.ProcessorMilliseconds();
        await Task.Delay(TimeSpan.FromSeconds(Seconds));
        var ended = Clock.Now;
        var percent = 100 * (site.ProcessorMilliseconds() - used) / (Clock.Now - started);
        var megabytes = site.PeakMegabytes();

        var arrivals = await recorder.StopCounting(Registers);
        var replies = lines
            .SelectMany(
                (line, number) =>
                    line
                        .Replies.Where(reply => reply.End >= started && reply.End < ended)
                        .Select(reply => (NameOf(number, reply.Unit), reply.Count))
            )
            .ToArray();
        var rate = replies.Length * 1000 / (ended - started);
        Check.That(rate >= 0.99 * devices, $"{devices} devices were polled only {rate:0} times a second.");
        Check.That(
            replies.All(arrivals.ContainsKey),
            $"Of {replies.Length} polls, only {replies.Count(arrivals.ContainsKey)} reached the subscriber."
        );
        return (percent, megabytes, rate * Registers);
    }

    private static PacedLine AddLine(Site site, int number, int devices)
    {
        var units = Enumerable.Range(1, devices).ToArray();
        Array.ForEach(units, unit => site.Devices[NameOf(number, unit)] = new
            {
                Line = $"bus{number}",
                Address = unit,
                Profile = "registers",
            });
        return site.AddLine($"bus{number}", 115200, units.Select(unit => new CountingDevice(unit)));
    }

    private static string NameOf(int line, int unit) => $"meter_{line}_{unit}";
}
