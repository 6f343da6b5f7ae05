using System.Threading.Channels;

namespace Gateway.Hosting;

/// <summary>Runs reloads one at a time. Requests that come during a reload share the next one.</summary>
internal sealed class ReloadQueue
{
    private readonly Lock _gate = new();
    private readonly Channel<PendingReload> _requested = Channel.CreateUnbounded<PendingReload>();
    private PendingReload? _next;

    /// <returns>The errors of a reload that starts after this call. There are none if it applied everything.</returns>
    public Task<IReadOnlyList<string>> RequestAsync()
    {
        lock (_gate)
        {
            if (_next is null)
            {
                _next = new PendingReload();
                _requested.Writer.TryWrite(_next);
            }

            return _next.Task;
        }
    }

    public async Task ServeAsync(Func<Task<IReadOnlyList<string>>> reload, CancellationToken stopping)
    {
        await foreach (var pending in _requested.Reader.ReadAllAsync(stopping))
        {
            lock (_gate)
            {
                _next = null;
            }

            pending.SetResult(await reload());
        }
    }

    private sealed class PendingReload()
        : TaskCompletionSource<IReadOnlyList<string>>(TaskCreationOptions.RunContinuationsAsynchronously);
}
