using Gateway.Testing;

namespace Gateway.Tests.Cli;

public sealed class SimulateCommandTests
{
    private static readonly string Program = GatewayProgram.Path;

    [Fact]
    public async Task Serves_several_models_until_it_is_ended_and_removes_its_link()
    {
        using var folder = new TempFolder();
        var link = folder.Combine("bus");
        using var simulator = new ChildProcess(
            Program,
            ["simulate", "generic", "irz-esp:1", "--link", link, "--baud", "19200", "--fault", "split-reply"]
        );
        await simulator.WaitForLine("Serving");

        var read = await ChildProcess.Run(
            "mbpoll",
            [.. "-m rtu -1 -0 -b 19200 -P none -o 10 -a 2 -r 10".Split(' '), link]
        );
        Assert.Matches(@"\[10\]:\s+1200", read.Output);

        await simulator.Signal("TERM");
        var run = await simulator.WaitForExit();
        Assert.Equal(0, run.ExitCode);
        Assert.Contains("Requests: 1.", run.Output, StringComparison.Ordinal);
        Assert.Empty(Directory.GetFileSystemEntries(folder.Path));
    }

    [Theory]
    [InlineData("emcp", "There is no model \"emcp\"")]
    [InlineData("generic:248", "from 1 to 247")]
    [InlineData("generic:3 irz-esp:3", "both have address 3")]
    [InlineData("micom-p220-iec103 --ascii", "--ascii is for Modbus")]
    [InlineData("generic --fault echo=5", "from 0 to 1")]
    public async Task Bad_usage_names_its_cause(string arguments, string message)
    {
        var run = await ChildProcess.Run(Program, ["simulate", .. arguments.Split(' ')]);
        Assert.Equal(2, run.ExitCode);
        Assert.Contains(message, run.Errors, StringComparison.Ordinal);
    }
}
