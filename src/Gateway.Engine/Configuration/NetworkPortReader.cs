using Gateway.Drivers;
using Gateway.Model;
using Gateway.Serial;

namespace Gateway.Engine.Configuration;

/// <summary>Reads the port of a line whose protocol is made for TCP.</summary>
internal static class NetworkPortReader
{
    private const int ModbusTcpPort = 502;
    private const int Iec104Port = 2404;
    private static readonly string[] SerialKeys =
    [
        "Baud",
        "Format",
        "Echo",
        "Dtr",
        "Rts",
        "Rs485",
        "Rs485Software",
        "Rs485RtsOnSend",
        "Rs485BeforeMs",
        "Rs485AfterMs",
    ];

    public static PortSettings Read(DocumentNode line, LineProtocol protocol)
    {
        foreach (var key in SerialKeys)
        {
            line[key]?.Report($"{key} is only for a serial line, not for {Names.Of(protocol)}. Remove it.");
        }

        var port = line.Required("Port");
        var text = port?.Text();
        if (text is not null && !PortSettings.IsTcpAddress(text))
        {
            var usualPort = protocol == LineProtocol.ModbusTcp ? ModbusTcpPort : Iec104Port;
            port!.Report($"{Names.Of(protocol)} needs tcp://host:port, such as tcp://192.0.2.7:{usualPort}.");
        }

        return PortSettings.ForNetwork(text ?? line.Key);
    }
}
