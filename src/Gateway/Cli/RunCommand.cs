using System.CommandLine;
using Gateway.Hosting;
using Microsoft.Extensions.Logging;

namespace Gateway.Cli;

internal static class RunCommand
{
    public static Command Create()
    {
        var config = Usage.ConfigOption();
        var logLevel = Usage.ChoiceOption<LogLevel>(
            "--log-level",
            "Replaces Logging:LogLevel:Default. Debug explains what the gateway does, and trace adds every frame."
        );
        var command = Usage.Command(
            "run",
            "Run the service. SIGHUP reloads its configuration.",
            "gateway run --config /etc/gateway/appsettings.json",
            "gateway run --log-level debug"
        );
        command.Add(config);
        command.Add(logLevel);
        command.SetAction(
            async (parsed, stopping) =>
            {
                var file = parsed.GetRequiredValue(config);
                StartupPages.Release();
                await ServiceHost.RunAsync(
                    file,
                    Usage.Load(file),
                    whileRunning: null,
                    parsed.GetValue(logLevel),
                    stopping
                );
                return ExitCode.Success;
            }
        );
        return command;
    }
}
