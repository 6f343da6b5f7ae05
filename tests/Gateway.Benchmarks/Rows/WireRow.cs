namespace Gateway.Benchmarks;

/// <summary>
/// How near each master comes to the wire's limit, reading 10 registers again and again at 115200 baud.
/// </summary>
internal static class WireRow
{
    private const int Registers = 10,
        WarmUp = 50,
        Polls = 400;

    public static async Task<Figure[]> Run(Contender contender)
    {
        var runs = await contender.Repeat(async () =>
            (
                Gateway: await MeasureGateway(contender),
                Pymodbus: await MeasurePeer(port => new ChildProcess(
                    Machine.Python,
                    [Machine.Script("rtu_master.py"), port]
                )),
                Waiting: await MeasurePeer(port => new ChildProcess(Machine.Built("rtu_master"), [port, "1750"])),
                Libmodbus: await MeasurePeer(port => new ChildProcess(Machine.Built("rtu_master"), [port, "0"]))
            )
        );
        return
        [
            new("Share of the wire's limit, publishing every poll", runs.Select(run => run.Gateway.Share), "0.000")
            {
                Better = Better.Higher,
                AtLeast = 0.97,
            },
            new("The same in the median poll", runs.Select(run => run.Gateway.TypicalShare), "0.000")
            {
                Better = Better.Higher,
            },
            new("Requests inside a silent interval, in all runs", [runs.Sum(run => run.Gateway.Early)], "0")
            {
                Better = Better.Lower,
                AtMost = 0,
            },
            new("pymodbus: share", runs.Select(run => run.Pymodbus.Share), "0.000"),
            new("Gateway ÷ pymodbus", runs.Select(run => run.Gateway.Share / run.Pymodbus.Share), "0.00"),
            new("libmodbus with a sleep for the interval: share", runs.Select(run => run.Waiting.Share), "0.000"),
            new(
                "Gateway ÷ libmodbus with that sleep",
                runs.Select(run => run.Gateway.Share / run.Waiting.Share),
                "0.00"
            ),
            new(
                "libmodbus as it comes: requests inside a silent interval",
                runs.Select(run => 100.0 * run.Libmodbus.Early / run.Libmodbus.Requests),
                "0",
                "%"
            ),
        ];
    }

    private static async Task<Result> MeasureGateway(Contender contender)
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
        var result = await Measure(line);
        var arrivals = await recorder.StopCounting(Registers);
        var missing = line
            .Replies.Skip(WarmUp)
            .Take(Polls)
            .Count(reply => !arrivals.ContainsKey(("meter", reply.Count)));
        Check.That(missing == 0, $"{missing} of {Polls} polls did not reach the subscriber.");
        return result;
    }

    private static async Task<Result> MeasurePeer(Func<string, ChildProcess> start)
    {
        using var site = new Site(Machine.Gateway);
        var line = site.AddLine("bus", 115200, [new CountingDevice(1)]);
        var peer = site.Own(start(line.Path));
        await peer.WaitForLine("ready");
        return await Measure(line);
    }

    private static async Task<Result> Measure(PacedLine line)
    {
        // Asleep for most of the run, so as not to disturb it.
        await Task.Delay(TimeSpan.FromMilliseconds((WarmUp + Polls) * line.ReadTime(Registers)));
        await line.WaitForRequests(WarmUp + Polls + 2);
        var replies = line.Replies.Skip(WarmUp).Take(Polls + 1).ToArray();
        Check.That(
            replies.Count(reply => reply.Bytes.Length == 5 + (2 * Registers)) == Polls + 1,
            "Not every request was a read of the registers."
        );
        var cycles = replies.Zip(replies.Skip(1), (reply, next) => next.Start - reply.Start).ToArray();
        return new Result(
            line.ReadTime(Registers) / cycles.Average(),
            line.ReadTime(Registers) / Figure.Percentile(cycles, 50),
            line.Bus.EarlyRequestCount,
            line.Bus.RequestCount
        );
    }

    private sealed record Result(double Share, double TypicalShare, int Early, int Requests);
}
