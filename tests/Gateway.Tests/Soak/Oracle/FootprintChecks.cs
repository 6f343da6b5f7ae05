namespace Gateway.Tests.Soak;

/// <summary>Compares the medians of a stretch's second and last quarters. The first is the warm-up.</summary>
internal static class FootprintChecks
{
    /// <summary>A minute's worth. In less, a process is still growing into its work.</summary>
    public const int FewestSamples = 120;

    private const int KilobytesAllowed = 3 * 1024;

    // Ports, broker and clients come and go with the faults, and the thread pool follows the load.
    private const int DescriptorsAllowed = 3;
    private const int ThreadsAllowed = 3;

    public static void Run(Footprint[] samples, SoakVerdict verdict)
    {
        if (samples.Length < FewestSamples)
        {
            verdict.Figures.Add($"Footprint: not judged, since {samples.Length} samples are too few");
            return;
        }

        Check("Private memory, KB", sample => sample.Kilobytes, KilobytesAllowed, Breach.MemoryGrowth);
        Check("Descriptors", sample => sample.Descriptors, DescriptorsAllowed, Breach.DescriptorGrowth);
        Check("Threads", sample => sample.Threads, ThreadsAllowed, Breach.ThreadGrowth);

        void Check(string name, Func<Footprint, long> measure, int allowed, Breach growth)
        {
            var size = samples.Length / 4;
            long[] medians =
            [
                .. samples
                    .TakeLast(4 * size)
                    .Select(measure)
                    .Chunk(size)
                    .Select(quarter => quarter.Order().ElementAt(size / 2)),
            ];
            var figure = $"{name}, by quarter of {samples.Length} samples: {string.Join(", ", medians)}";
            verdict.Figures.Add(figure);
            verdict.Require(medians[3] - medians[1] <= allowed, growth, figure);
        }
    }
}
