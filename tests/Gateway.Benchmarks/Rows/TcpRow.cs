using System.Globalization;
using Gateway.Simulator;

namespace Gateway.Benchmarks;

/// <summary>Reads of 10 registers over Modbus TCP, by clients that each wait for their reply and check it.</summary>
internal static class TcpRow
{
    private const int Registers = 10,
        FirstValue = 1000;

    public static async Task<Figure[]> Run(Contender contender)
    {
        using var site = new Site(contender.Program);
        var gateway = Loopback.FreePort();
        var libmodbus = Loopback.FreePort();
        var pymodbus = Loopback.FreePort();
        var device = new TableDevice(1, TimeProvider.System);
        device.Holding.Set(0, [.. Enumerable.Range(FirstValue, Registers).Select(value => (ushort)value)]);
        var line = site.AddLine("bus", 115200, [device]);
        site.AddRegisterProfile(Registers);
        site.Devices["meter"] = new
        {
            Line = "bus",
            Address = 1,
            Profile = "registers",
        };
        var map = Enumerable
            .Range(0, Registers)
            .Select(n => new
            {
                Address = n,
                Tag = $"meter/register_{n}",
                Type = "u16",
            });
        site.Configure(
            modbusTcp: new
            {
                Listen = $"127.0.0.1:{gateway}",
                Units = new Dictionary<int, object> { [1] = new { Map = map } },
            }
        );
        await site.Start();
        await site.Own(new ChildProcess(Machine.Built("tcp_server"), [$"{libmodbus}"])).WaitForLine("ready");
        await site.Own(new ChildProcess(Machine.Python, [Machine.Script("tcp_server.py"), $"{pymodbus}"]))
            .WaitForLine("ready");
        await line.WaitForRequests(3);

        List<Figure> figures = [];
        foreach (var (clients, name) in new[] { (1, "1 client"), (16, "16 clients") })
        {
            var runs = await contender.Repeat(async () =>
                (
                    Gateway: await Rate(gateway, clients),
                    Libmodbus: await Rate(libmodbus, clients),
                    Pymodbus: await Rate(pymodbus, clients)
                )
            );
            figures.Add(
                new($"Reads of a map unit a second, {name}", runs.Select(run => run.Gateway), "#,0")
                {
                    Better = Better.Higher,
                }
            );
            figures.Add(
                new("Gateway ÷ libmodbus", runs.Select(run => run.Gateway / run.Libmodbus), "0.00") { AtLeast = 0.9 }
            );
            figures.Add(new("Gateway ÷ pymodbus", runs.Select(run => run.Gateway / run.Pymodbus), "0.0"));
        }

        return [.. figures];
    }

    private static async Task<double> Rate(int port, int clients) =>
        double.Parse(
            await Check.Succeeds(Machine.Built("tcp_clients"), $"{port}", $"{clients}"),
            CultureInfo.InvariantCulture
        );
}
