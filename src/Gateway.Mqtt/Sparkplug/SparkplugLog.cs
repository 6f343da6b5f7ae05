using Gateway.Mqtt.Connection;
using Microsoft.Extensions.Logging;

namespace Gateway.Mqtt.Sparkplug;

internal static partial class SparkplugLog
{
    [LoggerMessage(
        1404,
        LogLevel.Warning,
        "The DBIRTH of {Device} has {Bytes} bytes, and the broker takes {Limit}. Sparkplug leaves the device "
            + "out. Raise the limit, or give the device a profile with fewer tags."
    )]
    public static partial void BirthTooLarge(ILogger log, string device, int bytes, int limit);

    [LoggerMessage(1501, LogLevel.Information, "Sparkplug waits for the primary host {Host}.")]
    public static partial void WaitingForHost(ILogger log, string host);

    [LoggerMessage(1502, LogLevel.Information, "Sparkplug publishes at {Broker}.")]
    public static partial void Publishing(ILogger log, string broker);

    [LoggerMessage(1503, LogLevel.Warning, "A DCMD for {Device} is rejected ({Reason}): {Detail}")]
    public static partial void CommandRejected(ILogger log, string device, string? reason, string detail);

    [LoggerMessage(
        1504,
        LogLevel.Warning,
        "A message on {Topic} is ignored: it is not a Sparkplug 3.0 state, such as {Example}."
    )]
    public static partial void HostStateUnreadable(ILogger log, string topic, string example);

    [LoggerMessage(
        1505,
        LogLevel.Warning,
        "A message on {Topic} is ignored: its timestamp is older than the last one. "
            + "It is a late will, or the host's clock went back."
    )]
    public static partial void HostStateOutdated(ILogger log, string topic);

    [LoggerMessage(1506, LogLevel.Warning, "{Fault}")]
    public static partial void HostWentOffline(ILogger log, string fault);

    [LoggerMessage(
        1601,
        LogLevel.Debug,
        "The primary host says on {Topic} that online is {IsOnline}, as of {Timestamp}."
    )]
    public static partial void HostStateReceived(ILogger log, PeerText topic, bool isOnline, long timestamp);

    [LoggerMessage(1602, LogLevel.Debug, "Sparkplug sends its births, because {Cause}.")]
    public static partial void Rebirth(ILogger log, string cause);

    [LoggerMessage(1603, LogLevel.Debug, "Device {Device} is born in Sparkplug, with {Count} metrics.")]
    public static partial void DeviceBorn(ILogger log, string device, int count);

    [LoggerMessage(1604, LogLevel.Debug, "Device {Device} dies in Sparkplug, because it is offline or removed.")]
    public static partial void DeviceDied(ILogger log, string device);
}
