using Gateway.Engine.Commands;
using Gateway.Engine.Delivery;
using Gateway.Mqtt.Connection;
using Gateway.Mqtt.Topics;

namespace Gateway.Mqtt.Platforms;

/// <summary>
/// The gateway's own payloads on IoT Hub's one topic for telemetry. The properties type and device stand for the topic.
/// </summary>
internal sealed class IotHubEncoder(string prefix, string deviceId, bool compresses) : JsonEncoder(prefix)
{
    private const string Methods = "$iothub/methods/POST/";
    private const string RequestIdKey = "$rid=";
    private const int MaxRequestIdLength = 128;
    private const string AsJson = "$.ct=application%2Fjson&$.ce=utf-8";
    private const string AsGzip = "$.ct=application%2Fjson&$.ce=gzip";
    private const string Shape = """Expected {"device":"NAME","command":{...}}, and nothing else.""";
    private readonly string _events = $"devices/{deviceId}/messages/events/";
    private readonly string _deviceBound = $"devices/{deviceId}/messages/devicebound/";

    public override IReadOnlyList<string> Subscriptions => [$"{_deviceBound}#", $"{Methods}#"];

    public override Outgoing Will => new($"{_events}{AsJson}&type=status", Payloads.Offline);

    public override Outgoing? Online => Will with { Payload = Payloads.Online };

    public override bool RepeatsWithoutRetain => false;

    public override string Topic(string device, string leaf)
    {
        // A piece has its number in its payload.
        var type = leaf.Split('/')[0];
        var format = compresses && type == "batch" ? AsGzip : AsJson;
        return $"{_events}{format}&type={type}&device={device}";
    }

    public override Incoming? Translate(Incoming message)
    {
        if (!IsDeviceBound(message))
        {
            return null;
        }

        var request = Unwrap(message.Payload, "request");
        if (request is null)
        {
            return null;
        }

        return message with
        {
            Topic = $"{Prefix}/{request.Device}/request",
            Payload = request.Json,
        };
    }

    public override PlatformCommand? ReadCommand(Incoming message)
    {
        if (message.Topic.StartsWith(Methods, StringComparison.Ordinal))
        {
            return ReadMethod(message);
        }

        var isRequest = Translate(message) is not null;
        if (isRequest || !IsDeviceBound(message))
        {
            return null;
        }

        if (Unwrap(message.Payload, "command") is { } command)
        {
            return new PlatformCommand(command.Device, command.Json) { MayHaveQueued = true };
        }

        return PlatformCommand.Unreadable(Shape, result => new($"{_events}{AsJson}&type=result", Encode(result)));
    }

    private static PlatformCommand? ReadMethod(Incoming message)
    {
        if (message.Topic[Methods.Length..].Split("/?", 2) is not [var method, var query])
        {
            return null;
        }

        var requestId = Array.Find(query.Split('&'), pair => pair.StartsWith(RequestIdKey, StringComparison.Ordinal));
        if (requestId is not { Length: <= MaxRequestIdLength })
        {
            return null;
        }

        if (method != PlatformCommand.Method)
        {
            return PlatformCommand.OtherMethod(Answer);
        }

        if (Unwrap(message.Payload, "command") is { } command)
        {
            return new PlatformCommand(command.Device, command.Json) { Answer = Answer };
        }

        return PlatformCommand.Unreadable(Shape, Answer);

        Outgoing Answer(CommandResult result) =>
            new($"$iothub/methods/res/{StatusOf(result)}/?{requestId}", Encode(result));
    }

    private static string StatusOf(CommandResult result) =>
        result.Status switch
        {
            CommandStatus.Rejected => "400",
            CommandStatus.Failed or CommandStatus.Unknown => "500",
            _ => "200",
        };

    private static byte[] Encode(CommandResult result)
    {
        var json = JsonPayload.Begin();
        result.WriteMembers(json);
        return JsonPayload.End(json);
    }

    // The envelope must have exactly "device" and the member. Another member, such as a misplaced dryRun, must not be
    // ignored.
    private static Unwrapped? Unwrap(byte[] payload, string member)
    {
        var envelope = PlatformEnvelope.Parse(payload);
        if (envelope is not { Count: 2, Device: { } device })
        {
            return null;
        }

        var json = envelope.Raw(member);
        return json is null ? null : new Unwrapped(device, json);
    }

    private bool IsDeviceBound(Incoming message) => message.Topic.StartsWith(_deviceBound, StringComparison.Ordinal);

    private sealed record Unwrapped(string Device, byte[] Json);
}
