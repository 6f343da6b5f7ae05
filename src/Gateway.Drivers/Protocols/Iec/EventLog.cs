using Gateway.Model;

namespace Gateway.Drivers.Iec;

/// <summary>
/// Stores a station's events before the link acknowledges them, and each only once. The log's cursor holds the last
/// messages that were stored, in hexadecimal.
/// </summary>
/// <param name="window">
/// How many messages can be stored while their acknowledgement has not reached the station.
/// </param>
internal sealed class EventLog(IDeviceContext context, string log, int window = 1)
{
    private const char Separator = ' ';
    private readonly List<string> _stored = [];
    private bool _mustReadCursor;
    private int _possibleRepeats;

    /// <summary>After a reset, the station may send again the messages that were stored but not acknowledged.</summary>
    public void Reconnected()
    {
        _possibleRepeats = window;
        _mustReadCursor = true;
    }

    /// <summary>Its queue is gone, and a clock that starts over can make a new event look like the last.</summary>
    public void Restarted() => _possibleRepeats = 0;

    /// <summary>Waits for the disk. A stop may fetch newer messages meanwhile, so call it last.</summary>
    /// <param name="asdu">The message that holds the events.</param>
    public void Record(ReadOnlySpan<byte> asdu, params ReadOnlySpan<DeviceEvent> events)
    {
        var message = Convert.ToHexString(asdu);
        if (events.IsEmpty)
        {
            _possibleRepeats = Math.Max(0, _possibleRepeats - 1);
            return;
        }

        if (IsRepeat(message))
        {
            context.Explain("an event has come again after the reconnection, and is not published twice.");
            return;
        }

        // The disk takes its calls in order, so the cursor is stored after all of them.
        foreach (var earlier in events[..^1])
        {
            context.AnnounceLater(earlier);
        }

        // Any further frame acknowledges the event, and a station that is not polled cannot be tripped.
        var isStored = context.RecordOrAnnounce(events[^1], CursorAfter(message));
        context.Notice("events", isStored ? null : "Events cannot be stored, and are published from memory.");
    }

    // Repeats come first, so there are none after the first new message.
    private bool IsRepeat(string message)
    {
        if (_possibleRepeats == 0)
        {
            return false;
        }

        _possibleRepeats--;
        if (_mustReadCursor)
        {
            _mustReadCursor = false;
            var cursor = context.ReadCursor(log);
            _stored.Clear();
            _stored.AddRange(cursor?.Split(Separator) ?? []);
        }

        var isRepeat = _stored.Contains(message);
        if (!isRepeat)
        {
            _possibleRepeats = 0;
        }

        return isRepeat;
    }

    private LogCursor CursorAfter(string message)
    {
        _stored.Add(message);
        if (_stored.Count > window)
        {
            _stored.RemoveRange(0, _stored.Count - window);
        }

        return new LogCursor(log, string.Join(Separator, _stored));
    }
}
