using System.Net;
using Gateway.Engine;

namespace Gateway.Web.Access;

/// <summary>
/// A <see cref="RateLimit"/> for each address. Addresses past <see cref="MaxAddresses"/> share one. The caller locks.
/// </summary>
internal sealed class AddressRateLimit(int burst, TimeSpan interval, TimeProvider time)
{
    public const int MaxAddresses = 256;
    private readonly Dictionary<IPAddress, RateLimit> _limits = [];

    public bool IsSpent(IPAddress address) => _limits.GetValueOrDefault(KeyOf(address))?.IsSpent == true;

    public bool TrySpend(IPAddress address)
    {
        var key = KeyOf(address);
        if (!_limits.TryGetValue(key, out var limit))
        {
            limit = new RateLimit(burst, interval, time);
            _limits[key] = limit;
        }

        return limit.TryTake();
    }

    /// <summary>When the table is full, this first forgets the addresses that have their whole burst again.</summary>
    private IPAddress KeyOf(IPAddress address)
    {
        if (_limits.Count < MaxAddresses || _limits.ContainsKey(address))
        {
            return address;
        }

        foreach (var (known, _) in _limits.Where(entry => entry.Value.IsRestored))
        {
            _limits.Remove(known);
        }

        return _limits.Count < MaxAddresses ? address : IPAddress.None;
    }
}
