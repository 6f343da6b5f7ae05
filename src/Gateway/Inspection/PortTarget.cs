using System.CommandLine;
using Gateway.Cli;
using Gateway.Drivers;
using Gateway.Model;
using Gateway.Serial;

namespace Gateway.Inspection;

/// <summary>The options that name a device which no configuration has yet.</summary>
internal sealed class PortTarget
{
    public const string DeviceName = "device";
    private readonly Option<string> _port = new("--port")
    {
        Description = "Read a device that is not configured, on this free port.",
        HelpName = "PORT",
    };
    private readonly Option<int?> _address = new("--address")
    {
        Description = "With --port: its address, by default 1.",
        HelpName = "N",
    };
    private readonly Option<string> _profile = new("--profile")
    {
        Description = "With --port: its profile's name or file. --raw needs none.",
        HelpName = "NAME",
    };
    private readonly Option<int?> _baud = new("--baud")
    {
        Description = "With --port: by default 9600.",
        HelpName = "RATE",
    };
    private readonly Option<string> _format = new("--format")
    {
        Description = "With --port: by default 8N1, or 8E1 for IEC.",
        HelpName = "FORMAT",
    };
    private readonly Option<int?> _timeout = new("--timeout-ms")
    {
        Description = "With --port: by default 500.",
        HelpName = "MS",
    };
    private readonly Option<bool> _ascii = new("--ascii") { Description = "With --port: speak Modbus ASCII." };
    private readonly Option<bool> _modbusTcp = new("--modbus-tcp")
    {
        Description = "With --port tcp://host:port: speak Modbus TCP.",
    };
    private readonly Option<bool> _rs485 = new("--rs485")
    {
        Description = "With --port: have the kernel switch the transceiver.",
    };

    public Option[] Options => [_port, _address, _profile, _baud, _format, _timeout, _ascii, _modbusTcp, _rs485];

    public bool IsGiven(ParseResult parsed) =>
        parsed.GetValue(_port) is not null
        || (
            Array.Find(Options, option => parsed.GetResult(option) is { Implicit: false }) is { } stray
                ? throw new UsageException($"{stray.Name} goes with --port.")
                : false
        );

    public (LineSettings Line, DeviceSettings Device) Read(ParseResult parsed, string configFile, AddressRange? raw)
    {
        var profile =
            parsed.GetValue(_profile) is { } name ? Usage.FindProfile(name, configFile)
            : raw is { } range
                ? new Profile(
                    "raw",
                    ProfileProtocol.Modbus,
                    [
                        new TagDefinition(
                            0,
                            "first",
                            new TagLayout(TagType.Bool) { Table = range.Table, Address = range.Address }
                        ),
                    ]
                )
            : throw new UsageException("With --port, give --profile or --raw.");
        var protocol = profile.Protocol switch
        {
            _ when !DriverCatalog.Knows(profile) => throw new UsageException(
                $"Profile {profile.Name} names the driver \"{profile.Driver}\", which does not exist."
            ),
            ProfileProtocol.Modbus when parsed.GetValue(_modbusTcp) => LineProtocol.ModbusTcp,
            _ when parsed.GetValue(_modbusTcp) => throw new UsageException("--modbus-tcp needs a Modbus profile."),
            ProfileProtocol.Modbus => parsed.GetValue(_ascii) ? LineProtocol.ModbusAscii : LineProtocol.ModbusRtu,
            ProfileProtocol.Iec101 => LineProtocol.Iec101,
            _ => LineProtocol.Iec103,
        };
        var port = ReadPort(parsed, protocol);
        var address = ReadAddress(parsed, protocol);
        return (
            new LineSettings("port", protocol, port),
            new DeviceSettings(DeviceName, "port", address, profile)
            {
                Timeout = PortOptions.Timeout(parsed.GetValue(_timeout) ?? 500),
                Gap = profile.Modbus.Gap,
                Parameters = profile
                    .Parameters.Where(parameter => !parameter.IsSecret)
                    .ToDictionary(parameter => parameter.Name, parameter => parameter.Default),
            }
        );
    }

    private PortSettings ReadPort(ParseResult parsed, LineProtocol protocol)
    {
        if (protocol == LineProtocol.ModbusTcp)
        {
            PortOptions.RefuseSerialOptions(parsed, _baud, _format, _ascii, _rs485);
            return PortSettings.ForNetwork(PortOptions.TcpAddress(parsed.GetRequiredValue(_port)));
        }

        var format = parsed.GetValue(_format) is { } text
            ? PortOptions.Format(text)
            : LineSettings.DefaultFormat(protocol);
        return new PortSettings(
            parsed.GetRequiredValue(_port),
            PortOptions.Baud(parsed.GetValue(_baud) ?? 9600),
            format
        )
        {
            Rs485 = parsed.GetValue(_rs485),
        };
    }

    private int ReadAddress(ParseResult parsed, LineProtocol protocol)
    {
        var (least, most) = PortOptions.AddressLimits(protocol);
        var address = parsed.GetValue(_address) ?? 1;
        if (address < least || address > most)
        {
            throw new UsageException($"--address must be from {least} to {most}.");
        }

        return address;
    }
}
