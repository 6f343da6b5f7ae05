using Microsoft.Extensions.Logging;

namespace Gateway.Engine.Delivery;

/// <summary>
/// The log messages of the outbox and the file store, with ids from 4100. The Debug lines, from 4200, say when messages
/// go to the disk or leave it, and why a reader holds some back.
/// </summary>
internal static partial class StoreLog
{
    [LoggerMessage(
        4100,
        LogLevel.Warning,
        "The store of undelivered messages has reached Store:MaxMegabytes, or the disk is nearly full. "
            + "The oldest data is being dropped."
    )]
    public static partial void CapReached(ILogger log);

    [LoggerMessage(4101, LogLevel.Error, "The file {Name} of {Device} cannot be stored: {Cause}")]
    public static partial void FileNotStored(ILogger log, string name, string device, string cause);

    [LoggerMessage(4200, LogLevel.Debug, "The store holds up to {Count} {Kind} messages from earlier runs.")]
    public static partial void Restored(ILogger log, long count, MessageKind kind);

    [LoggerMessage(4201, LogLevel.Debug, "The store has saved {Count} {Kind} messages that are not delivered yet.")]
    public static partial void Saved(ILogger log, int count, MessageKind kind);

    [LoggerMessage(4202, LogLevel.Debug, "The store has deleted up to {Count} {Kind} messages that were delivered.")]
    public static partial void DeletedDelivered(ILogger log, long count, MessageKind kind);

    [LoggerMessage(
        4203,
        LogLevel.Debug,
        "The store is at its cap, and has dropped {Count} undelivered {Kind} messages."
    )]
    public static partial void Trimmed(ILogger log, long count, MessageKind kind);

    [LoggerMessage(4204, LogLevel.Debug, "The store cannot use the disk, and tries again in {Seconds} s.")]
    public static partial void Paused(ILogger log, double seconds);

    [LoggerMessage(4205, LogLevel.Debug, "{Kind} message {Id} of {Device} is given up: {Cause}.")]
    public static partial void Lost(ILogger log, MessageKind kind, long id, string device, string cause);

    [LoggerMessage(
        4206,
        LogLevel.Debug,
        "Reader {Reader} holds back the {Kind} messages of {Device} for {Seconds} s, because one was refused."
    )]
    public static partial void DeviceHeldBack(
        ILogger log,
        string reader,
        MessageKind kind,
        string device,
        double seconds
    );

    [LoggerMessage(4207, LogLevel.Debug, "Reader {Reader} has caught up with the {Kind} messages of {Device}.")]
    public static partial void DeviceCaughtUp(ILogger log, string reader, MessageKind kind, string device);

    [LoggerMessage(4208, LogLevel.Debug, "Reader {Reader} starts again at its oldest unacknowledged messages.")]
    public static partial void Rewound(ILogger log, string reader);
}
