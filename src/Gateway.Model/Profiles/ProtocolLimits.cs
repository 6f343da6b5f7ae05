namespace Gateway.Model;

/// <summary>The limits that the protocols set on the numbers in a profile.</summary>
internal static class ProtocolLimits
{
    public const int BitsPerRegister = 16;
    public const int BitsPerLargestValue = 64;

    public const int MaxModbusAddress = 0xFFFF;
    public const int ModbusAddressCount = MaxModbusAddress + 1;
    public const int MaxRegistersPerRead = 125;
    public const int MaxBitsPerRead = 2000;
    public const int MaxExceptionCode = 255;

    /// <summary>The Modbus exception "server device busy".</summary>
    public const int BusyExceptionCode = 6;

    /// <summary>An IEC 101 information object address has up to three bytes.</summary>
    public const int MaxObjectAddress = 0xFFFFFF;

    /// <summary>The QU of a single, double or step command has five bits.</summary>
    public const int MaxCommandQualifier = 31;

    /// <summary>The QL of a setpoint has seven bits.</summary>
    public const int MaxSetpointQualifier = 127;

    /// <summary>IEC 103's FUN.</summary>
    public const int MaxFunctionType = 255;

    /// <summary>IEC 103's INF.</summary>
    public const int MaxInformationNumber = 255;

    /// <summary>An ASDU has up to 127 elements, and a profile counts them from 0.</summary>
    public const int MaxElementIndex = 126;
}
