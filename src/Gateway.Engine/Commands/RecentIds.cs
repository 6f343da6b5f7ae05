using System.Diagnostics.CodeAnalysis;

namespace Gateway.Engine.Commands;

/// <summary>The first command that came with an id.</summary>
/// <param name="ContentHash">A hash of what it asked for.</param>
internal sealed record IdOwner(long? ContentHash, Task<CommandResult>? Result)
{
    /// <summary>A write so old that only its id is still known.</summary>
    public static IdOwner Retired { get; } = new(null, null);
}

/// <summary>
/// The ids of open and recent commands, in memory. The audit cannot know of a command that came a moment ago, or of a
/// stop that was sent while the disk was failing.
/// </summary>
internal sealed class RecentIds
{
    /// <summary>How many ids of ended writes are kept. Other commands have their own list of this length.</summary>
    public const int Capacity = 2048;

    private readonly Lock _gate = new();
    private readonly Dictionary<string, Task<IdOwner?>> _claims = [];
    private readonly Queue<string> _endedWrites = [];
    private readonly Queue<string> _endedOthers = [];

    /// <summary>After a claim succeeds, call either <see cref="Forget"/> or <see cref="MarkEnded"/>.</summary>
    /// <param name="claim">
    /// Ends once the audit has been asked: with the id's owner, or null if the audit could not tell.
    /// </param>
    public bool TryClaim(string id, Task<IdOwner?> claim, [NotNullWhen(false)] out Task<IdOwner?>? earlierClaim)
    {
        lock (_gate)
        {
            if (_claims.TryGetValue(id, out earlierClaim))
            {
                return false;
            }

            _claims.Add(id, claim);
            return true;
        }
    }

    /// <returns>The id's claim, or null if it has none.</returns>
    public Task<IdOwner?>? Find(string id)
    {
        lock (_gate)
        {
            return _claims.GetValueOrDefault(id);
        }
    }

    public void Forget(string id)
    {
        lock (_gate)
        {
            _claims.Remove(id);
        }
    }

    public void MarkEnded(string id, bool isWrite)
    {
        lock (_gate)
        {
            var ended = isWrite ? _endedWrites : _endedOthers;
            ended.Enqueue(id);
            if (ended.Count > Capacity)
            {
                _claims.Remove(ended.Dequeue());
            }
        }
    }
}
