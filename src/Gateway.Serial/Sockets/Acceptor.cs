using System.Net;
using System.Net.Sockets;

namespace Gateway.Serial;

/// <summary>A connection that a server has just accepted.</summary>
/// <param name="Client">An IPv4 client has an IPv4 address here, also on a listener for both families.</param>
/// <param name="OpenedAt">The earliest timestamp at which the client can have connected.</param>
public readonly record struct AcceptedSocket(Socket Socket, IPEndPoint Client, long OpenedAt);

/// <summary>Listens on an address, and accepts connections on a thread of its own.</summary>
public sealed class Acceptor : IDisposable
{
    private const int ThreadStackBytes = 512 * 1024;
    private const int PendingConnections = 128;

    // At most 1000 new connections a second, so that a flood of them cannot take a core.
    private static readonly TimeSpan AcceptPause = TimeSpan.FromMilliseconds(1);
    private static readonly TimeSpan FailurePause = TimeSpan.FromMilliseconds(100);

    private readonly Socket _listener;
    private readonly ArrivalClock _arrivals;
    private Thread? _thread;
    private volatile bool _disposed;

    /// <exception cref="SocketException">The address is taken or not ours.</exception>
    public Acceptor(IPEndPoint listen, TimeProvider time)
    {
        _listener = new Socket(listen.AddressFamily, SocketType.Stream, ProtocolType.Tcp);
        try
        {
            if (listen.Address.Equals(IPAddress.IPv6Any))
            {
                _listener.DualMode = true;
            }

            _listener.Bind(listen);
            _listener.Listen(PendingConnections);
        }
        catch
        {
            _listener.Dispose();
            throw;
        }

        Endpoint = (IPEndPoint)_listener.LocalEndPoint!;
        _arrivals = new ArrivalClock(_listener, time.GetTimestamp(), time);
    }

    public IPEndPoint Endpoint { get; }

    /// <param name="admit">Takes over each socket. It runs on the accepting thread, so it must not wait.</param>
    public void Start(string threadName, Action<AcceptedSocket> admit)
    {
        _thread = new Thread(() => Accept(admit), ThreadStackBytes) { IsBackground = true, Name = threadName };
        _thread.Start();
    }

    /// <summary>No connection is admitted after this returns.</summary>
    public void Dispose()
    {
        _disposed = true;
        _arrivals.Dispose();
        _listener.Dispose();
        _thread?.Join();
    }

    private static IPEndPoint ClientOf(Socket socket)
    {
        var remote = (IPEndPoint)socket.RemoteEndPoint!;
        return remote.Address.IsIPv4MappedToIPv6 ? new IPEndPoint(remote.Address.MapToIPv4(), remote.Port) : remote;
    }

    private void Accept(Action<AcceptedSocket> admit)
    {
        while (!_disposed)
        {
            try
            {
                var socket = _arrivals.Accept(out var openedAt);
                admit(new AcceptedSocket(socket, ClientOf(socket), openedAt));
                Thread.Sleep(AcceptPause);
            }
            catch (Exception error) when (error is SocketException or ObjectDisposedException)
            {
                // Out of descriptors, or a client that left at once.
                Thread.Sleep(_disposed ? TimeSpan.Zero : FailurePause);
            }
        }
    }
}
