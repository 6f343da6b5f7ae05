using System.Net;
using System.Net.Sockets;

namespace Gateway.Serial;

/// <summary>
/// Connects to a network device, or to a serial device server that passes the line's bytes through unchanged.
/// </summary>
internal static class TcpPort
{
    private const int TcpUserTimeout = 18;
    private const int KeepAliveAfterSeconds = 10;
    private const int KeepAliveEverySeconds = 3;
    private const int DeadLinkMilliseconds = 20_000;
    private static readonly TimeSpan ConnectLimit = TimeSpan.FromSeconds(5);

    public static IByteChannel Open(string port) => new TcpChannel(() => Connect(port));

    private static DescriptorChannel Connect(string port)
    {
        if (!Uri.TryCreate(port, UriKind.Absolute, out var uri) || uri.Port < 1 || uri.PathAndQuery != "/")
        {
            throw new PortException($"{port} is not of the form tcp://host:port.");
        }

        SocketException failure = new((int)SocketError.HostNotFound);
        foreach (var address in Resolve(port, uri.IdnHost))
        {
            try
            {
                var socket = Connect(new IPEndPoint(address, uri.Port));
                return new DescriptorChannel(port, socket.SafeHandle, socket.Dispose)
                {
                    Watch = new SocketWatch(socket),
                };
            }
            catch (SocketException error)
            {
                failure = error;
            }
        }

        throw new PortException($"{port} cannot be reached: {failure.Message}.", failure);
    }

    private static IPAddress[] Resolve(string port, string host)
    {
        try
        {
            return Dns.GetHostAddresses(host);
        }
        catch (Exception error) when (error is SocketException or ArgumentException)
        {
            throw new PortException($"{port} cannot be reached: {error.Message}.", error);
        }
    }

    private static Socket Connect(IPEndPoint server)
    {
        var socket = new Socket(server.AddressFamily, SocketType.Stream, ProtocolType.Tcp)
        {
            NoDelay = true,
            Blocking = false,
        };
        try
        {
            SetOptions(socket);
            ConnectWithinLimit(socket, server);
            return socket;
        }
        catch
        {
            socket.Dispose();
            throw;
        }
    }

    private static void SetOptions(Socket socket)
    {
        socket.SetSocketOption(SocketOptionLevel.Socket, SocketOptionName.KeepAlive, true);
        socket.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveTime, KeepAliveAfterSeconds);
        socket.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveInterval, KeepAliveEverySeconds);

        // Keep-alive covers only an idle link. Without this limit, a request could arrive a quarter of an hour late.
        var limit = BitConverter.GetBytes(DeadLinkMilliseconds);
        socket.SetRawSocketOption((int)SocketOptionLevel.Tcp, TcpUserTimeout, limit);

        // For the same reason, closing discards what has not been sent.
        socket.LingerState = new LingerOption(enable: true, seconds: 0);
    }

    private static void ConnectWithinLimit(Socket socket, IPEndPoint server)
    {
        try
        {
            socket.Connect(server);
            return;
        }
        catch (SocketException error) when (error.SocketErrorCode is SocketError.WouldBlock or SocketError.InProgress)
        {
            // The socket does not block, so the outcome is awaited below.
        }

        if (Libc.Poll(socket.SafeHandle, Libc.PollOut, ConnectLimit) <= 0)
        {
            throw new SocketException((int)SocketError.TimedOut);
        }

        var outcome = (int)socket.GetSocketOption(SocketOptionLevel.Socket, SocketOptionName.Error)!;
        if (outcome != (int)SocketError.Success)
        {
            throw new SocketException(outcome);
        }
    }
}
