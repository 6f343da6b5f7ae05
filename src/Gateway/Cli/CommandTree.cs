using System.CommandLine;

namespace Gateway.Cli;

/// <summary>The commands of the program.</summary>
internal static class CommandTree
{
    public static RootCommand Create() =>
        new(
            "Polls Modbus RTU/ASCII/TCP and IEC 60870-5-101/103/104 devices, "
                + "and serves their values over MQTT, Modbus TCP and IEC 104."
        )
        {
            RunCommand.Create(),
            DemoCommand.Create(),
            CheckCommand.Create(),
            ReloadCommand.Create(),
            WriteCommand.Create(),
            AuditCommand.Create(),
            ProfilesCommand.Create(),
            ImportCommand.Create(),
            ScanCommand.Create(),
            ReadCommand.Create(),
            VerifyCommand.Create(),
            TraceCommand.Create(),
            MapCommand.Create(),
            SimulateCommand.Create(),
        };
}
