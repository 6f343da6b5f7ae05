using System.Net.WebSockets;
using System.Text;
using Gateway.Mqtt.Connection;
using Gateway.Testing;

namespace Gateway.Mqtt.Tests;

public sealed class HandshakeTests
{
    // The first byte of a frame, from section 5.2 of RFC 6455.
    private const byte Continuation = 0;
    private const byte Text = 1;
    private const byte Binary = 2;
    private const byte Final = 0x80;

    // The example of RFC 6455.
    private const string Key = "dGhlIHNhbXBsZSBub25jZQ==";
    private const string Accepted = "HTTP/1.1 101 OK\r\nsec-websocket-accept: s3pPLMBiTxaQ9kYGzzhZRbK+xOo=\r\n";

    [Theory]
    [InlineData(Accepted, null)]
    [InlineData(Accepted + "Sec-WebSocket-Protocol: mqtt\r\n", null)]
    [InlineData(Accepted + "Sec-WebSocket-Protocol: chat\r\n", "does not match")]
    [InlineData(Accepted + "Sec-WebSocket-Extensions: permessage-deflate\r\n", "does not match")]
    [InlineData("HTTP/1.1 101 OK\r\nSec-WebSocket-Accept: AAAA\r\n", "does not match")]
    [InlineData("HTTP/1.1 404 Not Found\r\n", "answered 404")]
    [InlineData("SSH-2.0\r\n", "no HTTP answer")]
    public void Only_the_answer_to_our_request_upgrades(string answer, string? expected)
    {
        var fault = WebSocketHandshake.FindFault(HttpHead.Parse(Encoding.ASCII.GetBytes(answer + "\r\n")), Key);

        Assert.Equal(expected is null, fault is null);
        Assert.Contains(expected ?? "", fault ?? "");
    }

    [Fact]
    public void Mutated_answers_pass_only_with_the_right_status_and_key() =>
        Mutations.Run([Encoding.ASCII.GetBytes(Accepted + "\r\n")], bytes =>
        {
            if (WebSocketHandshake.FindFault(HttpHead.Parse(bytes), Key) is null)
            {
                Assert.Matches(
                    @"(?s)^HTTP/1\.[01] 101.*s3pPLMBiTxaQ9kYGzzhZRbK\+xOo=",
                    Encoding.Latin1.GetString(bytes)
                );
            }
        });

    [Fact]
    public async Task Empty_and_fragmented_frames_are_one_run_of_bytes_and_text_is_refused()
    {
        var ping = Packets.PingResponse();
        var frames = new MemoryStream([
            .. Frame(Final | Binary),
            .. Frame(Binary, ping[0]),
            .. Frame(Final | Continuation, ping[1]),
            .. Frame(Final | Text, (byte)'A'),
        ]);
        using var stream = new BinaryFrameStream(WebSocket.CreateFromStream(frames, new WebSocketCreationOptions()));
        var packet = new byte[2];

        await stream.ReadExactlyAsync(packet);

        Assert.Equal(ping, packet);
        await Assert.ThrowsAsync<IOException>(() => stream.ReadExactlyAsync(packet).AsTask());
    }

    private static byte[] Frame(byte kind, params byte[] payload) => [kind, (byte)payload.Length, .. payload];
}
