using Gateway.Drivers.Modbus;

namespace Gateway.Drivers.Micom;

/// <summary>A record of an event or a fault.</summary>
internal sealed class P220LogRecord(ushort[] words)
{
    public ushort[] Words => words;

    public string Key { get; } = StoredRecords.KeyOf(words.AsSpan(..^1));

    public bool IsAcknowledged => words[^1] != 0;

    /// <summary>Null for a refusal, and for the zeros of an unused place.</summary>
    public static P220LogRecord? From(RawRead reply)
    {
        if (reply.Values is not { } words)
        {
            return null;
        }

        var isUsed = words.AsSpan(..^1).ContainsAnyExcept((ushort)0);
        return isUsed ? new P220LogRecord(words) : null;
    }
}

/// <summary>Looks at a log through its slots, which changes nothing in the relay.</summary>
internal sealed class P220LogSlots(ModbusSession session, P220LogLayout layout)
{
    private const byte BeingWritten = 0x05;
    private int _lastFound;

    /// <summary>Every record that the relay holds, or null while it is writing one.</summary>
    public List<P220LogRecord>? ReadAll()
    {
        List<P220LogRecord?> slots = [];

        // The first slot is read again at the end.
        for (var i = 0; i <= layout.Slots; i++)
        {
            var reply = Read(i);
            if (reply.Exception == BeingWritten)
            {
                return null;
            }

            slots.Add(P220LogRecord.From(reply));
        }

        // If new records push the others along meanwhile, one can be met twice.
        var records = slots.SkipLast(1).OfType<P220LogRecord>();
        var haveMoved = slots[0]?.Key != slots[^1]?.Key;
        if (haveMoved)
        {
            records = records.DistinctBy(record => record.Key);
        }

        return [.. records];
    }

    /// <summary>Whether every slot holds a record that is not stored. One read usually shows otherwise.</summary>
    /// <returns>Null while the relay is writing a record.</returns>
    public bool? AreAllNew(StoredRecords stored)
    {
        for (var i = 0; i < layout.Slots; i++)
        {
            var reply = Read(_lastFound + i);
            if (reply.Exception == BeingWritten)
            {
                return null;
            }

            var record = P220LogRecord.From(reply);
            if (record is null || stored.Count(record.Key) > 0)
            {
                _lastFound = (_lastFound + i) % layout.Slots;
                return false;
            }
        }

        return true;
    }

    private RawRead Read(int slot) => session.ReadHolding(layout.FirstSlot + (slot % layout.Slots), layout.Words);
}
