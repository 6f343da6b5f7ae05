using System.Text.Json;
using Gateway.Simulator;

namespace Gateway.Benchmarks;

/// <summary>
/// From publishing a command to its first byte on a line that is polled flat out, with the audit log on a disk.
/// </summary>
internal static class CommandRow
{
    private const int Registers = 10,
        WarmUp = 10,
        Commands = 400;

    public static async Task<Figure[]> Run(Contender contender)
    {
        Check.That(
            await Machine.FileSystem() is not ("tmpfs" or "ramfs"),
            "The checkout is in memory, where the audit log would cost nothing."
        );
        var runs = await contender.Repeat(() => Measure(contender));
        return
        [
            new(
                "From publishing a command to the wire, less one transaction, p99",
                runs.Select(run => Figure.Percentile(run.Delays, 99) - run.Transaction),
                "0.0",
                " ms"
            )
            {
                Better = Better.Lower,
                AtMost = 5,
            },
            new("The whole delay, p50", runs.Select(run => Figure.Percentile(run.Delays, 50)), "0.0", " ms")
            {
                Better = Better.Lower,
            },
            new("One transaction", runs.Select(run => run.Transaction), "0.0", " ms"),
            new("The disk's own write and fsync, p99", runs.Select(run => run.Sync), "0.0", " ms"),
        ];
    }

    private static async Task<(double[] Delays, double Transaction, double Sync)> Measure(Contender contender)
    {
        using var site = new Site(contender.Program);
        using var written = new SemaphoreSlim(0);
        var device = new TableDevice(2, TimeProvider.System) { AfterWrite = _ => written.Release() };
        device.Holding.Fill(0, Registers);
        var line = site.AddLine("bus", 115200, [new CountingDevice(1), device]);
        site.AddRegisterProfile(Registers);
        site.Devices["meter"] = new
        {
            Line = "bus",
            Address = 1,
            Profile = "registers",
            PollMs = 0,
        };
        site.Devices["drive"] = new
        {
            Line = "bus",
            Address = 2,
            Profile = "registers",
            PollMs = 0,
            Writable = new[] { "register_0" },
        };
        site.Configure();
        var recorder = await site.Start($"{Site.Topic}/drive/result");
        var publisher = site.Own(
            new ChildProcess(
                "mosquitto_pub",
                [
                    "-h",
                    "127.0.0.1",
                    "-p",
                    $"{site.Broker.Port}",
                    "-q",
                    "1",
                    "--nodelay",
                    "-t",
                    $"{Site.Topic}/drive/command",
                    "-l",
                ]
            )
        );
        await line.WaitForRequests(100);

        var sent = new double[WarmUp + Commands];
        var random = new Random(1);
        for (var n = 0; n < sent.Length; n++)
        {
            var command = $$"""{"id":"c{{n}}","tag":"register_0","value":{{n}}}""";
            sent[n] = Clock.Now;
            publisher.Input.WriteLine(command);
            Check.That(await written.WaitAsync(Wait.Limit), $"Command {n} did not reach the device.");

            // Past the write and its read-back, to a random moment of a poll.
            Thread.Sleep(random.Next(13, 20));
        }

        var done = (await recorder.Stop()).Count(result => result.Json.GetProperty("status").ValueEquals("done"));
        var audited = JsonElement
            .Parse(
                await Check.Succeeds(site.Program, "audit", "--json", "--status", "done", "--config", site.ConfigFile)
            )
            .GetArrayLength();
        var writes = line.Requests.Where(request => request.Function == 6).ToArray();
        Check.That(
            writes.Select(write => write.Word(4)).SequenceEqual(Enumerable.Range(0, sent.Length)),
            "The device did not get each value once, in order."
        );
        Check.That(
            done == sent.Length && audited == sent.Length,
            $"Of {sent.Length} commands, {done} were answered as done and {audited} audited."
        );
        return (
            [.. writes.Zip(sent, (write, at) => write.Start - at).Skip(WarmUp)],
            line.ReadTime(Registers),
            SyncTime(site.PathOf("sync"))
        );
    }

    private static double SyncTime(string path)
    {
        using var file = File.Create(path);
        var page = new byte[4096];
        var times = new double[200];
        for (var i = 0; i < times.Length; i++)
        {
            var started = Clock.Now;
            file.Write(page);
            file.Flush(flushToDisk: true);
            times[i] = Clock.Now - started;
        }

        return Figure.Percentile(times, 99);
    }
}
