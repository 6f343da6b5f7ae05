using System.Net;
using Gateway.Engine.Commands;
using Microsoft.Extensions.Logging;

namespace Gateway.Iec104;

/// <summary>The server's log lines. Their ids are from 2500 to 2999.</summary>
internal static partial class ServerLog
{
    [LoggerMessage(2500, LogLevel.Information, "The IEC 104 server listens on {Address}.")]
    public static partial void Listening(ILogger log, IPEndPoint address);

    [LoggerMessage(
        2501,
        LogLevel.Warning,
        "Any host that reaches {Address} can read, and can take the stored changes. Set Iec104:Readers to limit that."
    )]
    public static partial void OpenToAll(ILogger log, IPEndPoint address);

    [LoggerMessage(
        2502,
        LogLevel.Warning,
        "No client can connect, since Iec104:Readers and Iec104:Writers are empty. List the clients, "
            + "or leave out Readers."
    )]
    public static partial void OpenToNone(ILogger log);

    [LoggerMessage(2510, LogLevel.Debug, "Client {Client} has connected.")]
    public static partial void Connected(ILogger log, IPEndPoint client);

    [LoggerMessage(2511, LogLevel.Warning, "Client {Client} is turned away: {Reason}.")]
    public static partial void TurnedAway(ILogger log, IPEndPoint client, string reason);

    [LoggerMessage(
        EventId = 2512,
        Message = "Client {Client} has started data transfer in group {Group}. {Backlog} stored messages wait for it."
    )]
    public static partial void Started(ILogger log, LogLevel level, IPEndPoint client, string group, long backlog);

    [LoggerMessage(EventId = 2513, Message = "Client {Client} is disconnected: {Reason}.")]
    public static partial void Closed(ILogger log, LogLevel level, IPEndPoint client, string reason);

    [LoggerMessage(2514, LogLevel.Error, "Client {Client} is disconnected by an error in the gateway's own code.")]
    public static partial void InternalError(ILogger log, IPEndPoint client, Exception error);

    [LoggerMessage(2520, LogLevel.Debug, "Client {Client} sent {Frame}")]
    public static partial void Received(ILogger log, IPEndPoint client, string frame);

    [LoggerMessage(2521, LogLevel.Debug, "A request of client {Client} is refused: {Reason}.")]
    public static partial void RequestRefused(ILogger log, IPEndPoint client, string reason);

    [LoggerMessage(
        2522,
        LogLevel.Warning,
        "The clock of client {Client} shows {Theirs}, and the gateway's shows {Ours}. The gateway's is not set. "
            + "Check NTP and Iec104:TimeZone."
    )]
    public static partial void ClocksDiffer(ILogger log, IPEndPoint client, string theirs, string ours);

    [LoggerMessage(
        2530,
        LogLevel.Warning,
        "Client {Client} has missed the changes of up to {Count} data messages, which the store has dropped. "
            + "It gets every current value next."
    )]
    public static partial void ChangesLost(ILogger log, IPEndPoint client, long count);

    [LoggerMessage(
        2531,
        LogLevel.Warning,
        "Client {Client} goes on from the current values, since the disk does not give the stored changes. "
            + "They wait for its next connection."
    )]
    public static partial void BacklogSkipped(ILogger log, IPEndPoint client);

    [LoggerMessage(
        2532,
        LogLevel.Debug,
        "Client {Client} gets every current value, since the changes alone may have left it with old ones."
    )]
    public static partial void Refreshing(ILogger log, IPEndPoint client);

    [LoggerMessage(2540, LogLevel.Debug, "A command of client {Client} has ended as {Status}. {Message}")]
    public static partial void CommandEnded(ILogger log, IPEndPoint client, CommandStatus status, string message);

    [LoggerMessage(
        2541,
        LogLevel.Debug,
        "Client {Client} has deactivated command address {Ioa}. It had a selection there: {HadSelection}."
    )]
    public static partial void Deactivated(ILogger log, IPEndPoint client, int ioa, bool hadSelection);
}
