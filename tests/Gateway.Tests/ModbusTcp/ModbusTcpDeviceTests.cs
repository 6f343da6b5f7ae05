using System.Text.Json.Nodes;
using Gateway.Testing;

namespace Gateway.Tests.ModbusTcp;

/// <summary>The built program against other people's Modbus TCP servers.</summary>
public sealed class ModbusTcpDeviceTests : IDisposable
{
    private const string PatientMs = "60000";
    private readonly TempFolder _folder = new();
    private readonly int _devicePort = Loopback.FreePort();
    private readonly int _scadaPort = Loopback.FreePort();

    private string Port => $"tcp://127.0.0.1:{_devicePort}";

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData("pymodbus", 17)]
    [InlineData("libmodbus", 0)]
    public async Task The_service_polls_writes_and_forwards_and_outlives_a_restart(string server, int unit)
    {
        using var device = await StartServer(server, unit);
        var site = WriteSite(unit);
        using var gateway = await GatewayProgram.Serve(site);
        await gateway.WaitForLine("plc is online");

        await Succeeds("write", "plc", "speed", "900", "--config", site);
        await Succeeds("write", "plc", "total", "70000", "--config", site);
        await Succeeds("write", "plc", "run", "true", "--config", site);
        var tags = JsonNode.Parse(await Succeeds("read", "plc", "--json", "--config", site))!["tags"]!.AsObject();

        Assert.Equal(
            ["alarm true", "last 1124", "level 1000", "run true", "speed 900", "total 70000"],
            tags.Select(tag => $"{tag.Key} {tag.Value!["value"]}").Order()
        );
        Assert.Contains("[199]: \t1199", await ReadThroughDeviceUnit(address: 199));

        device.Kill();
        await gateway.WaitForLine("net is down");
        using var restarted = await StartServer(server, unit);
        await Wait.Until(async () => (await ReadThroughDeviceUnit(address: 0)).Contains("1000"), "the return");
    }

    [Fact]
    public async Task Tshark_decodes_a_trace()
    {
        using var device = await StartServer("libmodbus", unit: 255);
        var site = WriteSite(unit: 255);
        using var gateway = await GatewayProgram.Serve(site);
        await gateway.WaitForLine("plc is online");
        var pcap = _folder.Combine("net.pcap");

        var trace = await Succeeds("trace", "net", "--count", "20", "--pcap", pcap, "--config", site);

        Assert.Matches(@"> transaction \d+ unit 255 read input registers 0 x125", trace);
        const string Reply = "mbtcp.unit_id == 255 && modbus.regnum16 == 124 && modbus.regval_uint16 == 1124";
        Assert.NotEmpty((await ChildProcess.Run("tshark", "-r", pcap, "-Y", Reply)).Output);
        Assert.Empty((await ChildProcess.Run("tshark", "-r", pcap, "-Y", "_ws.malformed || !modbus")).Output);
    }

    [Fact]
    public async Task Check_scan_read_and_verify_need_no_service()
    {
        using var device = await StartServer("pymodbus", unit: 17);
        var site = WriteSite(unit: 17);
        string[] target = ["--port", Port, "--modbus-tcp", "--address", "17", "--timeout-ms", PatientMs];

        var check = await Succeeds("check", "--config", site);
        var scan = await Succeeds(
            "scan",
            Port,
            "--protocol",
            "modbus-tcp",
            "--addresses",
            "16-18",
            "--timeout-ms",
            "500"
        );
        var read = await Succeeds(["read", .. target, "--raw", "input:5"]);
        var verify = await Succeeds(["verify", .. target, "--profile", "plc", "--config", site]);

        Assert.Contains($"Line net: modbus-tcp on {Port}, expected load", check);
        Assert.Contains($$"""{ "Port": "{{Port}}", "Protocol": "modbus-tcp" }""", scan);
        Assert.Single(scan.Split('\n'), line => line.Contains("\"Address\": "));
        Assert.Contains("\"Address\": 17", scan);
        Assert.Matches("5 +03ED +1005", read);
        Assert.Contains("level", verify);
    }

    [Theory]
    [InlineData("scan tcp://127.0.0.1:1 --protocol modbus-tcp --baud 9600", "--baud is only for a serial line.")]
    [InlineData("read --port /dev/absent --modbus-tcp --raw input:0", "A network protocol needs tcp://host:port")]
    public async Task A_serial_option_is_bad_usage(string arguments, string error)
    {
        var run = await GatewayProgram.Run(arguments.Split(' '));

        Assert.Equal(2, run.ExitCode);
        Assert.StartsWith(error, run.Errors);
    }

    private static string SourceOf(string name) => Repository.PathOf($"tests/Gateway.Tests/ModbusTcp/{name}");

    private static async Task<string> Succeeds(params string[] arguments)
    {
        var run = await GatewayProgram.Run(arguments);
        Assert.True(run.ExitCode == 0, $"{run.Output}\n{run.Errors}");
        return run.Output;
    }

    private async Task<string> ReadThroughDeviceUnit(int address)
    {
        var arguments = $"-1 -0 -o 10 -p {_scadaPort} -a 1 -t 3 -r {address} 127.0.0.1";
        return (await ChildProcess.Run("mbpoll", arguments.Split(' '))).Output;
    }

    private async Task<ChildProcess> StartServer(string name, int unit)
    {
        var server =
            name == "pymodbus"
                ? new ChildProcess("/usr/bin/python3", [SourceOf("pymodbus_server.py"), $"{_devicePort}", $"{unit}"])
                : new ChildProcess(await CompileLibmodbusServer(), [$"{_devicePort}"]);
        await server.WaitForLine("ready");
        return server;
    }

    private async Task<string> CompileLibmodbusServer()
    {
        var program = _folder.Combine("libmodbus_server");
        var source = SourceOf("libmodbus_server.c");
        var run = await ChildProcess.Run("cc", "-Wall", "-Werror", source, "-lmodbus", "-o", program);
        Assert.True(run.ExitCode == 0, run.Errors);
        return program;
    }

    private string WriteSite(int unit)
    {
        _folder.Write(
            "profiles/plc.json",
            """
            { "protocol": "modbus", "modbus": { "maxHole": 124 }, "defaults": { "table": "holding", "type": "u16" },
              "tags": {
                "level": { "table": "input", "address": 0 },
                "last": { "table": "input", "address": 124 },
                "alarm": { "table": "discrete", "address": 3, "type": "bool" },
                "run": { "table": "coil", "address": 1, "type": "bool", "write": {} },
                "speed": { "address": 4, "write": { "min": 0, "max": 1500 } },
                "total": { "address": 6, "type": "u32", "write": { "min": 0, "max": 100000 } } } }
            """
        );
        return _folder.Write(
            "site.json",
            $$"""
            { "Gateway": {
              "Id": "test",
              "Lines": { "net": { "Port": "{{Port}}", "Protocol": "modbus-tcp", "TimeoutMs": {{PatientMs}} } },
              "Devices": { "plc": { "Line": "net", "Address": {{unit}}, "Profile": "plc", "PollMs": 100,
                                    "Writable": ["run", "speed", "total"] } },
              "Mqtt": { "Listen": "127.0.0.1:{{Loopback.FreePort()}}" },
              "ModbusTcp": { "Listen": "127.0.0.1:{{_scadaPort}}", "Units": { "1": { "Device": "plc" } } } } }
            """
        );
    }
}
