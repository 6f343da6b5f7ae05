using Gateway.Drivers.Modbus;
using Gateway.Model;

namespace Gateway.Drivers.Micom;

/// <summary>
/// The word that carries both commands and acknowledgements (F9). Every write keeps bit 12, and sets one other bit at
/// most.
/// </summary>
internal sealed class P220CommandWord(ModbusSession session)
{
    private const int Address = 0x0400;

    // Without it, reading the oldest record also acknowledges it.
    private const int KeepRecordsBit = 12;

    public static bool Carries(TagWrite write) => write.Rule.Layout is { Table: ModbusTable.Holding, Address: Address };

    public WriteOutcome KeepRecords() => Send(KeepRecordsBit, permit: null);

    public WriteOutcome Acknowledge(P220LogLayout log) => Send(log.AcknowledgeBit, permit: null);

    public WriteOutcome Operate(WritePermit permit)
    {
        if (permit.Writes.Count != 1)
        {
            return WriteOutcome.NotSent(
                NotSentReasons.InvalidValue,
                "The relay's command word takes one command at a time."
            );
        }

        return Send(permit.Writes[0].Rule.Layout.Bit, permit);
    }

    private WriteOutcome Send(int bit, WritePermit? permit)
    {
        var word = (ushort)((1 << KeepRecordsBit) | (1 << bit));
        return session.Write(ModbusTable.Holding, Address, [word], permit);
    }
}
