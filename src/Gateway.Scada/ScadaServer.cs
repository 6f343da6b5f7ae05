using System.Net;
using System.Net.Sockets;
using Gateway.Engine;
using Gateway.Engine.Commands;
using Gateway.Modbus;
using Microsoft.Extensions.Logging;

namespace Gateway.Scada;

/// <summary>
/// The Modbus TCP way out. Clients keep their connections across a reload, unless the address to listen on changes.
/// </summary>
public sealed class ScadaServer(Plant plant, ICommandGuard guard, ILogger log) : IWayOut<ScadaSettings?>
{
    private readonly UnitRouter _router = new(plant, new UnitWriter(guard), log);
    private ModbusTcpServer? _server;
    private ScadaSettings? _settings;
    private volatile WayOutFault? _fault;

    public IReadOnlyList<WayOutFault> Faults => _fault is { } fault ? [fault] : [];

    /// <summary>Starts, changes or, with null, stops the server. One call at a time.</summary>
    /// <exception cref="IOException">The address cannot be listened on. The old settings stay in force.</exception>
    public Task ApplyAsync(ScadaSettings? settings)
    {
        if (settings is not null && settings.Listen.Equals(_server?.Endpoint))
        {
            _router.Settings = settings;
            _server.Apply(settings.Limits);
        }
        else
        {
            Move(settings);
        }

        _settings = settings;
        _fault = null;
        return Task.CompletedTask;
    }

    public ValueTask DisposeAsync() => new(ApplyAsync(null));

    private void Move(ScadaSettings? settings)
    {
        // Two addresses on one port may exclude each other, so the old listener must go first.
        if (settings?.Listen.Port == _server?.Endpoint.Port)
        {
            _server?.Dispose();
            _server = null;
        }

        try
        {
            _router.Settings = settings;
            var next = settings is null ? null : Listen(settings);
            _server?.Dispose();
            _server = next;
        }
        catch (IOException error)
        {
            _fault = new WayOutFault("modbus-tcp", error.Message);
            _router.Settings = _settings;
            if (_server is null && _settings is not null)
            {
                _server = Listen(_settings);
            }

            throw;
        }
    }

    private ModbusTcpServer Listen(ScadaSettings settings)
    {
        try
        {
            var server = new ModbusTcpServer(settings.Listen, _router, settings.Limits, plant.Time);
            ScadaLog.Listening(log, settings.Listen);
            if (settings.Limits.Allowed is null && !IPAddress.IsLoopback(settings.Listen.Address))
            {
                ScadaLog.OpenToAnyHost(log, settings.Listen);
            }

            return server;
        }
        catch (SocketException error)
        {
            throw ListenFailure.Of("Modbus TCP", settings.Listen, error, "Change ModbusTcp:Listen.");
        }
    }
}
