using System.Net;
using System.Net.Sockets;
using Gateway.Serial;

namespace Gateway.Modbus;

/// <summary>Accepts Modbus TCP clients and keeps their number bounded.</summary>
public sealed class ModbusTcpServer : IDisposable
{
    private const int ThreadStackBytes = 512 * 1024;
    private static readonly TimeSpan SweepPeriod = TimeSpan.FromSeconds(1);

    private readonly Acceptor _acceptor;
    private readonly IModbusHandler _handler;
    private readonly TimeProvider _time;
    private readonly ITimer _sweeper;
    private readonly Lock _gate = new();
    private readonly List<ServerConnection> _connections = [];
    private ServerLimits _limits;

    /// <exception cref="SocketException">The address is taken or not ours.</exception>
    public ModbusTcpServer(IPEndPoint listen, IModbusHandler handler, ServerLimits limits, TimeProvider time)
    {
        _handler = handler;
        _limits = limits;
        _time = time;
        _acceptor = new Acceptor(listen, time);
        _sweeper = time.CreateTimer(_ => Sweep(), null, SweepPeriod, SweepPeriod);
        _acceptor.Start("modbus accept", Admit);
    }

    public IPEndPoint Endpoint => _acceptor.Endpoint;

    public int ConnectionCount
    {
        get
        {
            lock (_gate)
            {
                return _connections.Count;
            }
        }
    }

    /// <summary>Changes the limits. Only clients that are no longer allowed lose their connections.</summary>
    public void Apply(ServerLimits limits)
    {
        lock (_gate)
        {
            _limits = limits;
            CloseWhere(connection => !limits.Allows(connection.Client.Address), "its address is no longer allowed");
        }
    }

    public void Dispose()
    {
        _sweeper.Dispose();
        _acceptor.Dispose();
        lock (_gate)
        {
            CloseWhere(_ => true, "the server stops listening");
        }
    }

    private void Admit(AcceptedSocket accepted)
    {
        var (socket, client, openedAt) = accepted;
        var connection = new ServerConnection(socket, client, _handler, _time);
        var refusal = Register(connection);
        if (refusal is not null)
        {
            _handler.Dropped(client.Address, refusal);
            socket.Dispose();
            return;
        }

        var thread = new Thread(() => Serve(connection, openedAt), ThreadStackBytes)
        {
            IsBackground = true,
            Name = "modbus client",
        };
        thread.Start();
    }

    /// <returns>Why the connection is refused, or null if it has been added.</returns>
    private string? Register(ServerConnection connection)
    {
        lock (_gate)
        {
            if (!_limits.Allows(connection.Client.Address))
            {
                return "its address is not allowed";
            }

            if (!TryMakeRoom(connection.Client.Address))
            {
                return "every connection is busy";
            }

            _connections.Add(connection);
            return null;
        }
    }

    private void Serve(ServerConnection connection, long openedAt)
    {
        _handler.Admitted(connection.Client);
        connection.Run(openedAt);
        lock (_gate)
        {
            _connections.Remove(connection);
        }

        _handler.Left(connection.Client, connection.CloseReason ?? "the connection has ended");
    }

    /// <summary>
    /// Closes the longest idle connection of the host that has the most, so that one host cannot push out the others.
    /// </summary>
    private bool TryMakeRoom(IPAddress newcomer)
    {
        if (_connections.Count < _limits.MaxConnections)
        {
            return true;
        }

        var countOfHost = _connections.CountBy(connection => connection.Client.Address).ToDictionary();
        if (countOfHost.TryGetValue(newcomer, out var count))
        {
            countOfHost[newcomer] = count + 1;
        }

        var most = countOfHost.Values.Max();
        var victim = _connections
            .Where(connection => countOfHost[connection.Client.Address] == most && !connection.IsAnswering)
            .MaxBy(connection => connection.Idle);
        CloseWhere(connection => connection == victim, "another client needs its place");
        return victim is not null;
    }

    private void Sweep()
    {
        lock (_gate)
        {
            CloseWhere(connection => connection.IsStalled, "it did not finish a request");
            CloseWhere(connection => connection.Idle > _limits.IdleTimeout, "it was idle for too long");
        }
    }

    private void CloseWhere(Predicate<ServerConnection> unwanted, string reason)
    {
        foreach (var connection in _connections.FindAll(unwanted))
        {
            _connections.Remove(connection);
            connection.Close(reason);
        }
    }
}
