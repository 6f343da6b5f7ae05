using System.Net;
using Gateway.Iec104;
using Gateway.Testing;

namespace Gateway.Simulation;

/// <summary>One connection from the SCADA to the IEC 104 server, with the network's delay in both directions.</summary>
internal sealed class ScadaLink
{
    private readonly World _world;
    private readonly TimeSpan _latency;
    private readonly byte[] _output = new byte[4096];
    private readonly Queue<(byte[] Frame, TimeSpan ArrivedAt)> _socket = [];

    // The kernel runs things of the same moment in any order, and TCP keeps its bytes in order.
    private readonly Queue<byte[]> _toServer = [];
    private readonly Queue<byte[]> _toClient = [];
    private ClientSession? _session;
    private ITimer? _timer;
    private bool _isWoken;
    private bool _hasSeenClose;

    public ScadaLink(World world, RunningGateway gateway, int number)
    {
        _world = world;
        _latency = world.Random.Milliseconds(1, 100);
        Gateway = gateway;
        Number = number;
        Client = new ScadaClient(Transmit);
        gateway.Process.Post(() =>
        {
            var link = new ClientLink(new IPEndPoint(IPAddress.Loopback, number), Wake, () => _hasSeenClose);
            _session = gateway.Outstation.Admit(link);
            _timer = gateway.Time.CreateTimer(_ => Wake(), null, TimeSpan.Zero, Timeout.InfiniteTimeSpan);
            ReadSocket();
        });
    }

    /// <summary>The server is about to read a frame, which has been in its socket since that time.</summary>
    public event Action<byte[], TimeSpan>? Reading;

    public RunningGateway Gateway { get; }

    public int Number { get; }

    public ScadaClient Client { get; }

    /// <summary>The commands that were sent on it.</summary>
    public List<ScadaOrder> Orders { get; } = [];

    /// <summary>The SCADA gets nothing more from it.</summary>
    public bool IsLost { get; private set; }

    /// <summary>The network drops everything, so the server learns of the end only by its timers.</summary>
    public bool IsCut { get; private set; }

    public bool IsClosedByServer => Gateway.Process.IsDead || _session?.CloseReason is not null;

    public void Cut()
    {
        IsLost = true;
        IsCut = true;
    }

    /// <summary>What was sent before still arrives, and the close follows it.</summary>
    public void Close()
    {
        IsLost = true;
        _world.Kernel.After(_latency + TimeSpan.FromTicks(1), () =>
        {
            _hasSeenClose = true;
            Gateway.Process.Post(() =>
            {
                ReadSocket();
                _session?.Dispose();
            });
        });
    }

    private void Transmit(byte[] frame)
    {
        _toServer.Enqueue(frame);
        _world.Kernel.After(_latency, ArriveAtServer);
    }

    private void ArriveAtServer()
    {
        var frame = _toServer.Dequeue();
        if (!IsCut)
        {
            _socket.Enqueue((frame, _world.Now));
            Gateway.Process.Post(ReadSocket);
        }
    }

    private void ReadSocket()
    {
        while (_session is { CloseReason: null } && _socket.TryDequeue(out var waiting))
        {
            Reading?.Invoke(waiting.Frame, waiting.ArrivedAt);
            _session.Receive(waiting.Frame, VirtualTime.TimestampOf(waiting.ArrivedAt));
        }
    }

    private void Wake()
    {
        if (!_isWoken)
        {
            _isWoken = true;
            Gateway.Process.Post(SendDueFrames);
        }
    }

    private void SendDueFrames()
    {
        _isWoken = false;
        if (_session is not { CloseReason: null })
        {
            return;
        }

        for (var length = _session.Send(_output); length > 0; length = _session.Send(_output))
        {
            _toClient.Enqueue(_output[..length]);
            _world.Kernel.After(_latency, ArriveAtClient);
        }

        _timer!.Change(_session.TimeUntilDue + TimeSpan.FromMilliseconds(1), Timeout.InfiniteTimeSpan);
    }

    private void ArriveAtClient()
    {
        var bytes = _toClient.Dequeue();
        if (!IsLost)
        {
            Client.Receive(bytes);
        }
    }
}
