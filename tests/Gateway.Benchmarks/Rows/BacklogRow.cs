using System.Text;

namespace Gateway.Benchmarks;

/// <summary>
/// A store left by a long outage drains to the broker. Time should grow with the backlog, and memory should not.
/// </summary>
internal static class BacklogRow
{
    private const int Small = 100_000,
        Large = 1_000_000;
    private const string LastTopic = $"{Site.Topic}/last/data";

    public static async Task<Figure[]> Run(Contender contender)
    {
        var runs = await contender.Repeat(async () =>
            (Small: await Measure(contender, Small), Large: await Measure(contender, Large))
        );
        return
        [
            new("Draining a million stored messages", runs.Select(run => run.Large.Seconds), "0.0", " s")
            {
                Better = Better.Lower,
            },
            new("Against the time for 100,000", runs.Select(run => run.Large.Seconds / run.Small.Seconds), "0.0", "×")
            {
                AtMost = 12,
            },
            new("Most resident, with 100,000", runs.Select(run => run.Small.Megabytes), "0.0", " MB")
            {
                Better = Better.Lower,
            },
            new("Most resident, with a million", runs.Select(run => run.Large.Megabytes), "0.0", " MB")
            {
                Better = Better.Lower,
            },
        ];
    }

    private static async Task<(double Seconds, double Megabytes)> Measure(Contender contender, int count)
    {
        using var site = new Site(contender.Program);
        site.Configure();
        await Fill(site, count);
        var recorder = await site.Start($"{Site.Topic}/+/data");
        while (!Tail(site.PathOf("messages")).Contains(LastTopic, StringComparison.Ordinal))
        {
            Check.That(Clock.Now - site.StartedAt < 600_000, "The backlog did not drain in ten minutes.");
            await Task.Delay(200);
        }

        var megabytes = site.PeakMegabytes();
        var received = 0;
        var first = 0.0;
        var last = 0.0;
        foreach (var message in await recorder.Stop())
        {
            Check.That(
                message.Json.GetProperty("seq").GetInt32() == ++received,
                "A message was lost, repeated or out of order."
            );
            first = received == 1 ? message.At : first;
            last = message.At;
        }

        Check.That(received == count, "A message was lost.");
        return ((last - first) / 1000, megabytes);
    }

    // The gateway makes the store, with the broker still down. Polling would take hours to fill it.
    private static async Task Fill(Site site, int count)
    {
        using (var gateway = new ChildProcess(site.Program, ["run", "--config", site.ConfigFile]))
        {
            await gateway.WaitForLine("is running");
            await gateway.Signal("TERM");
            await gateway.WaitForExit();
        }

        var filled = await ChildProcess.Run(
            "sqlite3",
            site.PathOf("data/outbox.db"),
            $"""
            INSERT INTO data
            SELECT value, iif(value = {count}, 'last', 'meter'), 0, CAST(json_object(
              'gateway', 'bench', 'device', 'meter', 'boot', 1, 'seq', value, 'time', '2026-03-01T10:00:00.123Z',
              'tags', json_object('voltage_a', json_object('value', 230.1, 'unit', 'V', 'quality', 'good'))) AS BLOB)
            FROM generate_series(1, {count})
            """
        );
        Check.That(filled.ExitCode == 0, $"The store could not be filled: {filled.Errors}");
    }

    // The subscriber flushes after each message.
    private static string Tail(string path)
    {
        using var file = File.OpenHandle(path, share: FileShare.ReadWrite);
        var bytes = new byte[512];
        return Encoding.UTF8.GetString(
            bytes,
            0,
            RandomAccess.Read(file, bytes, Math.Max(0, RandomAccess.GetLength(file) - bytes.Length))
        );
    }
}
