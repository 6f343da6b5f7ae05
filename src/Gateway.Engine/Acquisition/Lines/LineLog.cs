using Gateway.Serial;
using Microsoft.Extensions.Logging;

namespace Gateway.Engine.Lines;

/// <summary>The log messages of lines, with ids from 100, and of their devices, from 200.</summary>
internal static partial class LineLog
{
    [LoggerMessage(100, LogLevel.Information, "Line {Line} is open on {Port} at {Baud} {Format}.")]
    public static partial void PortOpen(ILogger log, string line, string port, int baud, SerialFormat format);

    [LoggerMessage(101, LogLevel.Warning, "Line {Line} is down: {Cause}")]
    public static partial void PortDown(ILogger log, Exception? error, string line, string cause);

    [LoggerMessage(102, LogLevel.Error, "Line {Line} hangs and is left behind.")]
    public static partial void LineLeftBehind(ILogger log, string line);

    [LoggerMessage(103, LogLevel.Warning, "Line {Line}: {Message}")]
    public static partial void LineNotice(ILogger log, string line, string message);

    [LoggerMessage(104, LogLevel.Error, "A change could not be passed on.")]
    public static partial void ObserverFailed(ILogger log, Exception error);

    [LoggerMessage(105, LogLevel.Debug, "Line {Line} will try its port again in {Seconds:0.#} s.")]
    public static partial void PortRetry(ILogger log, string line, double seconds);

    [LoggerMessage(106, LogLevel.Debug, "Line {Line} has closed its port, for a reload or a shutdown.")]
    public static partial void LineClosed(ILogger log, string line);

    [LoggerMessage(110, LogLevel.Information, "Line {Line} is connected to {Port}.")]
    public static partial void Connected(ILogger log, string line, string port);

    [LoggerMessage(200, LogLevel.Information, "Device {Device} is online.")]
    public static partial void DeviceOnline(ILogger log, string device);

    [LoggerMessage(201, LogLevel.Warning, "Device {Device} is offline: {Cause}")]
    public static partial void DeviceOffline(ILogger log, Exception? error, string device, string cause);

    [LoggerMessage(202, LogLevel.Warning, "Device {Device}: {Message}")]
    public static partial void DeviceNotice(ILogger log, string device, string message);

    [LoggerMessage(203, LogLevel.Debug, "Device {Device} is offline, and is sent a stop all the same.")]
    public static partial void StopWhileOffline(ILogger log, string device);

    [LoggerMessage(204, LogLevel.Debug, "A stop for device {Device} has cut short an activity of kind {Kind}.")]
    public static partial void CutByStop(ILogger log, string device, ActivityKind kind);

    [LoggerMessage(205, LogLevel.Debug, "Device {Device}: {Message}")]
    public static partial void DriverExplains(ILogger log, string device, string message);

    [LoggerMessage(206, LogLevel.Debug, "Device {Device} will be probed in {Seconds:0.#} s, after this: {Cause}")]
    public static partial void NextProbe(ILogger log, string device, double seconds, string cause);

    [LoggerMessage(207, LogLevel.Debug, "Device {Device} is polled late: its poll ended after the next was due.")]
    public static partial void PollOverran(ILogger log, string device);

    [LoggerMessage(208, LogLevel.Debug, "Device {Device} is sent a request only to feed its watchdog.")]
    public static partial void FeedingWatchdog(ILogger log, string device);

    [LoggerMessage(209, LogLevel.Debug, "Device {Device} no longer has the notice about {Subject}.")]
    public static partial void NoticeOver(ILogger log, string device, string subject);
}
