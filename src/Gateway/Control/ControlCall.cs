using System.Text.Json;

namespace Gateway.Control;

/// <summary>Serves one kind of request. The connection closes when it returns.</summary>
/// <param name="ended">Cancelled when the client hangs up or the service stops.</param>
internal delegate Task ControlHandler(ControlCall call, CancellationToken ended);

/// <summary>One request on the control socket, and the way back to its sender.</summary>
/// <param name="user">The user at the other end, as the kernel tells it.</param>
internal sealed class ControlCall(JsonElement request, string user, ControlConnection connection)
{
    public JsonElement Request => request;

    public string User => user;

    /// <summary>The earliest timestamp at which the request can have arrived.</summary>
    public long? ArrivedAt => connection.FirstArrivedAt;

    public bool HasClientLeft() => connection.HasPeerLeft();

    /// <summary>A member of the request that is text, or null.</summary>
    public string? Text(string name)
    {
        var isText = request.TryGetProperty(name, out var member) && member.ValueKind == JsonValueKind.String;
        if (isText)
        {
            return member.GetString();
        }

        return null;
    }

    /// <summary>Whether the request has this member, and it is true.</summary>
    public bool IsTrue(string name) =>
        request.TryGetProperty(name, out var member) && member.ValueKind == JsonValueKind.True;

    /// <summary>Sends one line. It waits for a slow client, so a stream of lines needs its own bounded queue.</summary>
    public Task ReplyAsync(Action<Utf8JsonWriter> writeMembers) => connection.SendAsync(writeMembers);

    /// <summary>The client reports the message and exits with 1.</summary>
    public Task FailAsync(string message) => connection.SendErrorAsync(message);
}
