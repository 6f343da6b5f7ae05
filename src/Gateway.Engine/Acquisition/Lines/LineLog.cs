using Gateway.Serial;
using Microsoft.Extensions.Logging;

namespace Gateway.Engine.Lines;

/// <summary>The log messages of lines, with ids from 100, and of their devices, from 200.</summary>
internal static partial class LineLog
{
    [LoggerMessage(100, LogLevel.Information, "{Line} is open on {Port} at {Baud} {Format}.")]
    public static partial void PortOpen(ILogger log, string line, string port, int baud, SerialFormat format);

    [LoggerMessage(101, LogLevel.Warning, "{Line} is down: {Cause}")]
    public static partial void PortDown(ILogger log, Exception? error, string line, string cause);

    [LoggerMessage(102, LogLevel.Error, "{Line} hangs and is left behind.")]
    public static partial void LineLeftBehind(ILogger log, string line);

    [LoggerMessage(200, LogLevel.Information, "{Device} is online.")]
    public static partial void DeviceOnline(ILogger log, string device);

    [LoggerMessage(201, LogLevel.Warning, "{Device} is offline: {Cause}")]
    public static partial void DeviceOffline(ILogger log, Exception? error, string device, string cause);

    [LoggerMessage(202, LogLevel.Warning, "{Device}: {Message}")]
    public static partial void Notice(ILogger log, string device, string message);

    [LoggerMessage(203, LogLevel.Debug, "{Device} is offline, and is sent a stop all the same.")]
    public static partial void StopWhileOffline(ILogger log, string device);

    [LoggerMessage(204, LogLevel.Debug, "A stop for {Device} has cut short an activity of kind {Kind}.")]
    public static partial void CutByStop(ILogger log, string device, ActivityKind kind);

    [LoggerMessage(205, LogLevel.Debug, "Device {Device}: {Message}")]
    public static partial void DriverExplains(ILogger log, string device, string message);
}
