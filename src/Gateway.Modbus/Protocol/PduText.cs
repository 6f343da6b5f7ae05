namespace Gateway.Modbus;

/// <summary>PDUs in words, for traces and logs.</summary>
public static class PduText
{
    private const int ByteWidth = 1;
    private const int RegisterWidth = 2;

    public static string Describe(this ExceptionCode code) =>
        $"exception {(byte)code:X2}"
        + code switch
        {
            ExceptionCode.IllegalFunction => " (illegal function)",
            ExceptionCode.IllegalAddress => " (illegal data address)",
            ExceptionCode.IllegalValue => " (illegal data value)",
            ExceptionCode.DeviceFailure => " (device failure)",
            ExceptionCode.Acknowledge => " (acknowledge)",
            ExceptionCode.Busy => " (busy)",
            ExceptionCode.PathUnavailable => " (gateway path unavailable)",
            ExceptionCode.TargetSilent => " (gateway target failed to respond)",
            _ => "",
        };

    internal static string Describe(ReadOnlySpan<byte> pdu, bool isRequest)
    {
        var function = (FunctionCode)(pdu[0] & ~Pdu.ExceptionFlag);
        var name = Name(function);
        if (pdu[0] >= Pdu.ExceptionFlag && pdu.Length >= Pdu.ExceptionLength)
        {
            var code = (ExceptionCode)pdu[Pdu.ExceptionCodeOffset];
            return $"{name}: {code.Describe()}{Data(pdu[Pdu.ExceptionLength..], ByteWidth)}";
        }

        var width = function.IsForBits() ? ByteWidth : RegisterWidth;
        if (function.IsRead() && !isRequest && pdu.Length >= Pdu.ReadDataOffset)
        {
            return name + Data(pdu[Pdu.ReadDataOffset..], width);
        }

        var isStandard = function.IsRead() || function.IsWrite();
        if (!isStandard || pdu.Length < Pdu.HeaderLength)
        {
            return name + Data(pdu[Pdu.FunctionLength..], ByteWidth);
        }

        if (function.IsSingleWrite())
        {
            return $"{name} {Pdu.Address(pdu)}{Data(pdu[Pdu.CountOffset..], RegisterWidth)}";
        }

        var data = pdu[Math.Min(Pdu.WriteDataOffset, pdu.Length)..];
        return $"{name} {Pdu.Address(pdu)} x{Pdu.CountOrValue(pdu)}{Data(data, width)}";
    }

    /// <param name="width">How many bytes are shown together.</param>
    private static string Data(ReadOnlySpan<byte> bytes, int width)
    {
        if (bytes.IsEmpty)
        {
            return "";
        }

        var groups = bytes.ToArray().Chunk(width).Select(Convert.ToHexString);
        return $" = {string.Join(' ', groups)}";
    }

    private static string Name(FunctionCode function) =>
        function switch
        {
            FunctionCode.ReadCoils => "read coils",
            FunctionCode.ReadDiscreteInputs => "read discrete inputs",
            FunctionCode.ReadHoldingRegisters => "read holding registers",
            FunctionCode.ReadInputRegisters => "read input registers",
            FunctionCode.WriteCoil => "write coil",
            FunctionCode.WriteRegister => "write register",
            FunctionCode.ReadStatus => "read status",
            FunctionCode.WriteCoils => "write coils",
            FunctionCode.WriteRegisters => "write registers",
            FunctionCode.ReportServerId => "report server ID",
            _ => $"function {(byte)function}",
        };
}
