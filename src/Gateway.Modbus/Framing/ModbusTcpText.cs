namespace Gateway.Modbus;

/// <summary>Modbus TCP frames in words, for traces.</summary>
public static class ModbusTcpText
{
    /// <summary>One line, such as "transaction 7 unit 1 read holding registers 201 x1".</summary>
    public static string Describe(ReadOnlySpan<byte> frame, bool isRequest)
    {
        if (frame.IsEmpty || Mbap.Parse(frame, out var header) != frame.Length)
        {
            return $"not a frame ({frame.Length} bytes)";
        }

        var pdu = PduText.Describe(frame[Mbap.HeaderLength..], isRequest);
        return $"transaction {header.Transaction} unit {header.Unit} {pdu}";
    }
}
