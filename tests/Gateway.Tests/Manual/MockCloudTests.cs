using Gateway.Testing;

namespace Gateway.Tests.Manual;

/// <summary>Follows "Try it without an account" of the page on cloud platforms.</summary>
public sealed class MockCloudTests
{
    private static readonly string Script = Repository.PathOf("tests/mock-cloud");

    [Theory]
    [InlineData("aws")]
    [InlineData("azure-event-grid")]
    [InlineData("azure-iot-hub")]
    [InlineData("thingsboard")]
    public async Task The_gateway_logs_in_with_the_written_configuration_and_answers_the_printed_command(
        string platform
    )
    {
        using var folder = new TempFolder();
        using var mock = new ChildProcess(Script, [platform, $"{Loopback.FreePort()}", folder.Path]);
        await mock.WaitForLine("listening");
        var command = await mock.WaitForLine("try-1");

        using var gateway = await GatewayProgram.Serve(folder.Combine("mock-cloud/appsettings.json"));
        await mock.WaitForLine("subscribe");
        await mock.Input.WriteLineAsync("a line that is not JSON");
        await mock.Input.WriteLineAsync(command);
        await mock.Input.FlushAsync();

        // No simulator runs, so a command that is understood and permitted gets as far as the missing device.
        await mock.WaitForLine("device_offline");
        Assert.DoesNotContain("breach", mock.Output);
    }

    [Theory]
    [InlineData("google", "18883", "Usage:")]
    [InlineData("aws", "70000", "from 1 to 65535")]
    public async Task A_wrong_argument_is_explained(string platform, string port, string message)
    {
        var run = await ChildProcess.Run(Script, platform, port);

        Assert.Equal(2, run.ExitCode);
        Assert.Contains(message, run.Errors);
    }
}
