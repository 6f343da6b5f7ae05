using Gateway.Model;
using Gateway.Serial;

namespace Gateway.Drivers.Modbus;

/// <summary>The reads that a device refused or ignored the last time, and when each is worth another try.</summary>
internal sealed class ReadFailures(TimeProvider time)
{
    // Requested reads can cover any range, so their failures could pile up without end.
    private const int Capacity = 8192;
    private static readonly TimeSpan FirstMergeDelay = TimeSpan.FromMinutes(1);
    private static readonly TimeSpan LongestMergeDelay = TimeSpan.FromHours(1);
    private static readonly TimeSpan FirstRetryDelay = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan RetryDelayForEach = TimeSpan.FromMinutes(1);
    private readonly Dictionary<AddressRange, Failure> _failures = [];

    public bool Has(AddressRange range) => _failures.ContainsKey(range);

    public bool IsIgnored(AddressRange range) => _failures.TryGetValue(range, out var failure) && failure.IsIgnored;

    public bool IsDue(AddressRange range) =>
        !_failures.TryGetValue(range, out var failure) || time.GetElapsedTime(failure.At) >= failure.Delay;

    /// <summary>The read is made in parts until it is due again.</summary>
    public void AddSplit(AddressRange range, bool isIgnored) =>
        Add(range, isIgnored, FirstMergeDelay, LongestMergeDelay);

    /// <summary>A refusal costs the line little, so the read stays due.</summary>
    public void AddRefused(AddressRange range) => Add(range, isIgnored: false, TimeSpan.Zero, TimeSpan.Zero);

    /// <summary>In the end, all of a device's ignored reads together cost about one timeout a minute.</summary>
    public void AddIgnored(AddressRange range)
    {
        var others = _failures.Count(pair => pair.Value.IsIgnored && pair.Key != range);
        Add(range, isIgnored: true, FirstRetryDelay, RetryDelayForEach * (others + 1));
    }

    public bool Remove(AddressRange range) => _failures.Remove(range);

    public void Clear() => _failures.Clear();

    private void Add(AddressRange range, bool isIgnored, TimeSpan firstDelay, TimeSpan longestDelay)
    {
        var lastDelay = _failures.GetValueOrDefault(range).Delay;
        var delay = TimeSpans.Clamp(2 * lastDelay, firstDelay, longestDelay);
        if (_failures.Count >= Capacity)
        {
            _failures.Clear();
        }

        _failures[range] = new Failure(isIgnored, time.GetTimestamp(), delay);
    }

    private readonly record struct Failure(bool IsIgnored, long At, TimeSpan Delay);
}
