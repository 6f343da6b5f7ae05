namespace Gateway.Engine.Lines;

/// <summary>Feeds a watchdog when the device has no other request coming.</summary>
internal sealed class KeepAlive() : Activity(ActivityKind.KeepAlive)
{
    /// <summary>The watchdog decides when it is due.</summary>
    public override long DueAt => long.MaxValue;

    public override void Perform(DeviceRunner runner) => runner.FeedWatchdog();
}
