using Gateway.Simulator.Iec;

namespace Gateway.Simulator.P220;

/// <summary>
/// A P220 that speaks Modbus (section 1 of the manual). It has no exception 02: a wrong address is 03.
/// </summary>
public sealed class P220ModbusDevice : ModbusDevice
{
    private const int CommandWord = 0x0400;
    private const int ClockAddress = 0x0800;
    private const int KeepRecords = 1 << 12;
    private const int AcknowledgeEvent = 1 << 13;
    private const int AcknowledgeFault = 1 << 14;
    private const int EventLength = 9;
    private const int FaultLength = 15;
    private const int EventSlots = 75;
    private const int FaultSlots = 5;

    // A page is the high byte of an address.
    private const int PageLength = 0x100;
    private const int LastMemoryPage = 0x03;
    private const int StatusPage = 0x07;
    private const int EventsPage = 0x35;
    private const int OldestEventPage = 0x36;
    private const int FaultsPage = 0x37;
    private const int OldestFaultPage = 0x3E;

    // Of format F46: the EEPROM, the analogue inputs and their calibration.
    private const int MajorFailures = 0x2C;

    private int _beingWrittenAnswers;
    private bool _synchronised;
    private ushort _eventCounter;

    public P220ModbusDevice(P220Relay relay)
        : base(relay.Memory[P220Settings.Address], relay.Time)
    {
        Relay = relay;
        relay.PowerReturned += () =>
        {
            KeepsRecords = false;
            _synchronised = false;
            _eventCounter = 0;
        };
    }

    public P220Relay Relay { get; }

    /// <summary>Bit 12 of the last command word. While it is clear, reading the oldest record consumes it.</summary>
    public bool KeepsRecords { get; private set; }

    /// <summary>Answers the next reads of events with exception 05, as while one is being written.</summary>
    public void AnswerBeingWritten(int times)
    {
        lock (Relay.Gate)
        {
            _beingWrittenAnswers = times;
        }
    }

    // The manual lists the functions for bits but gives no bit an address, so each of those is refused with 03.
    protected override bool Supports(int function) =>
        function
            is (>= ModbusFunction.ReadCoils and <= ModbusFunction.Diagnostics)
                or ModbusFunction.ReadEventCounter
                or ModbusFunction.WriteCoils
                or ModbusFunction.WriteRegisters;

    protected override byte[] Refuse(int function, ModbusError code) =>
        base.Refuse(function, code == ModbusError.IllegalAddress ? ModbusError.IllegalValue : code);

    protected override byte[]? Handle(ReadOnlySpan<byte> pdu)
    {
        lock (Relay.Gate)
        {
            var reply = pdu switch
            {
                [ModbusFunction.ReadStatus] => [ModbusFunction.ReadStatus, Status()],
                [ModbusFunction.Diagnostics, 0, 0, _, _] => pdu.ToArray(),
                [ModbusFunction.ReadEventCounter] =>
                [
                    ModbusFunction.ReadEventCounter,
                    .. PduFields.Bytes(0, _eventCounter),
                ],
                [ModbusFunction.ReadStatus or ModbusFunction.Diagnostics or ModbusFunction.ReadEventCounter, ..] =>
                    Refuse(pdu[0], ModbusError.IllegalValue),
                _ => base.Handle(pdu),
            };
            if (reply is [< ModbusFunction.ExceptionFlag and not ModbusFunction.ReadEventCounter, ..])
            {
                _eventCounter++;
            }

            return reply;
        }
    }

    protected override ModbusError ReadRegisters(int function, int address, Span<ushort> values)
    {
        var (page, place) = Math.DivRem(address, PageLength);
        var answer = Read(page, place, values.Length);
        answer.Words.CopyTo(values);
        return answer.Error;
    }

    protected override ModbusError WriteRegisters(int function, int address, ReadOnlySpan<ushort> values) =>
        (address, values.Length) switch
        {
            (CommandWord, 1) => Command(values[0]),
            (ClockAddress, 4) => SetClock(PduFields.Bytes(values)),
            _ => ChangeSettings(address, values.ToArray()),
        };

    private P220Answer Read(int page, int place, int count)
    {
        var memory = Relay.Memory;
        var address = (page * PageLength) + place;
        switch (page, place, count)
        {
            case (<= LastMemoryPage, _, _)
                when place + count <= PageLength && memory.Registers.Contains(address, count):
                memory.Measure();
                return new(memory.Registers.Get(address, count));
            case (StatusPage, 0, 1):
                return new([Status()]);
            case (EventsPage or OldestEventPage, _, EventLength) when _beingWrittenAnswers > 0:
                _beingWrittenAnswers--;
                return P220Answer.BeingWritten;
            case (EventsPage, < EventSlots, EventLength):
                return new(Relay.Events.At(place) is { } stored ? stored.Record.Words(stored.Acknowledged) : []);
            case (OldestEventPage, 0, EventLength):
                var oldestEvent = Relay.Events.ReadOldest(consume: !KeepsRecords);
                return oldestEvent is null
                    ? P220Answer.NoRecords
                    : new P220Answer(oldestEvent.Words(acknowledged: false));
            case (FaultsPage, < FaultSlots, FaultLength):
                return new(Relay.Faults.At(place) is { } fault ? fault.Record.Words(fault.Acknowledged) : []);
            case (OldestFaultPage, 0, FaultLength):
                var oldestFault = Relay.Faults.ReadOldest(consume: !KeepsRecords);
                return oldestFault is null
                    ? P220Answer.NoRecords
                    : new P220Answer(oldestFault.Words(acknowledged: false));
            default:
                return Relay.Recorder.Read(page, place, count);
        }
    }

    // Format F23.
    private byte Status()
    {
        var failures = Relay.Memory[P220Memory.SelfTest];
        ReadOnlySpan<bool> bits =
        [
            (failures & MajorFailures) != 0,
            (failures & ~MajorFailures) != 0,
            Relay.Events.Waiting.Count > 0,
            _synchronised,
            Relay.Recorder.HasUnacknowledged,
            Relay.Faults.Waiting.Count > 0,
        ];
        return PduFields.Bytes(bits)[0];
    }

    private ModbusError Command(int word)
    {
        KeepsRecords = (word & KeepRecords) != 0;
        if ((word & AcknowledgeEvent) != 0)
        {
            Relay.Events.Acknowledge();
        }

        if ((word & AcknowledgeFault) != 0)
        {
            Relay.Faults.Acknowledge();
        }

        foreach (var command in Enum.GetValues<P220Command>().Where(command => RegisterWords.IsSet(word, (int)command)))
        {
            Relay.Operate(command);
        }

        return ModbusError.None;
    }

    // Section 1.8.9 has the low byte first in both the year and the milliseconds.
    private ModbusError SetClock(byte[] bytes)
    {
        var year = IecBytes.ReadNumber(bytes.AsSpan(0, 2));
        var month = bytes[2];
        var day = bytes[3];
        var hour = bytes[4];
        var minute = bytes[5];
        var milliseconds = IecBytes.ReadNumber(bytes.AsSpan(6));
        if (StationTime.From(year, month, day, hour, minute, milliseconds) is not { } now)
        {
            return ModbusError.IllegalValue;
        }

        Relay.Clock.Synchronise(now);
        _synchronised = true;
        return ModbusError.None;
    }

    private ModbusError ChangeSettings(int first, ushort[] values)
    {
        if (values.Where((value, i) => !P220Settings.Accepts(first + i, value)).Any())
        {
            return ModbusError.IllegalValue;
        }

        for (var i = 0; i < values.Length; i++)
        {
            Relay.ChangeSetting(first + i, values[i]);
        }

        Address = Relay.Memory[P220Settings.Address];
        return ModbusError.None;
    }
}
