using Gateway.Model;

namespace Gateway.Drivers;

/// <summary>
/// Talks to one device. Calls block, and only one call on a line runs at a time. A driver throws
/// <see cref="DeviceLostException"/> when its device is gone, and lets a port's exception pass; the engine then marks
/// the tags and calls <see cref="Connect"/> later.
/// </summary>
public interface IDeviceDriver
{
    /// <summary>Recurring work, fixed for the driver's life. Each job is due as soon as the device connects.</summary>
    IReadOnlyList<DriverJob> Jobs { get; }

    /// <summary>The silence that the device must never meet, if it has a watchdog.</summary>
    TimeSpan? Watchdog => null;

    /// <summary>
    /// Starts afresh. It also probes a dead device, which should cost the line only one timeout.
    /// </summary>
    void Connect();

    /// <summary>One short request, to feed the watchdog.</summary>
    void KeepAlive() { }

    /// <summary>Reads these tags now, whatever their poll class.</summary>
    void Read(IReadOnlyList<TagDefinition> tags);

    /// <summary>
    /// Carries out a command. No frame that operates goes out before <see cref="WritePermit.TryUse"/>, or goes out
    /// twice.
    /// </summary>
    WriteOutcome Write(WritePermit permit);

    /// <summary>
    /// Carries out a stop while the device is offline. It may hear and not be heard, so the stop should not depend on a
    /// reply.
    /// </summary>
    WriteOutcome StopUnconnected(WritePermit permit)
    {
        Connect();
        return Write(permit);
    }
}

public enum JobKind
{
    /// <summary>Keeps values current. Once it has begun, only stops, watchdogs and commands interrupt it.</summary>
    Poll,

    /// <summary>May be long, such as a download. Polls, its own device's too, go on between its transactions.</summary>
    Background,
}

/// <summary>Work that recurs on a period. What it sets is published when it ends.</summary>
/// <param name="period">Null runs it once for each connection, and on <see cref="IDeviceContext.RunSoon"/>.</param>
public sealed class DriverJob(JobKind kind, TimeSpan? period, Action run)
{
    public JobKind Kind => kind;

    public TimeSpan? Period => period;

    public void Run() => run();
}

/// <summary>
/// The device cannot be used until it connects again. The message names the likely cause, for the log.
/// </summary>
public sealed class DeviceLostException(string message, string reason = Reasons.NoResponse) : Exception(message)
{
    public string Reason => reason;

    /// <summary>The device has just ignored a probe as well, so another would only cost time.</summary>
    internal bool IgnoredProbe { get; init; }
}

/// <summary>Ends a call into a driver that holds its device, because a stop for that device is waiting.</summary>
public sealed class StopIsWaitingException() : Exception("A stop is waiting for the device.");
