using Gateway.Testing;

namespace Gateway.Mqtt.Tests;

public sealed class DebugLogTests
{
    [Fact]
    public async Task The_log_follows_a_connection_from_its_log_in_to_its_retry_and_shows_no_secret()
    {
        using var broker = await Mosquitto.Run();
        using var all = await broker.Subscribe();
        var section = MqttRig.Section(broker, """ "Username": "s3cret-token", "Password": "s3cret" """);
        await using var rig = await new MqttRig().Start(section);
        await all.WaitFor("t/status");
        await broker.Publish("gateway/t/a\u202Eb/command", "s3cret");
        await WaitForDebug(rig, "delivers");
        await broker.Stop();
        await WaitForDebug(rig, "The next attempt to connect is in");

        string[] steps =
        [
            "dials",
            "is open: TCP",
            "logs in .* with a user name and a password",
            @"a window of \d+ messages",
            "grants the subscription",
            @"delivers 6 bytes on gateway/t/a\\u202Eb/command",
            "has ended after",
            "The next attempt",
        ];
        Assert.Matches($"(?s){string.Join(".*", steps)}", string.Join('\n', rig.DebugLines));
        Assert.DoesNotContain("s3cret", rig.Log.ToString());
    }

    [Fact]
    public async Task The_log_follows_a_client_of_the_embedded_broker_and_shows_no_secret()
    {
        var port = Loopback.FreePort();
        await using var rig = await new MqttRig().Start(
            $$""" "Listen": "127.0.0.1:{{port}}", "Users": { "screen": { "Password": "s3cret" } } """
        );

        // A password that was typed where the name belongs.
        await Mosquitto.Publish(port, "other", "x", "-u", "s3cret", "-P", "screen");
        await Mosquitto.Publish(port, "other", "x", "-u", "screen", "-P", "s3cret");

        await WaitForDebug(rig, "is logged in as \"screen\" (may command: False)");
        await WaitForDebug(rig, "may not publish on other");
        await WaitForDebug(rig, "has left the embedded broker");
        Assert.DoesNotContain("s3cret", rig.Log.ToString());
    }

    private static Task WaitForDebug(MqttRig rig, string text) =>
        Wait.Until(() => rig.DebugLines.Any(line => line.Contains(text, StringComparison.Ordinal)), text);
}
