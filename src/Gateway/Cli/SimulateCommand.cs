using System.CommandLine;
using System.Globalization;
using Gateway.Drivers;
using Gateway.Model;
using Gateway.Serial;
using Gateway.Simulator;

namespace Gateway.Cli;

internal static class SimulateCommand
{
    private const int HighestAddress = 247;
    private static readonly Dictionary<string, Fault> Faults = Enum.GetValues<Fault>()
        .ToDictionary(Names.Of, StringComparer.OrdinalIgnoreCase);

    public static Command Create()
    {
        var models = new Argument<string[]>("MODEL[:ADDRESS]")
        {
            Description =
                $"{string.Join(", ", SimulatorCatalog.Models)}. Without an address, "
                + $"each takes the lowest that is free.",
            Arity = ArgumentArity.OneOrMore,
        };
        var link = new Option<string>("--link")
        {
            Description = "The path of the port to make. By default, a temporary one.",
            HelpName = "PATH",
        };
        var baud = new Option<int>("--baud")
        {
            Description = "The line's speed. A master at another is not heard.",
            DefaultValueFactory = _ => 9600,
        };
        var format = new Option<string>("--format")
        {
            Description = "As in 8N1, the default for Modbus, or 8E1, that for IEC 60870.",
            HelpName = "FORMAT",
        };
        var ascii = new Option<bool>("--ascii") { Description = "Speak Modbus ASCII instead of RTU." };
        var faults = new Option<string[]>("--fault")
        {
            Description =
                $"Strike this share of requests, from 0 to 1; by default all. Kinds: "
                + $"{string.Join(", ", Faults.Keys)}. May be repeated.",
            HelpName = "KIND[=RATE]",
        };
        var seed = new Option<int>("--seed")
        {
            Description = "The same seed strikes the same requests.",
            DefaultValueFactory = _ => 1,
        };
        var unpaced = new Option<bool>("--unpaced") { Description = "Answer at once instead of at the wire's speed." };
        var trace = new Option<bool>("--trace") { Description = "Print every frame." };
        var command = Usage.Command(
            "simulate",
            "Put simulated devices on a pseudo-terminal, until Ctrl+C.",
            "gateway simulate cat-emcp3:1 vimu-actuator:2 --link /tmp/bus1",
            "gateway simulate generic:17 --link /tmp/bus1 --baud 19200 --fault lost-reply=0.1 --seed 7"
        );
        command.Add(models);
        command.AddOptions(link, baud, format, ascii, faults, seed, unpaced, trace);

        command.SetAction(
            async (parsed, stopping) =>
            {
                var devices = ReadDevices(parsed.GetRequiredValue(models), parsed.GetValue(ascii));
                var bus = new SimulatedBus(
                    TimeProvider.System,
                    PortOptions.Baud(parsed.GetValue(baud)),
                    ReadFormat(parsed.GetValue(format), devices),
                    parsed.GetValue(seed)
                )
                {
                    Paced = !parsed.GetValue(unpaced),
                };
                foreach (var device in devices)
                {
                    bus.Add(device.Station);
                }

                foreach (var fault in parsed.GetValue(faults) ?? [])
                {
                    SetRate(bus.Faults, fault);
                }

                if (parsed.GetValue(trace))
                {
                    bus.Traffic += frame => Console.WriteLine($"{frame.At.TotalSeconds, 10:F4} {frame}");
                }

                await Serve(bus, devices, parsed.GetValue(link), stopping);
                return ExitCode.Success;
            }
        );
        return command;
    }

    private static async Task Serve(
        SimulatedBus bus,
        List<NamedStation> devices,
        string? link,
        CancellationToken stopping
    )
    {
        if (link is "")
        {
            throw new UsageException("--link needs a path.");
        }

        link ??= Path.Combine(Path.GetTempPath(), $"gateway-simulate-{Environment.ProcessId}");
        using (var adapter = new PtyAdapter(bus, link, checkBaud: true))
        {
            foreach (var device in devices)
            {
                Console.WriteLine($"{device.Model} at address {device.Address}");
            }

            Console.WriteLine($"Serving {adapter.Path} at {bus.Settings.Baud} {bus.Settings.Format}. Ctrl+C stops.");
            await Task.Delay(Timeout.Infinite, stopping).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }

        Console.WriteLine($"Requests: {bus.RequestCount}. Inside a silent interval: {bus.EarlyRequestCount}.");
    }

    private static List<NamedStation> ReadDevices(string[] arguments, bool ascii)
    {
        var wanted = Array.ConvertAll(arguments, ReadModelAndAddress);
        var taken = wanted.Select(entry => entry.Address).OfType<int>();
        var free = new Queue<int>(Enumerable.Range(1, HighestAddress).Except(taken));
        List<NamedStation> devices = [];
        foreach (var (model, given) in wanted)
        {
            if (given is null && free.Count == 0)
            {
                throw new UsageException($"A line has only {HighestAddress} addresses.");
            }

            var address = given ?? free.Dequeue();
            var station = CreateStation(model, address, ascii);
            var clash = devices.Find(other => other.Address == address && other.Station.Framing == station.Framing);
            if (clash is not null)
            {
                throw new UsageException($"{clash.Model} and {model} both have address {address}.");
            }

            devices.Add(new NamedStation(model, address, station));
        }

        return devices;
    }

    private static (string Model, int? Address) ReadModelAndAddress(string argument)
    {
        if (argument.Split(':', 2) is not [var model, var text])
        {
            return (argument, null);
        }

        var isNumber = int.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out var address);
        if (!isNumber || address is < 1 or > HighestAddress)
        {
            throw new UsageException($"{Names.Printable(argument)}: the address must be from 1 to {HighestAddress}.");
        }

        return (model, address);
    }

    private static IStation CreateStation(string model, int address, bool ascii)
    {
        var station = SimulatorCatalog.Create(model, address, TimeProvider.System) ?? throw UnknownModel(model);
        if (!ascii)
        {
            return station;
        }

        if (station is not ModbusDevice modbus)
        {
            throw new UsageException($"--ascii is for Modbus devices, and {model} is not one.");
        }

        modbus.Framing = Framing.ModbusAscii;
        return modbus;
    }

    private static UsageException UnknownModel(string model)
    {
        var name = Names.Printable(model);
        if (model.StartsWith('-'))
        {
            return new UsageException($"There is no option {name}. See \"gateway simulate --help\".");
        }

        var models = string.Join(", ", SimulatorCatalog.Models);
        return new UsageException($"There is no model \"{name}\". The models are {models}.");
    }

    private static SerialFormat ReadFormat(string? text, List<NamedStation> devices)
    {
        if (text is not null)
        {
            return PortOptions.Format(text);
        }

        var hasIec = devices.Exists(device => device.Station.Framing == Framing.Ft12);
        return LineSettings.DefaultFormat(hasIec ? LineProtocol.Iec101 : LineProtocol.ModbusRtu);
    }

    private static void SetRate(FaultPlan plan, string argument)
    {
        var parts = argument.Split('=', 2);
        if (!Faults.TryGetValue(parts[0], out var fault))
        {
            var kinds = string.Join(", ", Faults.Keys);
            throw new UsageException($"There is no fault \"{Names.Printable(parts[0])}\". The kinds are {kinds}.");
        }

        var rateText = parts.ElementAtOrDefault(1) ?? "1";
        var isNumber = double.TryParse(rateText, NumberStyles.Float, CultureInfo.InvariantCulture, out var rate);
        if (!isNumber || rate is not (>= 0 and <= 1))
        {
            throw new UsageException($"--fault {Names.Printable(argument)}: the rate must be from 0 to 1, as in 0.05.");
        }

        plan.SetRate(fault, rate);
    }

    private sealed record NamedStation(string Model, int Address, IStation Station);
}
