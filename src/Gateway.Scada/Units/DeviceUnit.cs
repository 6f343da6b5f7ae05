using Gateway.Drivers.Modbus;
using Gateway.Engine.Devices;
using Gateway.Modbus;
using Gateway.Model;

namespace Gateway.Scada;

/// <summary>
/// A Modbus device at its own addresses. Its driver refuses the ranges that hold a password or a record.
/// </summary>
internal sealed class DeviceUnit(Device device, LineShare share) : IServedUnit
{
    public ExceptionCode Read(AddressRange range, in RequestOrigin origin, Span<ushort> values)
    {
        if (device.TryReadRaw(range, values))
        {
            return ExceptionCode.None;
        }

        if (!device.Status.IsOnline)
        {
            return ExceptionCode.TargetSilent;
        }

        var reply = Forward(range, origin);
        reply.Values.CopyTo(values);
        return reply.Values is null ? FailureOf(reply) : (ExceptionCode)reply.Exception;
    }

    public UnitWrite Decode(AddressRange range, ushort[] values)
    {
        var decoded = RawWrites.Decode(device.Settings, range, values);
        return new UnitWrite(device.Name, decoded.Writes, decoded.Refusal, decoded.IsBadValue)
        {
            Registers = decoded.Registers,
        };
    }

    public UnitWrite Decode(MaskWriteRequest request, in RequestOrigin origin, out ExceptionCode failure)
    {
        var range = new AddressRange(ModbusTable.Holding, request.Address, 1);
        var reply = device.Status.IsOnline ? Forward(range, origin) : RawRead.NoAnswer;
        if (reply.Values is not [var held])
        {
            failure = FailureOf(reply);
            return UnitWrite.Refused(device.Name, $"The register could not be read: {failure.Describe()}.");
        }

        failure = ExceptionCode.None;
        var inProfile = range with
        {
            Address = (range.Address - device.Settings.OffsetOf(range.Table)) & ushort.MaxValue,
        };
        return Decode(range, [request.Apply(held)]) with { RestsOn = new RegisterImage(inProfile, [held]) };
    }

    public bool MayHave(AddressRange range) => true;

    private static ExceptionCode FailureOf(RawRead reply) =>
        reply.Exception == 0 ? ExceptionCode.DeviceFailure : (ExceptionCode)reply.Exception;

    private RawRead Forward(AddressRange range, in RequestOrigin origin) =>
        share.Run(device, origin, cancel => device.ForwardReadAsync(range, cancel), whenBusy: RawRead.Busy);
}
