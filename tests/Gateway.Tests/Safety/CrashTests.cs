using Gateway.Testing;

namespace Gateway.Tests.Safety;

public sealed class CrashTests
{
    [Fact]
    public async Task A_kill_between_intent_and_reply_gives_unknown_and_no_second_write()
    {
        using var site = await PumpSite.Start();
        const string Run = """ "tag":"mode","value":"run" """;
        site.Pump.AfterWrite = _ => site.Gateway.Kill();

        await site.Broker.Publish("gateway/site/pump/command", $$"""{"id":"c-17",{{Run}}}""");
        await site.Gateway.WaitForExit();

        var intent = Assert.Single(await site.Records("--id", "c-17"))!;
        Assert.Equal(
            "accepted, , stop, run",
            $"{intent["verdict"]}, {intent["status"]}, {intent["writes"]![0]!["old"]}, {intent["writes"]![0]!["value"]}"
        );
        await site.Serve();
        var reported = await site.Results.WaitFor("pump/result");
        Assert.Equal(("c-17", "unknown", "interrupted"), (reported["id"], reported["status"], reported["reason"]));
        Assert.Equal("unknown", (string?)(await site.Publish("c-17", Run))["status"]);
        Assert.Equal(
            ["accepted", "repeated"],
            (await site.Records("--id", "c-17", "--status", "unknown")).Select(record => (string?)record!["verdict"])
        );
        Assert.Equal(1, site.WriteFrames);
    }

    [Fact]
    public async Task The_command_line_says_how_to_learn_the_result_that_a_kill_took()
    {
        using var site = await PumpSite.Start();
        site.Pump.AfterWrite = _ => site.Gateway.Kill();

        var cut = await site.Write("pump/trim", "1", "--id", "mine");

        Assert.Equal(1, cut.ExitCode);
        Assert.Matches("^unknown: .* --id mine ", cut.Errors);
        Assert.Contains("No gateway is running", (await site.Write("pump/trim", "1")).Errors);
        await site.Serve();
        Assert.StartsWith("unknown (interrupted)", (await site.Write("pump/trim", "1", "--id", "mine")).Errors);
        Assert.Equal(1, site.WriteFrames);
    }

    [Fact]
    public async Task SIGTERM_answers_the_commands_that_await_feedback()
    {
        using var site = await PumpSite.Start();
        var fromMqtt = site.Publish("open", """ "tag":"valve","value":80 """);
        var fromShell = site.Write("pump/valve", "80");
        await Wait.Until(() => site.WriteFrames == 2, "both writes");

        await site.Gateway.Signal("TERM");

        Assert.Equal(0, (await site.Gateway.WaitForExit()).ExitCode);
        Assert.Equal("interrupted", (string?)(await fromMqtt)["reason"]);
        Assert.StartsWith("unknown (interrupted)", (await fromShell).Errors);
        Assert.False(File.Exists(Path.Combine(site.Data, "control.sock")));
        Assert.Equal(2, (await site.Records("--writes", "--status", "unknown")).Count);
    }
}
