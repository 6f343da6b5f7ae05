using System.Globalization;
using System.Net;
using System.Net.Sockets;
using Gateway.Testing;

namespace Gateway.Tests.Hosting;

public class DemoTests
{
    private readonly int _mqtt = Loopback.FreePort();

    private string[] Arguments =>
        [
            "demo",
            "--mqtt-port",
            $"{_mqtt}",
            "--modbus-port",
            $"{Loopback.FreePort()}",
            "--http-port",
            $"{Loopback.FreePort()}",
        ];

    [Fact]
    public async Task The_lines_that_the_demo_prints_do_what_it_says()
    {
        using var demo = await GatewayProgram.Start(Arguments, "--config");
        string[] Printed(string program) =>
            [.. demo.OutputLines.Where(line => line.StartsWith($"  {program} ", StringComparison.Ordinal))];
        using var all = await Subscriber.Start(_mqtt);
        using var watcher = new ChildProcess("/bin/sh", ["-c", Printed("mosquitto_sub")[0]]);
        foreach (var device in new[] { "genset", "feeder", "relay", "valve", "pump" })
        {
            await all.WaitFor($"{device}/status", message => message["state"] == "online");
        }

        await watcher.WaitForLine("gateway/demo/genset/data");
        await watcher.WaitForLine("gateway/demo/feeder/data");
        await Wait.Until(
            () =>
                demo.OutputLines.Where(line => line.StartsWith("feeder  frequency 5", StringComparison.Ordinal))
                    .Distinct()
                    .Count() > 1,
            "changing values"
        );
        foreach (var publish in Printed("mosquitto_pub"))
        {
            await ChildProcess.Run("/bin/sh", "-c", publish);
        }

        await all.WaitFor("genset/result", message => message["status"] == "done");
        await all.WaitFor("genset/result", message =>
            (message["status"], message["reason"]) == ("rejected", "out_of_range")
        );
        await all.WaitFor("genset/data", message => message["tags.running.value"] == "true");

        var map = await Registers(Printed("mbpoll")[0]);
        var own = await Registers(Printed("mbpoll")[1]);
        Assert.InRange(map[0], 49.5, 50.5);
        Assert.InRange(map[1], 9000, 11000);
        Assert.InRange(map[2], 20, 30);
        Assert.InRange(own[2] * 0.05, 20, 30);

        var iec104 = Assert.Single(demo.OutputLines, line => line.Contains("map --iec104", StringComparison.Ordinal));
        using var scada = new ScadaSocket(IPEndPoint.Parse(iec104.Trim().Split(' ')[0]).Port).Start();
        var values = scada.Ask(ScadaRequests.Interrogation()).SelectMany(asdu => asdu.ReadValues());
        Assert.InRange(values.Last(value => value is { Station: 1, Ioa: 100 }).Value, 49.5, 50.5);
        var start = ScadaRequests.SingleCommand(5000, on: true);
        Assert.Equal("Termination", scada.Ask(start).Last(asdu => asdu.Mirrors(start)).Verdict);

        await demo.Signal("TERM");
        var ended = await demo.WaitForExit();
        Assert.Equal(0, ended.ExitCode);
        Assert.False(File.Exists(demo.OutputLines.First(line => line.Contains("--config")).Split(' ')[^1]));
    }

    [Fact]
    public async Task A_port_that_is_taken_is_named_with_the_option_that_moves_it()
    {
        using var other = new TcpListener(IPAddress.Loopback, _mqtt);
        other.Start();

        var run = await GatewayProgram.Run(Arguments);

        Assert.Equal(1, run.ExitCode);
        Assert.StartsWith($"Port {_mqtt} is taken by another program. Choose another, as in: --mqtt-port ", run.Errors);
    }

    private static async Task<double[]> Registers(string mbpoll) =>
        [
            .. (await ChildProcess.Run("/bin/sh", "-c", mbpoll))
                .Output.Split('\n')
                .Where(line => line.StartsWith('['))
                .Select(line =>
                    double.Parse(
                        line.Split(default(char[]), StringSplitOptions.RemoveEmptyEntries)[1],
                        CultureInfo.InvariantCulture
                    )
                ),
        ];
}
