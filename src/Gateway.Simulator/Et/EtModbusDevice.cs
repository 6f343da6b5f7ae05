using Gateway.Simulator.Iec;

namespace Gateway.Simulator.Et;

/// <summary>A port of an ET that speaks Modbus (section 2 of the protocol appendix).</summary>
public sealed class EtModbusDevice : ModbusDevice
{
    private const byte Identify = ModbusFunction.ReportServerId;
    private const byte IdentityLength = 14;
    private const byte DeviceCode = 0x41;
    private const byte MakerCode = 0x51;
    private const int InputBits = 16;
    private const int FirstGroup = 0x20;
    private const int GroupLength = 0x40;

    // The manual misprints the time's address. It is taken to stand just before the date's, 0x001E.
    private const int ClockRegister = 0x1C;
    private const int ClockLength = 4;
    private const int SummerFlag = 0x8000;
    private const int InvalidFlag = 0x0080;
    private const int WeekdayShift = 5;

    private readonly int _port;
    private int[] _snapshot = [];
    private long? _snapshotNumber;

    /// <param name="port">The interface, 1 or 2. Each has its own address offset and format of groups.</param>
    public EtModbusDevice(EtTransducer transducer, int port = 1)
        : base(transducer.Settings.Address, transducer.Time)
    {
        Transducer = transducer;
        _port = port;
        Settings.SetProtocol(port, EtSettings.ModbusProtocol);
    }

    public EtTransducer Transducer { get; }

    private EtSettings Settings => Transducer.Settings;

    protected override bool Supports(int function) =>
        function
            is ModbusFunction.ReadDiscreteInputs
                or ModbusFunction.ReadHoldingRegisters
                or ModbusFunction.ReadInputRegisters
                or ModbusFunction.WriteRegisters
                or Identify;

    protected override byte[]? Handle(ReadOnlySpan<byte> pdu)
    {
        lock (Transducer.Gate)
        {
            return pdu switch
            {
                [Identify] => [Identify, IdentityLength, .. Identity()],
                [Identify, ..] => Refuse(Identify, ModbusError.IllegalValue),
                _ => base.Handle(pdu),
            };
        }
    }

    // Table 2.7 puts one word of inputs at address 1; its high byte is zero.
    protected override ModbusError ReadBits(int function, int address, Span<bool> values)
    {
        var first = Unshifted(address) - 1;
        if (first < 0 || first + values.Length > InputBits)
        {
            return ModbusError.IllegalAddress;
        }

        for (var i = 0; i < values.Length; i++)
        {
            values[i] = RegisterWords.IsSet(Transducer.Inputs, first + i);
        }

        return ModbusError.None;
    }

    protected override ModbusError ReadRegisters(int function, int address, Span<ushort> values)
    {
        var clock = ClockWords();
        for (var i = 0; i < values.Length; i++)
        {
            var isInput = function == ModbusFunction.ReadInputRegisters;
            var value = isInput ? Input(Unshifted(address + i)) : Holding(address + i, clock);
            if (value is null)
            {
                return ModbusError.IllegalAddress;
            }

            values[i] = (ushort)value;
        }

        return ModbusError.None;
    }

    protected override ModbusError WriteRegisters(int function, int address, ReadOnlySpan<ushort> values)
    {
        if (address >= ClockRegister && address + values.Length <= ClockRegister + ClockLength)
        {
            return SetClock(address - ClockRegister, values);
        }

        if (!Settings.Registers.Contains(address, values.Length))
        {
            return ModbusError.IllegalAddress;
        }

        for (var i = 0; i < values.Length; i++)
        {
            if (!EtSettings.Accepts(address + i, values[i]))
            {
                return ModbusError.IllegalValue;
            }
        }

        Settings.Registers.Set(address, values);
        Address = Settings.Address;
        Transducer.Raise(EtStatus.SettingChanged);
        return ModbusError.None;
    }

    private int Unshifted(int address) => (address - Settings.AddressOffset(_port)) & 0xFFFF;

    private int? Holding(int address, ushort[] clock)
    {
        if (address is >= ClockRegister and < ClockRegister + ClockLength)
        {
            return clock[address - ClockRegister];
        }

        return Settings.Registers.Contains(address) ? Settings.Registers[address] : null;
    }

    private int? Input(int address) =>
        address switch
        {
            < FirstGroup => Transducer.Relative((EtParameter)(address + 1)),
            < FirstGroup + GroupLength => GroupWord(Settings.Group(1), address - FirstGroup),
            < FirstGroup + (2 * GroupLength) => SecondGroupWord(address - FirstGroup - GroupLength),
            >= EtSettings.UserMessage and < EtSettings.UserMessage + EtSettings.TableLength => Settings.Registers[
                address
            ],
            _ => null,
        };

    // A snapshot is taken at the first reading after its moment.
    private int SecondGroupWord(int place)
    {
        var number = Transducer.SnapshotNumber;
        if (number is null)
        {
            return GroupWord(Settings.Group(2), place);
        }

        if (number != _snapshotNumber)
        {
            _snapshotNumber = number;
            _snapshot = [.. Enumerable.Range(0, GroupLength).Select(at => GroupWord(Settings.Group(2), at))];
        }

        return _snapshot[place];
    }

    private int GroupWord(EtParameter[] members, int place)
    {
        if (!Settings.GroupsAreFloats(_port))
        {
            return place < members.Length ? Transducer.Relative(members[place]) : 0;
        }

        var (member, half) = Math.DivRem(place, 2);
        if (member >= members.Length)
        {
            return 0;
        }

        var bits = BitConverter.SingleToInt32Bits(Transducer.InUnits(members[member]));
        return RegisterWords.HighFirst(bits)[half];
    }

    // Table 2.5.
    private byte[] Identity()
    {
        const int ThreeWireFlag = 0x08;
        const int HighVoltageFlag = 0x10;
        const int SelfPoweredFlag = 0x20;
        const int Thursday = 4;
        const int DisplayProtocolCode = 3;

        int ProtocolCode(int port) =>
            Settings.Protocol(port) switch
            {
                EtSettings.ModbusProtocol or EtSettings.Iec101Protocol => Settings.Protocol(port),
                _ => DisplayProtocolCode,
            };

        var model = Transducer.Model;
        var status = (int)Transducer.TakeStatus() | ((_port - 1) << 7);
        var hardware = model.Current;
        if (model.IsHighVoltage)
        {
            hardware |= HighVoltageFlag;
        }

        if (model.IsSelfPowered)
        {
            hardware |= SelfPoweredFlag;
        }

        var software = model.Series | (ProtocolCode(port: 1) << 4) | (ProtocolCode(port: 2) << 6);
        if (Settings.ThreeWire)
        {
            software |= ThreeWireFlag;
        }

        var serialNumber = RegisterWords.HighFirst(20000 + (Address % 100));

        // Made on 13 February 2020.
        ushort[] made = [RegisterWords.FromBytes(2, (Thursday << WeekdayShift) | 13), 2020];
        return
        [
            DeviceCode,
            (byte)status,
            MakerCode,
            (byte)Address,
            (byte)hardware,
            (byte)software,
            .. PduFields.Bytes(serialNumber),
            .. PduFields.Bytes(made),
        ];
    }

    private ushort[] ClockWords()
    {
        var now = Transducer.Now;
        var at = now.Local;
        var summer = now.Summer ? SummerFlag : 0;
        var invalid = now.Invalid ? InvalidFlag : 0;
        var weekday = Transducer.ShowsWeekday ? now.Weekday : 0;
        return
        [
            (ushort)((at.Second * 1000) + at.Millisecond),
            (ushort)(RegisterWords.FromBytes(at.Hour, at.Minute) | summer | invalid),
            RegisterWords.FromBytes(at.Month, (weekday << WeekdayShift) | at.Day),
            (ushort)at.Year,
        ];
    }

    private ModbusError SetClock(int first, ReadOnlySpan<ushort> values)
    {
        var words = ClockWords();
        values.CopyTo(words.AsSpan(first));
        var milliseconds = words[0];
        var (hour, minute) = Math.DivRem(words[1] & ~(SummerFlag | InvalidFlag), 256);
        var isSummer = (words[1] & SummerFlag) != 0;
        var (month, weekdayAndDay) = Math.DivRem((int)words[2], 256);
        var day = weekdayAndDay % (1 << WeekdayShift);
        var year = words[3];
        if (year < 2000 || StationTime.From(year, month, day, hour, minute, milliseconds, isSummer) is not { } now)
        {
            return ModbusError.IllegalValue;
        }

        Transducer.Clock.Synchronise(now);
        return ModbusError.None;
    }
}
