using System.Text.Json;

namespace Gateway.Mqtt.Sparkplug;

/// <summary>What a host says of itself on its STATE topic.</summary>
/// <param name="Timestamp">Of the host's connection: its will has the same as its birth.</param>
internal sealed record HostState(bool IsOnline, long Timestamp)
{
    public const int MaxBytes = 1024;
    public const string Example = """{"online":true,"timestamp":1700000000000}""";

    /// <returns>Null unless it is a Sparkplug 3.0 state.</returns>
    public static HostState? Read(byte[] payload)
    {
        if (payload.Length > MaxBytes)
        {
            return null;
        }

        try
        {
            using var document = JsonDocument.Parse(payload, new JsonDocumentOptions { MaxDepth = 4 });
            var root = document.RootElement;
            if (!root.TryGetProperty("online"u8, out var online) || !root.TryGetProperty("timestamp"u8, out var time))
            {
                return null;
            }

            if (!time.TryGetInt64(out var milliseconds))
            {
                return null;
            }

            return new HostState(online.GetBoolean(), milliseconds);
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException)
        {
            return null;
        }
    }
}
