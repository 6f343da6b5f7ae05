using System.Text;

namespace Gateway.Tests.Safety;

/// <summary>Packets of MQTT 3.1.1, for a client that must send without waiting for any answer.</summary>
internal static class MqttPackets
{
    public const int ConnAckLength = 4;
    private const byte ConnectType = 0x10;
    private const byte PublishType = 0x30;
    private const byte Version311 = 4;
    private const byte CleanSession = 0x02;

    /// <summary>Without a client id or a keep-alive.</summary>
    public static byte[] Connect()
    {
        byte[] noKeepAlive = [0, 0];
        return Packet(ConnectType, [.. Text("MQTT"), Version311, CleanSession, .. noKeepAlive, .. Text("")]);
    }

    /// <summary>At QoS 0.</summary>
    public static byte[] Publish(string topic, byte[] payload) => Packet(PublishType, [.. Text(topic), .. payload]);

    /// <summary>The start of a PUBLISH with the greatest length that MQTT can express.</summary>
    public static byte[] StartOfLongestPublish() => [PublishType, 0xFF, 0xFF, 0xFF, 0x7F];

    // A length of one byte goes up to 127.
    private static byte[] Packet(byte type, byte[] body) => [type, (byte)checked((sbyte)body.Length), .. body];

    private static byte[] Text(string text) => [0, (byte)text.Length, .. Encoding.ASCII.GetBytes(text)];
}
