using Microsoft.Extensions.Logging;
using MQTTnet.Protocol;

namespace Gateway.Mqtt.Connection;

/// <summary>The log of a connection to a broker. No line has a user name, since that can be a token.</summary>
internal static partial class UplinkLog
{
    [LoggerMessage(1001, LogLevel.Information, "Connected to {Broker} with {Dialect}.")]
    public static partial void Connected(ILogger log, string broker, Dialect dialect);

    [LoggerMessage(1002, LogLevel.Warning, "{Fault}")]
    public static partial void ConnectionFailed(ILogger log, Exception? error, string fault);

    [LoggerMessage(
        1003,
        LogLevel.Warning,
        "{Broker} refuses a message on {Topic} ({Reason}). Check its access rules and quotas. "
            + "This topic is logged only once."
    )]
    public static partial void PublishRefused(ILogger log, string broker, PeerText topic, string reason);

    [LoggerMessage(
        1004,
        LogLevel.Warning,
        "{Broker} refuses the subscription to {Filter} ({Reason}), so nothing sent there will be heard."
    )]
    public static partial void SubscriptionRefused(
        ILogger log,
        string broker,
        string filter,
        MqttSubscribeReasonCode reason
    );

    [LoggerMessage(1005, LogLevel.Warning, "{Broker} passes on a flood of messages. Some are ignored.")]
    public static partial void MessageFlood(ILogger log, string broker);

    [LoggerMessage(
        1006,
        LogLevel.Warning,
        "Commands or requests come faster than their limit. Those over it are ignored, except for stops."
    )]
    public static partial void CommandFlood(ILogger log);

    [LoggerMessage(1007, LogLevel.Warning, "Tls:Verify is off, so anybody on the way can pose as the broker.")]
    public static partial void VerificationOff(ILogger log);

    [LoggerMessage(
        1008,
        LogLevel.Warning,
        "{Broker} refuses messages on more than {Count} topics. The others are logged only at Debug."
    )]
    public static partial void ManyTopicsRefused(ILogger log, string broker, int count);

    [LoggerMessage(1101, LogLevel.Debug, "The gateway dials {Broker}, to speak {Dialect}.")]
    public static partial void Dialing(ILogger log, string broker, Dialect dialect);

    [LoggerMessage(1102, LogLevel.Debug, "The way to {Broker} is open: {Layer}.")]
    public static partial void LayerOpen(ILogger log, string broker, string layer);

    [LoggerMessage(
        1103,
        LogLevel.Debug,
        "The gateway logs in at {Broker} as the client {ClientId}, with {Credentials}."
    )]
    public static partial void LoggingIn(ILogger log, string broker, PeerText clientId, string credentials);

    [LoggerMessage(1104, LogLevel.Debug, "{Broker} does not accept {Dialect}: {Cause}.")]
    public static partial void DialectRefused(ILogger log, string broker, Dialect dialect, string cause);

    [LoggerMessage(
        1105,
        LogLevel.Debug,
        "{Broker} hung up on a better dialect. The gateway asks once more, in case it was only starting."
    )]
    public static partial void CheckingDialect(ILogger log, string broker);

    [LoggerMessage(
        1106,
        LogLevel.Debug,
        "The connection to {Broker} has a keep-alive of {Seconds} s, a window of {Window} messages, "
            + "and packets of at most {MaxBytes} bytes."
    )]
    public static partial void Terms(ILogger log, string broker, double seconds, int window, int maxBytes);

    [LoggerMessage(1107, LogLevel.Debug, "{Broker} grants the subscription to {Filter}.")]
    public static partial void Subscribed(ILogger log, string broker, string filter);

    [LoggerMessage(1108, LogLevel.Debug, "{Broker} delivers {Bytes} bytes on {Topic} (retain flag: {IsRetained}).")]
    public static partial void Received(ILogger log, string broker, long bytes, PeerText topic, bool isRetained);

    [LoggerMessage(
        1109,
        LogLevel.Debug,
        "The window to {Broker} is full: {Count} messages of {Bytes} bytes wait for an answer. "
            + "The link's speed allows {WindowBytes} bytes."
    )]
    public static partial void WindowFull(ILogger log, string broker, int count, long bytes, int windowBytes);

    [LoggerMessage(1110, LogLevel.Debug, "The message on {Topic} is not taken by {Broker} either ({Reason}).")]
    public static partial void PublishRefusedAgain(ILogger log, PeerText topic, string broker, string reason);

    [LoggerMessage(1111, LogLevel.Debug, "The gateway leaves {Broker}. {Cause}")]
    public static partial void Leaving(ILogger log, string broker, string cause);

    [LoggerMessage(
        1112,
        LogLevel.Debug,
        "The connection to {Broker} has ended after {Seconds:0.#} s, with {Sent} bytes sent and {Received} received."
    )]
    public static partial void Ended(ILogger log, string broker, double seconds, long sent, long received);

    [LoggerMessage(1113, LogLevel.Debug, "The same fault is back. {Fault}")]
    public static partial void ConnectionFailedAgain(ILogger log, string fault);

    [LoggerMessage(1114, LogLevel.Debug, "The next attempt to connect is in {Seconds:0.##} s.")]
    public static partial void RetryScheduled(ILogger log, double seconds);

    [LoggerMessage(
        1115,
        LogLevel.Debug,
        "{Broker} closed the connection with messages on {Count} topics unanswered. "
            + "The next connection begins with one message at a time."
    )]
    public static partial void SuspectsNoted(ILogger log, string broker, int count);

    [LoggerMessage(1116, LogLevel.Debug, "The MQTT settings have changed, so the connections are made again.")]
    public static partial void Restarting(ILogger log);

    [LoggerMessage(
        1401,
        LogLevel.Warning,
        "{Broker} closes the connection on a message of {Bytes} bytes, so messages are now kept within {Limit}. "
            + "Set Mqtt:MaxMessageBytes to the broker's limit."
    )]
    public static partial void LimitLearned(ILogger log, string broker, int bytes, int limit);

    [LoggerMessage(
        1402,
        LogLevel.Warning,
        "{Broker} closes the connection on a message on {Topic}. Such messages wait for {Seconds} s, "
            + "and the others go on. Check the broker's access rules."
    )]
    public static partial void TopicBarred(ILogger log, string broker, string topic, double seconds);

    [LoggerMessage(
        1403,
        LogLevel.Warning,
        "The connection is lost again and again. To spare the link, it is now made once in {Seconds} s."
    )]
    public static partial void ReconnectionSlowed(ILogger log, double seconds);
}
