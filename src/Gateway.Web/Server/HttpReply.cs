using System.Text.Json;
using Gateway.Engine.Delivery;
using Microsoft.AspNetCore.Http;

namespace Gateway.Web.Server;

/// <summary>
/// A whole answer, made before any of it is sent, so that no slow client holds anything of the engine's.
/// </summary>
internal sealed record HttpReply(string ContentType, ReadOnlyMemory<byte> Body, int Status = StatusCodes.Status200OK)
{
    private const string RetryAfterSeconds = "5";

    /// <summary>Why the request is refused. Null unless <see cref="Error"/> made the reply.</summary>
    public string? Cause { get; private init; }

    public static HttpReply Json(Action<Utf8JsonWriter> writeMembers, int status = StatusCodes.Status200OK)
    {
        var json = JsonPayload.Begin();
        writeMembers(json);
        return new HttpReply("application/json; charset=utf-8", JsonPayload.End(json), status);
    }

    public static HttpReply Error(int status, string message)
    {
        var reply = Json(json => json.WriteString("error", message), status);
        return reply with { Cause = message };
    }

    public async Task SendAsync(HttpResponse response)
    {
        response.StatusCode = Status;
        response.ContentType = ContentType;
        response.ContentLength = Body.Length;
        if (Status == StatusCodes.Status429TooManyRequests)
        {
            response.Headers.RetryAfter = RetryAfterSeconds;
        }

        await response.Body.WriteAsync(Body);
    }
}
