using System.Buffers;
using System.IO.Pipelines;
using System.Net.Sockets;
using System.Text.Json;
using Gateway.Serial;

namespace Gateway.Control;

/// <summary>Either end of the control socket: JSON objects, one to a line.</summary>
internal sealed class ControlConnection : IDisposable
{
    public const string SocketName = "control.sock";
    public const string ErrorMember = "error";
    private const int MaxDepth = 16;
    private readonly NetworkStream _stream;
    private readonly PipeReader _reader;
    private readonly int _maxLine;

    /// <param name="stream">It owns its socket.</param>
    /// <param name="maxLine">The most bytes that it takes in one line.</param>
    public ControlConnection(NetworkStream stream, int maxLine)
    {
        _stream = stream;
        _maxLine = maxLine;
        _reader = PipeReader.Create(_stream);
    }

    /// <summary>
    /// The earliest timestamp at which the first byte can have arrived. Only the service's end knows it.
    /// </summary>
    public long? FirstArrivedAt { get; private set; }

    /// <summary>False if the other end has only shut down its sending side.</summary>
    public bool HasPeerLeft() => SocketState.HasPeerLeft(_stream.Socket);

    public async Task SendAsync(Action<Utf8JsonWriter> writeMembers)
    {
        var line = new ArrayBufferWriter<byte>();
        using (var json = new Utf8JsonWriter(line))
        {
            json.WriteStartObject();
            writeMembers(json);
            json.WriteEndObject();
        }

        line.Write("\n"u8);
        await _stream.WriteAsync(line.WrittenMemory);
    }

    public Task SendErrorAsync(string message) => SendAsync(json => json.WriteString(ErrorMember, message));

    /// <returns>Null once the other end has closed.</returns>
    /// <exception cref="InvalidDataException">The line is too long, or not an object.</exception>
    public async Task<JsonElement?> ReceiveAsync(CancellationToken cancel)
    {
        while (true)
        {
            var read = await _reader.ReadAsync(cancel);
            FirstArrivedAt ??= (_stream as ArrivalStream)?.ArrivedAt;
            var end = read.Buffer.PositionOf((byte)'\n');
            var line = read.Buffer.Slice(0, end ?? read.Buffer.End);
            if (line.Length > _maxLine)
            {
                throw new InvalidDataException($"The line is longer than {_maxLine} bytes.");
            }

            if (end is { } newline)
            {
                var bytes = line.ToArray();
                _reader.AdvanceTo(read.Buffer.GetPosition(1, newline));
                return Parse(bytes);
            }

            _reader.AdvanceTo(read.Buffer.Start, read.Buffer.End);
            if (read.IsCompleted)
            {
                return null;
            }
        }
    }

    public void Dispose() => _stream.Dispose();

    /// <summary>Every name and text in the result can be read without an error.</summary>
    internal static JsonElement Parse(byte[] line)
    {
        try
        {
            CheckDepthAndTexts(line);
            var parsed = JsonElement.Parse(line, new JsonDocumentOptions { AllowDuplicateProperties = false });
            if (parsed.ValueKind != JsonValueKind.Object)
            {
                throw new InvalidDataException("The line is not a JSON object.");
            }

            return parsed;
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException)
        {
            throw new InvalidDataException(
                $"The line is not valid JSON in UTF-8, with no key twice and at most {MaxDepth} levels.",
                error
            );
        }
    }

    // JsonElement finds invalid UTF-8 only when a text is read, so each text is read once here.
    private static void CheckDepthAndTexts(byte[] line)
    {
        var reader = new Utf8JsonReader(line, new JsonReaderOptions { MaxDepth = MaxDepth });
        while (reader.Read())
        {
            if (reader.TokenType is JsonTokenType.String or JsonTokenType.PropertyName)
            {
                _ = reader.GetString();
            }
        }
    }
}
