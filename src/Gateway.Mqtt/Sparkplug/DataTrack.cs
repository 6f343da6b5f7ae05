using Gateway.Engine.Delivery;
using Gateway.Mqtt.Connection;

namespace Gateway.Mqtt.Sparkplug;

/// <summary>
/// A position in the data messages after one id and up to another. <see cref="Peek"/> gives the next message, and each
/// other method moves past it.
/// </summary>
/// <param name="onConfirmed">Called whenever <see cref="Confirmed"/> is set.</param>
internal sealed class DataTrack(OutboxReader reader, long after, long through, Action onConfirmed)
{
    private Message? _next;
    private int _inFlight;

    /// <summary>Every message up to this id is sent or skipped.</summary>
    public long Passed { get; private set; } = after;

    /// <summary>No message up to this id waits for the broker's answer.</summary>
    public long Confirmed { get; private set; } = after;

    public bool IsOver => Passed >= through;

    public Message? Peek()
    {
        if (IsOver)
        {
            return _next;
        }

        _next ??= reader.Take();

        // The store's size cap can delete the last messages of the range.
        var isPastTheEnd = _next is null ? reader.DataTaken >= through : _next.Id > through;
        if (isPastTheEnd)
        {
            _next = null;
            Passed = through;
            Confirm(Confirmed);
        }

        return _next;
    }

    public void Skip()
    {
        Passed = _next!.Id;
        _next = null;
        Confirm(Confirmed);
    }

    /// <summary>Skips the message, and counts it as lost because its device cannot be published.</summary>
    public void SkipAsRefused()
    {
        reader.NoteRefused(_next!);
        Skip();
    }

    /// <summary>Skips the message, and counts it as lost because its tags have changed.</summary>
    public void SkipAsOutdated()
    {
        reader.NoteOutdated(_next!);
        Skip();
    }

    /// <param name="losesValues">Some of its values are left out, so it is counted as lost too.</param>
    /// <returns>What to call when the broker has answered.</returns>
    public Action<PublishOutcome> Send(bool losesValues)
    {
        var message = _next!;
        Passed = message.Id;
        _next = null;
        _inFlight++;
        return outcome =>
        {
            if (outcome != PublishOutcome.Accepted)
            {
                reader.NoteRefused(message);
            }
            else if (losesValues)
            {
                reader.NoteOutdated(message);
            }

            _inFlight--;
            Confirm(message.Id);
        };
    }

    private void Confirm(long id)
    {
        // With nothing in flight, the skipped messages after this one are done too.
        Confirmed = _inFlight == 0 ? Passed : id;
        onConfirmed();
    }
}
