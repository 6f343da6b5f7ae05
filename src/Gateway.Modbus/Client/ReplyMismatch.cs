namespace Gateway.Modbus;

/// <summary>Says how a frame with a sound checksum differs from the reply that was due.</summary>
internal static class ReplyMismatch
{
    private const int MostStrayBytes = 2;

    private const string MayBeLate = "if it is a late reply, raise TimeoutMs";

    /// <returns>Null unless the bytes are one sound frame.</returns>
    public static string? Describe(ModbusFraming framing, ReadOnlySpan<byte> received, in ExpectedReply expected)
    {
        Span<byte> pdu = stackalloc byte[Pdu.MaxLength];
        for (var leading = 0; leading <= MostStrayBytes; leading++)
        {
            // The shortest goes first, since a CRC stays sound when a zero follows it.
            for (var trailing = MostStrayBytes; trailing >= 0; trailing--)
            {
                var end = received.Length - trailing;
                if (end <= leading)
                {
                    continue;
                }

                var length = framing.Decode(received[leading..end], out var unit, pdu);
                if (length > Pdu.FunctionLength)
                {
                    return Compare(unit, pdu[..length], expected);
                }
            }
        }

        return null;
    }

    public static string Compare(byte unit, ReadOnlySpan<byte> pdu, in ExpectedReply expected)
    {
        if (unit != expected.Unit)
        {
            return $"the reply comes from unit {unit}, not {expected.Unit}: check the device's Address; {MayBeLate}";
        }

        if (expected.IsException(pdu[0]))
        {
            return $"an exception comes with {pdu.Length - 1} bytes after its function, not 1";
        }

        if (pdu[0] != (byte)expected.Function)
        {
            var function = pdu[0] & ~Pdu.ExceptionFlag;
            return $"the reply is to function {function}, not {(byte)expected.Function}: {MayBeLate}";
        }

        if (expected.Rule is null && expected.Function.IsRead() && pdu.Length >= Pdu.ReadDataOffset)
        {
            return CompareRead(pdu, expected.Size);
        }

        if (expected.Rule is not null || pdu.Length != Pdu.HeaderLength)
        {
            return $"the reply has an unexpected length, of {pdu.Length - 1} bytes after its function";
        }

        if (Pdu.Address(pdu) != expected.Address)
        {
            return $"the reply confirms address {Pdu.Address(pdu)}, not {expected.Address}";
        }

        return $"the reply confirms a count of {Pdu.CountOrValue(pdu)}, not {expected.Size}";
    }

    private static string CompareRead(ReadOnlySpan<byte> pdu, int size)
    {
        var carried = pdu.Length - Pdu.ReadDataOffset;
        var byteCount = pdu[Pdu.ReadByteCountOffset];
        if (byteCount != carried)
        {
            return $"the reply's byte count is {byteCount}, but {carried} bytes follow it, "
                + $"where {size} were asked for: "
                + "look for a standard Modbus mode in the device";
        }

        var advice =
            carried == 2 * size
                ? "the device may have 32-bit (Enron) registers, so set it to 16-bit ones"
                : "check the profile's modbus.maxRegisters";
        return $"the reply has {carried} bytes of data, not {size}: {advice}; {MayBeLate}";
    }
}
