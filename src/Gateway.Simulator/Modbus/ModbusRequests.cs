namespace Gateway.Simulator;

/// <summary>A request that a device heard. Address and count are its first two words, or 0 where it has none.</summary>
public readonly record struct HeardRequest(int Function, int Address, int Count, DateTimeOffset At);

/// <summary>A write that a device heard, whether or not it accepted it. A coil's value is 0 or 1.</summary>
public sealed record HeardWrite(int Function, int Address, IReadOnlyList<ushort> Values, DateTimeOffset At)
{
    /// <summary>As in "16 @012D: 0002 00FF".</summary>
    public override string ToString() =>
        $"{Function} @{Address:X4}: {string.Join(' ', Values.Select(value => $"{value:X4}"))}";
}
