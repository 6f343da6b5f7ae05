using System.Text.Json;
using Gateway.Engine.Delivery;
using Gateway.Model;

namespace Gateway.Mqtt.Platforms;

/// <summary>
/// Turns data, states, events and results into ThingsBoard's timed values. One task at a time uses it.
/// </summary>
internal sealed class ThingsBoardTelemetry
{
    private readonly Dictionary<(string Device, MessageKind Kind), Stamp> _lastStamps = [];

    /// <param name="kind">Null for a state.</param>
    /// <param name="payload">One of the gateway's own messages, or an array of them.</param>
    /// <returns>Null for a message that the disk has damaged.</returns>
    public byte[]? Convert(string device, MessageKind? kind, ReadOnlyMemory<byte> payload)
    {
        try
        {
            using var document = JsonDocument.Parse(payload);
            var root = document.RootElement;
            List<JsonElement> messages = root.ValueKind == JsonValueKind.Array ? [.. root.EnumerateArray()] : [root];
            var json = JsonPayload.Begin();
            json.WriteStartArray(device);
            foreach (var message in messages)
            {
                Write(json, device, kind, message);
            }

            json.WriteEndArray();
            return JsonPayload.End(json);
        }
        catch (Exception error)
            when (error is JsonException or KeyNotFoundException or InvalidOperationException or FormatException)
        {
            return null;
        }
    }

    // ThingsBoard refuses null, and a key that is left out would go on showing its last good value.
    private static void WriteTag(Utf8JsonWriter json, JsonProperty tag)
    {
        var value = tag.Value.GetProperty("value");
        var quality = tag.Value.GetProperty("quality");
        json.WritePropertyName(tag.Name);
        if (quality.ValueEquals("good"))
        {
            value.WriteTo(json);
            return;
        }

        var doubted = value.ValueKind == JsonValueKind.Null ? "" : $" ({value})";
        json.WriteStringValue($"{quality}: {tag.Value.GetProperty("reason")}{doubted}");
    }

    private void Write(Utf8JsonWriter json, string device, MessageKind? kind, JsonElement message)
    {
        var time = message.GetProperty("time").GetDateTimeOffset().ToUnixTimeMilliseconds();
        var sequence = message.GetProperty("seq").GetInt64();
        if (kind is not null)
        {
            time = StampOf(device, kind.Value, sequence, time);
        }

        json.WriteStartObject();
        json.WriteNumber("ts", time);
        json.WriteStartObject("values");
        if (kind is MessageKind.Event or MessageKind.Result)
        {
            json.WritePropertyName($"gateway.{Names.Of(kind.Value)}");
            message.WriteTo(json);
        }
        else
        {
            foreach (var tag in message.GetProperty("tags").EnumerateObject())
            {
                WriteTag(json, tag);
            }
        }

        json.WriteEndObject();
        json.WriteEndObject();
    }

    // ThingsBoard keeps one value for a key and a millisecond, so messages of the same millisecond are moved apart.
    private long StampOf(string device, MessageKind kind, long sequence, long time)
    {
        var given = time;
        if (_lastStamps.TryGetValue((device, kind), out var last) && time >= last.Time && time <= last.Given)
        {
            given = sequence == last.Sequence ? last.Given : last.Given + 1;
        }

        _lastStamps[(device, kind)] = new Stamp(sequence, time, given);
        return given;
    }

    /// <summary>A message's own time, and the time that ThingsBoard was given for it, in milliseconds.</summary>
    private readonly record struct Stamp(long Sequence, long Time, long Given);
}
