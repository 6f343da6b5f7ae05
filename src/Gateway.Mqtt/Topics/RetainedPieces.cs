using Gateway.Mqtt.Connection;

namespace Gateway.Mqtt.Topics;

/// <summary>
/// Knows which pieces of split messages a broker retains, and clears those that a new message does not replace. An old
/// piece of a state would go on showing its values as good.
/// </summary>
/// <param name="ledger">Null for the embedded broker, which forgets its topics when it stops.</param>
internal sealed class RetainedPieces(RetainedLedger? ledger)
{
    private readonly HashSet<string> _sent = [];

    // The unsplit topics that were cleared on this connection, because pieces have replaced them.
    private readonly HashSet<string> _clearedWholes = [];

    public bool Contains(string topic) => _sent.Contains(topic) || ledger?.Entries.Contains(topic) == true;

    public void Add(IReadOnlyList<string> topics)
    {
        if (!topics.All(Contains))
        {
            ledger?.Reconcile(topics);
        }

        _sent.UnionWith(topics);
    }

    /// <summary>The message that clears a topic. It is forgotten once the broker has taken that.</summary>
    public Outgoing Clear(string topic)
    {
        _sent.Remove(topic);
        return new Outgoing(topic, default, Retain: true, outcome => NoteCleared(topic, outcome));
    }

    /// <summary>Clears all that lies below a device's topic.</summary>
    public List<Outgoing> ClearBelow(string root)
    {
        _clearedWholes.RemoveWhere(topic => IsBelow(topic, root));
        return [.. Known().Where(topic => IsBelow(topic, root)).Select(Clear)];
    }

    /// <param name="whole">The topic of the message when it is not split.</param>
    /// <param name="messages">The message, or its pieces.</param>
    /// <returns>Those, and then what clears the leftovers.</returns>
    public List<Outgoing> Replace(string whole, List<Outgoing> messages)
    {
        var isSplit = messages is [{ Retain: true } first, ..] && IsBelow(first.Topic, whole);
        var hasAnyPieces = _sent.Count > 0 || ledger?.Entries.Count > 0;
        if (!isSplit && !hasAnyPieces)
        {
            return messages;
        }

        string[] pieces = isSplit ? [.. messages.Select(message => message.Topic)] : [];
        Add(pieces);
        List<Outgoing> all = [.. messages];
        if (!isSplit)
        {
            _clearedWholes.Remove(whole);
        }
        else if (_clearedWholes.Add(whole))
        {
            all.Add(new Outgoing(whole, default, Retain: true));
        }

        for (var number = pieces.Length + 1; Contains($"{whole}/{number}"); number++)
        {
            // The last goes first, so that what a lost connection leaves has no gap in its numbers.
            all.Insert(messages.Count, Clear($"{whole}/{number}"));
        }

        return all;
    }

    private static bool IsBelow(string topic, string root) => topic.StartsWith(root + "/", StringComparison.Ordinal);

    private void NoteCleared(string topic, PublishOutcome outcome)
    {
        if (outcome == PublishOutcome.Accepted && !_sent.Contains(topic))
        {
            ledger?.Cleared([topic]);
        }
    }

    private List<string> Known() => [.. _sent.Union(ledger?.Entries ?? Enumerable.Empty<string>())];
}
