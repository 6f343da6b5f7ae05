using Gateway.Simulator.Iec;

namespace Gateway.Simulator.P220;

/// <summary>A P220 that speaks IEC 60870-5-103 (sections 6 and 7 of the manual). Thread-safe.</summary>
public sealed class P220Iec103Station : Ft12Station
{
    private const byte Global = 255;
    private const byte OneElement = 0x81;
    private const byte On = 2;
    private const byte Off = 1;

    // The types of ASDU.
    private const byte TimeTaggedType = 1;
    private const byte RelativeTimeType = 2;
    private const byte IdentificationType = 5;
    private const byte TimeType = 6;
    private const byte InterrogationType = 7;
    private const byte InterrogationEndType = 8;
    private const byte CommandType = 20;
    private const byte DisturbanceListType = 23;

    private const byte CompatibilityLevel = 2;
    private const int ShortTime = 4;
    private const int LongTime = 7;

    // The causes of transmission.

    private const byte Spontaneous = 1;
    private const byte Cyclic = 2;
    private const byte AfterFrameCountReset = 3;
    private const byte AfterUnitReset = 4;
    private const byte AfterPowerOn = 6;
    private const byte TimeSynchronisation = 8;
    private const byte Interrogation = 9;
    private const byte InterrogationEnd = 10;
    private const byte Command = 20;
    private const byte CommandRefused = 21;
    private const byte DisturbanceData = 31;

    private readonly AsduQueue _identifications = new();
    private readonly AsduQueue _class1 = new();
    private readonly Dictionary<int, bool> _reportedStates;
    private readonly Dictionary<int, bool> _statesInMemory;
    private bool _freshlyPowered = true;
    private int _faultNumber;
    private int _nextMeasurands;

    public P220Iec103Station(P220Relay relay)
        : base(relay.Memory[P220Settings.Address], 1, relay.Gate)
    {
        Relay = relay;
        _statesInMemory = P220Signals.States(relay.Memory.Registers).ToDictionary();
        _reportedStates = new(_statesInMemory);
        relay.Memory.Changed += SignalChanges;
        relay.Operating += SignalCommand;
        relay.FaultRecorded += fault =>
        {
            _faultNumber = fault.Number;
            foreach (var number in P220Signals.Trips(fault))
            {
                Signal(number, true);
            }
        };
        relay.PowerReturned += () =>
        {
            ForgetLink();
            _identifications.Clear();
            _class1.Clear();
            _freshlyPowered = true;
        };
    }

    public P220Relay Relay { get; }

    /// <summary>The manual does not state it; 160 is the standard's for overcurrent protection.</summary>
    public byte FunctionType { get; set; } = 160;

    /// <summary>Added to the common address in messages about logic input 5 (section 6.4).</summary>
    public int Input5AddressOffset { get; set; }

    /// <summary>While set, every command gets a negative acknowledgement.</summary>
    public bool RefusesCommands { get; set; }

    public int Interrogations { get; private set; }

    protected override bool DemandsAccess => _identifications.Count + _class1.Count > 0;

    /// <summary>Sends an event by its information number. Interrogations then report that state too.</summary>
    public void Signal(int number, bool on)
    {
        lock (Gate)
        {
            _reportedStates[number] = on;
            _class1.Add(Message(number, on ? On : Off, Spontaneous, 0));
        }
    }

    protected override bool Reset(int kind)
    {
        if (kind == ResetProcess)
        {
            return false;
        }

        if (kind == ResetLink)
        {
            _class1.Clear();
        }

        _identifications.Clear();
        _identifications.Add(Identification(kind == ResetLink ? AfterUnitReset : AfterFrameCountReset));
        if (_freshlyPowered)
        {
            _identifications.Add(Identification(AfterPowerOn));
            _freshlyPowered = false;
        }

        return true;
    }

    protected override byte[]? Poll(int dataClass)
    {
        if (dataClass == 1)
        {
            return _identifications.Take() ?? _class1.Take();
        }

        var (type, number, values) = P220Measurands.Of(Relay.Memory, _nextMeasurands);
        _nextMeasurands = (_nextMeasurands + 1) % P220Measurands.Kinds;
        return
        [
            (byte)type,
            (byte)values.Length,
            Cyclic,
            (byte)Address,
            FunctionType,
            (byte)number,
            .. values.SelectMany(value => value),
        ];
    }

    protected override void Receive(byte[] asdu)
    {
        switch (asdu)
        {
            case [TimeType, OneElement, TimeSynchronisation, var to, Global, 0, .. var tag]
                when (to == Address || to == Global) && IecBytes.ReadTime(tag) is { } now:
                Relay.Clock.Synchronise(now);
                _class1.Add([
                    TimeType,
                    OneElement,
                    TimeSynchronisation,
                    (byte)Address,
                    Global,
                    0,
                    .. IecBytes.Time(Relay.Clock.Now, LongTime),
                ]);
                break;
            case [InterrogationType, OneElement, Interrogation, var to, Global, 0, var scan] when to == Address:
                Interrogate(scan);
                break;
            case [CommandType, OneElement, Command, var to, var function, var number, var order, var identifier]
                when to == Address:
                var isAcceptable = !RefusesCommands && function == FunctionType && order == On;
                var done = isAcceptable && Operate(number);
                _class1.Add([
                    TimeTaggedType,
                    OneElement,
                    done ? Command : CommandRefused,
                    to,
                    function,
                    number,
                    order,
                    .. IecBytes.Time(Relay.Clock.Now, ShortTime),
                    identifier,
                ]);
                break;
        }
    }

    private void Interrogate(byte scan)
    {
        Interrogations++;

        // Each interrogation starts with an empty list of disturbance records (section 6.8).
        _class1.Add([DisturbanceListType, 0, DisturbanceData, (byte)Address, FunctionType, 0]);
        _class1.Add(
            P220Signals.Interrogated.Select(number =>
                Message(number, _reportedStates.GetValueOrDefault(number) ? On : Off, Interrogation, scan)
            )
        );
        _class1.Add([InterrogationEndType, OneElement, InterrogationEnd, (byte)Address, Global, 0, scan]);
    }

    private bool Operate(int number)
    {
        switch (number)
        {
            case P220Signals.LedReset:
                Relay.Operate(P220Command.AcknowledgeAlarms);
                return true;
            case P220Signals.TripContact:
                Relay.Operate(P220Command.Trip);
                return true;
            case P220Signals.CloseContact:
                Relay.Operate(P220Command.Close);
                return true;
            case P220Signals.Group1 or P220Signals.Group2:
                if (!_statesInMemory[number])
                {
                    Relay.Operate(P220Command.ChangeGroup);
                }

                return true;
            default:
                return false;
        }
    }

    private void SignalCommand(P220Command command)
    {
        if (command == P220Command.AcknowledgeAlarms)
        {
            Signal(P220Signals.LedReset, true);
        }
        else if (command is P220Command.Trip or P220Command.Close)
        {
            var contact = command == P220Command.Trip ? P220Signals.TripContact : P220Signals.CloseContact;
            Signal(contact, true);
            Signal(contact, false);
        }
    }

    private void SignalChanges()
    {
        foreach (var (number, on) in P220Signals.States(Relay.Memory.Registers))
        {
            if (_statesInMemory[number] != on)
            {
                _statesInMemory[number] = on;
                Signal(number, on);
            }
        }
    }

    private byte[] Message(int number, byte state, byte cause, byte supplement)
    {
        var relative = P220Signals.HasRelativeTime(number);
        var common = Address + (number == P220Signals.Input5 ? Input5AddressOffset : 0);
        byte[] timeAndFault = relative ? [0, 0, .. IecBytes.Number(_faultNumber, 2)] : [];
        return
        [
            relative ? RelativeTimeType : TimeTaggedType,
            OneElement,
            cause,
            (byte)common,
            FunctionType,
            (byte)number,
            state,
            .. timeAndFault,
            .. IecBytes.Time(Relay.Clock.Now, ShortTime),
            supplement,
        ];
    }

    // The information numbers of these messages are one less than their causes.
    private byte[] Identification(byte cause) =>
        [
            IdentificationType,
            OneElement,
            cause,
            (byte)Address,
            FunctionType,
            (byte)(cause - 1),
            CompatibilityLevel,
            .. "AREVA   P220"u8,
        ];
}
