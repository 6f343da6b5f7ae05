namespace Gateway.Simulation;

/// <summary>Runs seed after seed, a few at once, until enough faults have struck.</summary>
internal static class Campaign
{
    private const int FaultsThatNeedEverySeed = 100_000;
    private const int LeastSeeds = 20;

    // Virtual time cannot show a thread that never waits, or that waits for a real lock.
    private static readonly TimeSpan LongestRun = TimeSpan.FromMinutes(3);

    public static IEnumerable<string> FaultNames => [.. FrameFaults.Names, .. NetworkFaults.Names, .. Saboteur.Names];

    /// <returns>The same seeds, however many processors there are.</returns>
    public static List<SeedResult> Run(int faults, int firstSeed, IReadOnlyCollection<string> leftOut)
    {
        var leastSeeds = faults >= FaultsThatNeedEverySeed ? LeastSeeds : 1;
        List<SeedResult> results = [];
        Queue<Task<SeedResult>> running = [];
        while (results.Count < leastSeeds || results.Sum(result => result.Faults.Count) < faults)
        {
            // Results are taken in the order of their seeds, but a long run must not leave the other processors idle.
            var unfinished = running.Where(run => !run.IsCompleted).ToArray();
            if (running.Count > 0 && running.Peek().IsCompleted)
            {
                results.Add(running.Dequeue().GetAwaiter().GetResult());
            }
            else if (unfinished.Length < Environment.ProcessorCount)
            {
                running.Enqueue(Start(firstSeed + results.Count + running.Count, leftOut));
            }
            else
            {
                Task.WaitAny(unfinished);
            }
        }

        // Each run removes its own folder.
        Task.WaitAll(running);
        return results;
    }

    public static void Report(IReadOnlyList<SeedResult> results, TextWriter output)
    {
        var faultsBefore = 0;
        HashSet<string> told = [];
        foreach (var result in results)
        {
            foreach (var (_, story) in result.Stories.Where(story => told.Add(story.Key)))
            {
                output.WriteLine($"After {faultsBefore} faults in earlier seeds:\n{story}");
            }

            faultsBefore += result.Faults.Count;
        }

        var counts = results.SelectMany(result => result.Faults).CountBy(name => name).ToDictionary();
        output.WriteLine($"{"Fault", -34}{"Struck", 10}");
        foreach (var name in FaultNames)
        {
            output.WriteLine($"{name, -34}{counts.GetValueOrDefault(name), 10}");
        }

        output.WriteLine($"\n{"Check", -34}{"Cases", 10}{"Breaches", 10}  First seeds");
        foreach (var check in Oracle.Checks)
        {
            ReportCheck(check.Name, results, output);
        }

        output.WriteLine($"\n{faultsBefore} faults in {results.Count} seeds.");
    }

    private static void ReportCheck(string check, IReadOnlyList<SeedResult> results, TextWriter output)
    {
        const int SeedsNamed = 8;
        var verdicts = results.SelectMany(result => result.Verdicts).Where(verdict => verdict.Check == check).ToList();
        var cases = verdicts.Sum(verdict => verdict.Cases);
        var breaches = verdicts.Sum(verdict => verdict.Breaches.Count);
        var seeds = results.Where(result => result.Stories.ContainsKey(check)).Select(result => result.Seed);
        output.WriteLine(
            $"{check, -34}{cases, 10}{breaches, 10}  {string.Join(' ', seeds.Take(SeedsNamed))}".TrimEnd()
        );
    }

    private static async Task<SeedResult> Start(int seed, IReadOnlyCollection<string> leftOut)
    {
        try
        {
            return await Task
                .Factory.StartNew(
                    () => SeedResult.Of(seed, leftOut),
                    CancellationToken.None,
                    TaskCreationOptions.LongRunning,
                    TaskScheduler.Default
                )
                .WaitAsync(LongestRun);
        }
        catch (TimeoutException)
        {
            throw new TimeoutException($"Seed {seed} hangs. Replay: tests/simulate --replay {seed}");
        }
    }
}
