using System.Globalization;
using System.Text.Json;
using Gateway.Engine.Commands;
using Gateway.Engine.Delivery;
using Gateway.Engine.Devices;
using Gateway.Mqtt.Connection;
using Gateway.Mqtt.Topics;

namespace Gateway.Mqtt.Platforms;

/// <summary>
/// Rewrites the gateway's own messages for ThingsBoard, after they have been split. The gateway's own keys have a dot,
/// which no tag's name has.
/// </summary>
internal sealed class ThingsBoardEncoder(string prefix) : JsonEncoder(prefix)
{
    private const string TelemetryTopic = "v1/gateway/telemetry";
    private const string AttributesTopic = "v1/gateway/attributes";
    private const string RpcTopic = "v1/gateway/rpc";

    // The attributes' keys are longer than the tags' names. Telemetry is always shorter than the message that it is
    // from.
    private const double MetaShare = 0.75;
    private readonly ThingsBoardTelemetry _telemetry = new();

    public override IReadOnlyList<string> Subscriptions => [RpcTopic];

    // An event and not a state: ThingsBoard may never send a will, and nothing would then take "online" back.
    public override Outgoing Will =>
        new("v1/devices/me/telemetry", """{"gateway.event":{"kind":"disconnected"}}"""u8.ToArray());

    public override Outgoing? Online => null;

    public override bool RepeatsWithoutRetain => false;

    public override string Topic(string device, string leaf) =>
        leaf.Split('/')[0] is "meta" or "status" ? AttributesTopic : TelemetryTopic;

    // Telemetry that came first would create the device without its type. An offline device stays connected, since
    // ThingsBoard would otherwise not pass on a stop for it.
    public override List<Outgoing> Greeting(IReadOnlyList<Device> devices) => [.. devices.Select(Connect)];

    public override List<Outgoing> Stored(Message message, int maxBytes) =>
        ToTelemetry(message.Device, message.Kind, base.Stored(message, maxBytes));

    public override List<Outgoing> Batch(IReadOnlyList<Message> data, BatchShape shape) =>
        ToTelemetry(data[0].Device, MessageKind.Data, base.Batch(data, shape));

    public override List<Outgoing> State(Message state, int maxBytes) =>
        ToTelemetry(state.Device, kind: null, base.State(state, maxBytes));

    public override List<Outgoing> Meta(string gateway, Device device, int maxBytes) =>
        [
            Connect(device),
            .. base.Meta(gateway, device, (int)(maxBytes * MetaShare)).Select(piece => ToAttributes(device, piece)),
        ];

    public override List<Outgoing> Status(Device device, DeviceStatus status)
    {
        var payload = Payloads.Status(status, device.Notices);
        var json = JsonPayload.Begin();
        json.WriteStartObject(device.Name);
        json.WritePropertyName("gateway.status");
        json.WriteRawValue(payload);
        json.WriteEndObject();
        return [new(AttributesTopic, JsonPayload.End(json))];
    }

    public override List<Outgoing> Response(string device, byte[] payload, int maxBytes) => [];

    public override Incoming? Translate(Incoming message) => null;

    public override PlatformCommand? ReadCommand(Incoming message)
    {
        if (message.Topic != RpcTopic)
        {
            return null;
        }

        var envelope = PlatformEnvelope.Parse(message.Payload);
        var call = PlatformEnvelope.Parse(envelope?.Raw("data"));
        var device = envelope?.Device;

        // Answers use the same topic, and have no method.
        var method = call?.Text("method");
        if (device is null || call is null || method is null)
        {
            return null;
        }

        if (!long.TryParse(call.Raw("id"), NumberStyles.AllowLeadingSign, CultureInfo.InvariantCulture, out var id))
        {
            return null;
        }

        if (method != PlatformCommand.Method)
        {
            return PlatformCommand.OtherMethod(Answer);
        }

        return new PlatformCommand(device, call.Raw("params") ?? []) { Answer = Answer };

        Outgoing Answer(CommandResult result)
        {
            var json = JsonPayload.Begin();
            json.WriteString("device", device);
            json.WriteNumber("id", id);
            json.WriteStartObject("data");
            result.WriteMembers(json);
            json.WriteEndObject();
            return new Outgoing(RpcTopic, JsonPayload.End(json));
        }
    }

    private static Outgoing Connect(Device device)
    {
        var json = JsonPayload.Begin();
        json.WriteString("device", device.Name);
        json.WriteString("type", device.Settings.Profile.Name);
        return new Outgoing("v1/gateway/connect", JsonPayload.End(json));
    }

    private static Outgoing ToAttributes(Device device, Outgoing piece)
    {
        using var meta = JsonDocument.Parse(piece.Payload);
        var json = JsonPayload.Begin();
        json.WriteStartObject(device.Name);
        json.WriteString("gateway.profile", device.Settings.Profile.Name);
        if (device.Settings.Label is { } label)
        {
            json.WriteString("gateway.label", label);
        }

        foreach (var tag in meta.RootElement.GetProperty("tags").EnumerateObject())
        {
            json.WritePropertyName($"{tag.Name}.meta");
            tag.Value.WriteTo(json);
        }

        json.WriteEndObject();
        return new Outgoing(AttributesTopic, JsonPayload.End(json));
    }

    private List<Outgoing> ToTelemetry(string device, MessageKind? kind, List<Outgoing> pieces)
    {
        List<Outgoing> messages = [];
        foreach (var piece in pieces)
        {
            var payload = _telemetry.Convert(device, kind, piece.Payload);
            if (payload is not null)
            {
                messages.Add(new Outgoing(TelemetryTopic, payload));
            }
        }

        return messages;
    }
}
