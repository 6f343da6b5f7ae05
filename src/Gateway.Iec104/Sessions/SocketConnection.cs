using System.Net.Sockets;
using System.Security.Authentication;
using System.Threading.Channels;
using Gateway.Serial;

namespace Gateway.Iec104;

/// <summary>Carries a session's bytes over a socket, with one loop for each direction.</summary>
internal sealed class SocketConnection
{
    private const int InputLength = 4096;
    private const int OutputLength = 16 * 1024;

    private readonly AcceptedSocket _accepted;
    private readonly Outstation _outstation;
    private readonly Channel<bool> _wakes = Channel.CreateBounded<bool>(capacity: 1);
    private volatile ClientSession? _session;

    private SocketConnection(AcceptedSocket accepted, Outstation outstation)
    {
        _accepted = accepted;
        _outstation = outstation;
    }

    /// <param name="findTls">
    /// Asked after the client is admitted, so that a reload either closes it or comes first.
    /// </param>
    public static void Start(AcceptedSocket accepted, Outstation outstation, Func<TlsHandshake?> findTls)
    {
        var connection = new SocketConnection(accepted, outstation);
        var link = new ClientLink(accepted.Client, connection.Wake, () => SocketState.HasPeerLeft(accepted.Socket));
        var session = outstation.Admit(link);
        if (session is null)
        {
            accepted.Socket.Dispose();
            return;
        }

        connection._session = session;
        _ = Task.Run(() => connection.RunAsync(session, findTls()));
    }

    private static bool IsOfNetwork(Exception error) =>
        error is IOException or SocketException or ObjectDisposedException;

    private void Wake()
    {
        _wakes.Writer.TryWrite(true);

        // A handshake or a write may be waiting for the client, and would not see that the session has ended.
        if (_session?.CloseReason is not null)
        {
            ShutDown();
        }
    }

    private void ShutDown()
    {
        try
        {
            _accepted.Socket.Shutdown(SocketShutdown.Both);
        }
        catch (Exception error) when (IsOfNetwork(error))
        {
            // The client was first.
        }
    }

    private async Task RunAsync(ClientSession session, TlsHandshake? tls)
    {
        using var socket = _accepted.Socket;
        await CloseAfterAsync(session, async () =>
        {
            socket.NoDelay = true;
            await using var transport = new ArrivalStream(socket, _accepted.OpenedAt, _outstation.Time);
            await using var stream = tls is null ? transport : await SecureAsync(transport, tls);
            await Task.WhenAll(
                CloseAfterAsync(session, () => ReceiveAsync(session, stream, transport)),
                CloseAfterAsync(session, () => SendAsync(session, stream))
            );
        });
    }

    private async Task<Stream> SecureAsync(Stream transport, TlsHandshake tls)
    {
        using var deadline = new CancellationTokenSource(_outstation.Settings.Parameters.T0, _outstation.Time);
        try
        {
            return await tls.SecureAsync(transport, deadline.Token);
        }
        catch (Exception error) when (error is AuthenticationException or OperationCanceledException)
        {
            var cause = error.GetBaseException().Message;
            if (deadline.IsCancellationRequested)
            {
                cause = "it took longer than t0";
            }

            _outstation.TurnAway(_accepted.Client, $"the TLS handshake failed: {cause.TrimEnd('.')}");
            throw new IOException("The TLS handshake failed.", error);
        }
    }

    private async Task CloseAfterAsync(ClientSession session, Func<Task> work)
    {
        try
        {
            await work();
            session.Dispose();
        }
        catch (OperationCanceledException)
        {
            session.Close("it has not read its frames within t1");
        }
        catch (Exception error) when (IsOfNetwork(error) || error is AuthenticationException)
        {
            session.Close($"the connection has failed: {error.GetBaseException().Message.TrimEnd('.')}");
        }
        catch (Exception error)
        {
            ServerLog.InternalError(_outstation.Log, _accepted.Client, error);
            session.Close("an internal error");
        }
    }

    private static async Task ReceiveAsync(ClientSession session, Stream stream, ArrivalStream transport)
    {
        var input = new byte[InputLength];
        while (session.CloseReason is null)
        {
            var count = await stream.ReadAsync(input);
            if (count == 0)
            {
                return;
            }

            session.Receive(input.AsSpan(0, count), transport.ArrivedAt);
        }
    }

    private async Task SendAsync(ClientSession session, Stream stream)
    {
        var output = new byte[OutputLength];
        var time = _outstation.Time;
        await using var timer = time.CreateTimer(_ => Wake(), null, Timeout.InfiniteTimeSpan, Timeout.InfiniteTimeSpan);
        while (session.CloseReason is null)
        {
            var length = session.Send(output);
            if (length > 0)
            {
                using var deadline = new CancellationTokenSource(_outstation.Settings.Parameters.T1, time);
                await stream.WriteAsync(output.AsMemory(0, length), deadline.Token);
            }
            else
            {
                // Rounded up, or the timer would fire just before the work is due.
                timer.Change(session.TimeUntilDue + TimeSpan.FromMilliseconds(1), Timeout.InfiniteTimeSpan);
                await _wakes.Reader.ReadAsync();
            }
        }
    }
}
