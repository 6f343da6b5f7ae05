namespace Gateway.Simulator;

/// <summary>The standard's function codes.</summary>
internal static class ModbusFunction
{
    public const byte ReadCoils = 1;
    public const byte ReadDiscreteInputs = 2;
    public const byte ReadHoldingRegisters = 3;
    public const byte ReadInputRegisters = 4;
    public const byte WriteCoil = 5;
    public const byte WriteRegister = 6;
    public const byte ReadStatus = 7;
    public const byte Diagnostics = 8;
    public const byte ReadEventCounter = 11;
    public const byte WriteCoils = 15;
    public const byte WriteRegisters = 16;
    public const byte ReportServerId = 17;

    /// <summary>Set in the function code of an exception reply.</summary>
    public const byte ExceptionFlag = 0x80;

    public static bool IsRead(int function) => function is >= ReadCoils and <= ReadInputRegisters;

    public static bool IsWrite(int function) => function is WriteCoil or WriteRegister or WriteCoils or WriteRegisters;
}
