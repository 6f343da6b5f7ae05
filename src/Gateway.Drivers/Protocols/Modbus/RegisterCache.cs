using Gateway.Model;

namespace Gateway.Drivers.Modbus;

/// <summary>The replies of the last poll, for readers on other threads. Addresses are the profile's.</summary>
internal sealed class RegisterCache(TimeProvider time, TimeSpan life)
{
    private readonly Lock _gate = new();
    private readonly Dictionary<AddressRange, (ushort[] Values, long At, bool IsBlock)> _replies = [];

    /// <param name="values">Null when the read failed.</param>
    /// <param name="askedAt">The timestamp of the request.</param>
    public void Store(PlannedRead read, ushort[]? values, long askedAt)
    {
        lock (_gate)
        {
            if (values is null)
            {
                _replies.Remove(read.Range);
            }
            else
            {
                _replies[read.Range] = (values, askedAt, read.IsBlock);
            }
        }
    }

    public void Clear()
    {
        lock (_gate)
        {
            _replies.Clear();
        }
    }

    /// <summary>
    /// A block's addresses may name objects rather than registers, so it serves only a request for all of it.
    /// </summary>
    public bool TryRead(AddressRange wanted, Span<ushort> values)
    {
        lock (_gate)
        {
            var next = wanted.Address;
            while (next < wanted.End)
            {
                var reached = CopyFrom(next, wanted, values);
                if (reached == next)
                {
                    return false;
                }

                next = reached;
            }

            return true;
        }
    }

    /// <summary>
    /// Goes once through the fresh replies, and copies each that continues the range at the next address.
    /// </summary>
    /// <returns>The first address that is still missing.</returns>
    private int CopyFrom(int next, AddressRange wanted, Span<ushort> values)
    {
        foreach (var (range, reply) in _replies)
        {
            var serves = reply.IsBlock ? range == wanted : range.Contains(wanted with { Address = next, Count = 1 });
            if (serves && next < wanted.End && time.GetElapsedTime(reply.At) <= life)
            {
                var count = Math.Min(range.End, wanted.End) - next;
                reply.Values.AsSpan(next - range.Address, count).CopyTo(values[(next - wanted.Address)..]);
                next += count;
            }
        }

        return next;
    }
}
