using Gateway.Simulator;

namespace Gateway.Tests.Soak;

/// <summary>Answers every read of a block with a value that no other read ever gets, and notes whose it is.</summary>
internal sealed class Meter : TableDevice
{
    private static int _serial;
    private readonly History _history;
    private readonly List<long> _applied = [];

    public Meter(string name, int address, History history)
        : base(address, TimeProvider.System)
    {
        Name = name;
        _history = history;
        Holding.Set(0, 0, 0);
        AfterWrite = write => _applied.Add(ValueOf(write));
    }

    public string Name { get; }

    public IEnumerable<Written> Written =>
        With(() => Writes.Select(ValueOf).Select(value => new Written(Name, value, _applied.Contains(value))).ToList());

    protected override ModbusError ReadRegisters(int function, int address, Span<ushort> values)
    {
        if (
            function != ModbusFrames.ReadInputRegisters
            || values.Length != 2
            || address % 100 != 0
            || SiteFile.Blocks.ElementAtOrDefault(address / 100) is not { } tag
        )
        {
            return base.ReadRegisters(function, address, values);
        }

        // An odd factor keeps the values distinct and spreads them, so that a damaged one is hardly ever another.
        var value = (uint)Interlocked.Increment(ref _serial) * 2654435761;
        _history.Served[value] = new Served(Name, tag, History.Now);
        values[0] = (ushort)(value >> 16);
        values[1] = (ushort)value;
        return ModbusError.None;
    }

    private static long ValueOf(HeardWrite write) =>
        write is { Address: 0, Values: [var high, var low] } ? ((long)high << 16) | low : -1;
}
