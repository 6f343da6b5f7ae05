using System.Net.Sockets;
using System.Text.Json;
using Gateway.Engine.Storage;

namespace Gateway.Control;

/// <summary>One request to the running service, and its replies.</summary>
internal sealed class ControlClient : IDisposable
{
    private const int MaxReplyBytes = 16 * 1024 * 1024;
    private readonly ControlConnection _connection;

    private ControlClient(Socket socket) =>
        _connection = new ControlConnection(new NetworkStream(socket, ownsSocket: true), MaxReplyBytes);

    /// <returns>Null if no service runs on this data folder.</returns>
    /// <exception cref="IOException">This user may not use the socket.</exception>
    public static ControlClient? TryConnect(string dataDirectory)
    {
        if (!Directory.Exists(dataDirectory))
        {
            return null;
        }

        var socket = new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
        try
        {
            using var path = new ShortPath(dataDirectory, ControlConnection.SocketName);
            socket.Connect(new UnixDomainSocketEndPoint(path.Value));
            return new ControlClient(socket);
        }
        catch (SocketException error) when (MeansNoService(error))
        {
            socket.Dispose();
            return null;
        }
        catch (Exception error) when (error is SocketException or IOException)
        {
            socket.Dispose();
            var file = Path.Combine(dataDirectory, ControlConnection.SocketName);
            throw new IOException(
                $"{file} cannot be used. Only root and the service's user and group may. {error.Message}",
                error
            );
        }
    }

    /// <exception cref="IOException">No service runs, or this user may not reach it.</exception>
    public static ControlClient Connect(string dataDirectory) =>
        TryConnect(dataDirectory)
        ?? throw new IOException(
            $"No gateway is running on the data folder {dataDirectory}. Start it, "
                + $"or name its configuration with --config."
        );

    public Task SendAsync(string request, Action<Utf8JsonWriter> writeMembers) =>
        _connection.SendAsync(json =>
        {
            json.WriteString("request", request);
            writeMembers(json);
        });

    /// <returns>The next reply, or null once the service has closed.</returns>
    /// <exception cref="IOException">With the service's message, if it refused the request.</exception>
    public async Task<JsonElement?> ReceiveAsync(CancellationToken cancel)
    {
        try
        {
            var reply = await _connection.ReceiveAsync(cancel);
            if (reply is { } line && line.TryGetProperty(ControlConnection.ErrorMember, out var error))
            {
                throw new IOException(error.ToString());
            }

            return reply;
        }
        catch (InvalidDataException error)
        {
            throw new IOException($"The service's reply cannot be read. {error.Message}", error);
        }
    }

    public void Dispose() => _connection.Dispose();

    // .NET reports a missing socket file as an address that is not available.
    private static bool MeansNoService(SocketException error) =>
        error.SocketErrorCode is SocketError.ConnectionRefused or SocketError.AddressNotAvailable;
}
