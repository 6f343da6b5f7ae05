using System.Net;
using System.Net.Sockets;
using Gateway.Serial;

namespace Gateway.Modbus;

/// <summary>
/// One client. Blocking calls on its own thread make a busy client's request cost two system calls and no hand-over.
/// </summary>
internal sealed class ServerConnection(Socket socket, IPEndPoint client, IModbusHandler handler, TimeProvider time)
{
    // Past this many slow replies, the connection takes no more requests until one is done.
    private const int MostDeferred = 16;
    private const int InputLength = 4096;
    private static readonly TimeSpan InOrderWait = TimeSpan.FromMilliseconds(500);
    private static readonly TimeSpan DeferredCheck = TimeSpan.FromMilliseconds(20);
    private static readonly TimeSpan FragmentLimit = TimeSpan.FromSeconds(10);

    private readonly List<(Mbap Header, Task<byte[]> Reply)> _deferred = [];
    private long _lastActive = time.GetTimestamp();
    private ArrivalClock? _arrivals;
    private Func<bool>? _isClosed;
    private long _fragmentSince;
    private volatile bool _holdsFragment;
    private volatile bool _answering;
    private volatile bool _closed;

    public IPEndPoint Client => client;

    public bool IsAnswering => _answering;

    /// <summary>Why the server closed it. Null if it has not.</summary>
    public string? CloseReason { get; private set; }

    public TimeSpan Idle => _answering ? TimeSpan.Zero : time.GetElapsedTime(Volatile.Read(ref _lastActive));

    public bool IsStalled => _holdsFragment && time.GetElapsedTime(Volatile.Read(ref _fragmentSince)) > FragmentLimit;

    /// <summary>Any thread may call it. Of the requests that still wait, only writes are handled.</summary>
    public void Close(string reason)
    {
        CloseReason = reason;
        _closed = true;
        try
        {
            socket.Shutdown(SocketShutdown.Both);
        }
        catch (Exception error) when (error is SocketException or ObjectDisposedException)
        {
            // The client has closed it already.
        }
    }

    /// <param name="openedAt">The earliest timestamp at which the client can have connected.</param>
    public void Run(long openedAt)
    {
        using var arrivals = new ArrivalClock(socket, openedAt, time);
        _arrivals = arrivals;
        _isClosed = () => _closed || SocketState.HasPeerLeft(socket);
        try
        {
            socket.NoDelay = true;
            socket.ReceiveTimeout = (int)ArrivalClock.QuickReadLimit.TotalMilliseconds;
            Serve(arrivals);
        }
        catch (SocketException)
        {
            // A client that vanishes is normal, and not worth a log line.
        }
        catch (Exception error)
        {
            handler.Dropped(client.Address, $"its request could not be handled: {error}");
        }
        finally
        {
            socket.Dispose();
        }
    }

    private void Serve(ArrivalClock arrivals)
    {
        // This buffer is the only queue of requests. When it is full, TCP holds the client back.
        Span<byte> input = stackalloc byte[InputLength];
        Span<byte> output = stackalloc byte[Mbap.LongestFrame];

        // A fragment is the start of a request whose rest has not come. It lies at the start of the input.
        var fragmentLength = 0;
        var fragmentArrived = 0L;
        while (true)
        {
            var room = input[fragmentLength..];
            var read = Receive(arrivals, room, output, out var arrived);
            if (read == 0)
            {
                AnswerLast(output);
                return;
            }

            arrivals.NoteRead(read, room.Length);
            _holdsFragment = false;

            // A request is as old as its first byte.
            var firstArrived = fragmentLength > 0 ? fragmentArrived : arrived;
            var received = input[..(fragmentLength + read)];
            if (!TryAnswerWholeRequests(received, firstArrived, arrived, output, out var used))
            {
                handler.Dropped(client.Address, "it sent bytes that are not Modbus TCP (is it set to RTU over TCP?)");
                return;
            }

            var isNewFragment = fragmentLength == 0 || used > 0;
            if (isNewFragment)
            {
                fragmentArrived = arrived;
                Volatile.Write(ref _fragmentSince, time.GetTimestamp());
            }

            received[used..].CopyTo(input);
            fragmentLength = received.Length - used;
            _holdsFragment = fragmentLength > 0;
        }
    }

    /// <param name="used">How many bytes the requests took.</param>
    /// <returns>False if the bytes after them are not Modbus TCP.</returns>
    private bool TryAnswerWholeRequests(
        ReadOnlySpan<byte> received,
        long firstArrived,
        long othersArrived,
        Span<byte> output,
        out int used
    )
    {
        used = 0;
        while (true)
        {
            var rest = received[used..];
            var length = Mbap.Parse(rest, out var header);
            if (length is Mbap.NeedMore or Mbap.NotModbus)
            {
                return length == Mbap.NeedMore;
            }

            Answer(header, rest[Mbap.HeaderLength..length], used == 0 ? firstArrived : othersArrived, output);
            used += length;
        }
    }

    private void Answer(Mbap header, ReadOnlySpan<byte> request, long arrived, Span<byte> output)
    {
        // A closed connection gets no reply, so reads are skipped. A write is still audited, and a stop must go out.
        if (_closed && !((FunctionCode)request[0]).ChangesData())
        {
            return;
        }

        _answering = true;
        var (length, later) = handler.Handle(
            new RequestOrigin(client, header.Unit, arrived) { IsClosed = _isClosed },
            request,
            output[Mbap.HeaderLength..]
        );
        if (later is null)
        {
            Send(header, length, output);
            return;
        }

        // A valve may take a minute to open, and the write that stops it must not wait for that.
        _deferred.Add((header, later));
        later.Wait(_closed ? TimeSpan.Zero : InOrderWait);
        SendFinished(output);
        while (_deferred.Count >= MostDeferred && !_closed)
        {
            Task.WaitAny([.. _deferred.Select(deferred => deferred.Reply)], InOrderWait);
            SendFinished(output);
        }
    }

    private int Receive(ArrivalClock arrivals, Span<byte> buffer, Span<byte> output, out long arrived)
    {
        if (_deferred.Count == 0 && arrivals.TryReadAtOnce(buffer, out var count, out arrived))
        {
            return count;
        }

        AwaitInput(arrivals, output);
        arrived = arrivals.EndWait();
        return socket.Receive(buffer);
    }

    private void AwaitInput(ArrivalClock arrivals, Span<byte> output)
    {
        arrivals.BeginWait();
        var ready = false;
        while (_deferred.Count > 0 && !ready)
        {
            ready = socket.Poll(DeferredCheck, SelectMode.SelectRead);
            SendFinished(output);
        }

        socket.Poll(Timeout.InfiniteTimeSpan, SelectMode.SelectRead);
    }

    // A client that has only shut down its sending side still reads.
    private void AnswerLast(Span<byte> output)
    {
        if (_deferred.Count > 0 && !_closed)
        {
            Task.WaitAll([.. _deferred.Select(deferred => deferred.Reply)], InOrderWait);
            SendFinished(output);
        }
    }

    private void SendFinished(Span<byte> output)
    {
        Volatile.Write(ref _lastActive, time.GetTimestamp());
        _answering = false;
        foreach (var deferred in _deferred.FindAll(deferred => deferred.Reply.IsCompleted))
        {
            _deferred.Remove(deferred);
            deferred.Reply.Result.CopyTo(output[Mbap.HeaderLength..]);
            Send(deferred.Header, deferred.Reply.Result.Length, output);
        }
    }

    private void Send(Mbap header, int length, Span<byte> output)
    {
        Volatile.Write(ref _lastActive, time.GetTimestamp());

        // A client that does not take its replies is idle from here on.
        _answering = false;
        _arrivals!.CatchUp();
        socket.Send(output[..header.Write(output, length)], SocketFlags.None, out var error);
        if (error != SocketError.Success)
        {
            _closed = true;
        }
    }
}
