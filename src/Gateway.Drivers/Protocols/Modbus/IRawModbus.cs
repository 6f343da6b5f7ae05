using Gateway.Modbus;
using Gateway.Model;

namespace Gateway.Drivers.Modbus;

/// <summary>A Modbus device at its own addresses, as on the wire. A coil or an input is one value, 0 or 1.</summary>
public interface IRawModbus
{
    /// <summary>From the last poll, if that covered the range and is fresh. Any thread may call it.</summary>
    bool TryReadFresh(AddressRange range, Span<ushort> values);

    /// <summary>Asks the device, on the line's thread. A protected range is refused.</summary>
    RawRead Forward(AddressRange range);
}

/// <summary>The values, or else a Modbus exception code.</summary>
public readonly record struct RawRead(ushort[]? Values, byte Exception = 0)
{
    /// <summary>The timestamp of the request.</summary>
    internal long AskedAt { get; init; }

    public static RawRead IllegalAddress => new(null, (byte)ExceptionCode.IllegalAddress);

    public static RawRead Busy => new(null, (byte)ExceptionCode.Busy);

    public static RawRead NoAnswer => new(null, (byte)ExceptionCode.TargetSilent);
}
