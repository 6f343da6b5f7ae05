using Gateway.Drivers.Modbus;

namespace Gateway.Drivers.Vimu;

/// <summary>What the procedures need of the state block.</summary>
internal sealed class VimuState(ushort[] block)
{
    public const int Address = 1300;
    public const int Length = 19;

    // Where the block keeps each field, in registers.
    private const int StatusAt = 0;
    private const int ChannelAt = 1;
    private const int ModeAndHighFaultsAt = 2;
    private const int LowFaultsAt = 3;
    private const int PositionAt = 4;
    private const int PowerOnCountAt = 14;
    private const int UptimeAt = 15;

    public bool HasUnsavedSettings => IsSet(StatusAt, bit: 3);

    public bool IsOpen => IsSet(StatusAt, bit: 8);

    public bool IsClosed => IsSet(StatusAt, bit: 9);

    public bool SetpointReached => IsSet(StatusAt, bit: 10);

    public bool IsOpening => IsSet(StatusAt, bit: 12);

    public bool IsClosing => IsSet(StatusAt, bit: 13);

    public bool IsRunning => IsOpening || IsClosing;

    public bool IsOpenOrOpening => IsOpening || (IsOpen && !IsClosing);

    public bool IsClosedOrClosing => IsClosing || (IsClosed && !IsOpening);

    public bool WrongCommand => IsSet(ModeAndHighFaultsAt, bit: 8);

    public bool HasTorqueFault => HasOpeningOvertorque || HasClosingOvertorque;

    /// <summary>The index of the remote control channel whose commands count.</summary>
    public int Channel => RegisterBits.Field(block[ChannelAt], firstBit: 12, width: 4);

    /// <summary>In whole percent.</summary>
    public int Position => RegisterBits.HighByte(block[PositionAt]);

    public int Faults =>
        (int)RegisterBits.FromWords(RegisterBits.LowByte(block[ModeAndHighFaultsAt]), block[LowFaultsAt]);

    public int PowerOnCount => block[PowerOnCountAt];

    public long UptimeSeconds => RegisterBits.FromWords(block[UptimeAt], block[UptimeAt + 1]);

    /// <summary>Why a command may have been ignored, or null if the flags show no reason.</summary>
    public string? Obstacle =>
        this switch
        {
            { IsNotRemote: true } => "It is not in remote mode.",
            { IsInEmergencyMode: true } => "Its emergency input is active.",
            { Faults: not 0 } => "It has a fault.",
            { WrongCommand: true } => "It flags a wrong command.",
            _ => null,
        };

    private bool IsNotRemote => IsSet(ModeAndHighFaultsAt, bit: 9);

    private bool IsInEmergencyMode => IsSet(ModeAndHighFaultsAt, bit: 10);

    private bool HasOpeningOvertorque => IsSet(LowFaultsAt, bit: 11);

    private bool HasClosingOvertorque => IsSet(LowFaultsAt, bit: 12);

    private bool IsSet(int register, int bit) => RegisterBits.IsSet(block[register], bit);
}
