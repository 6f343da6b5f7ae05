using Gateway.Serial;

namespace Gateway.Simulation;

/// <summary>
/// A TCP connection to a line's serial server or converter, which stands in for the gateway's TcpChannel and the
/// kernel. Requests that the network holds up arrive when it recovers, unless the connection has been reset or closed.
/// </summary>
internal sealed class Connection : IByteChannel
{
    /// <summary>How long a request may stay unacknowledged before it can be given up.</summary>
    public static readonly TimeSpan LongestAckDelay = TimeSpan.FromMilliseconds(500);

    private static readonly TimeSpan ConnectLimit = TimeSpan.FromSeconds(5);

    private readonly FieldLine _line;
    private readonly World _world;
    private readonly VirtualProcess _process;
    private readonly Queue<byte[]> _unsent = [];
    private IByteChannel? _server;
    private TimeSpan _writtenAt;

    public Connection(FieldLine line, World world, VirtualProcess process)
    {
        _line = line;
        _world = world;
        _process = process;
        Connect();
    }

    public bool IsConnected => _server is not null;

    private TimeSpan HeldFor => _line.HoldUp is { } hold && hold.Strikes(Now) ? hold.Until - Now : TimeSpan.Zero;

    private TimeSpan Now => _world.Now;

    public int Read(Span<byte> buffer, TimeSpan timeout)
    {
        var server = Connect();
        var deadline = Now + timeout;
        AwaitDelivery(deadline);
        return server.Read(buffer, deadline > Now ? deadline - Now : TimeSpan.Zero);
    }

    public void Gather(TimeSpan duration) => _server?.Gather(duration);

    public void Write(ReadOnlySpan<byte> bytes)
    {
        var server = Connect();
        _writtenAt = Now;
        if (HeldFor == TimeSpan.Zero && _unsent.Count == 0)
        {
            server.Write(bytes);
            return;
        }

        _unsent.Enqueue(bytes.ToArray());
        _world.Kernel.After(HeldFor, Deliver);
    }

    public void DiscardUnsent()
    {
        AwaitDelivery(_writtenAt + LongestAckDelay);
        if (_unsent.Count > 0)
        {
            Dispose();
        }
    }

    public void Disconnect() => Dispose();

    public void Dispose()
    {
        _unsent.Clear();
        _server?.Dispose();
        _server = null;
    }

    private IByteChannel Connect()
    {
        _process.ThrowIfDead();
        if (_server is not null)
        {
            return _server;
        }

        var deadline = Now + ConnectLimit;
        while (HeldFor > TimeSpan.Zero)
        {
            if (Now >= deadline)
            {
                _line.Faults.PortClosed(outage: HeldFor);
                throw new PortException("The simulated serial server does not answer.");
            }

            SleepWhileHeld(deadline);
        }

        _server = _line.OpenAdapter(_process);
        return _server;
    }

    private void AwaitDelivery(TimeSpan deadline)
    {
        if (_unsent.Count > 0 && Now < deadline)
        {
            SleepWhileHeld(deadline);
            Deliver();
        }
    }

    private void SleepWhileHeld(TimeSpan deadline) =>
        _world.Kernel.Sleep(Now + HeldFor < deadline ? HeldFor : deadline - Now);

    /// <summary>The kernel does this for a paused process too. A killed one's connection is closed.</summary>
    private void Deliver()
    {
        while (!_process.IsDead && HeldFor == TimeSpan.Zero && _unsent.TryDequeue(out var request))
        {
            try
            {
                _server!.Write(request);
            }
            catch (PortException)
            {
                // The gateway learns of the unplugging at its next read.
                _unsent.Clear();
            }
        }
    }
}
