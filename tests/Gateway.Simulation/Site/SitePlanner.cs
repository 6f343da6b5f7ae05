namespace Gateway.Simulation;

/// <summary>Makes up a site from a seed.</summary>
internal static class SitePlanner
{
    public const int Crowd = 240;

    private const int SeedsPerCrowd = 10;
    private const int SeedsPerModbusTcp = 3;
    private const int SeedsPerIec104 = 3;
    private const int MostWatchdogsOnLine = 4;

    public static SitePlan Plan(int seed, Random random)
    {
        var drives = seed % SeedsPerCrowd == 0 ? Crowd : random.Next(2, 9);
        List<LinePlan> lines = [ModbusLine("a", drives, random), IecLine("b", random)];
        if (seed % SeedsPerModbusTcp == 1)
        {
            lines[0] = lines[0] with { Protocol = "modbus-tcp", IsRemote = true, ReportsSilence = random.Chance(0.5) };
        }

        if (seed % SeedsPerIec104 == 2)
        {
            lines[1] = AsIec104(lines[1], random);
        }

        if (random.Chance(0.3))
        {
            lines.Add(ModbusLine("c", random.Next(1, 4), random));
        }

        var inputs = lines.Select(line => line.Machines[0].Name).ToList();
        return new SitePlan([.. lines.Select(line => WithInterlocks(line, inputs, random))])
        {
            QueueTime = random.Milliseconds(1000, 5000),
            InputAge = random.Milliseconds(1000, 5000),
        };
    }

    private static LinePlan ModbusLine(string name, int drives, Random random)
    {
        var machines = Machines(name, drives, [Drive.Model], random);
        if (drives > 1 && random.Chance(0.7))
        {
            machines[^1] = machines[^1] with { Watchdog = null };
            var address = machines.Count + 1;
            machines.Add(
                machines[^1] with
                {
                    Name = $"{name}{address}",
                    Address = address,
                    SpareFor = machines[^1].Name,
                }
            );
        }

        if (random.Chance(0.6))
        {
            machines.Add(new MachinePlan($"{name}{machines.Count + 1}", name, machines.Count + 1, Pump.Model));
        }

        if (random.Chance(0.5))
        {
            machines.Add(new MachinePlan($"{name}{machines.Count + 1}", name, machines.Count + 1, Drive.Identified));
        }

        // Slow wires get few machines, so that the line has time to spare.
        var isSmall = machines.Count <= 3;
        var protocol = isSmall && random.Chance(0.3) ? "modbus-ascii" : "modbus-rtu";
        var baud = isSmall ? random.Pick([19200, 38400]) : 115200;
        return WithTiming(new LinePlan(name, protocol, baud, machines), random);
    }

    private static LinePlan IecLine(string name, Random random)
    {
        var machines = Machines(name, random.Next(1, 4), [Station.Direct, Station.SelectExecute], random);
        return WithTiming(new LinePlan(name, "iec101", random.Pick([9600, 19200, 115200]), machines), random);
    }

    // A test frame feeds the watchdog of the whole connection, so no machine has its own.
    private static LinePlan AsIec104(LinePlan line, Random random) =>
        line with
        {
            Protocol = "iec104",
            IsRemote = true,
            Timeout = random.Milliseconds(250, 2000),
            Latency = random.Milliseconds(1, 10),
            RepeatsChanges = random.Chance(0.5),
            Machines = [.. line.Machines.Select(machine => machine with { Watchdog = null })],
        };

    private static LinePlan WithTiming(LinePlan line, Random random) =>
        line with
        {
            Timeout = random.Milliseconds(50, 200),
            Retries = random.Next(1, 3),
            ResponseDelay = random.Milliseconds(0, 3),
            IsRemote = random.Chance(0.4),
        };

    private static List<MachinePlan> Machines(string line, int count, MachineModel[] models, Random random)
    {
        List<MachinePlan> machines = [];
        for (var address = 1; address <= count; address++)
        {
            var hasWatchdog = address <= MostWatchdogsOnLine && random.Chance(0.5);
            machines.Add(
                new MachinePlan($"{line}{address}", line, address, random.Pick(models))
                {
                    Poll = count == Crowd ? TimeSpan.Zero : random.Milliseconds(400, 1500),
                    Stale = count == Crowd ? TimeSpan.FromSeconds(10) : random.Milliseconds(1000, 4000),
                    Watchdog = hasWatchdog ? random.Milliseconds(2500, 5000) : null,
                }
            );
        }

        return machines;
    }

    private static LinePlan WithInterlocks(LinePlan line, List<string> inputs, Random random) =>
        line with
        {
            Machines = [.. line.Machines.Select(machine => WithInterlock(machine, line, inputs, random))],
        };

    private static MachinePlan WithInterlock(MachinePlan machine, LinePlan line, List<string> inputs, Random random)
    {
        var canBeSwapped = machine.SpareFor is not null || line.Machines.Any(other => other.SpareFor == machine.Name);
        if (canBeSwapped || !machine.Model.TakesCommands || random.Chance(0.5))
        {
            return machine;
        }

        return machine with
        {
            InterlockedBy = random.Chance(0.5) ? machine.Name : random.Pick(inputs),
        };
    }
}
