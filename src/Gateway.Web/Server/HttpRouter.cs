using Gateway.Model;
using Gateway.Web.Access;
using Gateway.Web.Api;
using Gateway.Web.Monitoring;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Logging;

namespace Gateway.Web.Server;

/// <summary>Takes each request through the gate to its route.</summary>
internal sealed class HttpRouter(
    HttpSettings settings,
    StatusSources sources,
    LineWatch lines,
    long startedAt,
    ILogger log
)
{
    private const string ContentPolicy =
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        + "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'";

    private const string NoSuchPage = "There is no such page. Try /, /healthz, /metrics or /api/status.";

    private readonly AccessGate _gate = new(settings, sources.Plant.Time, log);
    private readonly TraceRoute _trace = new(sources.Plant);
    private readonly AuditRoute _audit = new(sources);
    private string? _lastError;

    public async Task ServeAsync(HttpContext context)
    {
        var headers = context.Response.Headers;
        headers.ContentSecurityPolicy = ContentPolicy;
        headers.XContentTypeOptions = "nosniff";
        headers.CacheControl = "no-store";
        headers["Referrer-Policy"] = "no-referrer";
        headers["Cross-Origin-Resource-Policy"] = "same-origin";
        var reply = await AnswerAsync(context);
        if (reply is null)
        {
            return;
        }

        if (reply.Cause is not null && log.IsEnabled(LogLevel.Debug))
        {
            var path = Names.Printable(context.Request.Path.Value ?? "");
            var cause = Names.Printable(reply.Cause);
            WebLog.RequestRefused(log, reply.Status, context.Connection.RemoteIpAddress, path, cause);
        }

        await reply.SendAsync(context.Response);
    }

    /// <returns>Null if there is nothing left to send.</returns>
    private async Task<HttpReply?> AnswerAsync(HttpContext context)
    {
        try
        {
            return _gate.Refuse(context) ?? await RouteAsync(context);
        }
        catch (BadHttpRequestException refusal)
        {
            return HttpReply.Error(refusal.StatusCode, refusal.Message);
        }
        catch (OperationCanceledException)
        {
            return null;
        }
        catch (Exception error)
        {
            var previous = Interlocked.Exchange(ref _lastError, error.Message);
            if (previous != error.Message)
            {
                WebLog.RequestFailed(log, error);
            }

            if (context.Response.HasStarted)
            {
                return null;
            }

            return HttpReply.Error(
                StatusCodes.Status500InternalServerError,
                "The gateway failed to answer. Its log has the cause."
            );
        }
    }

    private async ValueTask<HttpReply?> RouteAsync(HttpContext context)
    {
        var path = context.Request.Path.Value ?? "";
        var query = new QueryParameters(context.Request.Query);
        return path switch
        {
            "/healthz" => Health.Of(sources, lines).ToReply(),
            "/metrics" => Metrics.Answer(sources, lines),
            "/api/status" => StatusRoute.Answer(sources, lines, sources.Plant.Time.GetElapsedTime(startedAt)),
            "/api/devices" => DevicesRoute.Answer(sources.Plant, query),
            "/api/tags" => TagsRoute.Answer(sources.Plant, query),
            "/api/events" => EventsRoute.Answer(sources.Journal, query),
            "/api/audit" => await _audit.AnswerAsync(query),
            "/api/trace" => await _trace.StreamAsync(context, query),
            _ => Assets.Find(path) ?? HttpReply.Error(StatusCodes.Status404NotFound, NoSuchPage),
        };
    }
}
