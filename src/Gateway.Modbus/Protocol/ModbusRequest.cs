namespace Gateway.Modbus;

/// <summary>A standard read or write, as a server sees it.</summary>
/// <param name="Data">What a write carries: registers high byte first, or bits lowest first (function 5 too).</param>
public readonly record struct ModbusRequest(
    FunctionCode Function,
    int Address,
    int Count,
    ReadOnlyMemory<byte> Data = default
)
{
    private const int AddressSpaceSize = 0x10000;

    /// <returns>The exception that the standard asks for, or None.</returns>
    public static ExceptionCode Parse(ReadOnlySpan<byte> pdu, out ModbusRequest request)
    {
        request = default;
        var function = pdu.IsEmpty ? default : (FunctionCode)pdu[0];
        if (!function.IsRead() && !function.IsWrite())
        {
            return ExceptionCode.IllegalFunction;
        }

        if (!IsWellFormed(function, pdu))
        {
            return ExceptionCode.IllegalValue;
        }

        var address = Pdu.Address(pdu);
        var count = function.IsSingleWrite() ? 1 : Pdu.CountOrValue(pdu);
        if (count < 1 || count > function.MaxCount())
        {
            return ExceptionCode.IllegalValue;
        }

        if (address + count > AddressSpaceSize)
        {
            return ExceptionCode.IllegalAddress;
        }

        request = new ModbusRequest(function, address, count, CopyData(function, pdu));
        return ExceptionCode.None;
    }

    private static bool IsWellFormed(FunctionCode function, ReadOnlySpan<byte> pdu)
    {
        if (pdu.Length < Pdu.HeaderLength)
        {
            return false;
        }

        var countOrValue = Pdu.CountOrValue(pdu);
        if (function is FunctionCode.WriteCoils or FunctionCode.WriteRegisters)
        {
            var dataLength = function.DataLength(countOrValue);
            return pdu.Length == Pdu.WriteDataOffset + dataLength && pdu[Pdu.WriteByteCountOffset] == dataLength;
        }

        if (function == FunctionCode.WriteCoil && countOrValue is not (0 or Pdu.CoilOn))
        {
            return false;
        }

        return pdu.Length == Pdu.HeaderLength;
    }

    private static byte[]? CopyData(FunctionCode function, ReadOnlySpan<byte> pdu) =>
        function switch
        {
            FunctionCode.WriteCoil => [Convert.ToByte(Pdu.CountOrValue(pdu) == Pdu.CoilOn)],
            FunctionCode.WriteRegister => pdu[Pdu.CountOffset..].ToArray(),
            FunctionCode.WriteCoils or FunctionCode.WriteRegisters => pdu[Pdu.WriteDataOffset..].ToArray(),
            _ => null,
        };
}
