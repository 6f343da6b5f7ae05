using System.Net;
using Gateway.Mqtt.Connection;
using Microsoft.Extensions.Logging;

namespace Gateway.Mqtt.Embedded;

internal static partial class EmbeddedBrokerLog
{
    [LoggerMessage(1201, LogLevel.Warning, "The embedded broker turned away {Client}: {Cause}.")]
    public static partial void TurnedAway(ILogger log, EndPoint? client, PeerText cause);

    [LoggerMessage(1202, LogLevel.Debug, "Client {Client} has connected to the embedded broker.")]
    public static partial void ClientConnected(ILogger log, EndPoint? client);

    [LoggerMessage(1203, LogLevel.Debug, "Client {Client} is logged in as \"{User}\" (may command: {MayCommand}).")]
    public static partial void LoggedIn(ILogger log, EndPoint? client, string user, bool mayCommand);

    [LoggerMessage(1204, LogLevel.Debug, "Client {Client} may not publish on {Topic}.")]
    public static partial void PublishRefused(ILogger log, EndPoint? client, PeerText topic);

    [LoggerMessage(1205, LogLevel.Debug, "Client {Client} has left the embedded broker.")]
    public static partial void ClientLeft(ILogger log, EndPoint? client);
}
