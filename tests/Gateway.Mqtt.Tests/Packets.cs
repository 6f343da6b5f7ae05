using System.Text;

namespace Gateway.Mqtt.Tests;

/// <summary>Builds MQTT packets as the OASIS standards lay them out. It shares no code with MQTTnet.</summary>
internal static class Packets
{
    public const byte Version311 = 4;
    public const byte Version5 = 5;
    public const byte Accepted = 0;
    public const byte UnacceptableVersion = 1;

    private const byte CleanSession = 0x02;
    private const byte AtLeastOnce = 1;
    private const byte AtLeastOnceFlag = 0x02;
    private const byte SubscribeFlags = 0x02;
    private const byte NoProperties = 0;

    private enum Kind
    {
        Connect = 1,
        ConnAck = 2,
        Publish = 3,
        Subscribe = 8,
        PingRequest = 12,
        PingResponse = 13,
        Disconnect = 14,
    }

    /// <summary>It has no client id and no keep-alive.</summary>
    public static byte[] Connect(byte version = Version311) =>
        Packet(Kind.Connect, [.. Text("MQTT"), version, CleanSession, .. Word(0), .. Properties(version), .. Text("")]);

    public static byte[] ConnAck(byte code, byte version = Version311) =>
        Packet(Kind.ConnAck, [0, code, .. Properties(version)]);

    public static byte[] Subscribe(string filter) =>
        Packet(Kind.Subscribe, [.. Word(1), .. Text(filter), AtLeastOnce], SubscribeFlags);

    public static byte[] Publish(string topic, byte[] payload, byte version = Version311) =>
        Packet(Kind.Publish, [.. Text(topic), .. Properties(version), .. payload]);

    public static byte[] PublishAtLeastOnce(string topic, int id, byte[] payload) =>
        Packet(Kind.Publish, [.. Text(topic), .. Word(id), .. payload], AtLeastOnceFlag);

    /// <summary>A PUBLISH that ends before its topic's length does.</summary>
    public static byte[] PublishWithoutTopic() => Packet(Kind.Publish, [0xFF]);

    /// <summary>The start of a PUBLISH of that length. MQTT allows up to 2^28 - 1.</summary>
    public static byte[] PublishHeader(int length) => Header(Kind.Publish, length, flags: 0);

    public static byte[] PingRequest() => Packet(Kind.PingRequest, []);

    public static byte[] PingResponse() => Packet(Kind.PingResponse, []);

    public static byte[] Disconnect() => Packet(Kind.Disconnect, []);

    private static byte[] Packet(Kind kind, byte[] body, byte flags = 0) =>
        [.. Header(kind, body.Length, flags), .. body];

    private static byte[] Header(Kind kind, int length, byte flags)
    {
        using var bytes = new MemoryStream();
        using var writer = new BinaryWriter(bytes);
        writer.Write((byte)(((int)kind << 4) | flags));
        writer.Write7BitEncodedInt(length);
        return bytes.ToArray();
    }

    private static byte[] Properties(byte version) => version == Version5 ? [NoProperties] : [];

    private static byte[] Word(int value) => [(byte)(value >> 8), (byte)value];

    private static byte[] Text(string text) => [.. Word(text.Length), .. Encoding.ASCII.GetBytes(text)];
}
