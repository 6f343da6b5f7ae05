namespace Gateway.Hosting;

/// <summary>
/// Gives back the memory that reading profiles and announcing devices have left behind. An idle service promotes too
/// little for the runtime ever to do that by itself.
/// </summary>
internal static class StartupGarbage
{
    // A collection pauses the lines for longer the more it has to move, so a large site goes without.
    private const long LargestHeapBytes = 16 << 20;
    private static readonly TimeSpan AfterFirstPolls = TimeSpan.FromSeconds(3);

    /// <summary>Collects now, and once more when the devices have connected.</summary>
    /// <returns>Disposing it cancels the second collection.</returns>
    public static IDisposable Collect(TimeProvider time)
    {
        CollectIfSmall();
        return time.CreateTimer(_ => CollectIfSmall(), null, AfterFirstPolls, Timeout.InfiniteTimeSpan);
    }

    private static void CollectIfSmall()
    {
        if (GC.GetTotalMemory(forceFullCollection: false) <= LargestHeapBytes)
        {
            GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);
        }
    }
}
