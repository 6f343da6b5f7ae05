using Gateway.Drivers.Modbus;
using Gateway.Engine.Devices;
using Gateway.Model;

namespace Gateway.Engine.Lines;

/// <summary>A read of registers or bits that a Modbus TCP client asked of the device itself.</summary>
internal sealed class ForwardedRead(Device device, AddressRange range, CancellationToken cancel)
    : LineRequest<RawRead>(device, ActivityKind.Read)
{
    private RawRead? _reply;

    public override bool IsWithdrawn => cancel.IsCancellationRequested;

    public override void Perform(DeviceRunner runner)
    {
        if (runner.IsOnline)
        {
            _reply = Device.Raw?.Forward(range) ?? RawRead.IllegalAddress;
        }
    }

    protected override bool NeedsAnotherRun(DeviceRunner runner, Ending ending) => ending == Ending.CutByStop;

    protected override RawRead AnswerFor(string reason) =>
        _reply ?? (reason == LineQueue.Busy ? RawRead.Busy : RawRead.NoAnswer);
}
