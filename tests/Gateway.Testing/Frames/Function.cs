namespace Gateway.Testing.Frames;

/// <summary>Modbus function codes.</summary>
public static class Function
{
    public const byte ReadCoils = 1;
    public const byte ReadDiscretes = 2;
    public const byte ReadHolding = 3;
    public const byte ReadInput = 4;
    public const byte WriteCoil = 5;
    public const byte WriteRegister = 6;
    public const byte ReadStatus = 7;
    public const byte WriteCoils = 15;
    public const byte WriteRegisters = 16;
    public const byte ReportServerId = 17;
    public const byte IrzOperatingHistory = 104;
    public const byte IrzSwitchingHistory = 105;

    /// <summary>Set in the function code of an exception reply.</summary>
    public const byte ExceptionFlag = 0x80;
}
