using Gateway.Model;

namespace Gateway.Drivers;

/// <summary>
/// What the engine offers the driver of one device. Used only inside the engine's calls to the driver.
/// </summary>
public interface IDeviceContext
{
    DeviceSettings Settings { get; }

    TimeProvider Time { get; }

    /// <summary>The site opted in, and the host's clock is synchronised.</summary>
    bool MaySetClock { get; }

    /// <summary>
    /// False until the device has met its profile's identity. Only a log-in may be written before that.
    /// </summary>
    bool IsIdentified => true;

    /// <summary>A stop for this device cannot go out before this call into the driver returns.</summary>
    bool StopIsWaiting { get; }

    /// <summary>False from the loss of the device until its next attempt to connect begins.</summary>
    bool IsOnlineOrConnecting => true;

    /// <summary>The wait for an event to reach the disk was cut short, and it has not got there yet.</summary>
    bool IsStoring => false;

    /// <summary>If the device is offline, has it tried again without waiting for its back-off.</summary>
    void ProbeSoon() { }

    /// <summary>The tag as users see it now.</summary>
    Reading Get(TagDefinition tag);

    /// <summary>
    /// A reply has come to a request that was sent at this timestamp. What <see cref="Set"/> records next is as old as
    /// the oldest such request since it last recorded any.
    /// </summary>
    void Answered(long askedAt) { }

    /// <summary>What <see cref="Set"/> records next does not rest on the replies so far.</summary>
    void BeginReading() { }

    /// <summary>
    /// Records a reading. If it differs it is published with the batch; an unpublished earlier change goes out first.
    /// </summary>
    void Set(TagDefinition tag, Reading reading);

    /// <summary>
    /// As <see cref="Set"/>, for a change that the device announced: it is published even if the value is the same.
    /// </summary>
    void SetSpontaneous(TagDefinition tag, Reading reading);

    /// <summary>A device that reports its changes has none waiting, so its readings are as of now.</summary>
    void StillCurrent();

    /// <summary>As <see cref="Set"/>, for a reading that may have waited in the device.</summary>
    /// <param name="trueAt">The latest timestamp at which it is known to have been true.</param>
    void Report(TagDefinition tag, Reading reading, long trueAt, bool isSpontaneous)
    {
        if (isSpontaneous)
        {
            SetSpontaneous(tag, reading);
        }
        else
        {
            Set(tag, reading);
        }
    }

    /// <summary>
    /// A device that reports its changes had none waiting at this timestamp, and was able to report them.
    /// </summary>
    /// <param name="extraLife">How much longer than usual its readings stay good on this evidence.</param>
    void AllCurrentAt(long trueAt, TimeSpan extraLife) => StillCurrent();

    /// <summary>The last timestamp given to <see cref="AllCurrentAt"/>, also before a reload.</summary>
    long? LastAllCurrentAt => null;

    /// <summary>Publishes the batch now rather than when the job ends.</summary>
    void Publish();

    /// <summary>
    /// Adds a tag that the profile lacks, or finds the one of that name. Null once the device has too many.
    /// </summary>
    TagDefinition? AddTag(string name, TagLayout layout);

    /// <summary>
    /// Called before each transaction. Returns when it is this call's turn; other work may have called this driver
    /// meanwhile.
    /// </summary>
    /// <param name="whileWaiting">
    /// The transaction only asks whether the device has finished, so it is not urgent.
    /// </param>
    /// <exception cref="StopIsWaitingException">The call holds the device, and a stop needs it.</exception>
    /// <exception cref="DeviceLostException">The device or its line has gone meanwhile.</exception>
    void GiveWay(bool whileWaiting = false);

    /// <summary>
    /// Called between two frames that belong together, such as a frame and its repeat, or a read and the write that
    /// rests on it. Only other devices' stops and watchdogs pass. A stop for this device does not end the call.
    /// </summary>
    void GiveWayBetweenRepeats() { }

    /// <summary>
    /// Lets time pass, and leaves the line to other work. It ends early if the next turn is going to throw.
    /// </summary>
    void Wait(TimeSpan duration)
    {
        var start = Time.GetTimestamp();
        while (Time.GetElapsedTime(start) < duration)
        {
            GiveWay(whileWaiting: true);
        }
    }

    /// <summary>Until disposed, nothing else for this device comes between its transactions.</summary>
    IDisposable Hold();

    /// <summary>Turns every tag bad, because a change may have been missed.</summary>
    void ForgetReadings() { }

    /// <summary>Makes a job due now. Its period then counts from that run.</summary>
    void RunSoon(DriverJob job);

    /// <summary>Gives an action that does what <see cref="RunSoon"/> does, and that any thread may call.</summary>
    Action WakerOf(DriverJob job) => () => { };

    /// <summary>
    /// Stores events and the cursor together, durably. On false nothing was stored, and the device must keep them.
    /// </summary>
    bool TryRecord(IReadOnlyList<DeviceEvent> events, LogCursor? cursor = null);

    /// <summary>
    /// Publishes an event that the device cannot keep: durably if the disk allows, and from memory otherwise.
    /// </summary>
    void Announce(DeviceEvent deviceEvent);

    /// <summary>As <see cref="Announce"/>, without waiting for the disk.</summary>
    void AnnounceLater(DeviceEvent deviceEvent) => Announce(deviceEvent);

    /// <summary>As <see cref="Announce"/>, with a cursor that is stored if the event is.</summary>
    /// <returns>False if the disk refused it.</returns>
    bool RecordOrAnnounce(DeviceEvent deviceEvent, LogCursor cursor)
    {
        var isStored = TryRecord([deviceEvent], cursor);
        if (!isStored)
        {
            Announce(deviceEvent);
        }

        return isStored;
    }

    string? ReadCursor(string log);

    /// <summary>
    /// Stores a file durably, under the cap on all files. Its name has only letters, digits, _, - and dots.
    /// </summary>
    bool TrySaveFile(string name, ReadOnlySpan<byte> content);

    /// <summary>
    /// Shows a lasting condition in the device's status, and logs it whenever the message changes. Null says that it is
    /// over.
    /// </summary>
    void Notice(string subject, string? message);

    /// <summary>The log is at level Debug. Ask first where building the message would slow every poll.</summary>
    bool IsExplaining => false;

    /// <summary>Logs a decision at level Debug.</summary>
    /// <param name="message">Follows "Device NAME: ", as in "reading holding 0-99 in parts, since ...".</param>
    void Explain(string message) { }
}
