using Gateway.Serial;
using Microsoft.Extensions.Time.Testing;

namespace Gateway.Testing;

/// <summary>
/// A Modbus TCP server and the connection to it, in fake time. It shares no code with the product. Without a script it
/// answers at once, and a register holds its own address until it is written.
/// </summary>
public sealed class FakeModbusTcpServer : IByteChannel
{
    private readonly FakeTimeProvider _time;
    private readonly Dictionary<int, int> _written = [];

    // In the order of the stream. Null stands for the server closing the connection.
    private readonly Queue<(DateTimeOffset At, byte[]? Bytes)> _outgoing = [];

    public FakeModbusTcpServer(FakeTimeProvider time)
    {
        _time = time;
        OnRequest = Answer;
    }

    public Action<TcpRequest> OnRequest { get; set; }

    public List<TcpRequest> Requests { get; } = [];

    /// <summary>How many it has accepted. That is also the number of the newest.</summary>
    public int Connections { get; private set; }

    public bool Refuses { get; set; }

    public TimeSpan ConnectTime { get; set; }

    public bool IsConnected { get; private set; }

    public IByteChannel Open()
    {
        Connect();
        return this;
    }

    /// <summary>Carries out a read of registers or a write of one, and gives the frame of its reply.</summary>
    public byte[] Execute(TcpRequest request)
    {
        if (request.IsWrite)
        {
            _written[request.Address] = request.CountOrValue;
            return request.Reply(request.Pdu);
        }

        var addresses = Enumerable.Range(request.Address, request.CountOrValue);
        return request.ReplyWithRegisters([.. addresses.Select(at => _written.GetValueOrDefault(at, at))]);
    }

    public void Answer(TcpRequest request) => Send(Execute(request));

    public void Send(byte[] bytes, TimeSpan after = default) => _outgoing.Enqueue((_time.GetUtcNow() + after, bytes));

    public void Close()
    {
        if (IsConnected)
        {
            _outgoing.Enqueue((_time.GetUtcNow(), null));
        }
    }

    public int Read(Span<byte> buffer, TimeSpan timeout)
    {
        Connect();
        var now = _time.GetUtcNow();
        if (!_outgoing.TryPeek(out var next) || next.At > now + timeout)
        {
            _time.Advance(timeout);
            return 0;
        }

        _time.Advance(next.At > now ? next.At - now : TimeSpan.Zero);
        var bytes = next.Bytes ?? throw new PortException("The fake server has closed the connection.");
        _outgoing.Dequeue();
        bytes.CopyTo(buffer);
        return bytes.Length;
    }

    public void Write(ReadOnlySpan<byte> bytes)
    {
        Connect();
        var request = TcpRequest.Parse(Connections, bytes);
        Requests.Add(request);
        OnRequest(request);
    }

    public void Disconnect()
    {
        IsConnected = false;
        _outgoing.Clear();
    }

    public void Dispose() => Disconnect();

    private void Connect()
    {
        if (IsConnected)
        {
            return;
        }

        if (Refuses)
        {
            throw new PortException("The fake server refuses the connection.");
        }

        _time.Advance(ConnectTime);
        IsConnected = true;
        Connections++;
    }
}
