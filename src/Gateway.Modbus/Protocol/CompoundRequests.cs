namespace Gateway.Modbus;

/// <summary>Function 22, as a server sees it: some bits of one holding register are set, and the rest kept.</summary>
/// <param name="Keep">The standard's And_Mask.</param>
/// <param name="Set">The standard's Or_Mask.</param>
public readonly record struct MaskWriteRequest(int Address, ushort Keep, ushort Set)
{
    private const int KeepOffset = 3;
    private const int SetOffset = 5;
    private const int Length = 7;

    /// <returns>The exception that the standard asks for, or None.</returns>
    public static ExceptionCode Parse(ReadOnlySpan<byte> pdu, out MaskWriteRequest request)
    {
        if (pdu.Length != Length)
        {
            request = default;
            return ExceptionCode.IllegalValue;
        }

        request = new MaskWriteRequest(Pdu.Address(pdu), Pdu.Word(pdu, KeepOffset), Pdu.Word(pdu, SetOffset));
        return ExceptionCode.None;
    }

    public ushort Apply(ushort held) => (ushort)((held & Keep) | (Set & ~Keep));
}

/// <summary>Function 23, as a server sees it: a write of holding registers, and then a read.</summary>
public readonly record struct ReadWriteRequest(ModbusRequest Read, ModbusRequest Write)
{
    private const int ReadPartEnd = Pdu.HeaderLength;

    /// <returns>The exception that the standard asks for, or None.</returns>
    public static ExceptionCode Parse(ReadOnlySpan<byte> pdu, out ReadWriteRequest request)
    {
        request = default;
        if (pdu.Length < ReadPartEnd)
        {
            return ExceptionCode.IllegalValue;
        }

        // Each half has the form of function 3 or 16. The longest PDU keeps the write within its 121 registers.
        ReadOnlySpan<byte> readPdu = [(byte)FunctionCode.ReadHoldingRegisters, .. pdu[Pdu.AddressOffset..ReadPartEnd]];
        ReadOnlySpan<byte> writePdu = [(byte)FunctionCode.WriteRegisters, .. pdu[ReadPartEnd..]];
        var readError = ModbusRequest.Parse(readPdu, out var read);
        var writeError = ModbusRequest.Parse(writePdu, out var write);
        request = new ReadWriteRequest(read, write);

        // The standard checks both counts before either address.
        if (readError == ExceptionCode.None || writeError == ExceptionCode.IllegalValue)
        {
            return writeError;
        }

        return readError;
    }
}
