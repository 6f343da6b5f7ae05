using System.CommandLine;
using Gateway.Drivers;
using Gateway.Model;
using Gateway.Serial;

namespace Gateway.Cli;

/// <summary>Checks the options of the commands that use a port themselves.</summary>
internal static class PortOptions
{
    private const int MaxTimeoutMs = 60_000;

    public static int Baud(int baud)
    {
        if (baud is < PortSettings.MinBaud or > PortSettings.MaxBaud)
        {
            throw new UsageException($"--baud must be from {PortSettings.MinBaud} to {PortSettings.MaxBaud}.");
        }

        return baud;
    }

    public static SerialFormat Format(string text)
    {
        if (!SerialFormat.TryParse(text, out var format))
        {
            throw new UsageException(
                $"--format {Names.Printable(text)}: give data bits, parity and stop bits, as in 8E1."
            );
        }

        return format;
    }

    public static string TcpAddress(string port)
    {
        if (!PortSettings.IsTcpAddress(port))
        {
            throw new UsageException("A network protocol needs tcp://host:port, such as tcp://192.0.2.7:502.");
        }

        return port;
    }

    public static void RefuseSerialOptions(ParseResult parsed, params Option[] serialOptions)
    {
        foreach (var option in serialOptions)
        {
            if (parsed.GetResult(option) is { Implicit: false })
            {
                throw new UsageException($"{option.Name} is only for a serial line.");
            }
        }
    }

    /// <summary>Modbus TCP has no broadcast address to leave out.</summary>
    public static (int Least, int Most) AddressLimits(LineProtocol? protocol) =>
        protocol switch
        {
            LineProtocol.ModbusTcp => (0, 255),
            LineProtocol.Iec104 => (0, 65534),
            _ => (1, 254),
        };

    public static TimeSpan Timeout(int ms)
    {
        if (ms is < 1 or > MaxTimeoutMs)
        {
            throw new UsageException($"--timeout-ms must be from 1 to {MaxTimeoutMs}.");
        }

        return TimeSpan.FromMilliseconds(ms);
    }
}
