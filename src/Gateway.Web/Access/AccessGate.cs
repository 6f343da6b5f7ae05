using System.Net;
using Gateway.Web.Server;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Logging;

namespace Gateway.Web.Access;

/// <summary>Decides whether a request is served at all, whatever its route.</summary>
internal sealed class AccessGate(HttpSettings settings, TimeProvider time, ILogger log)
{
    public const int RequestBurst = 200;
    public const int GuessBurst = 5;

    private readonly Lock _counting = new();
    private readonly AddressRateLimit _requests = new(RequestBurst, TimeSpan.FromMilliseconds(20), time);
    private readonly AddressRateLimit _guesses = new(GuessBurst, TimeSpan.FromSeconds(5), time);
    private readonly AddressRateLimit _warnings = new(1, TimeSpan.FromMinutes(10), time);
    private readonly BasicPassword? _password = settings.Password is { } password ? new(password) : null;

    /// <returns>Null if the request may pass.</returns>
    public HttpReply? Refuse(HttpContext context) =>
        RefuseOtherSites(context.Request) ?? RefuseClient(context) ?? RefuseChanges(context);

    private static HttpReply? RefuseChanges(HttpContext context)
    {
        if (HttpMethods.IsGet(context.Request.Method) || HttpMethods.IsHead(context.Request.Method))
        {
            return null;
        }

        context.Response.Headers.Allow = "GET, HEAD";
        return HttpReply.Error(
            StatusCodes.Status405MethodNotAllowed,
            "This server only reads. Commands go through MQTT, Modbus TCP or gateway write."
        );
    }

    private static bool IsLoopbackName(string host) =>
        host.Equals("localhost", StringComparison.OrdinalIgnoreCase)
        || (IPAddress.TryParse(host, out var address) && IPAddress.IsLoopback(address));

    // A page of another site can make a browser call a loopback address, and read the answer by pointing its own name
    // there.
    private HttpReply? RefuseOtherSites(HttpRequest request)
    {
        if (settings.IsLoopback && !IsLoopbackName(new HostString(request.Headers.Host.ToString()).Host))
        {
            return HttpReply.Error(
                StatusCodes.Status421MisdirectedRequest,
                "On loopback the Host header must be localhost, 127.0.0.1 or [::1]."
            );
        }

        var isLink = request.Path == "/" && request.Headers["Sec-Fetch-Dest"] == "document";
        var isFromOtherSite = request.Headers["Sec-Fetch-Site"].ToString() is "cross-site" or "same-site";
        if (isFromOtherSite && !isLink)
        {
            return HttpReply.Error(
                StatusCodes.Status403Forbidden,
                "Another site may link to the page, and load nothing from it."
            );
        }

        return null;
    }

    // One lock covers the check and the count, so that guesses sent together gain nothing.
    private HttpReply? RefuseClient(HttpContext context)
    {
        var client = context.Connection.RemoteIpAddress ?? IPAddress.None;
        lock (_counting)
        {
            if (!_requests.TrySpend(client))
            {
                return HttpReply.Error(
                    StatusCodes.Status429TooManyRequests,
                    "Too many requests from this address. The limit is 50 a second."
                );
            }

            if (_guesses.IsSpent(client))
            {
                return HttpReply.Error(
                    StatusCodes.Status429TooManyRequests,
                    "Too many wrong passwords from this address. Try again in 5 seconds."
                );
            }

            var header = context.Request.Headers.Authorization.ToString();
            if (_password is null || _password.IsGivenIn(header))
            {
                return null;
            }

            // A browser's first request has no password, which is no guess.
            if (header.Length > 0)
            {
                CountGuess(client);
            }
        }

        context.Response.Headers.WWWAuthenticate = "Basic realm=\"Gateway\", charset=\"UTF-8\"";
        return HttpReply.Error(
            StatusCodes.Status401Unauthorized,
            "Give the password of the Http section, with any user name."
        );
    }

    private void CountGuess(IPAddress client)
    {
        _guesses.TrySpend(client);
        if (_warnings.TrySpend(client))
        {
            WebLog.WrongPassword(log, client);
        }
    }
}
