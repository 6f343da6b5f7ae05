using System.IO.Compression;
using Gateway.Engine.Delivery;
using Gateway.Engine.Devices;
using Gateway.Model;
using Gateway.Mqtt.Connection;
using Gateway.Mqtt.Platforms;

namespace Gateway.Mqtt.Topics;

/// <param name="MaxBytes">What the broker takes.</param>
/// <param name="PreferredBytes">Past this, a batch of several messages would hold up a result for too long.</param>
internal readonly record struct BatchShape(bool Compress, int MaxBytes, int PreferredBytes);

/// <summary>
/// Turns records into the gateway's own topics and payloads. A platform with others derives from it. Each list holds
/// the messages to send in order, and may be empty. A limit in bytes is on <see cref="Outgoing.PacketBytes"/>.
/// </summary>
internal class JsonEncoder(string prefix)
{
    // The slash and the number of a retained piece.
    private const int PieceSuffixBytes = 7;
    private static readonly string[] Leaves = [.. Enum.GetValues<MessageKind>().Select(Names.Of)];

    public string Prefix => prefix;

    public virtual IReadOnlyList<string> Subscriptions => Inbox.FiltersFor(prefix);

    /// <summary>Also the last message before an orderly end.</summary>
    public virtual Outgoing Will => new($"{prefix}/status", Payloads.Offline, Retain: true);

    public virtual Outgoing? Online => new($"{prefix}/status", Payloads.Online, Retain: true);

    /// <summary>Whether meta and status are repeated for late subscribers, where nothing is retained.</summary>
    public virtual bool RepeatsWithoutRetain => true;

    /// <param name="leaf">Such as "data" or "meta/1".</param>
    public virtual string Topic(string device, string leaf) => $"{prefix}/{device}/{leaf}";

    /// <summary>Brings what arrives into the form of the gateway's own topics. Null ignores it.</summary>
    public virtual Incoming? Translate(Incoming message) => message;

    /// <summary>The command in a platform's own envelope, if the message is one.</summary>
    public virtual PlatformCommand? ReadCommand(Incoming message) => null;

    /// <summary>What goes before everything else on a connection.</summary>
    public virtual List<Outgoing> Greeting(IReadOnlyList<Device> devices) => [];

    public virtual List<Outgoing> Stored(Message message, int maxBytes)
    {
        var topic = Topic(message.Device, Leaves[(int)message.Kind]);
        if (message.Kind == MessageKind.Data)
        {
            return Split(topic, message.Payload, maxBytes);
        }

        return [new(topic, message.Payload)];
    }

    /// <param name="data">Of one device, and at least one.</param>
    public virtual List<Outgoing> Batch(IReadOnlyList<Message> data, BatchShape shape)
    {
        List<Outgoing> batches = [];
        AddBatches(batches, Topic(data[0].Device, "batch"), [.. data.Select(message => message.Payload)], shape);
        return batches;
    }

    public virtual List<Outgoing> Meta(string gateway, Device device, int maxBytes) =>
        Retained(device.Name, "meta", Payloads.Meta(gateway, device), maxBytes);

    public virtual List<Outgoing> State(Message state, int maxBytes) =>
        Retained(state.Device, "state", state.Payload, maxBytes);

    public virtual List<Outgoing> Status(Device device, DeviceStatus status) =>
        [new(Topic(device.Name, "status"), Payloads.Status(status, device.Notices), Retain: true)];

    public virtual List<Outgoing> Response(string device, byte[] payload, int maxBytes) =>
        Split(Topic(device, "response"), payload, maxBytes);

    private static List<Outgoing> Split(string topic, ReadOnlyMemory<byte> payload, int maxBytes)
    {
        var room = maxBytes - Outgoing.Overhead(topic);
        if (payload.Length <= room)
        {
            return [new(topic, payload)];
        }

        return TagSplitter.Split(payload, room).ConvertAll(piece => new Outgoing(topic, piece));
    }

    private static void AddBatches(
        List<Outgoing> batches,
        string topic,
        ReadOnlySpan<ReadOnlyMemory<byte>> payloads,
        BatchShape shape
    )
    {
        var whole = new Outgoing(topic, ToArray(payloads, shape.Compress));
        if (payloads.Length > 1 && whole.PacketBytes > Math.Min(shape.MaxBytes, shape.PreferredBytes))
        {
            AddBatches(batches, topic, payloads[..(payloads.Length / 2)], shape);
            AddBatches(batches, topic, payloads[(payloads.Length / 2)..], shape);
        }
        else if (whole.PacketBytes > shape.MaxBytes)
        {
            var room = shape.MaxBytes - Outgoing.Overhead(topic) - "[]".Length;
            var pieces = TagSplitter.Split(payloads[0], room);
            batches.AddRange(pieces.Select(piece => new Outgoing(topic, ToArray([piece], shape.Compress))));
        }
        else
        {
            batches.Add(whole);
        }
    }

    private static byte[] ToArray(ReadOnlySpan<ReadOnlyMemory<byte>> payloads, bool compress)
    {
        using var array = new MemoryStream();
        foreach (var payload in payloads)
        {
            array.WriteByte(array.Length == 0 ? (byte)'[' : (byte)',');
            array.Write(payload.Span);
        }

        array.WriteByte((byte)']');
        if (!compress)
        {
            return array.ToArray();
        }

        using var packed = new MemoryStream();
        using (var gzip = new GZipStream(packed, CompressionLevel.SmallestSize))
        {
            array.WriteTo(gzip);
        }

        return packed.ToArray();
    }

    private List<Outgoing> Retained(string device, string leaf, ReadOnlyMemory<byte> payload, int maxBytes)
    {
        var whole = new Outgoing(Topic(device, leaf), payload, Retain: true);
        if (whole.PacketBytes <= maxBytes)
        {
            return [whole];
        }

        var pieces = TagSplitter.Split(payload, maxBytes - Outgoing.Overhead(whole.Topic) - PieceSuffixBytes);
        if (pieces.Count == 1)
        {
            return [whole];
        }

        return
        [
            .. pieces.Select((piece, index) => new Outgoing(Topic(device, $"{leaf}/{index + 1}"), piece, Retain: true)),
        ];
    }
}
