namespace Gateway.Benchmarks;

/// <summary>One of the benchmark's scenarios.</summary>
/// <param name="IsInFirstRelease">A row that needs a later feature is left out of comparisons.</param>
internal sealed record Row(string Name, Func<Contender, Task<Figure[]>> Run, bool IsInFirstRelease = true);
