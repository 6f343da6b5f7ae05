using Gateway.Testing;

namespace Gateway.Modbus.Tests;

/// <summary>
/// Requests and replies by name, in hexadecimal. The layouts are those of the Modbus Application Protocol V1.1b3, and
/// none of the product's code builds them.
/// </summary>
internal static class Pdus
{
    public const string NoReply = "";
    private const int ExceptionFlag = 0x80;

    public static string Request(FunctionCode function, int address, int countOrValue) =>
        Join($"{(byte)function:X2} {address:X4} {countOrValue:X4}");

    public static string ReadHolding(int address, int count = 1) =>
        Request(FunctionCode.ReadHoldingRegisters, address, count);

    public static string Holding(params int[] values) => Registers(FunctionCode.ReadHoldingRegisters, values);

    public static string Registers(FunctionCode function, params int[] values) =>
        Join($"{(byte)function:X2} {2 * values.Length:X2} {Words(values)}");

    /// <summary>The request, which is also its own reply.</summary>
    public static string CoilOn(int address) => Request(FunctionCode.WriteCoil, address, 0xFF00);

    /// <summary>The request, which is also its own reply.</summary>
    public static string WriteRegister(int address, int value) => Request(FunctionCode.WriteRegister, address, value);

    public static string WriteRegisters(int address, params int[] values) =>
        Join($"{RegistersWritten(address, values.Length)} {2 * values.Length:X2} {Words(values)}");

    public static string RegistersWritten(int address, int count) =>
        Request(FunctionCode.WriteRegisters, address, count);

    public static string Refusal(
        ExceptionCode code,
        FunctionCode function = FunctionCode.ReadHoldingRegisters,
        string extraBytes = ""
    ) => Join($"{(byte)function | ExceptionFlag:X2} {(byte)code:X2} {extraBytes}");

    /// <summary>A PDU behind the header of Modbus TCP.</summary>
    public static string OverTcp(int transaction, int unit, string pdu) =>
        Join($"{transaction:X4} 0000 {1 + Hex.Parse(pdu).Length:X4} {unit:X2} {pdu}");

    private static string Words(int[] values) => string.Concat(values.Select(value => $"{value:X4}"));

    private static string Join(string fields) => Hex.Format(Hex.Parse(fields));
}
