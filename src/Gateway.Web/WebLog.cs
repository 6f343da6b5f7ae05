using System.Net;
using Microsoft.Extensions.Logging;

namespace Gateway.Web;

/// <summary>The log of the status page. No line has a request's headers or query.</summary>
internal static partial class WebLog
{
    [LoggerMessage(2301, LogLevel.Information, "The status page is at {Url}")]
    public static partial void Listening(ILogger log, string url);

    [LoggerMessage(
        2302,
        LogLevel.Warning,
        "The status page's password crosses the network unencrypted. Set Http:CertificateFile and Http:KeyFile."
    )]
    public static partial void PasswordUnencrypted(ILogger log);

    [LoggerMessage(2303, LogLevel.Warning, "{Client} gave a wrong password for the status page.")]
    public static partial void WrongPassword(ILogger log, IPAddress client);

    [LoggerMessage(2304, LogLevel.Error, "A request to the status page failed.")]
    public static partial void RequestFailed(ILogger log, Exception error);

    [LoggerMessage(2401, LogLevel.Debug, "The status page answers {Status} to {Client} for {Path}: {Cause}")]
    public static partial void RequestRefused(ILogger log, int status, IPAddress? client, string path, string cause);

    [LoggerMessage(2402, LogLevel.Debug, "The status page at {Url} is closed, and its connections with it.")]
    public static partial void Closed(ILogger log, string url);
}
