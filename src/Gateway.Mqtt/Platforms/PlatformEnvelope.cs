using System.Text.Json;
using Gateway.Model;

namespace Gateway.Mqtt.Platforms;

/// <summary>
/// The members of a JSON object that a platform wraps round a command. Each keeps its exact bytes, so that the strict
/// parser of commands sees what was sent.
/// </summary>
internal sealed class PlatformEnvelope
{
    private readonly Dictionary<string, byte[]> _members = [];
    private readonly Dictionary<string, string> _texts = [];

    public int Count => _members.Count;

    /// <summary>The member "device", if it can be a device's name.</summary>
    public string? Device => Text("device") is { } name && Names.IsValid(name) ? name : null;

    /// <returns>Null unless it is one object, in which no member is given twice.</returns>
    public static PlatformEnvelope? Parse(byte[]? json)
    {
        try
        {
            return json is null ? null : Read(json);
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException)
        {
            return null;
        }
    }

    public byte[]? Raw(string member) => _members.GetValueOrDefault(member);

    public string? Text(string member) => _texts.GetValueOrDefault(member);

    private static PlatformEnvelope? Read(byte[] json)
    {
        var reader = new Utf8JsonReader(json);
        if (!reader.Read() || reader.TokenType != JsonTokenType.StartObject)
        {
            return null;
        }

        var envelope = new PlatformEnvelope();
        while (reader.Read() && reader.TokenType == JsonTokenType.PropertyName)
        {
            var name = reader.GetString()!;
            reader.Read();
            if (reader.TokenType == JsonTokenType.String)
            {
                envelope._texts[name] = reader.GetString()!;
            }

            var start = (int)reader.TokenStartIndex;
            reader.Skip();
            if (!envelope._members.TryAdd(name, json[start..(int)reader.BytesConsumed]))
            {
                return null;
            }
        }

        var hasTrailingContent = reader.Read();
        return hasTrailingContent ? null : envelope;
    }
}
