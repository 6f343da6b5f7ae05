using System.Net;
using System.Net.Sockets;
using Gateway.Engine;
using Gateway.Engine.Commands;
using Gateway.Engine.Delivery;
using Gateway.Serial;
using Microsoft.Extensions.Logging;

namespace Gateway.Iec104;

/// <summary>The IEC 104 way out. Without settings it holds nothing, and the store keeps nothing for it.</summary>
internal sealed class Iec104Server(Plant plant, Journal journal, ICommandGuard guard, ILogger log)
    : IWayOut<Iec104Settings?>
{
    private volatile Outstation? _outstation;
    private volatile WayOutFault? _listenFault;
    private volatile TlsHandshake? _tls;
    private Acceptor? _acceptor;

    public IReadOnlyList<WayOutFault> Faults
    {
        get
        {
            var faults = _outstation?.Faults ?? [];
            return _listenFault is { } listenFault ? [listenFault, .. faults] : faults;
        }
    }

    public IReadOnlyList<WayOutMetric> Metrics => _outstation?.Metrics ?? [];

    /// <summary>Starts, changes or, with null, switches off the server. One call at a time.</summary>
    /// <exception cref="IOException">The address cannot be listened on. The old settings stay in force.</exception>
    public Task ApplyAsync(Iec104Settings? settings)
    {
        _listenFault = null;
        if (settings is null)
        {
            Stop();
            journal.Outbox.SetSecondaryReaders([]);
        }
        else
        {
            Serve(settings);
        }

        return Task.CompletedTask;
    }

    public ValueTask DisposeAsync()
    {
        Stop();
        return ValueTask.CompletedTask;
    }

    private void Stop()
    {
        _acceptor?.Dispose();
        _acceptor = null;
        _outstation?.Stop();
        _outstation = null;
    }

    private void Serve(Iec104Settings settings)
    {
        var moved = settings.Listen.Equals(_acceptor?.Endpoint) ? null : Move(settings.Listen);
        _tls = settings.Tls is null ? null : new TlsHandshake(settings.Tls);
        _outstation ??= new Outstation(settings, plant, journal, guard, log);
        _outstation.Apply(settings);
        if (moved is not null)
        {
            Accept(moved);
        }

        if (settings.Allowed is null && !IPAddress.IsLoopback(settings.Listen.Address))
        {
            ServerLog.OpenToAll(log, settings.Listen);
        }

        if (settings.Allowed is [])
        {
            ServerLog.OpenToNone(log);
        }
    }

    /// <returns>A listener on the new address, which does not accept yet.</returns>
    private Acceptor Move(IPEndPoint address)
    {
        // Two addresses on one port may exclude each other, so the old listener must go first.
        var old = _acceptor?.Endpoint;
        if (old?.Port == address.Port)
        {
            _acceptor!.Dispose();
            _acceptor = null;
        }

        try
        {
            return Listen(address);
        }
        catch (IOException error)
        {
            _listenFault = new WayOutFault(Outstation.HealthPart, error.Message);
            if (old is not null && _acceptor is null)
            {
                Accept(Listen(old));
            }

            throw;
        }
    }

    private Acceptor Listen(IPEndPoint address)
    {
        try
        {
            return new Acceptor(address, plant.Time);
        }
        catch (SocketException error)
        {
            throw ListenFailure.Of("The IEC 104 server", address, error, "Change Iec104:Listen.");
        }
    }

    private void Accept(Acceptor acceptor)
    {
        var outstation = _outstation!;
        _acceptor?.Dispose();
        _acceptor = acceptor;
        acceptor.Start("iec104 accept", accepted => SocketConnection.Start(accepted, outstation, () => _tls));
        ServerLog.Listening(log, acceptor.Endpoint);
    }
}
