using System.Net.Security;
using System.Net.Sockets;
using Gateway.Engine;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.AspNetCore.Server.Kestrel.Https;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;

namespace Gateway.Web.Server;

/// <summary>
/// Kestrel on one address, on the empty host, which reads no configuration or environment of its own.
/// </summary>
internal sealed class KestrelListener : IAsyncDisposable
{
    public const int MaxConnections = 64;
    private static readonly TimeSpan SlowClientLimit = TimeSpan.FromSeconds(10);
    private readonly WebApplication _app;

    private KestrelListener(HttpSettings settings, WebApplication app)
    {
        Settings = settings;
        _app = app;
    }

    public HttpSettings Settings { get; }

    /// <exception cref="IOException">The address cannot be listened on.</exception>
    public static async Task<KestrelListener> StartAsync(HttpSettings settings, RequestDelegate serve)
    {
        var builder = WebApplication.CreateEmptyBuilder(
            new WebApplicationOptions { ContentRootPath = AppContext.BaseDirectory }
        );
        builder.WebHost.UseKestrelCore().ConfigureKestrel(kestrel => Configure(kestrel, settings));
        builder.Services.AddSingleton<IHostLifetime>(new NoSignals());
        var app = builder.Build();
        app.Run(serve);
        try
        {
            await app.StartAsync();
            return new KestrelListener(settings, app);
        }
        catch (Exception error) when (error is IOException or SocketException)
        {
            await app.DisposeAsync();
            throw ListenFailure.Of("The status page", settings.Listen, error, "Change Http:Listen.");
        }
    }

    /// <summary>Waits for no client: a request only reads, and a trace never ends by itself.</summary>
    public async ValueTask DisposeAsync()
    {
        await _app.StopAsync(new CancellationToken(canceled: true));
        await _app.DisposeAsync();
    }

    private static void Configure(KestrelServerOptions kestrel, HttpSettings settings)
    {
        kestrel.AddServerHeader = false;
        kestrel.Limits.MaxConcurrentConnections = MaxConnections;
        kestrel.Limits.MaxRequestLineSize = 4 * 1024;
        kestrel.Limits.MaxRequestHeadersTotalSize = 16 * 1024;
        kestrel.Limits.MaxRequestBufferSize = 32 * 1024;
        kestrel.Limits.MaxRequestBodySize = 0;
        kestrel.Limits.RequestHeadersTimeout = SlowClientLimit;
        kestrel.Limits.KeepAliveTimeout = TimeSpan.FromSeconds(30);
        kestrel.Listen(settings.Listen, listen =>
        {
            listen.Protocols = HttpProtocols.Http1;
            if (settings.Tls?.ToContext() is { } certificate)
            {
                listen.UseHttps(TlsOptionsFor(certificate));
            }
        });
    }

    private static TlsHandshakeCallbackOptions TlsOptionsFor(SslStreamCertificateContext certificate) =>
        new()
        {
            HandshakeTimeout = SlowClientLimit,
            OnConnection = _ =>
                ValueTask.FromResult(new SslServerAuthenticationOptions { ServerCertificateContext = certificate }),
        };

    /// <summary>The default lifetime would take SIGTERM and SIGINT from the program.</summary>
    private sealed class NoSignals : IHostLifetime
    {
        public Task WaitForStartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

        public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;
    }
}
