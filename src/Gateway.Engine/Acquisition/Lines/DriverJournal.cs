using System.Collections.Concurrent;
using Gateway.Drivers;
using Gateway.Model;

namespace Gateway.Engine.Lines;

/// <summary>
/// One driver's use of the journal. The <see cref="DiskWorker"/> makes each call while the activity waits and the line
/// goes on. A call whose wait is cut short is still made.
/// </summary>
internal sealed class DriverJournal(string device, Scheduler scheduler, DiskWorker disk, PlantServices services)
{
    // A command owes its result, so it goes on while the event that it met is still on its way to the disk.
    private static readonly TimeSpan CommandsPatience = TimeSpan.FromSeconds(1);

    // A failing disk gives no cursor, which a driver would take for first contact, and report its whole log again.
    private readonly ConcurrentDictionary<string, string> _knownCursors = new(concurrencyLevel: 1, capacity: 0);

    private DiskCall? _lastCall;

    /// <summary>A call that the driver has waited for has not ended. The disk takes its calls in order.</summary>
    public bool IsBusy => _lastCall is { HasEnded: false };

    private IJournal Journal => services.Journal;

    public bool TryRecord(IReadOnlyList<DeviceEvent> events, LogCursor? cursor)
    {
        var isStored = false;
        Call(() => isStored = Record(events, cursor));
        return isStored;
    }

    /// <returns>False if the event was dropped.</returns>
    public bool Announce(DeviceEvent deviceEvent) => Call(() => Journal.Announce(device, deviceEvent));

    /// <returns>False if the event was dropped.</returns>
    public bool AnnounceLater(DeviceEvent deviceEvent) =>
        disk.TryQueue(
            new DiskCall(() => Journal.Announce(device, deviceEvent), scheduler.Wake, services.Time.GetTimestamp())
        );

    /// <param name="wasRefused">The disk is known to have refused the event.</param>
    /// <returns>False if the event was dropped.</returns>
    public bool RecordOrAnnounce(DeviceEvent deviceEvent, LogCursor cursor, out bool wasRefused)
    {
        var isStored = true;
        var isQueued = Call(() =>
        {
            isStored = Record([deviceEvent], cursor);
            if (!isStored)
            {
                Journal.Announce(device, deviceEvent);
            }
        });
        wasRefused = !isStored;
        return isQueued;
    }

    public string? ReadCursor(string log)
    {
        // Only this driver moves its cursors, so the disk has nothing newer unless a call is still under way.
        if (!IsBusy && _knownCursors.TryGetValue(log, out var known))
        {
            return known;
        }

        Call(() =>
        {
            if (Journal.ReadCursor(device, log) is { } stored)
            {
                _knownCursors[log] = stored;
            }
        });
        return _knownCursors.GetValueOrDefault(log);
    }

    public bool TrySaveFile(string name, byte[] content)
    {
        var isStored = false;
        Call(() => isStored = Journal.TrySaveFile(device, name, content));
        return isStored;
    }

    private bool Record(IReadOnlyList<DeviceEvent> events, LogCursor? cursor)
    {
        var isStored = Journal.TryRecord(device, events, cursor);
        if (isStored && cursor is not null)
        {
            _knownCursors[cursor.Log] = cursor.Value;
        }

        return isStored;
    }

    /// <returns>False if the disk worker has no room for the call.</returns>
    private bool Call(Action work)
    {
        var activity = scheduler.Current;
        var now = services.Time.GetTimestamp();
        var call = new DiskCall(work, scheduler.Wake, now);
        var isQueued = disk.TryQueue(call);
        if (isQueued)
        {
            _lastCall = call;
        }

        if (isQueued && !activity.IsUnsentStop)
        {
            var until = activity.IsCommandOrStop ? now + services.Time.ToTimestamps(CommandsPatience) : long.MaxValue;
            scheduler.Wait(until, call);
        }

        if (call.HasEnded)
        {
            call.ThrowIfFailed();
        }
        else if (activity.Kind == ActivityKind.Background)
        {
            // A download must not go on from an answer that it never got.
            throw new DeviceLostException("the disk does not answer", Reasons.DeviceError);
        }

        return isQueued;
    }
}
