using Gateway.Engine.Devices;
using Gateway.Model;

namespace Gateway.Engine.Lines;

/// <summary>Where a stop goes after a reload has replaced its device.</summary>
internal sealed record CarriedStop(Device Device, WritePermit Permit);

/// <summary>A permitted command on its way to the wire.</summary>
/// <param name="followReload">For a stop. Returns null if the reload has changed its target or its rules.</param>
internal sealed class WriteRequest(Device device, WritePermit permit, Func<CarriedStop?>? followReload)
    : LineRequest<WriteOutcome>(device, permit.IsStop ? ActivityKind.Stop : ActivityKind.Command)
{
    // A stop may find, while it prepares, that the device or the port is gone. It then begins again.
    private const int MaxRunsOfStop = 3;
    private readonly WrittenTags _written = new();
    private WritePermit _permit = permit;
    private WriteOutcome? _outcome;
    private bool _wasCutByStop;
    private int _runs;

    public override bool IsWithdrawn => _permit.IsRevoked;

    public override bool IsUnsentStop => _permit.IsStop && !_permit.IsUsed;

    public override void Perform(DeviceRunner runner)
    {
        _runs++;
        if (runner.IsOnline)
        {
            _outcome = runner.Driver.Write(_permit);
            _written.ReadIfDone(runner, _permit, _outcome);
        }
        else if (_permit.IsStop)
        {
            _outcome = runner.StopWhileOffline(_permit);
        }
    }

    /// <summary>Moves a waiting stop to the line that has replaced its own, or else ends it.</summary>
    public void FollowReload()
    {
        var carried = IsWithdrawn ? null : followReload?.Invoke();
        if (carried is null)
        {
            Answer(Reasons.Stopped);
            return;
        }

        Device = carried.Device;
        _permit = carried.Permit;
        Device.Queue.Add(this);
    }

    public override void Ended(DeviceRunner runner, Ending ending)
    {
        _wasCutByStop = ending == Ending.CutByStop;
        _written.DoubtIfUnread(runner, _permit, _outcome);
        base.Ended(runner, ending);
    }

    protected override bool NeedsAnotherRun(DeviceRunner runner, Ending ending) =>
        ending == Ending.Lost && IsUnsentStop && !IsWithdrawn && _runs < MaxRunsOfStop;

    protected override WriteOutcome AnswerFor(string reason)
    {
        if (_outcome is not null)
        {
            return _outcome;
        }

        if (_permit.IsUsed && _wasCutByStop)
        {
            return WriteOutcome.Unknown("The write was sent, and a stop came before the device confirmed it.");
        }

        if (_permit.IsUsed)
        {
            return WriteOutcome.Unknown($"The write was sent, and then the device was lost: {reason}.");
        }

        if (_permit.IsRevoked || _wasCutByStop)
        {
            return WriteOutcome.Withdrawn;
        }

        if (reason == LineQueue.Busy)
        {
            return WriteOutcome.NotSent(reason, $"The line already has {LineQueue.Capacity} commands waiting.");
        }

        return WriteOutcome.NotSent("device_offline", $"The device is offline: {reason}.");
    }
}
