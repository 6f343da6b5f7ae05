using Gateway.Serial;

namespace Gateway.Modbus;

/// <summary>
/// Carries a request's PDU to a unit, and finds the reply. <see cref="ModbusClient"/> explains each member.
/// </summary>
internal interface IModbusTransport
{
    /// <param name="rule">Null for a standard read or write.</param>
    ModbusResult Transact(byte unit, ReadOnlySpan<byte> request, ReplyRule? rule, in ExchangeOptions options);

    ModbusResult Probe(byte unit, HarmlessRead read, in ExchangeOptions options, TimeSpan? repeatAfter);

    void UseMarkers(byte unit, IEnumerable<HarmlessRead> reads);

    void SkipInheritedReplies(byte unit, in ExchangeOptions options);
}
