namespace Gateway.Testing.Frames;

/// <summary>Modbus exception codes.</summary>
public static class Error
{
    public const byte IllegalFunction = 1;
    public const byte IllegalAddress = 2;
    public const byte IllegalValue = 3;
    public const byte DeviceFailure = 4;
    public const byte Acknowledge = 5;
    public const byte Busy = 6;
    public const byte TargetSilent = 11;
    public const byte P220NoRecords = 15;
}
