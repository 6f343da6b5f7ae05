namespace Gateway.Benchmarks;

/// <param name="End">One past the last address.</param>
internal readonly record struct Registers(int First, int End)
{
    public int Count => End - First;

    public bool Contains(Registers other) => First <= other.First && other.End <= End;
}

/// <summary>A random register map with random limits. It shares no code with the gateway's planner.</summary>
internal sealed class ScatteredMap
{
    private readonly int _baud;
    private readonly int _maxRegisters;
    private readonly int _maxHole;
    private readonly List<Registers> _protected = [];

    public ScatteredMap(Random random, int baud)
    {
        _baud = baud;
        _maxRegisters = random.Next(4, 126);
        _maxHole = random.Next(60);
        var next = random.Next(1000);
        var widestGap = random.Next(2, 60);
        for (var left = random.Next(6, 15); left > 0; left--)
        {
            var gap = random.Next(3) == 0 ? 0 : random.Next(widestGap);
            if (gap > 0 && random.Next(10) == 0)
            {
                _protected.Add(new Registers(next, next + 1));
            }

            Tags.Add(new Registers(next + gap, next + gap + (1 << random.Next(3))));
            next = Tags[^1].End;
        }
    }

    public List<Registers> Tags { get; } = [];

    public object Profile =>
        new
        {
            protocol = "modbus",
            modbus = new
            {
                maxRegisters = _maxRegisters,
                maxHole = _maxHole,
                @protected = _protected.Select(range => new
                {
                    table = "holding",
                    address = range.First,
                    count = range.Count,
                }),
            },
            tags = Tags.ToDictionary(
                tag => $"at_{tag.First}",
                tag => new
                {
                    table = "holding",
                    address = tag.First,
                    type = $"u{16 * tag.Count}",
                }
            ),
        };

    public bool Allows(List<Registers> plan) =>
        Tags.All(tag => plan.Exists(read => read.Contains(tag))) && plan.All(Allows);

    /// <summary>In milliseconds, at 10 bits a character.</summary>
    public double WireTime(IEnumerable<Registers> plan)
    {
        var character = 10_000.0 / _baud;
        var silence = _baud > 19200 ? 1.75 : 3.5 * character;
        return plan.Sum(read => ((8 + 5 + (2 * read.Count)) * character) + (2 * silence));
    }

    /// <summary>Tries every way of cutting the row of tags into reads.</summary>
    public double BestWireTime() => Plans(0).Min(WireTime);

    private IEnumerable<IEnumerable<Registers>> Plans(int from) =>
        from == Tags.Count
            ?
            [
                [],
            ]
            : Enumerable
                .Range(from, Tags.Count - from)
                .Select(last => (Next: last + 1, Read: new Registers(Tags[from].First, Tags[last].End)))
                .Where(cut => Allows(cut.Read))
                .SelectMany(cut => Plans(cut.Next).Select(rest => rest.Prepend(cut.Read)));

    private bool Allows(Registers read) =>
        read.Count <= _maxRegisters
        && !_protected.Exists(read.Contains)
        && !Tags.Zip(Tags.Skip(1), (before, after) => new Registers(before.End, after.First))
            .Any(hole => hole.Count > _maxHole && read.Contains(hole));
}
