namespace Gateway.Simulator;

/// <summary>Ways in which real devices depart from the standard. All are off at first.</summary>
public sealed class ModbusQuirks
{
    private const int LastReadFunction = ModbusFunction.ReadInputRegisters;
    private DateTimeOffset? _lastOwnFrameAt;
    private DateTimeOffset? _neighbourAskedAt;
    private DateTimeOffset? _outOfStepAt;

    /// <summary>Functions that get no reply, as 7 gets none from libmodbus.</summary>
    public IReadOnlyCollection<int> IgnoredFunctions { get; set; } = [];

    /// <summary>A read that covers one of these gets no reply.</summary>
    public IReadOnlyCollection<int> IgnoredAddresses { get; set; } = [];

    /// <summary>A longer read gets no reply.</summary>
    public int LongestAnsweredRead { get; set; } = int.MaxValue;

    /// <summary>A read that covers one of these addresses gets its exception.</summary>
    public IReadOnlyDictionary<int, ModbusError> RefusedAddresses { get; set; } = new Dictionary<int, ModbusError>();

    /// <summary>The first request after so much quiet only wakes the device.</summary>
    public TimeSpan? DozesAfter { get; set; }

    /// <summary>For so long after a request to another unit, the next request is taken for that unit's reply.</summary>
    public TimeSpan AwaitsNeighbourFor { get; set; }

    /// <summary>After a request to another unit, it misses every frame until the line has been quiet so long.</summary>
    public TimeSpan ResynchronisesAfter { get; set; }

    /// <summary>Replies name this unit instead of the device's own.</summary>
    public byte? RepliesAsUnit { get; set; }

    /// <summary>A read's byte count takes two bytes.</summary>
    public bool HasWideByteCount { get; set; }

    /// <summary>Each register is 32 bits wide, as in Enron Modbus.</summary>
    public bool HasWideRegisters { get; set; }

    /// <summary>The reply to function 6 carries this value instead of the one written.</summary>
    public ushort? ConfirmsWritesWith { get; set; }

    internal bool Misses(bool isAddressed, DateTimeOffset now)
    {
        var isAwaitingNeighbour = now - _neighbourAskedAt < AwaitsNeighbourFor;
        _neighbourAskedAt = isAddressed ? null : now;
        var isOutOfStep = !isAddressed || now - _outOfStepAt < ResynchronisesAfter;
        _outOfStepAt = isOutOfStep ? now : null;
        if (isOutOfStep)
        {
            return true;
        }

        var isDozing = DozesAfter is not null && (_lastOwnFrameAt is null || now - _lastOwnFrameAt > DozesAfter);
        _lastOwnFrameAt = now;
        return isDozing || isAwaitingNeighbour;
    }

    internal bool Ignores(ReadOnlySpan<byte> request)
    {
        if (IgnoredFunctions.Contains(request[0]))
        {
            return true;
        }

        var isTooLong = request[0] <= LastReadFunction && PduFields.Count(request) > LongestAnsweredRead;
        return isTooLong || FirstAddressRead(request, IgnoredAddresses) is not null;
    }

    internal ModbusError? RefusalOf(ReadOnlySpan<byte> request) =>
        FirstAddressRead(request, RefusedAddresses.Keys) is { } address ? RefusedAddresses[address] : null;

    /// <returns>The unit and the PDU that go on the wire.</returns>
    internal byte[] Distort(byte unit, byte[] reply)
    {
        var function = reply[0];
        if (function <= LastReadFunction && HasWideRegisters)
        {
            byte[] data = [.. reply[2..].Chunk(2).SelectMany(register => new byte[2].Concat(register))];
            reply = [function, (byte)data.Length, .. data];
        }

        if (function <= LastReadFunction && HasWideByteCount)
        {
            reply = [function, 0, .. reply[1..]];
        }

        if (function == ModbusFunction.WriteRegister && ConfirmsWritesWith is { } value)
        {
            reply = [.. reply[..3], (byte)(value >> 8), (byte)value];
        }

        return [RepliesAsUnit ?? unit, .. reply];
    }

    private static int? FirstAddressRead(ReadOnlySpan<byte> request, IEnumerable<int> addresses)
    {
        var first = PduFields.Address(request);
        var end = first + PduFields.Count(request);
        foreach (var address in addresses)
        {
            if (request[0] <= LastReadFunction && address >= first && address < end)
            {
                return address;
            }
        }

        return null;
    }
}
