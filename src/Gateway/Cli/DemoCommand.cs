using System.CommandLine;
using Gateway.Demo;
using Gateway.Hosting;

namespace Gateway.Cli;

internal static class DemoCommand
{
    public static Command Create()
    {
        var mqtt = PortOption("--mqtt-port", "embedded broker", 1883);
        var modbus = PortOption("--modbus-port", "Modbus TCP server", 1502);
        var iec104 = PortOption(
            "--iec104-port",
            "IEC 104 server. If the default is taken, the next free one is used",
            2404
        );
        var http = PortOption("--http-port", "status page", 8080);
        var command = Usage.Command(
            "demo",
            "Run against five simulated devices and the embedded broker, on loopback, and print what to try.",
            "gateway demo --mqtt-port 1884"
        );
        Array.ForEach([mqtt, modbus, iec104, http], command.Add);
        command.SetAction(
            async (parsed, stopping) =>
            {
                DemoPort Port(Option<int> option) => new(option.Name, parsed.GetValue(option));
                var ports = new DemoPorts(Port(mqtt), Port(modbus), Port(http), Port(iec104));
                if (parsed.GetResult(iec104) is not { Implicit: false })
                {
                    ports = ports.WithFreeIec104Port();
                }

                ports.CheckFree();
                using var site = new DemoSite(ports);
                await ServiceHost.RunAsync(
                    site.ConfigFile,
                    Usage.Load(site.ConfigFile),
                    (service, cancel) => DemoScreen.ShowAsync(service.Plant, site.ConfigFile, ports, cancel),
                    stopping
                );
                return ExitCode.Success;
            }
        );
        return command;
    }

    private static Option<int> PortOption(string name, string server, int standard) =>
        new(name)
        {
            Description = $"The port of the {server}.",
            DefaultValueFactory = _ => standard,
            HelpName = "PORT",
        };
}
