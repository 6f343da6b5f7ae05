using Gateway.Drivers.Modbus;

namespace Gateway.Drivers.Micom;

/// <summary>
/// Where one of the relay's two logs lies. An address names a whole record, whose last word says that it is
/// acknowledged.
/// </summary>
/// <param name="FirstSlot">Slots are read without side effects, in an order that the manual does not state.</param>
/// <param name="Oldest">Gives the oldest record that is not acknowledged.</param>
/// <param name="TimeAt">The word where a record's time starts.</param>
/// <param name="WaitingBit">In the status byte.</param>
internal sealed record P220LogLayout(
    string Name,
    int FirstSlot,
    int Slots,
    int Oldest,
    int Words,
    int TimeAt,
    int AcknowledgeBit,
    int WaitingBit
)
{
    public static P220LogLayout Events { get; } =
        new(
            "events",
            FirstSlot: 0x3500,
            Slots: 75,
            Oldest: 0x3600,
            Words: 9,
            TimeAt: 4,
            AcknowledgeBit: 13,
            WaitingBit: 2
        );

    public static P220LogLayout Faults { get; } =
        new(
            "faults",
            FirstSlot: 0x3700,
            Slots: 5,
            Oldest: 0x3E00,
            Words: 15,
            TimeAt: 1,
            AcknowledgeBit: 14,
            WaitingBit: 5
        );

    public bool IsWaiting(int status) => RegisterBits.IsSet(status, WaitingBit);
}
