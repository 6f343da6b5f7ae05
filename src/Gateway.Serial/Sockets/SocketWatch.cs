using System.Net.Sockets;

namespace Gateway.Serial;

/// <summary>Says when a socket has bytes or has ended, without a thread of its own and without reading.</summary>
internal sealed class SocketWatch(Socket socket)
{
    private volatile Action? _notify;
    private int _isWatching;

    /// <summary>Calls <paramref name="notify"/> once, on any thread. It replaces one that is still waiting.</summary>
    public void NotifyWhenReadable(Action notify)
    {
        _notify = notify;
        if (Interlocked.Exchange(ref _isWatching, 1) == 0)
        {
            _ = WatchAsync();
        }
    }

    private async Task WatchAsync()
    {
        try
        {
            await socket.ReceiveAsync(Memory<byte>.Empty).ConfigureAwait(false);
        }
        catch (Exception error) when (error is SocketException or ObjectDisposedException)
        {
            // The reader finds out what has happened.
        }

        Volatile.Write(ref _isWatching, 0);
        _notify?.Invoke();
    }
}
