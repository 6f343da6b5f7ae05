using System.Net;
using System.Net.Sockets;
using Gateway.Simulator.Iec;

namespace Gateway.Tests.Iec104Stations;

/// <summary>Puts a simulated IEC 104 station on a loopback port. It serves one connection after the other.</summary>
internal sealed class ListeningStation : IDisposable
{
    private static readonly TimeSpan LookPeriod = TimeSpan.FromMilliseconds(10);
    private readonly TcpListener _listener = new(IPAddress.Loopback, 0);
    private readonly Iec104Station _station = new(TimeProvider.System);
    private readonly Thread _thread;
    private volatile bool _isDisposed;

    public ListeningStation(int commonAddress)
    {
        Application = _station.Add(commonAddress);
        _listener.Start();
        _thread = new Thread(Run) { IsBackground = true };
        _thread.Start();
    }

    public Iec101Station Application { get; }

    public string Port => $"tcp://{_listener.LocalEndpoint}";

    public void Dispose()
    {
        _isDisposed = true;
        _thread.Join();
        _listener.Dispose();
    }

    private void Run()
    {
        while (!_isDisposed)
        {
            if (!_listener.Server.Poll(LookPeriod, SelectMode.SelectRead))
            {
                continue;
            }

            using var socket = _listener.AcceptSocket();
            socket.NoDelay = true;
            _station.Accept();
            try
            {
                Serve(socket);
            }
            catch (SocketException)
            {
                // The gateway ends a connection with a reset.
            }
        }
    }

    private void Serve(Socket socket)
    {
        var buffer = new byte[1024];
        while (!_isDisposed && _station.IsConnected)
        {
            if (socket.Poll(LookPeriod, SelectMode.SelectRead))
            {
                var count = socket.Receive(buffer);
                if (count == 0)
                {
                    return;
                }

                _station.Receive(buffer.AsSpan(0, count));
            }

            for (var frame = _station.Speak(); frame is not null; frame = _station.Speak())
            {
                socket.Send(frame);
            }
        }
    }
}
