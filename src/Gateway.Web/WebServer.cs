using Gateway.Engine;
using Gateway.Web.Monitoring;
using Gateway.Web.Server;
using Microsoft.Extensions.Logging;

namespace Gateway.Web;

/// <summary>
/// The HTTP way out: the status page, its JSON routes, the health check and the metrics. It changes nothing.
/// </summary>
public sealed class WebServer(StatusSources sources, ILogger log) : IWayOut<HttpSettings?>
{
    private readonly long _startedAt = sources.Plant.Time.GetTimestamp();
    private LineWatch? _lines;
    private KestrelListener? _listener;
    private volatile WayOutFault? _fault;

    public IReadOnlyList<WayOutFault> Faults => _fault is { } fault ? [fault] : [];

    /// <summary>
    /// Starts, changes or, with null, stops the server. A change ends all connections, so that an old password lets
    /// nobody stay. One call at a time.
    /// </summary>
    /// <exception cref="IOException">The address cannot be listened on. The old settings stay in force.</exception>
    public async Task ApplyAsync(HttpSettings? settings)
    {
        _fault = null;
        var old = _listener?.Settings;
        if (settings == old)
        {
            return;
        }

        // Two addresses on one port may exclude each other, so the old listener must go first.
        if (settings?.Listen.Port == old?.Listen.Port)
        {
            await ReplaceAsync(null);
        }

        try
        {
            var next = settings is null ? null : await ListenAsync(settings);
            await ReplaceAsync(next);
        }
        catch (IOException error) when (old is not null)
        {
            _fault = new WayOutFault("http", error.Message);
            _listener ??= await ListenAsync(old);
            throw;
        }
        finally
        {
            if (_listener is null)
            {
                _lines?.Dispose();
                _lines = null;
            }
        }
    }

    public ValueTask DisposeAsync() => new(ApplyAsync(null));

    private async Task ReplaceAsync(KestrelListener? next)
    {
        if (_listener is not null)
        {
            await _listener.DisposeAsync();
            WebLog.Closed(log, _listener.Settings.Url);
        }

        _listener = next;
    }

    private async Task<KestrelListener> ListenAsync(HttpSettings settings)
    {
        _lines ??= new LineWatch(sources.Plant);
        var router = new HttpRouter(settings, sources, _lines, _startedAt, log);
        var listener = await KestrelListener.StartAsync(settings, router.ServeAsync);
        WebLog.Listening(log, settings.Url);
        if (settings is { IsLoopback: false, Tls: null })
        {
            WebLog.PasswordUnencrypted(log);
        }

        return listener;
    }
}
