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
    private const int DefaultBaud = 9600;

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
        Description = $"With --port: by default {DefaultBaud}.",
        HelpName = "RATE",
    };
    private readonly Option<string> _format = new("--format")
    {
        Description = "With --port: by default 8N1, or 8E1 for IEC.",
        HelpName = "FORMAT",
    };
    private readonly Option<int?> _timeout = new("--timeout-ms")
    {
        Description = "With --port: by default 500, or 2000 for IEC 104.",
        HelpName = "MS",
    };
    private readonly Option<bool> _ascii = new("--ascii") { Description = "With --port: speak Modbus ASCII." };
    private readonly Option<bool> _modbusTcp = new("--modbus-tcp")
    {
        Description = "With --port tcp://host:port: speak Modbus TCP.",
    };
    private readonly Option<bool> _iec104 = new("--iec104")
    {
        Description = "With --port tcp://host:port: speak IEC 104. --address is the common address.",
    };
    private readonly Option<bool> _rs485 = new("--rs485")
    {
        Description = "With --port: have the kernel switch the transceiver.",
    };

    public Option[] Options =>
        [_port, _address, _profile, _baud, _format, _timeout, _ascii, _modbusTcp, _iec104, _rs485];

    /// <exception cref="UsageException">An option that needs --port is given without it.</exception>
    public bool IsGiven(ParseResult parsed)
    {
        if (parsed.GetValue(_port) is not null)
        {
            return true;
        }

        var stray = Array.Find(Options, option => parsed.GetResult(option) is { Implicit: false });
        if (stray is not null)
        {
            throw new UsageException($"{stray.Name} goes with --port.");
        }

        return false;
    }

    public (LineSettings Line, DeviceSettings Device) Read(ParseResult parsed, string configFile, AddressRange? raw)
    {
        var profile = ReadProfile(parsed, configFile, raw);
        var protocol = ReadProtocol(parsed, profile);
        var port = ReadPort(parsed, protocol);
        var address = ReadAddress(parsed, protocol);
        var defaultTimeoutMs = (int)LineSettings.DefaultTimeout(protocol).TotalMilliseconds;
        return (
            new LineSettings("port", protocol, port),
            new DeviceSettings(DeviceName, "port", address, profile)
            {
                Timeout = PortOptions.Timeout(parsed.GetValue(_timeout) ?? defaultTimeoutMs),
                Gap = profile.Modbus.Gap,
                Parameters = profile
                    .Parameters.Where(parameter => !parameter.IsSecret)
                    .ToDictionary(parameter => parameter.Name, parameter => parameter.Default),
            }
        );
    }

    // A device is online only once a poll is answered, so even a raw read needs a profile with one tag.
    private static Profile ProfileForRawRead(AddressRange range)
    {
        var layout = new TagLayout(TagType.Bool) { Table = range.Table, Address = range.Address };
        return new Profile("raw", ProfileProtocol.Modbus, [new TagDefinition(0, "first", layout)]);
    }

    private Profile ReadProfile(ParseResult parsed, string configFile, AddressRange? raw)
    {
        var name = parsed.GetValue(_profile);
        if (name is null)
        {
            return ProfileForRawRead(raw ?? throw new UsageException("With --port, give --profile or --raw."));
        }

        var profile = Usage.FindProfile(name, configFile);
        if (!DriverCatalog.Knows(profile))
        {
            throw new UsageException(
                $"Profile {profile.Name} names the driver \"{profile.Driver}\", which does not exist."
            );
        }

        return profile;
    }

    private LineProtocol ReadProtocol(ParseResult parsed, Profile profile)
    {
        var isModbusTcp = parsed.GetValue(_modbusTcp);
        if (isModbusTcp && profile.Protocol != ProfileProtocol.Modbus)
        {
            throw new UsageException("--modbus-tcp needs a Modbus profile.");
        }

        var isIec104 = parsed.GetValue(_iec104);
        if (isIec104 && profile.Protocol != ProfileProtocol.Iec101)
        {
            throw new UsageException("--iec104 needs an iec101 profile.");
        }

        return profile.Protocol switch
        {
            ProfileProtocol.Modbus when isModbusTcp => LineProtocol.ModbusTcp,
            ProfileProtocol.Modbus when parsed.GetValue(_ascii) => LineProtocol.ModbusAscii,
            ProfileProtocol.Modbus => LineProtocol.ModbusRtu,
            ProfileProtocol.Iec101 when isIec104 => LineProtocol.Iec104,
            ProfileProtocol.Iec101 => LineProtocol.Iec101,
            _ => LineProtocol.Iec103,
        };
    }

    private PortSettings ReadPort(ParseResult parsed, LineProtocol protocol)
    {
        if (protocol is LineProtocol.ModbusTcp or LineProtocol.Iec104)
        {
            PortOptions.RefuseSerialOptions(parsed, _baud, _format, _ascii, _rs485);
            return PortSettings.ForNetwork(PortOptions.TcpAddress(parsed.GetRequiredValue(_port)));
        }

        var text = parsed.GetValue(_format);
        var format = text is null ? LineSettings.DefaultFormat(protocol) : PortOptions.Format(text);
        return new PortSettings(
            parsed.GetRequiredValue(_port),
            PortOptions.Baud(parsed.GetValue(_baud) ?? DefaultBaud),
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
