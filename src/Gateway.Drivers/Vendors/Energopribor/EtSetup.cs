using Gateway.Drivers.Modbus;
using Gateway.Model;

namespace Gateway.Drivers.Energopribor;

/// <summary>The settings that decide what the measurement registers mean (table 2.10).</summary>
/// <param name="Offset">Of the interface that we are on.</param>
internal readonly record struct EtSetup(
    bool Substitutes,
    bool ThreeWire,
    bool FineFrequency,
    int CurrentRatio,
    int VoltageRatio,
    int Offset,
    bool TakesSnapshots,
    bool GroupsAreFloats
)
{
    private const int Registers = 11;
    private const int ModeAddress = 0;
    private const int CurrentRatioAddress = 5;
    private const int VoltageRatioAddress = 6;

    // The bits of the mode register. Its low byte is the transducer's own address.
    private const int SubstitutionBit = 10;
    private const int ThreeWireBit = 11;
    private const int SnapshotsBit = 12;
    private const int FineFrequencyBit = 13;

    // These have one address for each interface.
    private static readonly int[] GroupFormatAddresses = [2, 4];
    private static readonly int[] OffsetAddresses = [9, 10];

    /// <param name="interfaceNumber">1 or 2.</param>
    public static EtSetup Read(ModbusSession session, int interfaceNumber)
    {
        // Finding the transducer's own address in the first register shows that these are the settings.
        var held = session.ReadHolding(ModeAddress, Registers).Values;
        if (held is null || RegisterBits.LowByte(held[ModeAddress]) != session.Context.Settings.Address)
        {
            throw new DeviceLostException(
                "its settings are not at holding register 0. If its address offset shifts them too, "
                    + "give the parameter holding_offset the value of address_offset.",
                Reasons.DeviceError
            );
        }

        var mode = held[ModeAddress];
        var groupFormat = RegisterBits.Field(held[GroupFormatAddresses[interfaceNumber - 1]], firstBit: 12, width: 4);
        return new EtSetup(
            Substitutes: RegisterBits.IsSet(mode, SubstitutionBit),
            ThreeWire: RegisterBits.IsSet(mode, ThreeWireBit),
            FineFrequency: RegisterBits.IsSet(mode, FineFrequencyBit),
            CurrentRatio: held[CurrentRatioAddress],
            VoltageRatio: held[VoltageRatioAddress],
            Offset: (short)held[OffsetAddresses[interfaceNumber - 1]],
            TakesSnapshots: RegisterBits.IsSet(mode, SnapshotsBit),
            GroupsAreFloats: groupFormat != 0
        );
    }
}
