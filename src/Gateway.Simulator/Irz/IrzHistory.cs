namespace Gateway.Simulator;

/// <summary>The records behind functions 104 and 105, the latest first. Their fields are little-endian.</summary>
internal sealed class IrzHistory
{
    public const int OperatingLength = 24;
    public const int SwitchingLength = 41;
    private const int StartLength = 17;

    // Where each value is among input registers 0100 to 0109.
    private const int Status = 0;
    private const int PowerFactor = 8;
    private const int LoadFactor = 9;
    private static readonly Range InsulationAndVoltages = 1..5;
    private static readonly Range Currents = 5..8;

    /// <summary>How many records each history keeps; the oldest goes first. The manual gives no figure.</summary>
    public int Capacity { get; set; } = 500;

    public bool KeepsOldStops { get; set; }

    public List<byte[]> Operating { get; } = [];

    public List<byte[]> Switching { get; } = [];

    /// <param name="now">Input registers 0100 to 0109.</param>
    public void AddOperating(DateTime time, ReadOnlySpan<ushort> now)
    {
        var values = LowFirst([now[Status], .. now[InsulationAndVoltages], .. now[Currents], now[LoadFactor]]);
        Add(Operating, [.. Stamp(time), .. values]);
    }

    /// <summary>The half for the stop stays erased until there is one, or holds an earlier stop.</summary>
    public void AddStart(DateTime time, ReadOnlySpan<ushort> now) =>
        Add(Switching, [.. WithChecksum(SwitchingHead(time, now)), .. UnfinishedStop()]);

    public void AddStop(DateTime time, ReadOnlySpan<ushort> now)
    {
        var stop = WithChecksum([.. SwitchingHead(time, now), .. LowFirst(now[Currents]), (byte)now[PowerFactor]]);
        stop.CopyTo(Switching[0], StartLength);
    }

    // Here the status word has its high byte first.
    private static byte[] SwitchingHead(DateTime time, ReadOnlySpan<ushort> now) =>
        [.. Stamp(time), .. PduFields.Bytes(now[Status]), .. LowFirst(now[InsulationAndVoltages])];

    private static IEnumerable<byte> Stamp(DateTime time) => IrzClockFields.Encode(time).Select(field => (byte)field);

    private static byte[] LowFirst(ReadOnlySpan<ushort> words) =>
        [.. words.ToArray().SelectMany(word => (byte[])[(byte)word, (byte)(word >> 8)])];

    private static byte[] WithChecksum(byte[] bytes) => [.. bytes, (byte)bytes.Sum(value => value)];

    private byte[] UnfinishedStop()
    {
        const byte Erased = 0xFF;
        if (KeepsOldStops && Switching.Count > 0)
        {
            return Switching[^1][StartLength..];
        }

        return [.. Enumerable.Repeat(Erased, SwitchingLength - StartLength)];
    }

    private void Add(List<byte[]> records, byte[] record)
    {
        records.Insert(0, record);
        if (records.Count > Capacity)
        {
            records.RemoveRange(Capacity, records.Count - Capacity);
        }
    }
}
