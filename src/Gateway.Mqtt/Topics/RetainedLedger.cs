using Gateway.Engine.Delivery;

namespace Gateway.Mqtt.Topics;

/// <summary>
/// Which devices, or which pieces, have retained topics on one broker. It is stored, so that one that went during a
/// restart or an outage is cleared too. No call waits for the disk.
/// </summary>
internal sealed class RetainedLedger
{
    // No device has the empty name, so these cursors cannot collide with a driver's.
    private const string Owner = "";
    private readonly Journal _journal;
    private readonly string _key;
    private readonly HashSet<string> _roots = [];
    private Task<string?>? _stored;

    /// <param name="key">Names the list and the broker.</param>
    public RetainedLedger(Journal journal, string key)
    {
        _journal = journal;
        _key = key;
        _stored = journal.UpdateCursorAsync(Owner, _key, stored => stored);
        FirstRead = _stored;
    }

    public Task FirstRead { get; }

    public IReadOnlySet<string> Entries => _roots;

    /// <summary>Takes in what the disk has answered since the last call.</summary>
    /// <returns>Whether the disk knew of more devices, so that <see cref="Reconcile"/> is due.</returns>
    public bool MergeStored()
    {
        if (_stored is not { IsCompletedSuccessfully: true })
        {
            return false;
        }

        var countBefore = _roots.Count;
        _roots.UnionWith(Parse(_stored.Result));
        _stored = null;
        return _roots.Count > countBefore;
    }

    /// <param name="roots">Each device's topic, without its last level.</param>
    /// <returns>Those that no longer belong.</returns>
    public List<string> Reconcile(IReadOnlyList<string> roots)
    {
        _roots.UnionWith(roots);
        Save(cleared: []);
        return [.. _roots.Except(roots)];
    }

    public void Cleared(IEnumerable<string> roots)
    {
        string[] cleared = [.. roots];
        _roots.ExceptWith(cleared);
        Save(cleared);
    }

    private static string[] Parse(string? stored) => stored?.Split('\n', StringSplitOptions.RemoveEmptyEntries) ?? [];

    // The stored list is changed, not replaced, as it may never have been read.
    private void Save(string[] cleared)
    {
        string[] known = [.. _roots];
        _stored = _journal.UpdateCursorAsync(Owner, _key, stored =>
            string.Join('\n', Parse(stored).Union(known).Except(cleared))
        );
    }
}
