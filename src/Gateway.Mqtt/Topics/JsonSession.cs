using Gateway.Engine;
using Gateway.Engine.Delivery;
using Gateway.Mqtt.Connection;
using Gateway.Mqtt.Platforms;

namespace Gateway.Mqtt.Topics;

/// <summary>
/// The JSON topics on one connection. Three sources take turns, so that none waits for another's backlog: changes of
/// the retained topics, the outbox, and responses. A periodic repeat of a retained topic goes when they have nothing,
/// or when they have sent four times as many bytes as the last repeat had.
/// </summary>
internal sealed class JsonSession : IMqttSession
{
    public const string ReaderName = "mqtt";
    private const int MaxFinalMessages = 256;
    private const int BytesBeforeRepeatFactor = 4;
    private const int MinBytesBeforeRepeat = 16 * 1024;
    private readonly Queue<Outgoing> _responsePieces = new();
    private readonly Plant _plant;
    private readonly JsonEncoder _encoder;
    private readonly BrokerLink _link;
    private readonly RetainedTopics _retained;
    private readonly StoredMessages _stored;
    private readonly Inbox _inbox;
    private readonly RequestResponder _requests;
    private readonly Func<Outgoing?>[] _sources;
    private readonly DiskWait _ledgerRead;
    private readonly Queue<Outgoing> _greeting;
    private readonly PlatformCalls _calls;
    private readonly TimeSpan? _renewAfter;
    private readonly long _connectedAt;
    private int _turn;
    private long _bytesInARow;
    private long _bytesBeforeRepeat = MinBytesBeforeRepeat;

    public JsonSession(
        Plant plant,
        Journal journal,
        MqttSettings settings,
        JsonEncoder encoder,
        Inbox inbox,
        RequestResponder requests,
        BrokerLink link,
        Action wake
    )
    {
        _plant = plant;
        _encoder = encoder;
        _link = link;
        _inbox = inbox;
        _requests = requests;
        _greeting = new(encoder.Greeting(plant.Devices));
        _calls = new PlatformCalls(inbox, settings, wake);
        _renewAfter = settings.Client.Platform?.RenewAfter;
        _connectedAt = plant.Time.GetTimestamp();
        _retained = new RetainedTopics(plant, journal, settings, encoder, link, wake);
        _ledgerRead = new DiskWait(_retained.LedgersRead, journal.Disk, wake);
        _stored = new StoredMessages(plant, OpenReader(journal), encoder, settings.Uplink, link, wake);
        _sources = [_retained.NextNews, () => _stored.Next(), NextResponse];

        // The embedded broker hands messages in itself, with their sender.
        Subscriptions = settings.Embedded is null ? [.. encoder.Subscriptions, .. _retained.Subscriptions] : [];
        requests.Wake = wake;
        requests.MaxPayloadBytes = link.MaxBytes - Outgoing.Overhead(encoder.Topic("", "response"));
        plant.Observe(_retained);
    }

    public IReadOnlyList<string> Subscriptions { get; }

    public string? Ending =>
        _plant.Time.GetElapsedTime(_connectedAt) >= _renewAfter ? "It is renewing its token." : null;

    public static OutboxReader OpenReader(Journal journal)
    {
        var reader = journal.Outbox.OpenReader(ReaderName);
        reader.ReadsInBackground = true;
        return reader;
    }

    public Outgoing? Next()
    {
        if (_greeting.TryDequeue(out var greeting))
        {
            return greeting;
        }

        if (_calls.NextAnswer() is { } answer)
        {
            return answer;
        }

        // The topics of removed devices are cleared before the gateway says that it is online.
        if (!_ledgerRead.IsOver())
        {
            return null;
        }

        if (_bytesInARow >= _bytesBeforeRepeat)
        {
            var overdue = NextRepeat();
            if (overdue is not null)
            {
                return overdue;
            }
        }

        for (var tries = 0; tries < _sources.Length; tries++)
        {
            var source = _sources[_turn];
            _turn = (_turn + 1) % _sources.Length;
            if (source() is { } message)
            {
                _bytesInARow += message.Payload.Length;
                return message;
            }
        }

        return NextRepeat();
    }

    public IEnumerable<Outgoing> FinalMessages()
    {
        while (_calls.NextAnswer() is { } answer)
        {
            yield return answer;
        }

        foreach (var message in _retained.FinalMessages())
        {
            yield return message;
        }

        for (var sent = 0; sent < MaxFinalMessages; sent++)
        {
            if (_stored.Next(isLast: true) is not { } message)
            {
                break;
            }

            yield return message;
        }

        yield return _encoder.Will;
    }

    public void Receive(Incoming message)
    {
        if (_encoder.ReadCommand(message) is { } call)
        {
            _calls.Receive(call, message);
            return;
        }

        if (_retained.TryReceive(message))
        {
            return;
        }

        if (_encoder.Translate(message) is { } translated)
        {
            // An outside broker's own rules decide who may command.
            _inbox.Receive(translated, mayCommand: true);
        }
    }

    public bool IsStop(Incoming message) => _encoder.Translate(message) is { } translated && _inbox.IsStop(translated);

    public void NoteDropped(Incoming message)
    {
        if (_encoder.Translate(message) is { } translated)
        {
            _inbox.NoteDropped(translated);
        }
    }

    public void Dispose()
    {
        _plant.Unobserve(_retained);
        _stored.Dispose();
        _requests.Wake = null;
    }

    private Outgoing? NextRepeat()
    {
        var repeat = _retained.NextRepeat();
        _bytesInARow = 0;
        _bytesBeforeRepeat = Math.Max(MinBytesBeforeRepeat, BytesBeforeRepeatFactor * (repeat?.Payload.Length ?? 0));
        return repeat;
    }

    private Outgoing? NextResponse()
    {
        if (_responsePieces.Count == 0)
        {
            EncodeNextResponse();
        }

        return _responsePieces.TryDequeue(out var piece) ? piece : null;
    }

    private void EncodeNextResponse()
    {
        if (_requests.Next() is not { } response)
        {
            return;
        }

        foreach (var piece in _encoder.Response(response.Device, response.Payload, _link.MaxBytes))
        {
            _responsePieces.Enqueue(piece);
        }
    }
}
