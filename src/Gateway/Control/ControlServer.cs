using System.Collections.Concurrent;
using System.Net.Sockets;
using System.Text.Json;
using Gateway.Engine;
using Gateway.Engine.Configuration;
using Gateway.Engine.Storage;
using Gateway.Engine.Threading;
using Gateway.Hosting;
using Gateway.Model;
using Gateway.Serial;
using Microsoft.Extensions.Logging;

namespace Gateway.Control;

/// <summary>
/// The Unix socket through which the command line reaches the service. A client sends one line, whose "request" names a
/// handler, and reads lines until the service closes. The socket's file permissions are its only access control.
/// </summary>
internal sealed class ControlServer : IWayOut<SiteSettings>
{
    public const int MaxConnections = 64;
    public const int MaxRequestBytes = 64 * 1024;

    // Past MaxConnections only writes are served, so that a stop gets through. Past this, clients wait to be accepted.
    private const int MaxConnectionsWithWrites = 4 * MaxConnections;
    private const UnixFileMode OwnerAndGroup =
        UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.GroupRead | UnixFileMode.GroupWrite;
    private const int MaxQuotedName = 40;
    private static readonly TimeSpan RequestTimeout = TimeSpan.FromSeconds(10);
    private static readonly TimeSpan RemovalTimeout = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan LastRepliesTimeout = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan PauseAfterError = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan PauseWhileFull = TimeSpan.FromMilliseconds(10);
    private readonly IReadOnlyDictionary<string, ControlHandler> _handlers;
    private readonly TimeProvider _time;
    private readonly ILogger _log;
    private readonly Socket _listener = new(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
    private readonly CancellationTokenSource _stopping = new();
    private readonly ConcurrentDictionary<ControlConnection, Task> _connections = [];
    private readonly ShortPath? _path;
    private readonly Task _accepting = Task.CompletedTask;

    /// <summary>
    /// Starts to listen. If it cannot, as on a read-only disk, it logs why and the service runs without it.
    /// </summary>
    /// <param name="dataDirectory">
    /// The caller holds its lock, so a socket that is there already was left by a crash.
    /// </param>
    public ControlServer(
        string dataDirectory,
        IReadOnlyDictionary<string, ControlHandler> handlers,
        TimeProvider time,
        ILogger log
    )
    {
        _handlers = handlers;
        _time = time;
        _log = log;
        try
        {
            _path = new ShortPath(dataDirectory, ControlConnection.SocketName);
            File.Delete(_path.Value);
            _listener.Bind(new UnixDomainSocketEndPoint(_path.Value));

            // Nobody can connect before Listen, so it does not matter which permissions the file had until now.
            File.SetUnixFileMode(_path.Value, OwnerAndGroup);
            _listener.Listen(MaxConnections);
            var arrivals = new ArrivalClock(_listener, time.GetTimestamp(), time);
            _accepting = OwnThread.Run(() => Accept(arrivals));
        }
        catch (Exception error) when (error is IOException or SocketException or UnauthorizedAccessException)
        {
            Faults = [new WayOutFault("control", $"The control socket cannot be made: {error.Message}")];
            HostLog.NoControlSocket(log, dataDirectory, error.Message);
        }
    }

    public IReadOnlyList<WayOutFault> Faults { get; } = [];

    /// <summary>Does nothing: the socket's one setting is the data folder, which no reload changes.</summary>
    public Task ApplyAsync(SiteSettings settings) => Task.CompletedTask;

    public async ValueTask DisposeAsync()
    {
        await _stopping.CancelAsync();
        if (Faults.Count == 0)
        {
            // Wakes the thread that waits for a client.
            _listener.Shutdown(SocketShutdown.Both);
        }

        await _accepting;

        // Removing the socket's file needs the disk. If the disk hangs, the next start removes it.
        await OwnThread
            .Run(CloseListener)
            .WaitAsync(RemovalTimeout, _time)
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

        // Last answers get a moment to go out.
        await Task.WhenAll(_connections.Values)
            .WaitAsync(LastRepliesTimeout, _time)
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        foreach (var connection in _connections.Keys)
        {
            connection.Dispose();
        }

        _stopping.Dispose();
    }

    private static async Task CancelOnHangUpAsync(ControlConnection connection, CancellationTokenSource ended)
    {
        await ((Task)connection.ReceiveAsync(ended.Token)).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await ended.CancelAsync();
    }

    // Closing the listener also removes its file, so the short path must be disposed last.
    private void CloseListener()
    {
        _listener.Dispose();
        _path?.Dispose();
    }

    private void Accept(ArrivalClock arrivals)
    {
        using var owned = arrivals;
        var stopping = _stopping.Token;
        while (!stopping.IsCancellationRequested)
        {
            if (_connections.Count >= MaxConnectionsWithWrites)
            {
                stopping.WaitHandle.WaitOne(PauseWhileFull);
                continue;
            }

            try
            {
                var socket = arrivals.Accept(out var openedAt);
                StartServing(socket, openedAt, stopping);
            }
            catch (Exception error) when (error is SocketException or IOException)
            {
                // Out of descriptors, or stopping.
                stopping.WaitHandle.WaitOne(PauseAfterError);
            }
        }
    }

    private void StartServing(Socket socket, long openedAt, CancellationToken stopping)
    {
        var connection = new ControlConnection(new ArrivalStream(socket, openedAt, _time), MaxRequestBytes);
        var isOneTooMany = _connections.Count >= MaxConnections;
        var served = Task.Run(() => ServeAsync(connection, socket, isOneTooMany, stopping), CancellationToken.None);
        _connections[connection] = served;
        _ = served.ContinueWith(_ => _connections.TryRemove(connection, out var _), TaskScheduler.Default);
    }

    private async Task ServeAsync(
        ControlConnection connection,
        Socket socket,
        bool isOneTooMany,
        CancellationToken stopping
    )
    {
        using var closing = connection;
        try
        {
            var user = PeerUser.Of(socket);
            var refusal = await TryHandleAsync(connection, user, isOneTooMany, stopping);
            if (refusal is not null)
            {
                HostLog.ControlRequestRefused(_log, user, refusal);
                await connection.SendErrorAsync(refusal);
            }
        }
        catch (Exception error)
            when (error is IOException or SocketException or OperationCanceledException or ObjectDisposedException)
        {
            // The client has gone, or never asked.
        }
        catch (Exception error)
        {
            HostLog.ControlRequestFailed(_log, error);
        }
    }

    /// <returns>Why the request was refused, or null once a handler has served it.</returns>
    private async Task<string?> TryHandleAsync(
        ControlConnection connection,
        string user,
        bool isOneTooMany,
        CancellationToken stopping
    )
    {
        using var ended = CancellationTokenSource.CreateLinkedTokenSource(stopping);
        JsonElement? request;
        try
        {
            request = await connection.ReceiveAsync(stopping).WaitAsync(RequestTimeout, _time, stopping);
        }
        catch (TimeoutException)
        {
            return $"No request came within {RequestTimeout.TotalSeconds} s.";
        }
        catch (InvalidDataException error)
        {
            return error.Message;
        }

        if (request is null)
        {
            return "A request is one line of JSON, ended by a line feed.";
        }

        var call = new ControlCall(request.Value, user, connection);
        var name = call.Text("request") ?? "";
        if (isOneTooMany && name != WriteHandler.Name)
        {
            return $"The service has {MaxConnections} control connections already.";
        }

        if (!_handlers.TryGetValue(name, out var handler))
        {
            var known = string.Join(", ", _handlers.Keys);
            return $"This service has no request \"{Names.Printable(name, MaxQuotedName)}\". It has: {known}.";
        }

        HostLog.ControlRequest(_log, user, name);
        var watching = CancelOnHangUpAsync(connection, ended);
        try
        {
            await handler(call, ended.Token);
            return null;
        }
        finally
        {
            await ended.CancelAsync();
            await watching;
        }
    }
}
