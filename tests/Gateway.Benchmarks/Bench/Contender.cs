namespace Gateway.Benchmarks;

/// <summary>
/// A build of the gateway that is measured. Builds that share their <paramref name="Turns"/> alternate their runs, so
/// that a machine whose speed drifts treats them alike.
/// </summary>
/// <param name="Repeats">How often a row is run.</param>
internal sealed record Contender(string Program, int Repeats, SemaphoreSlim Turns)
{
    /// <summary>Runs while no other contender does.</summary>
    public async Task<T> InTurn<T>(Func<Task<T>> run)
    {
        await Turns.WaitAsync();
        try
        {
            return await run();
        }
        finally
        {
            Turns.Release();
        }
    }

    public async Task<T[]> Repeat<T>(Func<Task<T>> run)
    {
        var results = new T[Repeats];
        for (var i = 0; i < Repeats; i++)
        {
            results[i] = await InTurn(run);
        }

        return results;
    }

    /// <summary>For a row whose runs leave the machine nearly idle.</summary>
    public Task<T[]> RepeatSideBySide<T>(Func<Task<T>> run) =>
        Task.WhenAll(Enumerable.Range(0, Repeats).Select(_ => run()));
}
