using Gateway.Testing;

namespace Gateway.Tests.Safety;

public sealed class CommandLineTests
{
    [Fact]
    public async Task Write_selects_operates_and_types_its_value_despite_a_deep_folder_and_a_broken_configuration()
    {
        using var site = await PumpSite.Start(data: new string('д', 100));
        File.WriteAllText(
            site.Config,
            File.ReadAllText(site.Config).Replace("\"Baud\"", "\"Bawd\"", StringComparison.Ordinal)
        );

        var token = (await site.Write("pump", "breaker", "on", "--select")).Output.Split(' ')[^1];
        var operated = await site.Write("pump", "breaker", "on", "--token", token, "--id", "x", "--json");
        await site.Write("pump/baud", "19200");
        await site.Write("pump/note", "1.50");

        Assert.Equal(new ProgramRun(0, """{"id":"x","status":"done"}""", ""), operated);
        Assert.Equal(
            ["6 @0003: 0001", "6 @000D: 0001", "16 @000E: 312E 3530 0000 0000 0000 0000 0000 0000"],
            site.Pump.Writes.Select(write => write.ToString())
        );
        Assert.StartsWith(
            $"{Environment.UserName} (uid ",
            (string?)Assert.Single(await site.Records("--id", "x"))!["peer"]
        );
        Assert.Equal(
            "660",
            (await ChildProcess.Run("stat", "-c", "%a", Path.Combine(site.Data, "control.sock"))).Output
        );
    }

    [Fact]
    public async Task A_repeated_id_is_pointed_out_and_its_JSON_result_stays_the_same()
    {
        using var site = await PumpSite.Start();

        var first = await site.Write("pump/trim", "2", "--id", "x");
        var repeat = await site.Write("pump/trim", "2", "--id", "x");
        var asJson = await site.Write("pump/trim", "2", "--id", "x", "--json");

        Assert.Equal(new ProgramRun(0, "done: pump/trim = 2", ""), first);
        Assert.Equal(
            first with
            {
                Errors = "Note: Nothing was written now. This is the result of the first command with this id.",
            },
            repeat
        );
        Assert.Equal(new ProgramRun(0, """{"id":"x","status":"done"}""", ""), asJson);
        Assert.Single(site.Pump.Writes);
    }

    [Fact]
    public async Task Audit_filters_and_exports_whether_the_service_runs_or_not()
    {
        using var site = await PumpSite.Start();
        await site.Write("pump/trim", "1.5");
        await site.Write("pump/speed", "-10");
        await site.Publish("=cmd|' /C calc'!A0", """ "tag":"mode","value":"@SUM(1,2)\n\u001b[2J" """);

        var table = await site.Audit("--device", "pump", "--last", "2");
        await site.Gateway.Signal("TERM");
        await site.Gateway.WaitForExit();
        var csv = (await site.Audit("--csv", "--device", "pump", "--since", "1h")).Output.Split('\n');

        Assert.Collection(
            table.Output.Split('\n'),
            line => Assert.Matches("^Time +Source +Id +Tag +Old +New +Result +Message$", line),
            line =>
                Assert.Matches(
                    @"Z  command-line .* cli-\w+ +pump/speed +0 +-10 +rejected \(out_of_range\) +speed: -10 is below",
                    line
                ),
            line => Assert.Matches(@"Z  mqtt +=cmd.*A0 +pump/mode +stop +@SUM\(1,2\)\\u000A\\u001B\[2J +rejected", line)
        );
        Assert.Collection(
            csv,
            line =>
                Assert.Equal(
                    "number,time,source,peer,id,device,mode,verdict,status,reason,message,finished,tag,old,value",
                    line
                ),
            line => Assert.Matches(",pump,operate,accepted,done,,,.*Z,trim,0,1.5$", line),
            line => Assert.EndsWith(",speed,0,-10", line),
            line => Assert.Matches(",mqtt,,'=cmd.*,mode,stop,\"'@SUM", line)
        );
        Assert.Equal(
            """[{"tag":"trim","old":0,"value":1.5}]""",
            Assert.Single(await site.Records("--writes"))!["writes"]!.ToJsonString()
        );
        Assert.Empty(await site.Records("--until", "2020-01-01T03:00+03:00"));
        Assert.Single(await site.Records("--source", "command-line", "--tag", "speed", "--since", "2020-01-01"));
    }

    [Theory]
    [InlineData(2, "--status must be one of: rejected, done", "--status", "ok")]
    [InlineData(2, "give a time such as", "--since", "yesterday")]
    [InlineData(2, "not both", "--csv", "--json")]
    [InlineData(1, "There is no audit at", "--last", "5")]
    public async Task Audit_says_what_is_wrong(int exitCode, string message, params string[] arguments)
    {
        using var folder = new TempFolder();

        var run = await GatewayProgram.Run([
            "audit",
            "--config",
            folder.Write("a.json", """{ "Gateway": {} }"""),
            .. arguments,
        ]);

        Assert.Equal((exitCode, ""), (run.ExitCode, run.Output));
        Assert.Contains(message, run.Errors);
    }
}
