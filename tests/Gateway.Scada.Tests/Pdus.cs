using Gateway.Testing;

namespace Gateway.Scada.Tests;

/// <summary>The function codes of the Modbus Application Protocol Specification V1.1b3, section 5.1.</summary>
public enum Function
{
    ReadCoils = 1,
    ReadInputs = 2,
    ReadHolding = 3,
    ReadInput = 4,
    WriteCoil = 5,
    WriteRegister = 6,
    Diagnostics = 8,
    WriteCoils = 15,
    WriteRegisters = 16,
    ReportServerId = 17,
    WriteFileRecord = 21,
    MaskWrite = 22,
    ReadWrite = 23,
}

/// <summary>The exception codes of its section 7.</summary>
public enum Error
{
    IllegalFunction = 1,
    IllegalAddress = 2,
    IllegalValue = 3,
    DeviceFailure = 4,
    Busy = 6,
    NoPath = 0x0A,
    NoAnswer = 0x0B,
}

/// <summary>
/// Builds PDUs in hexadecimal, and shares no code with the server. The reply to a single write is its request.
/// </summary>
internal static class Pdus
{
    private const int ExceptionFlag = 0x80;
    private const int CoilOn = 0xFF00;
    private const int ListenOnlySubfunction = 4;
    private const byte FileReferenceType = 6;

    public static string ReadCoils(int address, int count) => Pdu(Function.ReadCoils, Words(address, count));

    public static string ReadInputs(int address, int count) => Pdu(Function.ReadInputs, Words(address, count));

    public static string ReadHolding(int address, int count) => Pdu(Function.ReadHolding, Words(address, count));

    public static string ReadInput(int address, int count) => Pdu(Function.ReadInput, Words(address, count));

    public static string WriteCoil(int address, bool isOn) =>
        Pdu(Function.WriteCoil, Words(address, isOn ? CoilOn : 0));

    public static string WriteRegister(int address, int value) => Pdu(Function.WriteRegister, Words(address, value));

    public static string WriteCoils(int address, params bool[] coils) =>
        Pdu(Function.WriteCoils, Words(address, coils.Length), Counted(Pack(coils)));

    public static string WriteRegisters(int address, int[] values) =>
        Pdu(Function.WriteRegisters, Words(address, values.Length), Counted(Words(values)));

    public static string MaskWrite(int address, int and, int or) => Pdu(Function.MaskWrite, Words(address, and, or));

    public static string ReadWrite(int readAt, int count, int writeAt, params int[] values) =>
        Pdu(Function.ReadWrite, Words(readAt, count, writeAt, values.Length), Counted(Words(values)));

    public static string WriteFileRecord(int file, int record, params int[] values) =>
        Pdu(
            Function.WriteFileRecord,
            Counted([FileReferenceType, .. Words(file, record, values.Length), .. Words(values)])
        );

    public static string ForceListenOnly() => Pdu(Function.Diagnostics, Words(ListenOnlySubfunction, 0));

    /// <summary>The reply to a read of registers.</summary>
    public static string Registers(Function function, params int[] values) => Pdu(function, Counted(Words(values)));

    /// <summary>The reply to a read of coils or inputs.</summary>
    public static string Bits(Function function, params bool[] bits) => Pdu(function, Counted(Pack(bits)));

    public static string RegistersWritten(int address, int count) =>
        Pdu(Function.WriteRegisters, Words(address, count));

    public static string Refused(Function function, Error error) =>
        Hex.Format([(byte)((int)function | ExceptionFlag), (byte)error]);

    /// <summary>A request as the serial line carries it to the device at address 1, without the checksum.</summary>
    public static string ToPump(string pdu) => $"01 {pdu}";

    public static string CutShort(this string pdu, int missingBytes) =>
        Hex.Format(Hex.Parse(pdu).AsSpan(..^missingBytes));

    public static Function FunctionOf(string pdu) => (Function)Hex.Parse(pdu)[0];

    public static string Pdu(Function function, params byte[][] fields) =>
        Hex.Format([(byte)function, .. fields.SelectMany(field => field)]);

    public static byte[] Words(params int[] words) =>
        [.. words.SelectMany(word => new[] { (byte)(word >> 8), (byte)word })];

    /// <summary>The bytes, after a byte that counts them.</summary>
    public static byte[] Counted(byte[] bytes) => [(byte)bytes.Length, .. bytes];

    /// <summary>The registers of a float, the high word first.</summary>
    public static int[] Float(float value) => Split(BitConverter.SingleToUInt32Bits(value), registers: 2);

    public static int[] Double(double value) => Split(BitConverter.DoubleToUInt64Bits(value), registers: 4);

    public static int[] Split(ulong bits, int registers) =>
        [.. Enumerable.Range(1, registers).Select(place => (int)(ushort)(bits >> (16 * (registers - place))))];

    private static byte[] Pack(bool[] bits)
    {
        var bytes = new byte[(bits.Length + 7) / 8];
        new System.Collections.BitArray(bits).CopyTo(bytes, 0);
        return bytes;
    }
}
