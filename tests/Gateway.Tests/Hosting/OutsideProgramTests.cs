using Gateway.Serial;
using Gateway.Simulator;
using Gateway.Testing;

namespace Gateway.Tests.Hosting;

/// <summary>The built program between programs that others wrote.</summary>
public sealed class OutsideProgramTests : IDisposable
{
    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData("pty")]
    [InlineData("tcp")]
    public async Task A_pymodbus_device_is_read_and_written_from_Mosquitto_and_mbpoll(string kind)
    {
        var tunnel = Loopback.FreePort();
        var scada = Loopback.FreePort();
        var ours = _folder.Combine("ours");
        var theirs = _folder.Combine("theirs");
        using var cable = new ChildProcess(
            "socat",
            [
                $"pty,rawer,link={theirs}",
                kind == "pty" ? $"pty,rawer,link={ours}" : $"tcp-listen:{tunnel},bind=127.0.0.1,nodelay",
            ]
        );
        await Wait.Until(() => File.Exists(theirs), "socat");
        using var device = new ChildProcess(
            "/usr/bin/python3",
            [Repository.PathOf("tests/Gateway.Modbus.Tests/pymodbus_device.py"), theirs, "rtu"]
        );
        await device.WaitForLine("ready");
        using var broker = await Mosquitto.Run();
        using var cloud = await broker.Subscribe();
        _folder.Write(
            "profiles/meter.json",
            """
            { "protocol": "modbus", "tags": {
              "voltage_a": { "table": "input", "address": 7, "type": "u16", "scale": 0.05, "unit": "V" },
              "door": { "table": "discrete", "address": 3, "type": "bool" },
              "limit": { "table": "holding", "address": 4, "type": "i32", "order": "CDAB", "write": { "max": 100 } } } }
            """
        );
        var port = kind == "pty" ? ours : $"tcp://127.0.0.1:{tunnel}";
        using var gateway = await GatewayProgram.Serve(
            _folder.Write(
                "site.json",
                $$"""
                { "Gateway": { "Id": "plant1",
                  "Lines": { "bus": { "Port": "{{port}}", "Protocol": "modbus-rtu", "Baud": 115200,
                      "Format": "8E1", "TimeoutMs": 5000 } },
                  "Devices": { "meter": { "Line": "bus", "Address": 17, "Profile": "meter", "PollMs": 100,
                      "Writable": ["limit"] } },
                  "Mqtt": { "Broker": "{{broker.Url}}", "Commands": true },
                  "ModbusTcp": { "Listen": "127.0.0.1:{{scada}}", "Writers": ["127.0.0.1/32"], "Units": {
                    "1": { "Device": "meter" },
                    "2": { "Map": [{ "Address": 0, "Tag": "meter/limit", "Type": "i16" }] } } } } }
                """
            )
        );
        async Task<string> Mbpoll(string arguments) =>
            (await ChildProcess.Run("mbpoll", $"-m tcp -1 -0 -o 10 -p {scada} {arguments}".Split(' '))).Output;

        var data = await cloud.WaitFor("gateway/plant1/meter/data", message =>
            message["tags.voltage_a.quality"] == "good"
        );
        Assert.Equal(
            ("50.35", "V", "true"),
            (data["tags.voltage_a.value"], data["tags.voltage_a.unit"], data["tags.door.value"])
        );
        Assert.Contains("[150]: \t1150", await Mbpoll("-a 1 -t 3 -r 150 127.0.0.1"));

        await cloud.WaitFor("gateway/plant1/status", message => message["state"] == "online");
        await broker.Publish("gateway/plant1/meter/command", """{"id":"c-1","tag":"limit","value":-2}""");
        Assert.Equal("done", (await cloud.WaitFor("meter/result"))["status"]);
        Assert.Contains("[4]: \t0xFFFE\n[5]: \t0xFFFF", await Mbpoll("-a 1 -t 4:hex -r 4 -c 2 127.0.0.1"));

        Assert.DoesNotContain("Written", await Mbpoll("-a 2 -r 0 127.0.0.1 101"));
        Assert.Contains("Written 1", await Mbpoll("-a 2 -r 0 127.0.0.1 100"));
        await cloud.WaitFor("meter/data", message => message["tags.limit.value"] == "100");
        Assert.DoesNotContain(cloud.On("meter/data"), message => message["tags.limit.value"] == "101");
    }

    [Fact]
    public async Task Tshark_confirms_the_IEC_101_frames_of_a_start_up()
    {
        var bus = new SimulatedBus(TimeProvider.System, 38400, SerialFormat.EightEvenOne) { KeepsTranscript = true };
        bus.Add(SimulatorCatalog.Create("energopribor-et-iec101", 5, TimeProvider.System)!);
        using var adapter = new PtyAdapter(bus, _folder.Combine("bus"));
        using var broker = await Mosquitto.Run();
        using var cloud = await broker.Subscribe();
        using var gateway = await GatewayProgram.Serve(
            _folder.Write(
                "site.json",
                $$"""
                { "Gateway": { "Id": "plant1", "Mqtt": { "Broker": "{{broker.Url}}" },
                  "Lines": { "bus": { "Port": "bus", "Protocol": "iec101", "Baud": 38400, "TimeoutMs": 5000 } },
                  "Devices": { "feeder": { "Line": "bus", "Address": 5, "Profile": "energopribor-et-iec101" } } } }
                """
            )
        );
        await cloud.WaitFor("feeder/data", message => message["tags.frequency.quality"] == "good");
        gateway.Kill();

        string[] fields =
        [
            "iec60870_101.linkaddr",
            "iec60870_101.ctrl_func_pri_to_sec",
            "iec60870_asdu.typeid",
            "iec60870_asdu.causetx",
            "iec60870_asdu.addr",
            "iec60870_asdu.qoi",
            "_ws.malformed",
        ];
        var seen = await Tshark.Dissect(
            "iec60870_101",
            bus.Transcript.Where(frame => frame.IsRequest).Select(frame => frame.Bytes),
            fields
        );

        // The numbers of IEC 60870-5-2 and 60870-5-101.
        const int Station = 5;
        const int ResetLink = 0;
        const int UserData = 3;
        const int RequestLinkStatus = 9;
        const int RequestClass2 = 11;
        const int Interrogation = 100;
        const int Activation = 6;
        const int WholeStation = 20;
        Assert.Equal([$"{Station} {RequestLinkStatus}", $"{Station} {ResetLink}"], seen[..2]);
        Assert.Contains($"{Station} {UserData} {Interrogation} {Activation} {Station} {WholeStation}", seen);
        Assert.Contains($"{Station} {RequestClass2}", seen);
        Assert.All(seen, line => Assert.Matches(@"^5( \d+)+$", line));
    }
}
