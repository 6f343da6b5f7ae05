using Gateway.Serial;

namespace Gateway.Modbus;

public enum ModbusStatus
{
    Ok,

    /// <summary>The device refused.</summary>
    Exception,

    /// <summary>Bytes came, but no reply that can be trusted.</summary>
    BadFrame,

    Timeout,

    /// <summary>The last check said no, and nothing was sent.</summary>
    Cancelled,
}

public readonly record struct ModbusResult(ModbusStatus Status)
{
    /// <summary>
    /// A read's values without their byte count; the two bytes that a single write's reply says were written; an
    /// exception's extra bytes; or, for any other function, all that follows its code. Good until the client's next
    /// call.
    /// </summary>
    public ReadOnlyMemory<byte> Data { get; init; }

    public ExceptionCode Exception { get; init; }

    /// <summary>False when the request surely did not go out.</summary>
    public bool WasSent { get; init; }

    /// <summary>What the line showed.</summary>
    public ExchangeStatus Line { get; init; }

    /// <summary>The timestamp of the earliest request that this reply can answer.</summary>
    public long AskedAt { get; init; }

    /// <summary>See <see cref="ExchangeResult.IsOverdue"/>.</summary>
    public bool IsOverdue { get; init; }

    /// <summary>
    /// The device has replied, but perhaps to an earlier request. Each repeat of a read rules out one such request.
    /// </summary>
    public bool IsDoubted { get; init; }

    /// <summary>
    /// While this request timed out, a Modbus TCP converter was still answering an earlier one to another unit.
    /// </summary>
    public bool WaitedBehindOtherUnit { get; init; }

    /// <summary>The cause of a failure, where more is known than <see cref="Line"/> says.</summary>
    internal string? KnownCause { get; init; }

    public bool IsOk => Status == ModbusStatus.Ok;

    /// <summary>
    /// The device itself has answered. Exceptions 0A and 0B come from a converter that did not reach it.
    /// </summary>
    public bool IsFromDevice =>
        Status is ModbusStatus.Ok or ModbusStatus.Exception
        && Exception is not (ExceptionCode.PathUnavailable or ExceptionCode.TargetSilent);

    internal bool HasReply => IsDoubted || Status is ModbusStatus.Ok or ModbusStatus.Exception;

    /// <summary>What went wrong and its likely cause, for a log.</summary>
    public string Cause
    {
        get
        {
            if (Status == ModbusStatus.Exception)
            {
                return $"the device answers {Exception.Describe()}";
            }

            return KnownCause ?? new ExchangeResult(Line).Cause;
        }
    }

    public ushort Register(int index) => Pdu.Word(Data.Span, 2 * index);

    public bool Bit(int index) => Pdu.Bit(Data.Span, index);

    public ushort[] ToRegisters()
    {
        var registers = new ushort[Data.Length / 2];
        for (var i = 0; i < registers.Length; i++)
        {
            registers[i] = Register(i);
        }

        return registers;
    }

    /// <param name="pdu">It has been checked against <paramref name="expected"/>.</param>
    internal static ModbusResult FromReply(ReadOnlyMemory<byte> pdu, in ExpectedReply expected)
    {
        if (!expected.IsException(pdu.Span[0]))
        {
            return new ModbusResult(ModbusStatus.Ok) { WasSent = true, Data = pdu[expected.DataOffset..] };
        }

        return new ModbusResult(ModbusStatus.Exception)
        {
            WasSent = true,
            Exception = (ExceptionCode)pdu.Span[Pdu.ExceptionCodeOffset],
            Data = pdu[Pdu.ExceptionLength..],
        };
    }

    internal static ModbusResult Failure(ExchangeStatus line, bool wasSent) =>
        new(
            line switch
            {
                ExchangeStatus.Silence => ModbusStatus.Timeout,
                ExchangeStatus.Cancelled => ModbusStatus.Cancelled,
                _ => ModbusStatus.BadFrame,
            }
        )
        {
            Line = line,
            WasSent = wasSent,
        };
}
