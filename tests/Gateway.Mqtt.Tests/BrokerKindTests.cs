using System.Net;
using System.Net.Sockets;
using Gateway.Testing;

namespace Gateway.Mqtt.Tests;

public sealed class BrokerKindTests
{
    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    [Trait("FieldFault", "broker speaks only MQTT 3.1.1")]
    public async Task A_broker_that_refuses_version_5_or_hangs_up_on_it_is_spoken_to_in_3_1_1(bool hangsUp)
    {
        using var broker = await Mosquitto.Run();
        using var all = await broker.Subscribe();
        using var front = new TcpListener(IPAddress.Loopback, 0);
        front.Start();
        _ = PassOnlyVersion4(front, broker.Port, hangsUp ? [] : Packets.ConnAck(Packets.UnacceptableVersion));
        await using var rig = await new MqttRig().Start(
            $""" "Broker": "mqtt://{front.LocalEndpoint}", "Commands": true """
        );
        await all.WaitFor("pump/data");
        await broker.Publish("gateway/t/pump/command", MqttRig.Command("a", 5));
        Assert.Equal("done", (await all.WaitFor("pump/result"))["status"]);
        Assert.Contains("with MQTT 3.1.1.", rig.Log.ToString());
    }

    [Theory]
    [InlineData("")]
    [InlineData(""" "Version": "3.1.1" """)]
    [Trait("FieldFault", "broker allows no retained messages")]
    public async Task A_broker_without_retained_messages_gets_every_topic_plainly(string version)
    {
        using var broker = await Mosquitto.Run("retain_available false");
        using var all = await broker.Subscribe();
        await using var rig = await new MqttRig().Start(MqttRig.Section(broker, version));
        await all.WaitFor("pump/meta");
        await all.WaitFor("pump/state", state => state["tags.speed.value"] == "7");
        await all.WaitFor("pump/data");
        Assert.Contains("without retained messages", rig.Log.ToString());
    }

    [Theory]
    [InlineData("5")]
    [InlineData("3.1.1")]
    [Trait("FieldFault", "refused connection")]
    public async Task A_wrong_password_is_no_connection_and_the_right_one_comes_from_a_file(string version)
    {
        await using var rig = new MqttRig();
        var users = rig.Folder.Combine("users");
        await ChildProcess.Run("mosquitto_passwd", "-c", "-b", users, "box", "s3cret-right");
        using var broker = await Mosquitto.Run($"allow_anonymous false\npassword_file {users}");
        using var all = await broker.Subscribe("#", "-u", "box", "-P", "s3cret-right");
        var section = MqttRig.Section(
            broker,
            $""" "Version": "{version}", "Username": "box", "PasswordFile": "password" """
        );
        rig.Folder.Write("password", "s3cret-wrong\n");
        await rig.Start(section);
        await rig.Logged("refused the log-in");
        Assert.NotNull(rig.Service.Fault);

        rig.Folder.Write("password", "s3cret-right\n");
        await rig.Reload(section);
        Assert.Equal("1", (await all.WaitFor("pump/data"))["seq"]);
        Assert.DoesNotContain("s3cret", rig.Log.ToString());
    }

    [Fact]
    [Trait("FieldFault", "refused publish")]
    public async Task Data_that_the_broker_refuses_is_kept_until_it_is_allowed()
    {
        await using var rig = new MqttRig();
        var rules = rig.Folder.Write("acl", "topic read #\ntopic gateway/t/status\n");
        using var broker = await Mosquitto.Run($"acl_file {rules}");
        using var all = await broker.Subscribe();
        await rig.Start(MqttRig.Section(broker));
        await rig.Logged("NotAuthorized");
        await rig.SetSpeed(8);
        await Wait.Until(() => rig.Journal.Outbox.Backlog == 2, "both messages");

        rig.Folder.Write("acl", "topic #\n");
        await broker.Signal("HUP");
        await all.WaitFor("pump/data", data => data["seq"] == "2");
        Assert.Equal("1", all.On("pump/data")[0]["seq"]);
    }

    [Fact]
    [Trait("FieldFault", "exception ends a loop")]
    public async Task A_peer_that_talks_nonsense_shows_as_a_fault_and_the_loop_goes_on()
    {
        using var broker = new Mosquitto();
        await using var rig = await new MqttRig().Start(MqttRig.Section(broker));
        using (var impostor = new TcpListener(IPAddress.Loopback, broker.Port))
        {
            impostor.Start();
            using var client = await impostor.AcceptSocketAsync();
            byte[] nonsense =
            [
                .. Packets.ConnAck(Packets.Accepted, Packets.Version5),
                .. Packets.PublishWithoutTopic(),
            ];
            await client.SendAsync(nonsense);
            await rig.Logged("is not MQTT");
            Assert.NotNull(rig.Service.Fault);
        }

        await broker.Start();
        using var all = await broker.Subscribe();
        await all.WaitFor("pump/state");
    }

    private static async Task PassOnlyVersion4(TcpListener front, int port, byte[] refusal)
    {
        while (true)
        {
            _ = Pass(await front.AcceptTcpClientAsync());
        }

        async Task Pass(TcpClient client)
        {
            using var near = client.GetStream();
            var greeting = new byte[1024];
            var length = await near.ReadAtLeastAsync(greeting, 10);
            if (greeting[greeting.AsSpan().IndexOf("MQTT"u8) + "MQTT".Length] != Packets.Version311)
            {
                await near.WriteAsync(refusal);
                client.Close();
                return;
            }

            using var far = new TcpClient("127.0.0.1", port);
            await far.GetStream().WriteAsync(greeting.AsMemory(0, length));
            await Task.WhenAny(near.CopyToAsync(far.GetStream()), far.GetStream().CopyToAsync(near));
            client.Close();
        }
    }
}
