using System.Collections.Concurrent;
using System.Runtime.InteropServices;
using System.Text.Json.Nodes;
using Gateway.Engine.Commands;
using Gateway.Engine.Configuration;
using Gateway.Engine.Devices;
using Gateway.Model;

namespace Gateway.Engine.Delivery;

/// <summary>
/// Makes messages, and numbers them with "seq" for each device and kind. The caller keeps the calls for any one topic
/// in order.
/// </summary>
internal sealed class MessageComposer(string gateway, long boot)
{
    private const int MaxDevicesWithOwnNumbers = 2 * SiteReader.MaxDevices;

    // An event's own fields cannot have the names of the members that every event has.
    private static readonly HashSet<string> ReservedNames =
    [
        "gateway",
        "device",
        "boot",
        "seq",
        "time",
        "kind",
        "sourceTime",
    ];
    private readonly ConcurrentDictionary<string, Sequences> _sequences = new();

    // A command can name any device, so past a bound the unknown ones share their numbers.
    private readonly Sequences _unknownDevices = new();

    public string Gateway { get; set; } = gateway;

    public Message Data(string device, DateTimeOffset time, ReadOnlySpan<TagChange> changes) =>
        WithTags(device, ++SequencesOf(device).Data, time, changes);

    public Message State(Device device, List<TagChange> tags)
    {
        var seq = Interlocked.Increment(ref SequencesOf(device.Name).State);
        return WithTags(device.Name, seq, device.LastRead, CollectionsMarshal.AsSpan(tags));
    }

    public Message Result(string device, DateTimeOffset time, CommandResult result)
    {
        var hasRoom = _sequences.Count < MaxDevicesWithOwnNumbers;
        var sequences = hasRoom ? SequencesOf(device) : _sequences.GetValueOrDefault(device, _unknownDevices);
        var json = JsonPayload.Begin();
        result.WriteMembers(json);
        return WithMembers(MessageKind.Result, device, ++sequences.Result, time, JsonPayload.End(json));
    }

    public Message Event(string device, DateTimeOffset time, DeviceEvent deviceEvent)
    {
        var json = JsonPayload.Begin();
        json.WriteString("kind", deviceEvent.Kind);
        if (deviceEvent.SourceTime is { } sourceTime)
        {
            json.WriteString("sourceTime", IsoTime.Format(sourceTime));
        }

        foreach (var (name, value) in deviceEvent.Fields.Where(field => !ReservedNames.Contains(field.Key)))
        {
            json.WritePropertyName(name);
            if (value is null || IsNotFinite(value))
            {
                json.WriteNullValue();
            }
            else
            {
                value.WriteTo(json);
            }
        }

        return WithMembers(MessageKind.Event, device, ++SequencesOf(device).Event, time, JsonPayload.End(json));
    }

    /// <summary>
    /// Takes back the number of the device's latest event, which will not go out, so that no gap shows.
    /// </summary>
    public void Withdraw(Message unsent) => SequencesOf(unsent.Device).Event--;

    // JSON has no NaN or infinity.
    private static bool IsNotFinite(JsonNode node) =>
        node is JsonValue value && value.TryGetValue(out double number) && !double.IsFinite(number);

    private Sequences SequencesOf(string device) => _sequences.GetOrAdd(device, static _ => new Sequences());

    private Message WithTags(string device, long seq, DateTimeOffset time, ReadOnlySpan<TagChange> tags) =>
        Message.FromRecord(MessageKind.Data, device, time, new RecordWriter(Gateway, boot, seq).FinishWithTags(tags));

    private Message WithMembers(MessageKind kind, string device, long seq, DateTimeOffset time, byte[] members) =>
        Message.FromRecord(kind, device, time, new RecordWriter(Gateway, boot, seq).FinishWithMembers(members));

    /// <summary>The last "seq" of each of a device's topics.</summary>
    private sealed class Sequences
    {
        public long Data;
        public long State;
        public long Result;
        public long Event;
    }
}
