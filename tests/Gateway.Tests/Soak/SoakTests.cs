using System.Diagnostics;
using System.Globalization;
using Gateway.Testing;
using Xunit.Abstractions;

namespace Gateway.Tests.Soak;

public sealed class SoakTests(ITestOutputHelper output)
{
    /// <summary>Each kind of fault once, unless tests/soak asks for the long form.</summary>
    private static SoakSize ReadSize()
    {
        var seed = Setting("GATEWAY_SOAK_SEED") ?? 1;
        var faults = Setting("GATEWAY_SOAK_FAULTS");
        if (faults is not null)
        {
            return new(
                faults.Value,
                seed,
                Spacing: TimeSpan.FromSeconds(1.2),
                LongestFault: TimeSpan.FromSeconds(6),
                Slack: 1
            );
        }

        return new(
            Enum.GetValues<SoakFault>().Length,
            seed,
            Spacing: TimeSpan.FromSeconds(0.3),
            LongestFault: TimeSpan.FromSeconds(1),
            Slack: 20
        );
    }

    [Fact]
    public async Task Through_every_kind_of_fault_nothing_is_wrong_lost_or_written_twice()
    {
        var size = ReadSize();
        var clock = Stopwatch.StartNew();
        using var soak = new SoakRun(size);
        try
        {
            await soak.Run();
        }
        finally
        {
            soak.Save(Path.Combine(Repository.Root, "artifacts", "soak", $"{size.Faults}-{size.Seed}"));
        }

        var verdict = SoakVerdict.On(soak.History);
        output.WriteLine(
            $"Seed {size.Seed}: {size.Faults} faults in {clock.Elapsed.TotalSeconds:F0} s, "
                + $"{soak.History.Endings.Count(ending => ending.WasKilled)} of them kills"
        );
        output.WriteLine(
            string.Join(
                ", ",
                soak.Plan.CountBy(fault => fault.Kind)
                    .OrderBy(count => count.Key)
                    .Select(count => $"{count.Key} {count.Value}")
            )
        );
        output.WriteLine(verdict.ToString());
        Assert.True(verdict.Breaches.Count == 0, verdict.ToString());

        // An empty history has no breach either.
        Assert.NotEmpty(soak.History.TcpReads);
        Assert.NotEmpty(soak.History.Written);
        Assert.Contains(soak.History.Changes, change => change.Value is not null);
    }

    private static int? Setting(string name) =>
        Environment.GetEnvironmentVariable(name) is { } text ? int.Parse(text, CultureInfo.InvariantCulture) : null;
}
