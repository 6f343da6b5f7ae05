using System.Diagnostics.CodeAnalysis;

namespace Gateway.Engine.Commands;

/// <summary>Counts the commands that have no result yet, and admits no more at the limit or during shutdown.</summary>
/// <param name="maxOpen">For each kind of source. Stops have twice the limit, so that no flood keeps them out.</param>
internal sealed class OpenCommandLimit(int maxOpen)
{
    private readonly Refusal _busy = new(
        CommandReasons.Busy,
        $"{maxOpen} commands are open already. If this is a repeat, the first may have been sent."
    );
    private readonly Lock _gate = new();
    private readonly int[] _openByKind = new int[Enum.GetValues<SourceKind>().Length];

    // Null until the shutdown begins.
    private TaskCompletionSource? _allEnded;

    /// <summary>A command that is admitted must be given to <see cref="Release"/> when it ends.</summary>
    public bool TryAdmit(SourceKind kind, bool isOperatingStop, [NotNullWhen(false)] out Refusal? refusal)
    {
        var limit = isOperatingStop ? 2 * maxOpen : maxOpen;
        lock (_gate)
        {
            if (_allEnded is not null)
            {
                refusal = Refusal.ShuttingDown;
                return false;
            }

            if (_openByKind[(int)kind] >= limit)
            {
                refusal = _busy;
                return false;
            }

            _openByKind[(int)kind]++;
            refusal = null;
            return true;
        }
    }

    public void Release(SourceKind kind)
    {
        lock (_gate)
        {
            _openByKind[(int)kind]--;
            SignalIfAllEnded();
        }
    }

    /// <summary>Admits no more commands.</summary>
    /// <returns>A task that ends with the last open command.</returns>
    public Task Close()
    {
        lock (_gate)
        {
            _allEnded ??= new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
            SignalIfAllEnded();
            return _allEnded.Task;
        }
    }

    private void SignalIfAllEnded()
    {
        if (_openByKind.Sum() == 0)
        {
            _allEnded?.TrySetResult();
        }
    }
}
