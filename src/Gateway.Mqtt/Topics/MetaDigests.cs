using System.Text;
using Gateway.Model;
using Gateway.Mqtt.Connection;

namespace Gateway.Mqtt.Topics;

/// <summary>
/// A small retained message that lists a hash of each meta that the broker has taken. Reading it back shows which of
/// them the broker still has, without downloading any.
/// </summary>
internal sealed class MetaDigests(string topic)
{
    // For each device, the hash of the meta that the broker has.
    private readonly Dictionary<string, string> _held = [];
    private volatile byte[]? _received;
    private int _unanswered;
    private bool _isListed;
    private bool _isOutdated;

    public string Topic => topic;

    /// <summary>Whether the broker has had its chance to send the list.</summary>
    public bool IsKnown { get; private set; }

    public static string TopicFor(string prefix) => $"{prefix}/digest";

    public static string Hash(List<Outgoing> meta)
    {
        var text = string.Concat(meta.Select(piece => Encoding.UTF8.GetString(piece.Payload.Span)));
        return $"{Digest.Of(text):x16}";
    }

    /// <summary>Any thread may call it.</summary>
    public void Receive(byte[] payload) => _received ??= payload;

    /// <summary>
    /// The broker has answered a message that was sent after the subscription, so what it retains has come.
    /// </summary>
    public void NoteAnswer(Func<string, bool> isConfigured)
    {
        if (IsKnown)
        {
            return;
        }

        IsKnown = true;
        _isListed = _received is { Length: > 0 };
        foreach (var line in Encoding.UTF8.GetString(_received ?? []).Split('\n'))
        {
            if (line.Split(' ') is [var device, var hash] && isConfigured(device))
            {
                _held[device] = hash;
            }
        }
    }

    public bool BrokerHas(string device, string hash) => _held.GetValueOrDefault(device) == hash;

    /// <summary>Comes before metas are cleared or replaced, so that the list never names one that has gone.</summary>
    public List<Outgoing> Withdraw(Func<string, bool> isAffected)
    {
        foreach (var device in _held.Keys.Where(isAffected).ToList())
        {
            _held.Remove(device);
        }

        var mayBeListed = _isListed || !IsKnown;
        _isListed = false;
        _isOutdated = true;
        return mayBeListed ? [new Outgoing(topic, default, Retain: true)] : [];
    }

    /// <returns>The same messages, which now add the device to the list once the broker has taken them all.</returns>
    public List<Outgoing> Track(string device, string hash, List<Outgoing> meta)
    {
        var missing = meta.Count;
        _unanswered += meta.Count;
        return meta.ConvertAll(piece => piece with { Done = outcome => NotePieceAnswered(piece, outcome) });

        void NotePieceAnswered(Outgoing piece, PublishOutcome outcome)
        {
            piece.Done?.Invoke(outcome);
            _unanswered--;
            if (outcome == PublishOutcome.Accepted)
            {
                missing--;
            }

            if (missing == 0)
            {
                _held[device] = hash;
            }
        }
    }

    /// <returns>The list, if it has changed and no meta is on its way.</returns>
    public Outgoing? NextList()
    {
        if (!IsKnown || !_isOutdated || _unanswered > 0)
        {
            return null;
        }

        _isOutdated = false;
        _isListed = true;
        var lines = string.Join('\n', _held.Select(pair => $"{pair.Key} {pair.Value}"));
        return new Outgoing(topic, Encoding.UTF8.GetBytes(lines), Retain: true);
    }
}
