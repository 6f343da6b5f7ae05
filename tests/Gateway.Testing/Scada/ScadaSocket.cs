using System.Net;
using System.Net.Sockets;

namespace Gateway.Testing;

/// <summary>A <see cref="ScadaClient"/> on a loopback connection. One thread uses it, and reads block.</summary>
public sealed class ScadaSocket : IDisposable
{
    private readonly Stream _stream;
    private readonly byte[] _buffer = new byte[16 * 1024];

    /// <param name="secure">Puts TLS on the connection.</param>
    public ScadaSocket(int port, Func<Stream, Stream>? secure = null)
    {
        var socket = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp)
        {
            NoDelay = true,
            ReceiveTimeout = (int)Wait.Limit.TotalMilliseconds,
        };
        socket.Connect(IPAddress.Loopback, port);
        var plain = new NetworkStream(socket, ownsSocket: true);
        _stream = secure?.Invoke(plain) ?? plain;
        Client = new ScadaClient(frame => _stream.Write(frame));
    }

    public ScadaClient Client { get; }

    /// <exception cref="IOException">The server has closed the connection.</exception>
    public ScadaSocket Start()
    {
        Client.Send(ScadaControl.Start);
        ReadUntil(() => Client.Controls.Contains(ScadaControl.Started));
        return this;
    }

    /// <summary>Sends an activation.</summary>
    /// <returns>All that comes until its termination, or a negative answer.</returns>
    public List<ScadaAsdu> Ask(byte[] request)
    {
        List<ScadaAsdu> received = [];
        Client.AsduReceived += received.Add;
        Client.Send(request);
        ReadUntil(() =>
            received.Exists(asdu => asdu.Mirrors(request) && (asdu.IsNegative || asdu.Cause == ScadaCause.Termination))
        );
        Client.AsduReceived -= received.Add;
        return received;
    }

    /// <exception cref="IOException">The server has closed the connection.</exception>
    public void ReadUntil(Func<bool> condition)
    {
        while (!condition())
        {
            var count = _stream.Read(_buffer);
            if (count == 0)
            {
                throw new IOException("The server has closed the connection.");
            }

            Client.Receive(_buffer.AsSpan(0, count));
        }
    }

    public void Dispose() => _stream.Dispose();
}
