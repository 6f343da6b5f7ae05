using System.Net;

namespace Gateway.Modbus;

/// <summary>What a <see cref="ModbusTcpServer"/> serves. Each connection calls it from a thread of its own.</summary>
public interface IModbusHandler
{
    /// <summary>Answers one request. It may block, which holds up this connection only.</summary>
    /// <param name="request">A PDU of at least one byte.</param>
    /// <param name="reply">Room for the longest PDU, not cleared.</param>
    HandlerReply Handle(in RequestOrigin origin, ReadOnlySpan<byte> request, Span<byte> reply);

    /// <summary>The server has turned a client away or closed its connection, other than for idleness.</summary>
    void Dropped(IPAddress client, string reason);

    /// <summary>The server has accepted a connection. <see cref="Left"/> follows when it ends.</summary>
    void Admitted(IPEndPoint client) { }

    /// <summary>An admitted connection has ended, whichever end closed it.</summary>
    void Left(IPEndPoint client, string reason) { }
}

/// <param name="Length">Of the reply that the handler has written.</param>
/// <param name="Later">
/// Instead, the reply to come. If it is slow, the connection's next requests go ahead of it.
/// </param>
public readonly record struct HandlerReply(int Length, Task<byte[]>? Later = null);

/// <param name="Client">The same object for all requests of one connection.</param>
/// <param name="Arrived">
/// A timestamp of the request's arrival. It errs on the early side for one that waited behind others.
/// </param>
public readonly record struct RequestOrigin(IPEndPoint Client, byte Unit, long Arrived)
{
    /// <summary>Whether the connection has been closed, by either end. Any thread may ask.</summary>
    public Func<bool>? IsClosed { get; init; }
}
