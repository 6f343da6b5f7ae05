namespace Gateway.Tests;

/// <summary>
/// Modbus requests in hexadecimal, as ModbusTcpProbe sends them. They share no code with the product.
/// </summary>
internal static class ModbusFrames
{
    public const byte ReadHoldingRegisters = 3;
    public const byte ReadInputRegisters = 4;
    public const byte WriteSingleCoil = 5;
    public const byte WriteSingleRegister = 6;
    public const byte WriteMultipleCoils = 15;
    public const byte WriteMultipleRegisters = 16;

    /// <summary>Added to the function of a reply that is an exception.</summary>
    public const byte Refused = 0x80;
    public const byte DeviceFailure = 0x04;
    public const byte TargetSilent = 0x0B;

    public static bool IsWrite(int function) =>
        function is WriteSingleCoil or WriteSingleRegister or WriteMultipleCoils or WriteMultipleRegisters;

    public static string ReadHolding(int address, int count) => $"{ReadHoldingRegisters:X2} {address:X4} {count:X4}";

    public static string ReadInput(int address, int count) => $"{ReadInputRegisters:X2} {address:X4} {count:X4}";

    public static string WriteRegister(int address, int value) => $"{WriteSingleRegister:X2} {address:X4} {value:X4}";

    public static string WriteTwoRegisters(int address, int value)
    {
        const int Registers = 2;
        return $"{WriteMultipleRegisters:X2} {address:X4} {Registers:X4} {2 * Registers:X2} {value:X8}";
    }

    /// <summary>Puts the header of Modbus TCP before a request.</summary>
    /// <param name="length">Of the unit and the request. Given only to make it wrong.</param>
    public static string OverTcp(int transaction, int unit, string request, int? length = null)
    {
        const int Protocol = 0;
        length ??= 1 + (request.Count(char.IsAsciiHexDigit) / 2);
        return $"{transaction:X4} {Protocol:X4} {length:X4} {unit:X2} {request}";
    }
}
