using System.Text.Json;

namespace Gateway.Mqtt.Topics;

/// <summary>
/// A message on a device's request topic. It asks to read tags now, to list files, or to fetch one file.
/// </summary>
internal sealed record DeviceRequest
{
    public const int MaxBytes = 32 * 1024;
    private const int MaxIdLength = 128;
    private const string Shape =
        "A request is a JSON object with an optional \"id\" and one of \"tags\": [names], \"files\": true, "
        + "or \"file\": name with an optional \"offset\".";

    public string? Id { get; init; }

    public IReadOnlyList<string>? Tags { get; init; }

    public bool ListsFiles { get; init; }

    public string? File { get; init; }

    public long Offset { get; init; }

    /// <summary>Why it is malformed.</summary>
    public string? Error { get; init; }

    public static DeviceRequest Parse(ReadOnlyMemory<byte> payload)
    {
        var request = new DeviceRequest();
        if (payload.Length > MaxBytes)
        {
            return request with { Error = $"A request may have at most {MaxBytes} bytes." };
        }

        try
        {
            using var document = JsonDocument.Parse(
                payload,
                new JsonDocumentOptions { MaxDepth = 2, AllowDuplicateProperties = false }
            );

            // The id goes first, so that the refusal of another member can carry it.
            var members = document.RootElement.EnumerateObject().OrderBy(member => !member.NameEquals("id"));
            foreach (var member in members)
            {
                request = request.With(member.Name, member.Value);
            }
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException or FormatException)
        {
            return request with { Error = Shape };
        }

        bool[] asked = [request.Tags is not null, request.ListsFiles, request.File is not null];
        var asksForOneThing = asked.Count(isAsked => isAsked) == 1;
        return asksForOneThing ? request : request with { Error = Shape };
    }

    private static List<string> ReadNames(JsonElement array) =>
        [.. array.EnumerateArray().Select(name => name.GetString() ?? "")];

    private DeviceRequest With(string name, JsonElement value) =>
        name switch
        {
            "id" when value.GetString() is { Length: <= MaxIdLength } id => this with { Id = id },
            "tags" when value.GetArrayLength() > 0 => this with { Tags = ReadNames(value) },
            "files" => this with { ListsFiles = value.GetBoolean() },
            "file" => this with { File = value.GetString() },
            "offset" when value.GetInt64() >= 0 => this with { Offset = value.GetInt64() },
            _ => this with { Error = Shape },
        };
}
