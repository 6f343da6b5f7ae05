using System.Buffers.Binary;
using Gateway.Serial;

namespace Gateway.Modbus;

/// <summary>
/// The master of one line, shared by all its devices and used by the line's thread only. It sends each request but a
/// probe at most once, and never credits a late reply to another request. Only a lost port throws, with
/// <see cref="PortException"/>.
/// </summary>
public sealed class ModbusClient
{
    private readonly IModbusTransport _transport;

    /// <summary>Makes the master of a serial line.</summary>
    /// <param name="betweenExchanges">
    /// Runs after each wait or frame that precedes a request. It may use this client for other units.
    /// </param>
    public ModbusClient(Wire wire, ModbusFraming framing, Action? betweenExchanges = null)
        : this(wire, new SerialTransport(wire, framing, betweenExchanges)) { }

    private ModbusClient(Wire wire, IModbusTransport transport)
    {
        Wire = wire;
        _transport = transport;
    }

    public Wire Wire { get; }

    /// <summary>Makes the client of a Modbus TCP server.</summary>
    /// <param name="explain">Is told why a connection is replaced, and which unit was being asked.</param>
    public static ModbusClient ForTcp(Wire wire, Action<byte, string>? explain = null) =>
        new(wire, new TcpTransport(wire, explain));

    /// <summary>How long after its timeout a request on a serial line may still get a reply.</summary>
    public static TimeSpan LatestReply(TimeSpan timeout) => Quarantine.MemoryFor(timeout);

    /// <summary>Functions 1 to 4.</summary>
    public ModbusResult Read(byte unit, FunctionCode function, int address, int count, in ExchangeOptions options)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(function.IsRead(), true, nameof(function));
        CheckCount(function, count);
        return SendHeaderOnly(unit, function, address, count, options);
    }

    /// <summary>Function 5. Register(0) of the result is the value in the reply.</summary>
    public ModbusResult WriteCoil(byte unit, int address, bool value, in ExchangeOptions options) =>
        SendHeaderOnly(unit, FunctionCode.WriteCoil, address, value ? Pdu.CoilOn : 0, options);

    /// <summary>
    /// Function 6. Register(0) of the result is the value in the reply: some devices refuse by answering with another.
    /// </summary>
    public ModbusResult WriteRegister(byte unit, int address, ushort value, in ExchangeOptions options) =>
        SendHeaderOnly(unit, FunctionCode.WriteRegister, address, value, options);

    /// <summary>Function 15.</summary>
    public ModbusResult WriteCoils(byte unit, int address, ReadOnlySpan<bool> values, in ExchangeOptions options)
    {
        var pdu = StartWrite(FunctionCode.WriteCoils, address, values.Length);
        var data = pdu.AsSpan(Pdu.WriteDataOffset);
        for (var i = 0; i < values.Length; i++)
        {
            if (values[i])
            {
                data[i / 8] |= (byte)(1 << (i % 8));
            }
        }

        return _transport.Transact(unit, pdu, rule: null, options);
    }

    /// <summary>Function 16.</summary>
    public ModbusResult WriteRegisters(byte unit, int address, ReadOnlySpan<ushort> values, in ExchangeOptions options)
    {
        var pdu = StartWrite(FunctionCode.WriteRegisters, address, values.Length);
        var data = pdu.AsSpan(Pdu.WriteDataOffset);
        for (var i = 0; i < values.Length; i++)
        {
            BinaryPrimitives.WriteUInt16BigEndian(data[(2 * i)..], values[i]);
        }

        return _transport.Transact(unit, pdu, rule: null, options);
    }

    /// <summary>Any other function that only reads, such as 7, 17 or a vendor's own.</summary>
    public ModbusResult Call(
        byte unit,
        byte function,
        ReadOnlySpan<byte> data,
        ReplyRule rule,
        in ExchangeOptions options
    ) => _transport.Transact(unit, [function, .. data], rule, options);

    /// <summary>
    /// Names the reads that may go to a unit on a serial line to rule out a late reply. Their replies should differ in
    /// length. Without this call they are holding register 0, alone and with its neighbour.
    /// </summary>
    public void UseMarkers(byte unit, IEnumerable<HarmlessRead> reads) => _transport.UseMarkers(unit, reads);

    /// <summary>
    /// Asks for a sign of life. Even a doubted reply is one, so nothing is done to rule out a late one.
    /// </summary>
    /// <param name="repeatAfter">
    /// On a serial line, sends the read again after so much silence, for a device that misses a first request. Both
    /// share one timeout.
    /// </param>
    public ModbusResult Probe(byte unit, HarmlessRead read, in ExchangeOptions options, TimeSpan? repeatAfter = null) =>
        _transport.Probe(unit, read, options, repeatAfter);

    /// <summary>
    /// Call it before trusting a unit's replies. On a serial line, the first may be a late reply to an earlier master,
    /// as before a reload. Each later reply would then pass for the next request's. A marker ends such a shift, or its
    /// timeout does.
    /// </summary>
    public void SkipInheritedReplies(byte unit, in ExchangeOptions options) =>
        _transport.SkipInheritedReplies(unit, options);

    private static void CheckCount(FunctionCode function, int count)
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(count);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(count, function.MaxCount());
    }

    /// <returns>The PDU of function 15 or 16, with all its data still zero.</returns>
    private static byte[] StartWrite(FunctionCode function, int address, int count)
    {
        CheckCount(function, count);
        var dataLength = function.DataLength(count);
        var pdu = new byte[Pdu.WriteDataOffset + dataLength];
        Pdu.WriteHeader(pdu, function, address, count);
        pdu[Pdu.WriteByteCountOffset] = (byte)dataLength;
        return pdu;
    }

    private ModbusResult SendHeaderOnly(
        byte unit,
        FunctionCode function,
        int address,
        int countOrValue,
        in ExchangeOptions options
    )
    {
        var pdu = Pdu.WriteHeader(stackalloc byte[Pdu.HeaderLength], function, address, countOrValue);
        return _transport.Transact(unit, pdu, rule: null, options);
    }
}
