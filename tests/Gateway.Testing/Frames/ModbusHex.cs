namespace Gateway.Testing.Frames;

/// <summary>Builds Modbus PDUs by name, in the form of <see cref="Hex.Format"/>. It uses no codec under test.</summary>
public static class ModbusHex
{
    private const int CoilOn = 0xFF00;

    public static string ReadCoils(int address, int count) => Words(Function.ReadCoils, address, count);

    public static string ReadDiscretes(int address, int count) => Words(Function.ReadDiscretes, address, count);

    public static string ReadHolding(int address, int count) => Words(Function.ReadHolding, address, count);

    public static string ReadInput(int address, int count) => Words(Function.ReadInput, address, count);

    public static string ReadStatus() => Words(Function.ReadStatus);

    public static string ReportServerId() => Words(Function.ReportServerId);

    public static string ReadRecords(byte function, int first, int count) => Words(function, first, count);

    /// <summary>The request, and also the reply that echoes it.</summary>
    public static string WriteCoil(int address, bool on) => Words(Function.WriteCoil, address, on ? CoilOn : 0);

    /// <summary>The request, and also the reply that echoes it.</summary>
    public static string WriteRegister(int address, int value) => Words(Function.WriteRegister, address, value);

    public static string WriteRegisters(int address, params int[] values)
    {
        var header = Words(Function.WriteRegisters, address, values.Length);
        return $"{header} {Hex.Format([(byte)(2 * values.Length), .. Bytes(values)])}";
    }

    /// <summary>The reply to <see cref="WriteRegisters"/>.</summary>
    public static string RegistersWritten(int address, int count) => Words(Function.WriteRegisters, address, count);

    /// <param name="detail">The word that an IRZ controller adds after the code.</param>
    public static string Refusal(byte function, byte error, int? detail = null)
    {
        var tail = detail is null ? [] : Bytes([detail.Value]);
        return Hex.Format([(byte)(function | Function.ExceptionFlag), error, .. tail]);
    }

    /// <summary>Whether an RTU request has this function, and these words come first after it.</summary>
    public static bool IsRequestFor(ReadOnlySpan<byte> frame, byte function, params int[] words) =>
        frame[1..].StartsWith([function, .. Bytes(words)]);

    private static string Words(byte function, params int[] words) => Hex.Format([function, .. Bytes(words)]);

    private static byte[] Bytes(int[] words) => [.. words.SelectMany(word => new[] { (byte)(word >> 8), (byte)word })];
}
