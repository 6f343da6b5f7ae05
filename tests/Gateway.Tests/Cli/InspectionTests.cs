using System.Text.Json.Nodes;
using Gateway.Serial;
using Gateway.Simulator;
using Gateway.Simulator.P220;
using Gateway.Testing;

namespace Gateway.Tests.Cli;

public sealed class InspectionTests : IDisposable
{
    private readonly TempFolder _folder = new();
    private PtyAdapter? _adapter;

    public void Dispose()
    {
        _adapter?.Dispose();
        _folder.Dispose();
    }

    [Theory]
    [InlineData("cat-emcp3", "modbus-rtu", "modbus.func_code == 3 && modbus.regval_uint16")]
    [InlineData("cat-emcp3", "modbus-ascii", "modbus.func_code == 3 && modbus.regval_uint16")]
    [InlineData("energopribor-et-iec101", "iec101", "iec60870_101.linkaddr == 1 && iec60870_asdu.float")]
    [InlineData("micom-p220-iec103", "iec103", "iec60870_5_103.linkaddr == 1 && iec60870_5_103.asdu_typeid_mon == 9")]
    public async Task Tshark_dissects_a_trace(string model, string protocol, string reply)
    {
        var station = SimulatorCatalog.Create(model, 1, TimeProvider.System)!;
        (station as ModbusDevice)?.Framing = protocol == "modbus-ascii" ? Framing.ModbusAscii : Framing.ModbusRtu;
        var site = Arrange(station, model, protocol, """ "PollMs": 100 """);
        using var gateway = await GatewayProgram.Serve(site);
        await gateway.WaitForLine("dev is online");
        var pcap = _folder.Combine("bus.pcap");

        var trace = await GatewayProgram.Run("trace", "bus", "--count", "60", "--pcap", pcap, "--config", site);

        Assert.Equal((0, 60), (trace.ExitCode, trace.Output.Split('\n').Length));
        Assert.Matches(@"\d\d:\d\d:\d\d\.\d{3}Z +\+[\d.]+ ms < \w.*\[[0-9A-F ]+\]", trace.Output);
        var printed = trace.Errors.Split("wireshark ")[1].Split(' ');
        Assert.NotEmpty(
            (await ChildProcess.Run("tshark", [.. printed, "-Y", $"ip.src == 127.0.0.2 && {reply}"])).Output
        );
        Assert.Equal("", (await ChildProcess.Run("tshark", [.. printed, "-Y", "_ws.malformed"])).Output);
    }

    [Fact]
    public async Task A_trace_masks_a_password()
    {
        var device = new Emcp3Device(1, TimeProvider.System);
        device.SetPassword(0, 87654321);
        var site = Arrange(device, "cat-emcp3", "modbus-rtu", """ "Parameters": { "password": "87654321" } """);
        using var gateway = await GatewayProgram.Serve(site);
        await gateway.WaitForLine("dev is online");
        using var trace = await GatewayProgram.Start(
            ["trace", "bus", "--pcap", _folder.Combine("bus.pcap"), "--config", site],
            "unit 1"
        );

        device.Restart();
        await trace.WaitForLine("> masked: 25 bytes");
        await trace.Signal("TERM");

        Assert.Equal(0, (await trace.WaitForExit()).ExitCode);
        Assert.DoesNotContain(
            Hex.Format("87654321"u8),
            trace.Output + Hex.Format(File.ReadAllBytes(_folder.Combine("bus.pcap")))
        );
    }

    [Fact]
    public async Task Read_gives_the_same_through_the_service_and_without_it()
    {
        var device = new Emcp3Device(1, TimeProvider.System);
        device.Set(202, 0x01FD);
        var site = Arrange(device, "cat-emcp3", "modbus-rtu");
        async Task<string> Read(params string[] arguments)
        {
            var run = await GatewayProgram.Run(["read", .. arguments, "--config", site]);
            return $"{run.ExitCode} {run.Output}{run.Errors}";
        }

        string[] tags = ["battery_*", "max_speed_bias"];

        var configured = await Read(["dev", .. tags]);
        var byPort = await Read([
            .. tags,
            "--port",
            _adapter!.Path,
            "--baud",
            "115200",
            "--profile",
            "cat-emcp3",
            "--timeout-ms",
            "60000",
        ]);
        using var gateway = await GatewayProgram.Serve(site);

        Assert.Matches(
            @"^0 Tag[^$]*battery_voltage +25.45 +V +good\n[^$]*max_speed_bias +[\d.]+ +rpm +good",
            configured
        );
        Assert.Equal((configured, configured), (byPort, await Read(["dev", .. tags])));
        Assert.Matches("201 +01FD +509 +509 +00000001 11111101", await Read("dev", "--raw", "holding:0xC9"));
        Assert.EndsWith("The profile protects it.", await Read("dev", "--raw", "holding:699:8"));
        Assert.Equal(
            "1 dev has no tag \"batery_voltage\" that can be read. Did you mean \"battery_voltage\"?",
            await Read("dev/batery_voltage")
        );
        Assert.Matches("^1 (?s:.*)device is offline: .*bus", await Read("--port", _adapter.Path, "--raw", "input:0"));
    }

    [Fact]
    public async Task Watch_follows_a_value_and_says_when_the_service_has_gone()
    {
        var device = new Emcp3Device(1, TimeProvider.System);
        var site = Arrange(device, "cat-emcp3", "modbus-rtu");
        using var gateway = await GatewayProgram.Serve(site);
        using var watch = await GatewayProgram.Start(
            ["read", "dev", "battery_voltage", "--watch", "--json", "--config", site],
            "good"
        );

        device.Set(202, 200);
        var reply = JsonNode.Parse(await watch.WaitForLine("\"value\":10,"))!;
        Assert.Equal(10, (int)reply["tags"]!["battery_voltage"]!["value"]!);
        gateway.Kill();

        Assert.Equal(1, (await watch.WaitForExit()).ExitCode);
        Assert.Contains("no longer current", watch.Errors);
    }

    [Fact]
    public async Task Watch_says_when_the_service_has_stopped_answering()
    {
        var site = Arrange(new Emcp3Device(1, TimeProvider.System), "cat-emcp3", "modbus-rtu");
        using var gateway = await GatewayProgram.Serve(site);
        using var watch = await GatewayProgram.Start(
            ["read", "dev", "battery_voltage", "--watch", "--config", site],
            "good"
        );

        await gateway.Signal("STOP");

        Assert.Contains("not current", await watch.WaitForLine("has not answered"));
    }

    [Theory]
    [InlineData("trace bus")]
    [InlineData("read dev battery_voltage --watch --json")]
    public async Task What_follows_a_line_ends_with_the_reader_of_its_output(string arguments)
    {
        var site = Arrange(new Emcp3Device(1, TimeProvider.System), "cat-emcp3", "modbus-rtu");
        using var gateway = await GatewayProgram.Serve(site);

        var run = await ChildProcess.Run(
            "/bin/bash",
            "-o",
            "pipefail",
            "-c",
            $"\"$0\" {arguments} --config \"$1\" | head -1",
            GatewayProgram.Path,
            site
        );

        Assert.Equal(0, run.ExitCode);
        Assert.NotEmpty(run.Output);
    }

    [Fact]
    public async Task A_capture_without_a_name_is_bad_usage() =>
        Assert.Equal(
            new ProgramRun(2, "", "--pcap needs a file's name."),
            await GatewayProgram.Run("trace", "bus", "--pcap", "")
        );

    [Fact]
    public async Task A_scan_that_loses_its_port_still_prints_what_it_found()
    {
        var bus = new SimulatedBus(TimeProvider.System, 9600);
        var reachedSecond = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        bus.Add(new TableDevice(1, TimeProvider.System));
        bus.Traffic += frame =>
        {
            var unit = frame.Bytes[0];
            if (unit == 2)
            {
                reachedSecond.TrySetResult();
            }
        };
        Task<ProgramRun> scan;
        using (var adapter = new PtyAdapter(bus, _folder.Combine("bus")))
        {
            scan = GatewayProgram.Run("scan", adapter.Path, "--addresses", "1-2", "--timeout-ms", "60000");
            await reachedSecond.Task.WaitAsync(Wait.Limit);
        }

        var run = await scan;

        Assert.Contains("\"Address\": 1,", run.Output);
        Assert.Equal(1, run.ExitCode);
        Assert.Contains(_folder.Combine("bus"), run.Errors);
    }

    [Fact]
    public async Task A_direct_read_leaves_a_relays_records_for_the_service()
    {
        var relay = new P220Relay(1, TimeProvider.System);
        relay.RaiseEvent(2, 0, 0);
        var site = Arrange(new P220ModbusDevice(relay), "micom-p220", "modbus-rtu");

        var run = await GatewayProgram.Run("read", "dev", "--config", site);

        Assert.Equal(0, run.ExitCode);
        Assert.Equal((1, 0), (relay.Events.Waiting.Count, relay.Events.ConsumedByReading));
    }

    [Fact]
    public async Task Verify_names_a_mistake_through_the_service_and_without_it()
    {
        var device = new TableDevice(1, TimeProvider.System);
        device.Input.Set(0, 2304, 0, 5000, 0, 10_000, 0, 0, 500, 87);
        var site = Arrange(device, "peacefair-pzem016", "modbus-rtu");

        var direct = await GatewayProgram.Run("verify", "dev", "--config", site);
        var onPort = await GatewayProgram.Run(
            "verify",
            "--port",
            _folder.Combine("bus"),
            "--baud",
            "115200",
            "--profile",
            "peacefair-pzem016",
            "--timeout-ms",
            "60000"
        );
        using var gateway = await GatewayProgram.Serve(site);
        var served = await GatewayProgram.Run("verify", "dev", "--config", site);
        device.Input.Set(1, 5000, 0, 10_000, 0);
        var right = await GatewayProgram.Run("verify", "dev", "--config", site, "--json");

        Assert.Contains("set \"order\" to ABCD", direct.Output);
        Assert.Contains("current = 5 A", direct.Output);
        Assert.Equal([direct.Output, direct.Output], [onPort.Output, served.Output]);
        Assert.Equal([1, 1, 0], [direct.ExitCode, served.ExitCode, right.ExitCode]);
        Assert.Equal(5, JsonNode.Parse(right.Output)!["confirmed"]!.AsArray().Count);
        Assert.Empty(device.Writes);
    }

    private string Arrange(IStation station, string profile, string protocol, string settings = "")
    {
        var bus = new SimulatedBus(TimeProvider.System, 115200, SerialFormat.EightNoneOne);
        bus.Add(station);
        _adapter = new PtyAdapter(bus, _folder.Combine("bus"));
        return _folder.Write(
            "site.json",
            $$"""
            { "Gateway": { "Id": "plant1", "Mqtt": { "Listen": "127.0.0.1:{{Loopback.FreePort()}}" },
              "Lines": { "bus": { "Port": "bus", "Protocol": "{{protocol}}", "Baud": 115200, "Format": "8N1",
                  "TimeoutMs": 60000 } },
              "Devices": { "dev": { "Line": "bus", "Address": 1, "Profile": "{{profile}}", "StaleMs": 60000,
                  {{settings}} } } } }
            """
        );
    }
}
