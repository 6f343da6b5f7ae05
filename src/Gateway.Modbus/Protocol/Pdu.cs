using System.Buffers.Binary;

namespace Gateway.Modbus;

/// <summary>The function code and its data: the part of a frame that every framing shares.</summary>
public static class Pdu
{
    public const int MaxLength = 253;
    public const int MaxReadBits = 2000;
    public const int MaxReadRegisters = 125;
    public const int MaxWriteBits = 1968;
    public const int MaxWriteRegisters = 123;
    public const byte ExceptionFlag = 0x80;
    public const ushort CoilOn = 0xFF00;

    // Every standard request, and the reply to a write, begins with a header: function, address, and count or value.
    internal const int FunctionLength = 1;
    internal const int AddressOffset = 1;
    internal const int CountOffset = 3;
    internal const int HeaderLength = 5;

    // Functions 15 and 16 go on with a byte count and the data.
    internal const int WriteByteCountOffset = 5;
    internal const int WriteDataOffset = 6;

    // The reply to a read has the function, a byte count and the data.
    internal const int ReadByteCountOffset = 1;
    internal const int ReadDataOffset = 2;

    // An exception has the function and a code. Some devices add two more bytes.
    internal const int ExceptionCodeOffset = 1;
    internal const int ExceptionLength = 2;
    internal const int LongExceptionLength = 4;

    public static bool IsRead(this FunctionCode function) =>
        function is >= FunctionCode.ReadCoils and <= FunctionCode.ReadInputRegisters;

    public static bool IsWrite(this FunctionCode function) =>
        function
            is FunctionCode.WriteCoil
                or FunctionCode.WriteRegister
                or FunctionCode.WriteCoils
                or FunctionCode.WriteRegisters;

    /// <summary>Also the functions that write and do something else besides.</summary>
    public static bool ChangesData(this FunctionCode function) =>
        function.IsWrite() || function is FunctionCode.MaskWriteRegister or FunctionCode.ReadWriteRegisters;

    public static bool IsForBits(this FunctionCode function) =>
        function
            is FunctionCode.ReadCoils
                or FunctionCode.ReadDiscreteInputs
                or FunctionCode.WriteCoil
                or FunctionCode.WriteCoils;

    /// <summary>The bytes that <paramref name="count"/> bits or registers take.</summary>
    public static int DataLength(this FunctionCode function, int count) =>
        function.IsForBits() ? (count + 7) / 8 : count * 2;

    /// <summary>The most bits or registers in one request.</summary>
    public static int MaxCount(this FunctionCode function) =>
        function switch
        {
            FunctionCode.ReadCoils or FunctionCode.ReadDiscreteInputs => MaxReadBits,
            FunctionCode.ReadHoldingRegisters or FunctionCode.ReadInputRegisters => MaxReadRegisters,
            FunctionCode.WriteCoils => MaxWriteBits,
            FunctionCode.WriteRegisters => MaxWriteRegisters,
            _ => 1,
        };

    public static ushort Word(ReadOnlySpan<byte> bytes, int offset) =>
        BinaryPrimitives.ReadUInt16BigEndian(bytes[offset..]);

    public static bool Bit(ReadOnlySpan<byte> bytes, int index) => (bytes[index / 8] >> (index % 8) & 1) != 0;

    /// <returns>The reply's length.</returns>
    public static int WriteException(Span<byte> reply, FunctionCode function, ExceptionCode code)
    {
        reply[0] = (byte)((byte)function | ExceptionFlag);
        reply[ExceptionCodeOffset] = (byte)code;
        return ExceptionLength;
    }

    internal static bool IsSingleWrite(this FunctionCode function) =>
        function is FunctionCode.WriteCoil or FunctionCode.WriteRegister;

    internal static ushort Address(ReadOnlySpan<byte> pdu) => Word(pdu, AddressOffset);

    internal static ushort CountOrValue(ReadOnlySpan<byte> pdu) => Word(pdu, CountOffset);

    /// <summary>Writes the five bytes that every standard request starts with.</summary>
    internal static Span<byte> WriteHeader(Span<byte> pdu, FunctionCode function, int address, int countOrValue)
    {
        pdu[0] = (byte)function;
        BinaryPrimitives.WriteUInt16BigEndian(pdu[AddressOffset..], checked((ushort)address));
        BinaryPrimitives.WriteUInt16BigEndian(pdu[CountOffset..], checked((ushort)countOrValue));
        return pdu[..HeaderLength];
    }
}
