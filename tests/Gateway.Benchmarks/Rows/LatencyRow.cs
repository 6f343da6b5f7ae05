namespace Gateway.Benchmarks;

/// <summary>From a reply's last byte to a subscriber, through Mosquitto at QoS 1.</summary>
internal static class LatencyRow
{
    private const int Registers = 10,
        WarmUp = 100,
        Polls = 1000;

    public static async Task<Figure[]> Run(Contender contender)
    {
        var runs = await contender.Repeat(() => Measure(contender));
        return
        [
            new(
                "From a reply's last byte to an MQTT subscriber, p99",
                runs.Select(run => Figure.Percentile(run, 99)),
                "0.00",
                " ms"
            )
            {
                Better = Better.Lower,
                AtMost = 5,
            },
            new("The same, p50", runs.Select(run => Figure.Percentile(run, 50)), "0.00", " ms")
            {
                Better = Better.Lower,
            },
        ];
    }

    private static async Task<double[]> Measure(Contender contender)
    {
        using var site = new Site(contender.Program);
        var line = site.AddLine("bus", 115200, [new CountingDevice(1)]);
        site.AddRegisterProfile(Registers);
        site.Devices["meter"] = new
        {
            Line = "bus",
            Address = 1,
            Profile = "registers",
            PollMs = 0,
        };
        site.Configure();
        var recorder = await site.Start($"{Site.Topic}/meter/data");
        await line.WaitForRequests(WarmUp + Polls + 1);
        var arrivals = await recorder.StopCounting(Registers);
        var replies = line.Replies.Skip(WarmUp).Take(Polls).ToArray();
        Check.That(
            replies.Count(reply => arrivals.ContainsKey(("meter", reply.Count))) == Polls,
            "Not every poll reached the subscriber."
        );
        return [.. replies.Select(reply => arrivals[("meter", reply.Count)] - reply.End)];
    }
}
