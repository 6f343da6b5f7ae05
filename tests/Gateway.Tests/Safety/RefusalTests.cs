using System.Text.Json.Nodes;
using Gateway.Testing;

namespace Gateway.Tests.Safety;

public sealed class RefusalTests
{
    private static readonly (string Device, string Tag, string Value, string Reason)[] Cases =
    [
        ("nobody", "trim", "1", "unknown_tag"),
        ("pump", "sped", "10", "unknown_tag"),
        ("pump", "oil", "1", "not_permitted"),
        ("pump", "locked", "1", "not_permitted"),
        ("pump", "trim", "\"much\"", "invalid_value"),
        ("pump", "trim", "0.25", "invalid_value"),
        ("pump", "mode", "\"fly\"", "invalid_value"),
        ("pump", "speed", "15", "invalid_value"),
        ("pump", "speed", "-10", "out_of_range"),
        ("pump", "trim", "6553.6", "out_of_range"),
        ("pump", "speed", "100", "interlock"),
        ("pump", "breaker", "\"on\"", "select_required"),
        ("pump", "starter", "true", "rate_limited"),
        ("absent", "trim", "1", "device_offline"),
    ];

    [Fact]
    [Trait("FieldFault", "a retained or queued command comes back")]
    public async Task No_refused_command_from_MQTT_reaches_the_line()
    {
        using var site = await PumpSite.Start();
        Assert.Equal("done", (string?)(await site.Publish("first", """ "tag":"starter","value":true """))["status"]);
        foreach (var (index, (device, tag, value, reason)) in Cases.Index())
        {
            AssertRefused(
                reason,
                await site.Publish($"c-{index}", $$""" "tag":"{{tag}}","value":{{value}} """, device)
            );
        }

        const string Trim = """ "tag":"trim","value":1 """;
        AssertRefused("malformed", await site.Publish("misspelt", $$"""{{Trim}},"dryrun":true"""));
        AssertRefused("malformed", await site.Publish("twice", $$"""{{Trim}},"value":2"""));
        AssertRefused("expired", await site.Publish("late", $$"""{{Trim}},"expires":"2020-01-01T00:00:00Z" """));
        AssertRefused(
            "select_required",
            await site.Publish("forged", """ "tag":"breaker","value":"on","token":"0123" """)
        );
        AssertRefused("id_reused", await site.Publish("first", Trim));
        Assert.Equal("checked", (string?)(await site.Publish("dry", $$"""{{Trim}},"dryRun":true"""))["status"]);

        site.Gateway.Kill();
        await site.Broker.Publish("gateway/site/pump/command", $$"""{"id":"queued",{{Trim}}}""");
        await site.Broker.Publish("gateway/site/pump/command", $$"""{"id":"kept",{{Trim}}}""", "-r");
        await site.Serve();
        AssertRefused("retained", (await site.Results.WaitFor("pump/result", result => result["id"] == "kept")).Json);
        await site.Serve(readOnly: true);
        AssertRefused("not_permitted", await site.Publish("read-only", Trim));
        await site.Serve(mqttCommands: false);
        AssertRefused("not_permitted", await site.Publish("switched-off", Trim));

        Assert.Equal("done: pump/trim = 2", (await site.Write("pump", "trim", "2")).Output);
        Assert.Equal(2, site.WriteFrames);
        Assert.Equal(["6 @0004: 0001", "6 @0007: 0014"], site.Pump.Writes.Select(write => write.ToString()));
    }

    [Fact]
    public async Task No_refused_command_from_the_command_line_reaches_the_line()
    {
        using var site = await PumpSite.Start();
        Assert.Equal(0, (await site.Write("pump/starter", "true", "--id", "first")).ExitCode);
        foreach (var (device, tag, value, reason) in Cases)
        {
            AssertRefused(reason, await site.Write(device, tag, value.Trim('"')));
        }

        AssertRefused("id_reused", await site.Write("pump/trim", "1", "--id", "first"));
        AssertRefused("malformed", await site.Write("pump/trim", "1", "--id", new string('x', 129)));
        var selectedOverMqtt = await site.Publish("s", """ "tag":"breaker","value":"on","select":true """);
        var token = (string)selectedOverMqtt["token"]!;
        AssertRefused("select_required", await site.Write("pump/breaker", "on", "--token", token));
        Assert.Equal(
            new ProgramRun(0, "checked: pump/trim = 1 would pass. Nothing was written.", ""),
            await site.Write("pump/trim", "1", "--dry-run")
        );
        string[][] misuses =
        [
            ["pump/trim", "1", "--dryrun"],
            ["pump/note", "--dryrun"],
            ["pump/trim", "1", "dry-run"],
            ["pump", "trim", "1", "-n"],
        ];
        foreach (var misuse in misuses)
        {
            Assert.Equal(2, (await site.Write(misuse)).ExitCode);
        }

        await site.Serve(readOnly: true);
        AssertRefused("not_permitted", await site.Write("pump/mode", "stop"));
        Assert.Equal(1, site.WriteFrames);
    }

    [Fact]
    public async Task Commands_that_a_silent_line_holds_up_expire_and_are_not_sent_later()
    {
        using var site = await PumpSite.Start();
        await site.Serve(queueMs: 3000);
        var heard = new TaskCompletionSource();
        var release = new TaskCompletionSource();
        site.Pump.AfterWrite = _ =>
        {
            var isFirstWrite = heard.TrySetResult();
            if (isFirstWrite)
            {
                Task.WaitAny([release.Task], Wait.Limit);
            }
        };
        var slow = site.Publish("slow", """ "tag":"mode","value":"stop" """);
        await Wait.Until(() => heard.Task.IsCompleted, "the first write");

        var fromMqtt = site.Publish("held", """ "tag":"trim","value":1 """);
        var fromShell = site.Write("pump/trim", "2");
        await Task.WhenAll(fromMqtt, fromShell);
        release.SetResult();

        AssertRefused("expired", await fromMqtt);
        AssertRefused("expired", await fromShell);
        await slow;
        Assert.Equal(0, (await site.Write("pump/starter", "false")).ExitCode);
        Assert.Equal(2, site.WriteFrames);
    }

    private static void AssertRefused(string reason, JsonNode result) =>
        Assert.Equal($"rejected {reason}", $"{result["status"]} {result["reason"]}");

    private static void AssertRefused(string reason, ProgramRun run)
    {
        Assert.StartsWith($"rejected ({reason}): ", run.Errors);
        Assert.Equal((1, ""), (run.ExitCode, run.Output));
    }
}
