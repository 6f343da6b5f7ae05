using System.Net;
using System.Net.Sockets;
using Gateway.Mqtt.Embedded;
using Gateway.Testing;
using Microsoft.Extensions.Time.Testing;

namespace Gateway.Mqtt.Tests;

public sealed class EmbeddedBrokerTests
{
    private const string Topic = "gateway/t/pump/command";

    private readonly int _port = Loopback.FreePort();

    [Theory]
    [InlineData("311")]
    [InlineData("5")]
    public async Task It_serves_values_takes_commands_and_says_offline_at_the_end(string version)
    {
        await using var rig = await new MqttRig().Start(Section());
        using var all = await Subscriber.Start(_port, "#", "-V", version);
        await all.WaitFor("pump/state", state => state["tags.speed.value"] == "7");
        await Mosquitto.Publish(_port, Topic, MqttRig.Command("kept", 3), "-V", version, "-r");
        await Mosquitto.Publish(_port, Topic, MqttRig.Command("plain", 4), "-V", version, "-q", "2");
        Assert.Equal("retained", (await all.WaitFor("pump/result", result => result["id"] == "kept"))["reason"]);
        Assert.Equal("done", (await all.WaitFor("pump/result", result => result["id"] == "plain"))["status"]);
        await all.WaitFor("pump/data", data => data["tags.speed.value"] == "4");

        await rig.Stop();
        await all.WaitFor("t/status", status => status["state"] == "offline");
        Assert.Single(rig.Pump.Writes);
    }

    [Fact]
    public async Task No_client_can_publish_as_the_gateway_or_take_its_place()
    {
        await using var rig = await new MqttRig().Start(Section());
        using var all = await Subscriber.Start(_port, "#", "-i", "gateway");
        var forged = await Mosquitto.Publish(
            _port,
            "gateway/t/pump/state",
            """{"forged":true}""",
            "-r",
            "-V",
            "5",
            "-i",
            "gateway",
            "-u",
            "gateway"
        );
        Assert.Contains("Not authorized", forged.Errors);
        (
            await Subscriber.Start(_port, "x", "--will-topic", Topic, "--will-payload", MqttRig.Command("will", 9))
        ).Dispose();
        await rig.SetSpeed(8);
        await all.WaitFor("pump/data", data => data["tags.speed.value"] == "8");
        await rig.Stop();
        Assert.DoesNotContain(all.Messages, message => message["forged"] is not null || message["id"] == "will");
        Assert.Single(rig.Log.Lines, line => line.Contains("Connected to", StringComparison.Ordinal));
    }

    [Fact]
    public async Task Users_log_in_over_TLS_and_only_commanders_command()
    {
        await using var rig = new MqttRig();
        Certificates.WriteTo(rig.Folder);
        await rig.Start(
            Section(
                """
                "Users": { "screen": { "Password": "look" }, "scada": { "Password": "touch", "Commands": true } },
                "Tls": { "CertificateFile": "broker.crt", "KeyFile": "broker.key" }
                """
            )
        );
        string[] As(params string[] login) => ["--cafile", rig.Folder.Combine("ca.crt"), .. login];
        using var all = await Subscriber.Start(_port, "#", As("-u", "screen", "-P", "look"));
        Assert.NotEqual(0, (await Mosquitto.Publish(_port, Topic, MqttRig.Command("nobody", 1), As())).ExitCode);
        Assert.NotEqual(
            0,
            (
                await Mosquitto.Publish(_port, Topic, MqttRig.Command("guess", 2), As("-u", "scada", "-P", "look"))
            ).ExitCode
        );
        await Mosquitto.Publish(_port, Topic, MqttRig.Command("reader", 3), As("-u", "screen", "-P", "look"));
        await Mosquitto.Publish(_port, Topic, MqttRig.Command("commander", 4), As("-u", "scada", "-P", "touch"));
        await Wait.Until(() => all.On("pump/result").Count == 2, "two results");
        Assert.Equal(
            [("commander", null), ("reader", "not_permitted")],
            all.On("pump/result").Select(result => (result["id"], result["reason"])).Order()
        );
        Assert.Equal([4], Assert.Single(rig.Pump.Writes).Values);
    }

    [Fact]
    public async Task A_taken_port_is_named_and_the_broker_from_before_serves_on()
    {
        using var taken = new TcpListener(IPAddress.Loopback, 0);
        taken.Start();
        await using var rig = await new MqttRig().Start(Section());
        var error = await Assert.ThrowsAsync<IOException>(() => rig.Reload($""" "Listen": "{taken.LocalEndpoint}" """));
        Assert.Contains($"{taken.LocalEndpoint}: another program has that port", error.Message);
        using var all = await Subscriber.Start(_port);
        await all.WaitFor("pump/state");
    }

    [Theory]
    [InlineData((1 << 28) - 1, "over the limit")]
    [InlineData(1 << 28, "not MQTT")]
    public async Task A_client_past_a_limit_is_disconnected_and_others_are_served(int length, string cause)
    {
        await using var rig = await new MqttRig().Start(Section());
        using var client = new TcpClient("127.0.0.1", _port);
        byte[] bytes = [.. Packets.Connect(), .. Packets.PublishHeader(length)];
        await client
            .GetStream()
            .WriteAsync(bytes)
            .AsTask()
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ContinueOnCapturedContext);
        await rig.Logged(cause);
        using var all = await Subscriber.Start(_port);
        await all.WaitFor("pump/state");
    }

    [Fact]
    public async Task A_subscriber_that_acknowledges_nothing_is_disconnected()
    {
        await using var rig = await new MqttRig().Start(Section());
        using var client = new TcpClient("127.0.0.1", _port);
        await client.GetStream().WriteAsync(Packets.Connect());
        await client.GetStream().WriteAsync(Packets.Subscribe("#"));
        await client.GetStream().ReadExactlyAsync(new byte[9]);
        _ = client.GetStream().CopyToAsync(Stream.Null);
        rig.Journal.TryRecord(
            "pump",
            [.. Enumerable.Range(0, 10_100).Select(_ => new Model.DeviceEvent("many", []))],
            null
        );
        await rig.Logged("messages behind");
        await Wait.Until(() => rig.Journal.Outbox.Backlog == 0, "an empty outbox");
    }

    [Fact]
    public async Task A_client_that_pings_slowly_and_reads_nothing_is_disconnected()
    {
        var time = new FakeTimeProvider { AutoAdvanceAmount = TimeSpan.FromSeconds(1) };
        using var guest = new ClientChannel(
            null,
            new MemoryStream([
                .. Packets.Connect(),
                .. Enumerable.Repeat(Packets.PingRequest(), 20_000).SelectMany(ping => ping),
            ]),
            time
        );
        while (await guest.ReceivePacketAsync(default) is not null) { }

        Assert.Equal("it does not read its replies", guest.DisconnectCause);
    }

    private string Section(string more = "") => $""" "Listen": "127.0.0.1:{_port}", "Commands": true, {more}""";
}
