using Gateway.Engine.Devices;

namespace Gateway.Engine.Lines;

/// <summary>
/// Cuts a device's running command short, as a stop on the line would. It stands in for a stop that cannot go to the
/// line yet, because its interlock needs a reading of that device. It sends nothing.
/// </summary>
internal sealed class CutRequest(Device device, CancellationToken cancel) : LineRequest(device, ActivityKind.Read)
{
    public override bool IsWithdrawn => cancel.IsCancellationRequested;

    public override void Perform(DeviceRunner runner) { }

    public override void Answer(string reason) { }

    protected override bool NeedsAnotherRun(DeviceRunner runner, Ending ending) => false;
}
