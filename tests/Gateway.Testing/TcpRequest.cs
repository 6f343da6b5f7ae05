namespace Gateway.Testing;

/// <summary>A Modbus TCP request as a test's server heard it, and the frames that could answer it.</summary>
/// <param name="Connection">Counts from 1.</param>
public sealed record TcpRequest(int Connection, int Transaction, int Unit, byte[] Pdu)
{
    private const int HeaderLength = 7;
    private const int WriteRegister = 6;
    private const int ExceptionFlag = 0x80;

    public byte Function => Pdu[0];

    public bool IsWrite => Function == WriteRegister;

    public int Address => WordAt(Pdu, 1);

    public int CountOrValue => WordAt(Pdu, 3);

    /// <exception cref="InvalidDataException">The header's protocol or length is wrong.</exception>
    public static TcpRequest Parse(int connection, ReadOnlySpan<byte> frame)
    {
        var pdu = frame[HeaderLength..];
        var protocol = WordAt(frame, 2);
        var length = WordAt(frame, 4);
        if (protocol != 0 || length != 1 + pdu.Length)
        {
            throw new InvalidDataException($"{Hex.Format(frame)} is not one Modbus TCP frame.");
        }

        return new TcpRequest(connection, WordAt(frame, 0), frame[HeaderLength - 1], pdu.ToArray());
    }

    public byte[] Reply(byte[] pdu, int protocol = 0) =>
        [.. Word(Transaction), .. Word(protocol), .. Word(1 + pdu.Length), (byte)Unit, .. pdu];

    public byte[] ReplyWithRegisters(params int[] values) =>
        Reply([Function, (byte)(2 * values.Length), .. values.SelectMany(Word)]);

    public byte[] ReplyWithException(int code) => Reply([(byte)(Function | ExceptionFlag), (byte)code]);

    private static byte[] Word(int value) => [(byte)(value >> 8), (byte)value];

    private static int WordAt(ReadOnlySpan<byte> bytes, int offset) => (bytes[offset] << 8) | bytes[offset + 1];
}
