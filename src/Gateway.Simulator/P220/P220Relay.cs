using Gateway.Simulator.Iec;

namespace Gateway.Simulator.P220;

/// <summary>Each is its bit in the command word (format F9).</summary>
public enum P220Command
{
    Unlatch = 0,
    AcknowledgeAlarms = 1,
    Trip = 2,
    Close = 3,
    EmergencyStart = 4,
    ChangeGroup = 5,
    Order1 = 6,
    Order2 = 7,
    RecordDisturbance = 8,
    EnterMaintenance = 9,
    LeaveMaintenance = 10,
    AcknowledgeRamError = 15,
}

/// <summary>
/// A MiCOM P220 on a running motor. <see cref="P220ModbusDevice"/> or <see cref="P220Iec103Station"/> is its port.
/// Thread-safe.
/// </summary>
public sealed class P220Relay
{
    private const int CommandWord = 0x0400;
    private const int InternalLogic = 0x0012;
    private const int Alarms = 0x0024;
    private const int Starts = 0x0061;
    private const int EmergencyStarts = 0x0062;
    private const int Trips = 0x0071;
    private const int ManualTrips = 0x0072;
    private const int RemoteTrip = 1;

    // The event codes of format F56.
    private const int RemoteClosingEvent = 1;
    private const int RemoteTrippingEvent = 2;
    private const int DisturbanceEvent = 3;
    private const int SettingChangeEvent = 4;
    private const int EmergencyStartEvent = 27;
    private const int AlarmsAcknowledgedEvent = 79;
    private const int InputsChangedEvent = 80;

    private const int TriggeredRemotely = 3;
    private const int TripLatchedFlag = 0x01;
    private const int RamErrorFlag = 0x40;

    private readonly RecentLog<P220Command> _operated = new(100_000);
    private int _faultNumber;

    public P220Relay(int address, TimeProvider time)
    {
        Time = time;
        Clock = new StationClock(time);
        Memory = new P220Memory(address, time, Gate);
        Events = new P220Log<P220Event>(75, Gate);
        Faults = new P220Log<P220Fault>(5, Gate);
        Recorder = new P220Recorder(Memory, Clock, Gate);
    }

    internal event Action<P220Fault>? FaultRecorded;

    internal event Action<P220Command>? Operating;

    internal event Action? PowerReturned;

    public StationClock Clock { get; }

    public P220Memory Memory { get; }

    public P220Log<P220Event> Events { get; }

    public P220Log<P220Fault> Faults { get; }

    public P220Recorder Recorder { get; }

    /// <summary>The latest 100,000 commands carried out, by either protocol, oldest first.</summary>
    public IReadOnlyList<P220Command> Operated => _operated.Snapshot();

    public bool InMaintenance { get; private set; }

    internal TimeProvider Time { get; }

    internal Lock Gate { get; } = new();

    private RegisterTable<ushort> Registers => Memory.Registers;

    /// <param name="code">Of format F56.</param>
    /// <param name="at">The relay's clock unless given.</param>
    public P220Event RaiseEvent(int code, int value = 0, int address = 0, DateTime? at = null)
    {
        lock (Gate)
        {
            return Events.Add(new P220Event(code, value, address, at ?? Clock.Now.Local));
        }
    }

    /// <summary>Adds a fault record and nothing else: the breaker stays, and no event is raised.</summary>
    public P220Fault RaiseFault(P220Fault fault)
    {
        lock (Gate)
        {
            _faultNumber++;
            var record = Faults.Add(
                fault with
                {
                    Number = _faultNumber,
                    At = Clock.Now,
                    Group = Registers[P220Memory.ActiveGroup],
                }
            );
            FaultRecorded?.Invoke(record);
            return record;
        }
    }

    /// <summary>A power cut. The battery keeps the clock and the records.</summary>
    public void Restart()
    {
        lock (Gate)
        {
            InMaintenance = false;
            Recorder.Deselect();
            PowerReturned?.Invoke();
        }
    }

    internal void ChangeSetting(int address, ushort value)
    {
        Memory[address] = value;
        if (address == P220Settings.ActiveGroup)
        {
            Memory[P220Memory.ActiveGroup] = value;
        }

        // Format F56 makes the setting's address the event's value.
        RaiseEvent(SettingChangeEvent, address, address);
    }

    internal void Operate(P220Command command)
    {
        _operated.Add(command);
        Operating?.Invoke(command);
        var word = 1 << (int)command;
        switch (command)
        {
            case P220Command.Unlatch:
                Memory[InternalLogic] &= ~TripLatchedFlag;
                break;
            case P220Command.AcknowledgeAlarms:
                Registers.Fill(Alarms, 3);
                RaiseEvent(AlarmsAcknowledgedEvent);
                break;
            case P220Command.Trip:
                RaiseEvent(RemoteTrippingEvent, word, CommandWord);
                RaiseFault(new P220Fault(RemoteTrip));
                Memory.Increment(Trips);
                Memory.Increment(ManualTrips);
                MoveBreaker(closed: false);
                break;
            case P220Command.Close:
                RaiseEvent(RemoteClosingEvent, word, CommandWord);
                MoveBreaker(closed: true);
                break;
            case P220Command.EmergencyStart:
                Memory.Increment(EmergencyStarts);
                RaiseEvent(EmergencyStartEvent, Registers[P220Memory.StartStatus], P220Memory.StartStatus);
                break;
            case P220Command.ChangeGroup:
                var otherGroup = (ushort)(3 - Registers[P220Memory.ActiveGroup]);
                ChangeSetting(P220Settings.ActiveGroup, otherGroup);
                break;
            case P220Command.RecordDisturbance:
                RaiseEvent(DisturbanceEvent, word, CommandWord);
                Recorder.RecordDisturbance(cause: TriggeredRemotely);
                break;
            case P220Command.EnterMaintenance or P220Command.LeaveMaintenance:
                InMaintenance = command == P220Command.EnterMaintenance;
                break;
            case P220Command.AcknowledgeRamError:
                Memory[P220Memory.SelfTest] &= ~RamErrorFlag;
                break;
        }
    }

    private void MoveBreaker(bool closed)
    {
        if (Memory.BreakerClosed == closed)
        {
            return;
        }

        Memory.SetBreaker(closed);
        RaiseEvent(InputsChangedEvent, Registers[P220Memory.Inputs], P220Memory.Inputs);
        if (closed)
        {
            // Six times the load at first, falling to it as the motor gains speed.
            var load = Memory.GetLong(P220Memory.CurrentA);
            Recorder.RecordStart(
                Enumerable.Range(0, 200).Select(i => (uint)(load * (6 - (5 * Math.Pow(i / 199.0, 6)))))
            );
            Memory.Increment(Starts);
        }
    }
}
