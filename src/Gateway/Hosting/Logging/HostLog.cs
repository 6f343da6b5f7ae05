using Gateway.Model;
using Microsoft.Extensions.Logging;

namespace Gateway.Hosting;

/// <summary>The log lines of the host.</summary>
internal static partial class HostLog
{
    // "gateway reload" prints these three too.
    public const string SectionKeptText = "That section keeps its old settings.";
    public const string NotReloadedText = "The configuration was not reloaded; the old one keeps running.";
    public const string ReloadFailedText =
        "The reload failed in the gateway's own code. What it had not changed keeps running.";

    [LoggerMessage(5001, LogLevel.Error, "{Cause} " + SectionKeptText)]
    public static partial void SectionKept(ILogger log, string cause);

    [LoggerMessage(5002, LogLevel.Information, "Gateway {Id} is running. Lines: {Lines}, devices: {Devices}.")]
    public static partial void Running(ILogger log, string id, int lines, int devices);

    [LoggerMessage(5003, LogLevel.Information, "Gateway {Id} is stopping.")]
    public static partial void Stopping(ILogger log, string id);

    [LoggerMessage(5004, LogLevel.Debug, "The configuration is read from {File}. The data folder is {Folder}.")]
    public static partial void Starting(ILogger log, string file, string folder);

    [LoggerMessage(5010, LogLevel.Information, "The configuration is reloaded.")]
    public static partial void Reloaded(ILogger log);

    [LoggerMessage(5011, LogLevel.Error, "{Problem}")]
    public static partial void ConfigurationError(ILogger log, Problem problem);

    [LoggerMessage(5012, LogLevel.Error, NotReloadedText)]
    public static partial void NotReloaded(ILogger log);

    [LoggerMessage(5013, LogLevel.Error, ReloadFailedText)]
    public static partial void ReloadFailed(ILogger log, Exception error);

    [LoggerMessage(
        5014,
        LogLevel.Debug,
        "Line {Line} was started by the reload: it is new, or its settings, devices or profiles changed."
    )]
    public static partial void LineRestarted(ILogger log, string line);

    [LoggerMessage(5015, LogLevel.Debug, "Line {Line} kept running through the reload: nothing on it changed.")]
    public static partial void LineKept(ILogger log, string line);

    [LoggerMessage(5020, LogLevel.Critical, "Line {Line} hangs, so the watchdog is no longer fed.")]
    public static partial void WatchdogNotFed(ILogger log, string line);

    [LoggerMessage(5021, LogLevel.Debug, "systemd was not notified: {Cause}")]
    public static partial void NotNotified(ILogger log, string cause);

    [LoggerMessage(5030, LogLevel.Trace, "Line {Line} {Verb} {Bytes} ({Meaning}).")]
    public static partial void Frame(ILogger log, string line, string verb, string bytes, string meaning);

    [LoggerMessage(5031, LogLevel.Trace, "Line {Line} had {Count} more frames, which came too fast for the log.")]
    public static partial void FramesDropped(ILogger log, string line, long count);

    [LoggerMessage(
        5040,
        LogLevel.Error,
        "The control socket cannot be made in {Folder}, so the command line cannot reach this service: {Cause}"
    )]
    public static partial void NoControlSocket(ILogger log, string folder, string cause);

    [LoggerMessage(5041, LogLevel.Error, "A request on the control socket failed in the gateway's own code.")]
    public static partial void ControlRequestFailed(ILogger log, Exception error);

    [LoggerMessage(5042, LogLevel.Debug, "User {User} sent a {Request} request on the control socket.")]
    public static partial void ControlRequest(ILogger log, string user, string request);

    [LoggerMessage(5043, LogLevel.Debug, "User {User} was refused on the control socket: {Cause}")]
    public static partial void ControlRequestRefused(ILogger log, string user, string cause);
}
