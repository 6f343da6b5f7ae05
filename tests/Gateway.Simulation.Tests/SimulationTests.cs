using System.Diagnostics;

namespace Gateway.Simulation.Tests;

public sealed class SimulationTests
{
    [Fact]
    public void AShortRunMeetsEveryFaultAndBreachesNothing()
    {
        // More seeds run only while some fault has not struck, or some check has had no case.
        const int CrowdedSeed = 20;
        const int MostSeeds = 10;
        List<SeedResult> results =
        [
            SeedResult.Of(CrowdedSeed, leftOut: []),
            .. Campaign.Run(faults: 1, firstSeed: 1, leftOut: []),
        ];
        while (FaultsMissingFrom(results).Concat(ChecksMissingFrom(results)).Any() && results.Count < MostSeeds)
        {
            results.Add(SeedResult.Of(results[^1].Seed + 1, leftOut: []));
        }

        var stories = results.SelectMany(result => result.Stories).Select(story => story.Value).ToList();
        Assert.True(stories.Count == 0, string.Join('\n', stories));
        Assert.Empty(FaultsMissingFrom(results));
        Assert.Empty(ChecksMissingFrom(results));
    }

    [Fact]
    public async Task ASeedGivesTheSameHistoryInAnotherProcess()
    {
        // Another process has other string hashes and another thread pool.
        var start = new ProcessStartInfo("dotnet", [typeof(World).Assembly.Location, "--replay", "2"])
        {
            RedirectStandardOutput = true,
        };
        using var replay = Process.Start(start)!;
        var output = replay.StandardOutput.ReadToEndAsync();

        var digest = World.Run(seed: 2, leftOut: []).Digest();

        Assert.Contains($"Digest of the history: {digest}", await output, StringComparison.Ordinal);
    }

    private static IEnumerable<string> ChecksMissingFrom(List<SeedResult> results)
    {
        var judged = results.SelectMany(result => result.Verdicts).Where(verdict => verdict.Cases > 0);
        return Oracle.Checks.Select(check => check.Name).Except(judged.Select(verdict => verdict.Check));
    }

    private static IEnumerable<string> FaultsMissingFrom(List<SeedResult> results) =>
        Campaign.FaultNames.Except(results.SelectMany(result => result.Faults));
}
