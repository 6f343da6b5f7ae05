using System.Globalization;
using System.Text.Json.Nodes;
using Gateway.Testing;

namespace Gateway.Tests.Soak;

/// <summary>A message that has a boot and a seq.</summary>
/// <param name="Channel">The topic's last level.</param>
internal sealed record NumberedMessage(
    string Device,
    string Channel,
    long Boot,
    long Seq,
    double Time,
    JsonNode Json,
    string Payload
)
{
    public static List<NumberedMessage> All(IEnumerable<MqttMessage> messages) =>
        [.. messages.Select(From).OfType<NumberedMessage>()];

    public static double Seconds(JsonNode time) =>
        History.Seconds(DateTimeOffset.Parse((string)time!, CultureInfo.InvariantCulture));

    /// <summary>The tags that it shows as good.</summary>
    public IEnumerable<(string Tag, JsonNode Reading)> Good =>
        Tags.Where(tag => (string?)tag.Reading["quality"] == "good");

    public IEnumerable<(string Tag, JsonNode Reading)> Tags =>
        Json["tags"]?.AsObject().Select(tag => (tag.Key, tag.Value!)) ?? [];

    public string? this[string member] => Json[member]?.ToString();

    public override string ToString() => $"{Device}/{Channel} boot {Boot} seq {Seq}";

    private static NumberedMessage? From(MqttMessage message)
    {
        if (message.Topic.Split('/') is not [_, _, var device, var channel])
        {
            return null;
        }

        if (channel is not ("data" or "state" or "event" or "result") || message.Payload == "")
        {
            return null;
        }

        var json = message.Json;
        return new NumberedMessage(
            device,
            channel,
            (long)json["boot"]!,
            (long)json["seq"]!,
            Seconds(json["time"]!),
            json,
            message.Payload
        );
    }
}
