namespace Gateway.Simulator.P220;

/// <summary>
/// The IEC 103 information numbers of section 7 of the manual, and where the relay's state feeds them.
/// </summary>
internal static class P220Signals
{
    public const int LedReset = 19;
    public const int Group1 = 23;
    public const int Group2 = 24;
    public const int TripContact = 142;
    public const int CloseContact = 143;
    public const int Input5 = 165;

    private const int LocalMode = 22;
    private const int FirstAuxiliaryInput = 27;
    private const int ShortCircuitPickup = 65;
    private const int EarthFaultPickup = 67;
    private const int GeneralTrip = 68;
    private const int TripA = 69;
    private const int TripB = 70;
    private const int TripC = 71;
    private const int GeneralPickup = 84;
    private const int FirstEquationTrip = 86;
    private const int ShortCircuitTrip = 91;
    private const int EarthFault1Trip = 92;
    private const int EarthFault2Trip = 93;
    private const int EarthFault1Pickup = 96;
    private const int EarthFault2Pickup = 97;
    private const int UndercurrentPickup = 100;
    private const int UndercurrentTrip = 101;
    private const int Unbalance1Pickup = 104;
    private const int Unbalance1Trip = 105;
    private const int Unbalance2Pickup = 106;
    private const int Unbalance2Trip = 107;
    private const int StalledRotorTrip = 109;
    private const int ThermalOverload = 111;
    private const int LockedRotorTrip = 113;
    private const int LongStartTrip = 120;
    private const int RtdTrip = 123;
    private const int ThermistorTrip = 125;
    private const int BreakerClosed = 140;
    private const int BreakerOpen = 141;
    private const int FirstInput = 161;
    private const int FirstRelay = 176;

    // The status registers of the protection functions.
    private const int ShortCircuitStatus = 0x14;
    private const int EarthFault1Status = 0x15;
    private const int EarthFault2Status = 0x16;
    private const int Unbalance1Status = 0x17;
    private const int Unbalance2Status = 0x18;
    private const int UndercurrentStatus = 0x19;
    private const int ThermalStatus = 0x1A;
    private const int ExternalStatus = 0x1B;
    private const int PickupBit = 5;

    private const int InputCount = 5;
    private const int RelayCount = 6;

    public static IReadOnlyList<int> Interrogated { get; } =
    [
        LocalMode,
        Group1,
        Group2,
        .. Enumerable.Range(FirstAuxiliaryInput, 4),
        .. Enumerable.Range(FirstInput, InputCount),
        .. Enumerable.Range(FirstRelay, RelayCount),
        EarthFaultPickup,
        GeneralPickup,
        BreakerClosed,
        BreakerOpen,
    ];

    /// <summary>The signals of the protection functions go in ASDU 2, the others in ASDU 1.</summary>
    public static bool HasRelativeTime(int number) => number is >= ShortCircuitPickup and <= ThermistorTrip;

    public static IEnumerable<(int Number, bool On)> States(RegisterTable<ushort> registers)
    {
        bool Bit(int address, int bit) => RegisterWords.IsSet(registers[address], bit);
        bool HasPickedUp(int status) => Bit(status, PickupBit);

        return
        [
            (Group1, registers[P220Memory.ActiveGroup] == 1),
            (Group2, registers[P220Memory.ActiveGroup] == 2),
            (FirstAuxiliaryInput, Bit(ExternalStatus, 0)),
            (FirstAuxiliaryInput + 1, Bit(ExternalStatus, 1)),
            (FirstAuxiliaryInput + 2, Bit(ExternalStatus, 7)),
            (FirstAuxiliaryInput + 3, Bit(ExternalStatus, 8)),
            .. Enumerable.Range(0, InputCount).Select(bit => (FirstInput + bit, Bit(P220Memory.Inputs, bit))),
            .. Enumerable.Range(0, RelayCount).Select(bit => (FirstRelay + bit, Bit(P220Memory.Outputs, bit))),
            (ShortCircuitPickup, HasPickedUp(ShortCircuitStatus)),
            (EarthFault1Pickup, HasPickedUp(EarthFault1Status)),
            (EarthFault2Pickup, HasPickedUp(EarthFault2Status)),
            (EarthFaultPickup, HasPickedUp(EarthFault1Status) || HasPickedUp(EarthFault2Status)),
            (Unbalance1Pickup, HasPickedUp(Unbalance1Status)),
            (Unbalance2Pickup, HasPickedUp(Unbalance2Status)),
            (UndercurrentPickup, HasPickedUp(UndercurrentStatus)),
            (
                GeneralPickup,
                Enumerable.Range(ShortCircuitStatus, UndercurrentStatus - ShortCircuitStatus + 1).Any(HasPickedUp)
            ),
            (ThermalOverload, Bit(ThermalStatus, 1)),
            (BreakerClosed, Bit(P220Memory.Inputs, 0)),
            (BreakerOpen, !Bit(P220Memory.Inputs, 0)),
        ];
    }

    /// <summary>
    /// What a fault sets off, by its phases and its cause of format F57. These signals never report going off.
    /// </summary>
    public static int[] Trips(P220Fault fault)
    {
        int[] phases = fault.Phases switch
        {
            1 => [TripA],
            2 => [TripB],
            3 => [TripC],
            4 => [TripA, TripB],
            5 => [TripA, TripC],
            6 => [TripB, TripC],
            7 => [TripA, TripB, TripC],
            _ => [],
        };
        int[] cause = fault.Cause switch
        {
            2 => [ShortCircuitTrip],
            3 => [EarthFault1Trip],
            4 => [EarthFault2Trip],
            5 => [Unbalance1Trip],
            6 => [Unbalance2Trip],
            7 => [UndercurrentTrip],
            8 => [LongStartTrip],
            9 => [StalledRotorTrip],
            10 => [LockedRotorTrip],
            >= 14 and <= 17 => [FirstEquationTrip + fault.Cause - 14],
            >= 18 and <= 23 => [RtdTrip],
            24 or 25 => [ThermistorTrip],
            _ => [],
        };
        return [GeneralTrip, .. phases, .. cause];
    }
}
