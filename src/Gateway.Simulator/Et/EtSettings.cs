namespace Gateway.Simulator.Et;

/// <summary>
/// The configuration registers of table 2.10, which survive a power cut. No offset shifts them. Thread-safe.
/// </summary>
public sealed class EtSettings
{
    public const int TimeFlags = 0x0007;
    public const int ClockValidity = 0x0008;
    public const int SnapshotStart = 0x000B;
    public const int SnapshotPeriod = 0x000D;
    public const int UserMessage = 0x0100;
    public const int Substitutes = 0x0700;
    public const int UnitExponents = 0x0720;
    public const int Apertures = 0x0800;
    public const int DeadZones = 0x0820;

    /// <summary>
    /// Four codes of ASDU types for measurements, then four for inputs: spontaneous, interrogated, read, snapshot.
    /// </summary>
    public const int AsduCodes = 0x0840;

    internal const int InputAsduCodes = AsduCodes + 4;

    /// <summary>Of the user's message, and of each table with a register for each parameter.</summary>
    internal const int TableLength = 32;

    internal const int ModbusProtocol = 0;
    internal const int Iec101Protocol = 2;
    private const int DisplayProtocol = 8;

    // The low byte of the mode register is the transducer's address.
    private const int Mode = 0x0000;
    private const int SubstitutionBit = 10;
    private const int ThreeWireBit = 11;
    private const int SnapshotsBit = 12;
    private const int FineFrequencyBit = 13;

    private const int Port1Format = 0x0001;
    private const int Port1Presentation = 0x0002;
    private const int Port2Format = 0x0003;
    private const int Port2Presentation = 0x0004;
    private const int CurrentTransformer = 0x0005;
    private const int VoltageTransformer = 0x0006;
    private const int Port1Offset = 0x0009;
    private const int GroupMasks = 0x0040;
    private const int MaskLength = 16;
    private const int EndOfMask = 0xFF;
    private const int LastParameter = (int)EtParameter.DigitalInputs;

    private readonly Lock _gate;

    internal EtSettings(int address, Lock gate)
    {
        _gate = gate;
        Registers = new RegisterTable<ushort>(gate);
        Registers.Set(Mode, (ushort)address);
        Registers.Set(Port1Format, 0x0303, ModbusProtocol << 8);
        Registers.Set(Port2Format, 0x0103, Iec101Protocol << 8);
        CurrentRatio = 40;
        VoltageRatio = 100;
        Registers.Set(TimeFlags, 0x01F1);
        Registers.Set(ClockValidity, 0);
        SetAddressOffset(0);
        Registers.Set(SnapshotStart, 0, 0);
        Registers.Set(SnapshotPeriod, 0, 1);
        Registers.Fill(GroupMasks, 2 * MaskLength, 0xFFFF);
        Registers.Fill(UserMessage, TableLength, 0x2020);
        Registers.Fill(Substitutes, TableLength, 5000);
        Registers.Fill(UnitExponents, TableLength);
        Registers.Fill(Apertures, TableLength, 5);
        Registers[Apertures + (int)EtParameter.Frequency - 1] = 0;
        Registers.Fill(DeadZones, TableLength);
        Registers.Set(AsduCodes, 8, 7, 13, 4, 4, 1, 4, 1);
    }

    public RegisterTable<ushort> Registers { get; }

    public bool Substitution
    {
        get => Flag(SubstitutionBit);
        set => SetFlag(SubstitutionBit, value);
    }

    public bool ThreeWire
    {
        get => Flag(ThreeWireBit);
        set => SetFlag(ThreeWireBit, value);
    }

    public bool Snapshots
    {
        get => Flag(SnapshotsBit);
        set => SetFlag(SnapshotsBit, value);
    }

    /// <summary>Whether nominal frequency reads 50000, unsigned, in place of 5000.</summary>
    public bool FineFrequency
    {
        get => Flag(FineFrequencyBit);
        set => SetFlag(FineFrequencyBit, value);
    }

    /// <summary>40 at first: a 200/5 A transformer.</summary>
    public int CurrentRatio
    {
        get => Registers[CurrentTransformer];
        set => Registers[CurrentTransformer] = (ushort)value;
    }

    /// <summary>100 at first: a 10 kV transformer.</summary>
    public int VoltageRatio
    {
        get => Registers[VoltageTransformer];
        set => Registers[VoltageTransformer] = (ushort)value;
    }

    internal int Address => Registers[Mode] & 0xFF;

    /// <summary>The group whose changes are sent spontaneously.</summary>
    internal int WatchedGroup => Registers[AsduCodes] >> 8;

    /// <summary>Shifts the data addresses on both interfaces.</summary>
    public void SetAddressOffset(int offset) => Registers.Set(Port1Offset, (ushort)offset, (ushort)offset);

    public void SetGroup(int group, params EtParameter[] members)
    {
        int Number(int place) => place < members.Length ? (int)members[place] : EndOfMask;
        var mask = new ushort[MaskLength];
        for (var i = 0; i < MaskLength; i++)
        {
            mask[i] = RegisterWords.FromBytes(Number(2 * i), Number((2 * i) + 1));
        }

        Registers.Set(MaskOf(group), mask);
    }

    internal EtParameter[] Group(int group) =>
        [
            .. PduFields
                .Bytes(Registers.Get(MaskOf(group), MaskLength))
                .TakeWhile(number => number is >= 1 and <= LastParameter)
                .Select(number => (EtParameter)number),
        ];

    internal int AddressOffset(int port) => Registers[Port1Offset + port - 1];

    internal int Protocol(int port) => Presentation(port) & 0x0F;

    internal bool GroupsAreFloats(int port) => Presentation(port) >> 4 != 0;

    internal void SetProtocol(int port, int protocol) =>
        Registers[PresentationOf(port)] = RegisterWords.FromBytes((Presentation(port) & 0xF0) | protocol, 0);

    /// <summary>An entry of one of the tables that have a register for each parameter.</summary>
    internal int Of(int table, EtParameter parameter) => Registers[table + (int)parameter - 1];

    internal TimeSpan Interval(int register) =>
        TimeSpan.FromMilliseconds(Registers[register] + (60000 * Registers[register + 1]));

    internal static bool Accepts(int register, int value)
    {
        var high = value >> 8;
        var low = value & 0xFF;
        return register switch
        {
            Mode => low is >= 1 and <= 247,
            Port1Format or Port2Format => high <= 3 && low <= 7,
            Port1Presentation or Port2Presentation => (high & 0x0F)
                is ModbusProtocol
                    or Iec101Protocol
                    or DisplayProtocol
                && high >> 4 <= 1,
            CurrentTransformer or VoltageTransformer => value >= 1,
            SnapshotStart or SnapshotPeriod => value <= 59999,
            SnapshotStart + 1 or SnapshotPeriod + 1 => value <= 59,
            >= GroupMasks and < GroupMasks + (2 * MaskLength) => high is <= LastParameter or EndOfMask
                && low is <= LastParameter or EndOfMask,
            >= UnitExponents and < UnitExponents + TableLength => TakesExponent(
                (EtParameter)(register - UnitExponents + 1),
                value
            ),
            AsduCodes => high <= 2 && low <= 16,
            > AsduCodes and < InputAsduCodes => low <= 16,
            InputAsduCodes + (int)EtOccasion.Spontaneous => low is 0 or 2 or 4 or 5,
            InputAsduCodes + (int)EtOccasion.Read => low is 1 or 3 or 4 or 5,
            InputAsduCodes + (int)EtOccasion.Interrogated or InputAsduCodes + (int)EtOccasion.Snapshot => low is 1 or 3,
            _ => true,
        };
    }

    // Table 2.1.
    private static bool TakesExponent(EtParameter parameter, int exponent) =>
        exponent == 0
        || (exponent == 3 && EtModel.IsVoltage(parameter))
        || (exponent is 3 or 6 && EtModel.IsPower(parameter));

    private static int MaskOf(int group) => GroupMasks + (MaskLength * (group - 1));

    private static int PresentationOf(int port) => Port1Presentation * port;

    /// <summary>The protocol in the low four bits, and above them the format of Modbus groups.</summary>
    private int Presentation(int port) => Registers[PresentationOf(port)] >> 8;

    private bool Flag(int bit) => RegisterWords.IsSet(Registers[Mode], bit);

    private void SetFlag(int bit, bool on)
    {
        lock (_gate)
        {
            Registers[Mode] = RegisterWords.WithBit(Registers[Mode], bit, on);
        }
    }
}
