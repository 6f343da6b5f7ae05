namespace Gateway.Simulator;

/// <summary>
/// Which requests meet which faults. Any thread may change it, and one seed always gives the same run.
/// </summary>
public sealed class FaultPlan(int seed)
{
    private static readonly Fault[] Kinds = Enum.GetValues<Fault>();
    private readonly double[] _rates = new double[Kinds.Length];
    private readonly int[] _counts = new int[Kinds.Length];
    private readonly List<(Fault Fault, Func<byte[], bool>? When)> _singleFaults = [];
    private readonly Random _random = new(seed);
    private readonly Lock _gate = new();

    public TimeSpan Lateness { get; set; } = TimeSpan.FromMilliseconds(600);

    public TimeSpan SplitGap { get; set; } = TimeSpan.FromMilliseconds(20);

    public TimeSpan Outage { get; set; } = TimeSpan.FromSeconds(3);

    /// <summary>
    /// Strikes the next request, or the next whose whole frame satisfies <paramref name="when"/>. Calls add up.
    /// </summary>
    public void Once(Fault fault, Func<byte[], bool>? when = null)
    {
        lock (_gate)
        {
            _singleFaults.Add((fault, when));
        }
    }

    /// <param name="rate">The share of requests struck: 0 is none and 1 is all.</param>
    public void SetRate(Fault fault, double rate)
    {
        lock (_gate)
        {
            _rates[(int)fault] = rate;
        }
    }

    public void Clear()
    {
        lock (_gate)
        {
            Array.Clear(_rates);
            _singleFaults.Clear();
        }
    }

    /// <summary>How many requests a fault has struck.</summary>
    public int Count(Fault fault)
    {
        lock (_gate)
        {
            return _counts[(int)fault];
        }
    }

    internal bool Strikes(Fault fault, byte[] request)
    {
        lock (_gate)
        {
            var strikes = TakeSingleFault(fault, request) || StrikesByChance(fault);
            if (strikes)
            {
                _counts[(int)fault]++;
            }

            return strikes;
        }
    }

    /// <summary>Applies the faults that change a reply's bytes.</summary>
    internal byte[] Damage(byte[] reply, byte[] request)
    {
        lock (_gate)
        {
            if (Strikes(Fault.CorruptReply, request))
            {
                // A low bit, because bit 5 of an ASCII digit only changes its case.
                reply = [.. reply];
                reply[_random.Next(reply.Length)] ^= (byte)(1 << _random.Next(4));
            }

            return Strikes(Fault.StrayBytes, request) ? [.. Stray(), .. reply, .. Stray()] : reply;
        }
    }

    private bool StrikesByChance(Fault fault)
    {
        var rate = _rates[(int)fault];
        return rate > 0 && _random.NextDouble() < rate;
    }

    /// <summary>One or two bytes of 00 or FF.</summary>
    private IEnumerable<byte> Stray()
    {
        var value = (byte)(_random.Next(2) * 0xFF);
        return Enumerable.Repeat(value, count: _random.Next(1, 3));
    }

    private bool TakeSingleFault(Fault fault, byte[] request)
    {
        for (var i = 0; i < _singleFaults.Count; i++)
        {
            if (_singleFaults[i].Fault == fault && _singleFaults[i].When?.Invoke(request) != false)
            {
                _singleFaults.RemoveAt(i);
                return true;
            }
        }

        return false;
    }
}
