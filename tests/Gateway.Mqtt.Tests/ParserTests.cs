using System.Text;
using Gateway.Engine.Configuration;
using Gateway.Model;
using Gateway.Mqtt.Connection;
using Gateway.Mqtt.Topics;
using Gateway.Testing;
using MQTTnet.Formatter;
using MQTTnet.Packets;

namespace Gateway.Mqtt.Tests;

public sealed class ParserTests : IDisposable
{
    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void Without_the_section_the_embedded_broker_is_on_loopback_and_takes_no_commands()
    {
        var settings = MqttSettings.Read(null, Site());
        Assert.Equal(
            ("gateway/plant1", false, "127.0.0.1:1883"),
            (settings.Prefix, settings.Commands, settings.Embedded!.Listen.ToString())
        );
    }

    [Fact]
    public void Brokers_get_their_usual_ports_and_the_same_text_gives_equal_settings()
    {
        const string Text = """{ "Broker": ["mqtt://a.invalid", "mqtts://[::1]"], "Username": "u", "Password": "p" }""";
        var settings = Read(Text, out var problems);
        Assert.Equal("", problems);
        Assert.Equal(
            ["mqtt://a.invalid:1883", "mqtts://[::1]:8883"],
            settings.Client.Brokers.Items.Select(broker => broker.ToString())
        );
        Assert.Equal(settings, Read(Text, out _));
        Assert.NotEqual(settings, Read(Text.Replace("\"p\"", "\"q\"", StringComparison.Ordinal), out _));
    }

    [Theory]
    [InlineData("""{ "Brokre": "mqtt://a.invalid" }""", "Did you mean \"Broker\"")]
    [InlineData("""{ "Broker": "mqtt://u:s3cret@a.invalid" }""", "go in Username and Password")]
    [InlineData("""{ "Broker": "http://a.invalid" }""", "Expected mqtt://")]
    [InlineData("""{ "Broker": "mqtt://a.invalid/mqtt" }""", "Expected mqtt://")]
    [InlineData("""{ "Broker": "wss://u:s3cret@a.invalid/mqtt" }""", "go in Username and Password")]
    [InlineData("""{ "Broker": "ws://a.invalid", "Proxy": { "Url": "http://u:s3cret@p.invalid" } }""", "http://host")]
    [InlineData("""{ "Broker": "ws://a.invalid", "Proxy": { "Password": "s3cret" } }""", "\"Url\" is missing")]
    [InlineData("""{ "Broker": "mqtts://a.invalid", "Tls": { "Alpn": "" } }""", "a protocol's name")]
    [InlineData("""{ "Proxy": { "Url": "http://p.invalid" } }""", "for an outside broker")]
    [InlineData("""{ "Broker": [] }""", "from 1 to 16")]
    [InlineData("""{ "Broker": "mqtt://a.invalid", "Password": "s3cret" }""", "needs a Username")]
    [InlineData("""{ "Broker": "mqtt://a.invalid", "Tls": { "CaFile": "ca.crt" } }""", "No broker uses TLS")]
    [InlineData("""{ "Broker": "mqtts://a.invalid", "Tls": { "CaFile": "ca.key" } }""", "PEM certificates")]
    [InlineData(
        """{ "Broker": "mqtts://a.invalid", "Tls": { "CertificateFile": "box.crt", "KeyFile": "ca.key" } }""",
        "belong together"
    )]
    [InlineData(
        """{ "Broker": "mqtts://a.invalid", "Tls": { "CertificateFile": "box.crt" } }""",
        "\"KeyFile\" is missing"
    )]
    [InlineData("""{ "Broker": "mqtt://a.invalid", "Users": {} }""", "for the embedded broker")]
    [InlineData("""{ "Password": "s3cret" }""", "for an outside broker")]
    [InlineData("""{ "Listen": "0.0.0.0:1883" }""", "needs Users")]
    [InlineData("""{ "Users": { "a": { "Password": "" } } }""", "not empty")]
    [InlineData("""{ "Prefix": "a/#" }""", "no + or #")]
    public void A_mistake_is_named_and_no_secret_is_shown(string json, string message)
    {
        Certificates.WriteTo(_folder);
        Read(json, out var problems);
        Assert.Contains(message, problems);
        Assert.DoesNotContain("s3cret", problems);
    }

    [Fact]
    public void Mutations_of_the_section_never_throw() =>
        Mutations.Run(
            [
                """
                {"Broker":["mqtt://a:1","mqtts://[::1]"],"Username":"u","Password":"p",
                 "Version":"3.1.1","KeepAliveSeconds":5,"Tls":{"Verify":false}}
                """u8.ToArray(),
                """
                {"Listen":"10.0.0.1:1883","Prefix":"a/b","Commands":true,"Users":{"a":{"Password":"x","Commands":true}}}
                """u8.ToArray(),
            ],
            input => MqttSettings.Read(DocumentParser.Parse(input, "test.json", new Problems()), Site())
        );

    [Fact]
    public void Mutations_of_a_request_ask_for_one_thing_or_are_malformed() =>
        Mutations.Run(
            [
                """{"id":"a","tags":["x","y"]}"""u8.ToArray(),
                """{"files":true}"""u8.ToArray(),
                """{"id":"é","file":"a.cfg","offset":12}"""u8.ToArray(),
            ],
            input =>
                Assert.True(
                    DeviceRequest.Parse(input)
                        is { Error: not null }
                            or { Tags.Count: > 0, File: null }
                            or { ListsFiles: true, File: null }
                            or { File: not null, Offset: >= 0 }
                )
        );

    [Fact]
    public void Mutations_of_a_stream_give_packets_or_an_IO_error() =>
        Mutations.Run(
            [
                [
                    .. Packets.Connect(),
                    .. Packets.Subscribe("#"),
                    .. Packets.PublishAtLeastOnce("a", id: 7, [.. "x"u8]),
                ],
                [
                    .. Packets.Connect(Packets.Version5),
                    .. Packets.Publish("a", [.. "x"u8], Packets.Version5),
                    .. Packets.Disconnect(),
                ],
            ],
            input =>
                Assert.True(Record.Exception(() => ReadAll(input, MqttProtocolVersion.Unknown)) is null or IOException)
        );

    [Fact]
    public void A_message_of_any_length_is_read_whole_or_cut_and_the_next_one_follows()
    {
        var random = new Random(1);
        int[] edges = [0, 124, 125, 4090, 16380, 16381, 262_141, 262_142, 700_000];
        foreach (var length in edges.Concat(Enumerable.Range(0, 50).Select(_ => random.Next(20_000))))
        {
            var payload = new byte[length];
            random.NextBytes(payload);
            byte[] bytes = [.. Packets.Publish("a", payload), .. Packets.PingResponse()];
            var packets = ReadAll(bytes, MqttProtocolVersion.V311);
            Assert.True(
                payload
                    .AsSpan(0, Math.Min(length, 262_141))
                    .SequenceEqual(Assert.IsType<MqttPublishPacket>(packets[0]).Payload.FirstSpan)
            );
            Assert.IsType<MqttPingRespPacket>(packets[1]);
        }
    }

    // Every read of a memory stream ends at once.
    private static List<MqttPacket> ReadAll(byte[] bytes, MqttProtocolVersion version)
    {
        using var channel = new SocketChannel(null, new MemoryStream(bytes), version);
        List<MqttPacket> packets = [];
        while (channel.ReceivePacketAsync(default).GetAwaiter().GetResult() is { } packet)
        {
            packets.Add(packet);
        }

        return packets;
    }

    private SiteSettings Site() => new("plant1", _folder.Path, _folder.Path, [], []);

    private MqttSettings Read(string json, out string reported)
    {
        var problems = new Problems();
        var settings = MqttSettings.Read(
            DocumentParser.Parse(Encoding.UTF8.GetBytes(json), "test.json", problems),
            Site()
        );
        reported = problems.ToString();
        return settings;
    }
}
