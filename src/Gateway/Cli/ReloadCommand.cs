using System.CommandLine;
using Gateway.Control;

namespace Gateway.Cli;

internal static class ReloadCommand
{
    public static Command Create()
    {
        var config = Usage.ConfigOption();
        var command = Usage.Command(
            "reload",
            "Have the running service read its configuration again. Fails unless it applied all of it.",
            "gateway reload --config /etc/gateway/appsettings.json"
        );
        command.Add(config);
        command.SetAction(
            async (parsed, stopping) =>
            {
                using var client = ControlClient.Connect(Usage.DataDirectory(parsed.GetRequiredValue(config)));
                await client.SendAsync(ReloadHandler.Name, _ => { });
                if (await client.ReceiveAsync(stopping) is null)
                {
                    throw new IOException("The service stopped before it had reloaded.");
                }

                Console.WriteLine("The configuration is reloaded.");
                return ExitCode.Success;
            }
        );
        return command;
    }
}
